"""Machine code that writes a value of any kind, as `program/typed` lays it out."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.layout import GROW
from actorgraph.compiler.values.instructions import NUMBERS, Emitter, Value, item_type
from actorgraph.compiler.values.refusing import in_words, refusal
from actorgraph.compiler.values.sets import is_set, set_of
from actorgraph.compiler.values.table_type import TableType
from actorgraph.compiler.values.tables import length
from actorgraph.compiler.values.text import text_type, value_type
from actorgraph.program.typed.containers import Container, DictOf, SetOf
from actorgraph.program.typed.kinds import BOOL, FLOAT, Kind, Many, Maybe, Product
from actorgraph.program.typed.memory import WORD, load, pointer, store
from actorgraph.program.typed.packed import arrays_in
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.kernels.internals.lowering import cgutils, llvm


@intrinsic
def _grow(typing: Any, function: Any, table: Any, buffer: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        callee = builder.inttoptr(args[0], llvm.FunctionType(WORD, [WORD] * 3).as_pointer())
        return builder.call(callee, args[1:])

    return types.int64(*[types.int64] * 4), emit


@numba.njit(forceinline=True)
def _reserve(table: int, buffer: int, size: int) -> int:
    if load(table, buffer) + size > load(table, buffer + 1):  # noqa: SIM102
        if not _grow(load(table, GROW), table, buffer, size):
            raise MemoryError
    address = load(table, buffer)
    store(table, buffer, address + size)
    return address


@numba.njit(inline="always")
def reserve(table: int, buffer: int, size: int) -> int:
    """The address of `size` fresh bytes. What was reserved before never moves."""
    return _reserve(table, np.int64(buffer), np.int64(size))


def _fits(kind: Kind, given: Any) -> bool:
    given = value_type(given)
    if isinstance(given, types.Optional):
        return _fits(kind, given.type)
    if isinstance(kind, Maybe):
        return given == types.none or _fits(kind.inner, given)
    if isinstance(kind, Product):
        same_length = isinstance(given, types.BaseTuple) and len(given) == len(kind.items)
        return same_length and all(map(_fits, kind.items, given))
    if isinstance(kind, DictOf):
        is_dict = isinstance(given, TableType | types.DictType) and hasattr(given, "value_type")
        is_dict = is_dict and getattr(given, "face", "dict") == "dict"
        return is_dict and _fits(kind.item, types.Tuple((given.key_type, given.value_type)))
    if isinstance(kind, Many | Container):
        is_listed = isinstance(given, _LISTED) and getattr(given, "ndim", 1) == 1
        is_listed = is_listed and getattr(given, "face", "") != "dict"
        return is_listed and (item := item_type(given)) is not None and _fits(kind.item, item)
    return given == text_type if kind == TEXT else isinstance(given, NUMBERS)


_LISTED = types.Sequence | types.Set | types.Array | types.ListType | TableType


def check_fits(kind: Kind, given: Any, what: str) -> None:
    if not _fits(kind, given):
        raise refusal(f"{what} is declared as {kind}, and cannot take {in_words(given)}.")


def checked_writer(kind: Kind, heap: int, given: Any, what: str) -> Any:
    check_fits(kind, given, what)
    return _writer(kind, heap)


@functools.cache
def _writer(kind: Kind, heap: int) -> Any:
    """`write(table, address, value)`. What it points to is copied into the buffer `heap`."""

    @intrinsic
    def write(typing: Any, table: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            Writer(context, builder).keep_in(args[0], heap, kind, args[1], Value(value, args[2]))
            return context.get_dummy_value()

        return types.none(types.int64, types.int64, value), emit

    return write


def _whole(value: float) -> int:
    if not abs(value) < 2.0**63 or value != np.floor(value):
        raise TypeError("a float with a fraction is not of type int")
    return int(value)


class Writer(Emitter):
    """It measures what a value points to, takes that much of a buffer, and then fills it."""

    _free: Any  # the variable with the address of the first byte that is not yet filled

    def keep_in(self, table: Any, heap: int, kind: Kind, address: Any, value: Value) -> None:
        if arrays_in(kind):
            size = self.variable(WORD(0))
            self._measure(kind, value, size)
            words = table, WORD(heap), self.builder.load(size)
            block = self.call(_reserve, *(Value(types.int64, word) for word in words))
            self._free = self.variable(block.code)
        self._write(kind, address, value, None)

    def _if_there(self, value: Value, then: Callable[[Value], None]) -> None:
        value = self.plain(value)
        if isinstance(value.type, types.Optional):
            is_there, inner = self.opened(value)
            with self.builder.if_then(is_there):
                then(inner)
        elif value.type != types.none:
            then(value)

    def _present(self, value: Value) -> Value:
        value = self.plain(value)
        return (
            self.cast(value, value.type.type) if isinstance(value.type, types.Optional) else value
        )

    def _items(self, kind: Kind, value: Value) -> Value:
        """A new reference to what gives its rows."""
        if isinstance(kind, SetOf) and not (
            is_set(value.type) or isinstance(value.type, types.Set)
        ):
            return self.call(_as_set(value.type), value)
        if isinstance(kind, DictOf):
            return self.call(_pairs_of, value)
        return Value(value.type, self.keep(value))

    def _padded(self, count: Any, size: int) -> Any:
        builder = self.builder
        return builder.and_(builder.add(builder.mul(count, WORD(size)), WORD(7)), WORD(-8))

    def _measure(self, kind: Kind, value: Value, size: Any) -> None:
        if not arrays_in(kind):
            return
        if isinstance(kind, Maybe):
            return self._if_there(value, lambda inner: self._measure(kind.inner, inner, size))
        value = self._present(value)
        if isinstance(kind, Product):
            for item, part in zip(kind.items, self.parts(value), strict=True):
                self._measure(item, part, size)
        elif isinstance(kind, Many | Container):
            items = self._items(kind, value)
            self.increase(size, self._padded(self._length(items), _item_size(kind)))
            if arrays_in(kind.item):
                with self.each(items) as each:
                    self._measure(kind.item, each, size)
            self.drop(items)
        else:
            self.increase(size, self._padded(self.members(value).size, 1))

    def _length(self, items: Value) -> Any:
        if isinstance(items.type, TableType):
            return self.call(length, items).code
        return self.call(len, items).code

    def _write(self, kind: Kind, address: Any, value: Value, base: Any) -> None:
        builder = self.builder

        def put(at: int, word: Any) -> None:
            builder.store(word, pointer(builder, address, WORD(at)))

        def put_inner(inner: Value) -> None:
            assert isinstance(kind, Maybe)
            put(0, WORD(1))
            self._write(kind.inner, builder.add(address, WORD(8)), inner, base)

        if isinstance(kind, Maybe):
            for at in range(kind.width):
                put(at, WORD(0))
            return self._if_there(value, put_inner)
        value = self._present(value)
        if isinstance(kind, Product):
            for (item, part), held in zip(kind.parts(), self.parts(value), strict=True):
                self._write(item, builder.add(address, WORD(8 * part.start)), held, base)
        elif arrays_in(kind):
            first = builder.load(self._free)
            words = self._copy_text(value) if kind == TEXT else self._copy_items(kind, value)
            for at, word in enumerate(
                [first if base is None else builder.sub(first, base), *words]
            ):
                put(at, word)
        else:
            put(0, self._word(kind, value))

    def _word(self, kind: Kind, value: Value) -> Any:
        builder = self.builder
        if kind == FLOAT:
            return builder.bitcast(self.cast(value, types.float64).code, WORD)
        is_float = isinstance(value.type, types.Float)
        word = (
            self.run(_whole, types.int64, value) if is_float else self.cast(value, types.int64).code
        )
        if kind == BOOL and value.type != types.boolean:
            is_other = builder.icmp_unsigned(">", word, WORD(1))
            self.raise_if(is_other, TypeError, "a number other than 0 and 1 is not of type bool")
        return word

    def _copy_text(self, value: Value) -> list[Any]:
        builder, text = self.builder, self.members(value)
        place = self.increase(self._free, self._padded(text.size, 1))
        into, given = (builder.inttoptr(at, cgutils.voidptr_t) for at in (place, text.data))
        cgutils.raw_memcpy(builder, into, given, text.size, 1)
        return [text.size, text.tag]

    def _copy_items(self, kind: Kind, value: Value) -> list[Any]:
        assert isinstance(kind, Many | Container)
        builder, items, size = self.builder, self._items(kind, value), _item_size(kind)
        count = self._length(items)
        block = self.increase(self._free, self._padded(count, size))
        if _is_laid_out_alike(kind, items.type):
            into = builder.inttoptr(block, cgutils.voidptr_t)
            cgutils.raw_memcpy(builder, into, self.members(items).data, count, size)
            self.drop(items)
            return [count]
        row = self.variable(block)
        with self.each(items) as item:
            place = self.increase(row, WORD(size))
            if isinstance(kind, Many) and kind.dtype and size < 8:
                self._write_narrow(kind, place, self._present(item))
            else:
                self._write(kind.item, place, item, block)
        self.drop(items)
        if isinstance(kind, Many):
            return [count]
        return [builder.ashr(builder.sub(builder.load(self._free), block), WORD(3)), count]

    def _write_narrow(self, kind: Many, place: Any, item: Value) -> None:
        stored, builder = numba.from_dtype(np.dtype(kind.dtype)), self.builder
        if kind.as_list:
            item = Value(types.int64, self._word(kind.item, item))
        target = builder.inttoptr(place, self.context.get_data_type(stored).as_pointer())
        self.context.pack_value(builder, stored, self.cast(item, stored).code, target)


def _is_laid_out_alike(kind: Kind, given: Any) -> bool:
    is_vector = isinstance(given, types.Array) and given.layout == "C"
    return is_vector and isinstance(kind, Many) and kind.dtype == str(given.dtype)


def _item_size(kind: Many | Container) -> int:
    return kind.item_size if isinstance(kind, Many) else 8 * kind.item.width


@functools.cache
def _as_set(values: Any) -> Any:
    return numba.njit(set_of(values))


@numba.njit(forceinline=True)
def _pairs_of(table: Any) -> Any:
    return table.items()
