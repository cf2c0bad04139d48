"""Machine code that reads and writes a value of any kind, as `kinds.py` lays it out."""

from __future__ import annotations

import functools
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.layout import GROW
from actorgraph.program.typed.kinds import BOOL, FLOAT, Kind, Many, Maybe, Product, Scalar
from actorgraph.program.typed.memory import WORD, load, pointer, store
from actorgraph.temporal.kernels.internals.lowering import cgutils, fill_array, llvm

from .handles import refusal
from .sequence import ItemsType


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


def numba_type(kind: Kind, writable: bool = False) -> Any:
    if isinstance(kind, Maybe):
        return types.Optional(numba_type(kind.inner, writable))
    if isinstance(kind, Product):
        return types.BaseTuple.from_types([numba_type(item, writable) for item in kind.items])
    if isinstance(kind, Many) and kind.dtype:
        return types.Array(numba.from_dtype(np.dtype(kind.dtype)), 1, "C", readonly=not writable)
    if isinstance(kind, Many):
        read, size = reader(kind.item), kind.item_size
        return ItemsType(numba_type(kind.item), str(kind), lambda t, a, b, k: read(a + k * size))
    assert isinstance(kind, Scalar)
    return numba.from_dtype(np.dtype(kind.dtype))


@functools.cache
def reader(kind: Kind, writable: bool = False) -> Any:
    """`read(address)`. An array is a view of the memory, not a copy."""

    @intrinsic
    def read(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit_read(context, builder, kind, writable, args[0], 0)

        return numba_type(kind, writable)(types.int64), emit

    return read


def emit_read(context: Any, builder: Any, kind: Kind, writable: bool, address: Any, at: int) -> Any:
    result = numba_type(kind, writable)
    word = builder.load(pointer(builder, address, WORD(at)))
    if isinstance(kind, Maybe):
        optional = context.make_helper(builder, result)
        optional.valid = cgutils.is_not_null(builder, word)
        optional.data = emit_read(context, builder, kind.inner, writable, address, at + 1)
        return optional._getvalue()
    if isinstance(kind, Product):
        items = [
            emit_read(context, builder, i, writable, address, at + p.start) for i, p in kind.parts()
        ]
        return context.make_tuple(builder, result, items)
    if isinstance(kind, Many):
        length = builder.load(pointer(builder, address, WORD(at + 1)))
        view = context.make_helper(builder, result)
        if kind.dtype:
            data, size = builder.inttoptr(word, view.data.type), WORD(kind.item_size)
            fill_array(view, data, length, size)
        else:
            view.a, view.end = word, length
        return view._getvalue()
    return from_word(builder, kind, word)


def from_word(builder: Any, kind: Kind, word: Any) -> Any:
    if kind == BOOL:
        return cgutils.is_not_null(builder, word)
    return builder.bitcast(word, llvm.DoubleType()) if kind == FLOAT else word


def _fits(kind: Kind, given: Any) -> bool:
    given = types.unliteral(given)
    if isinstance(given, types.Optional):
        return _fits(kind, given.type)
    if isinstance(kind, Maybe):
        return given == types.none or _fits(kind.inner, given)
    if isinstance(kind, Product):
        same_length = isinstance(given, types.BaseTuple) and len(given) == len(kind.items)
        return same_length and all(map(_fits, kind.items, given))
    if isinstance(kind, Many):
        listed = isinstance(given, types.Sequence | types.Set | types.Array | types.ListType)
        return listed and getattr(given, "ndim", 1) == 1 and _fits(kind.item, given.dtype)
    return isinstance(given, types.Integer | types.Float | types.Boolean)


def check_fits(kind: Kind, given: Any, what: str) -> None:
    if not _fits(kind, given):
        raise refusal(f"{what} is declared as {kind}, and cannot take {types.unliteral(given)}.")


def checked_writer(kind: Kind, heap: int, given: Any, what: str) -> Any:
    check_fits(kind, given, what)
    return _writer(kind, heap)


@functools.cache
def _writer(kind: Kind, heap: int) -> Any:
    """`write(table, address, value)`. An array is copied into the buffer `heap`."""

    @intrinsic
    def write(typing: Any, table: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            emit_write(context, builder, kind, heap, args[0], args[1], args[2], value)
            return context.get_dummy_value()

        return types.none(types.int64, types.int64, value), emit

    return write


def _whole(value: float) -> int:
    if not abs(value) < 2.0**63 or value != np.floor(value):
        raise TypeError("a float with a fraction is not of type int")
    return int(value)


def emit_write(
    context: Any,
    builder: Any,
    kind: Kind,
    heap: int,
    table: Any,
    address: Any,
    value: Any,
    given: Any,
) -> None:
    def write_at(at: int, part: Kind, part_value: Any, part_type: Any) -> None:
        place = builder.add(address, WORD(8 * at))
        emit_write(context, builder, part, heap, table, place, part_value, part_type)

    def put(at: int, word: Any) -> None:
        builder.store(word, pointer(builder, address, WORD(at)))

    if isinstance(kind, Maybe):
        for at in range(kind.width):
            put(at, WORD(0))
        if isinstance(given, types.Optional):
            optional = context.make_helper(builder, given, value)
            with builder.if_then(cgutils.as_bool_bit(builder, optional.valid)):
                write_at(0, kind, optional.data, given.type)
        elif given != types.none:
            put(0, WORD(1))
            write_at(1, kind.inner, value, given)
    elif isinstance(given, types.Optional):
        write_at(0, kind, context.cast(builder, value, given, given.type), given.type)
    elif isinstance(kind, Product):
        for k, (item, part) in enumerate(kind.parts()):
            write_at(part.start, item, builder.extract_value(value, k), given[k])
    elif isinstance(kind, Many):
        signature = types.none(types.int64, types.int64, given)
        context.compile_internal(builder, _copier(kind, heap), signature, [table, address, value])
    elif kind == FLOAT:
        put(0, builder.bitcast(context.cast(builder, value, given, types.float64), WORD))
    elif isinstance(given, types.Float):
        put(0, context.compile_internal(builder, _whole, types.int64(given), [value]))
    else:
        put(0, context.cast(builder, value, given, types.int64))


@functools.cache
def _copier(kind: Many, heap: int) -> Any:
    size, write_item, view_at = kind.item_size, _writer(kind.item, heap), reader(kind, True)

    def copy(table: int, address: int, values: Any) -> None:
        data = reserve(table, heap, (len(values) * size + 7) & ~7)
        store(address, 0, data)
        store(address, 1, len(values))
        for k, value in enumerate(values):
            write_item(table, data + k * size, value)

    def copy_narrow(table: int, address: int, values: Any) -> None:
        store(address, 0, reserve(table, heap, (len(values) * size + 7) & ~7))
        store(address, 1, len(values))
        view = view_at(address)
        for k, value in enumerate(values):
            view[k] = value

    return copy_narrow if size < 8 else copy
