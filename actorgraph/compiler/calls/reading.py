"""Machine code that reads a value of any kind, as `program/typed` lays it out."""

from __future__ import annotations

import functools
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.values.declared import ListArray
from actorgraph.compiler.values.instructions import Emitter, Value
from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.table_code import TableCode
from actorgraph.compiler.values.table_type import TableType
from actorgraph.compiler.values.text import text_at, text_type
from actorgraph.program.typed.containers import Container, DictOf, ListOf, holds
from actorgraph.program.typed.kinds import BOOL, FLOAT, Kind, Many, Maybe, Product, Scalar
from actorgraph.program.typed.memory import WORD, pointer
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.kernels.internals.lowering import cgutils, fill_array, llvm, new_list


def numba_type(kind: Kind, writable: bool = False) -> Any:
    """`writable` is about arrays, which are views. A container is a copy, and can be changed."""
    if isinstance(kind, Maybe):
        return types.Optional(numba_type(kind.inner, writable))
    if isinstance(kind, Product):
        return types.BaseTuple.from_types([numba_type(item, writable) for item in kind.items])
    if isinstance(kind, Many) and kind.dtype:
        item = numba.from_dtype(np.dtype(kind.dtype))
        if kind.as_list:
            return ListArray(item, not writable)
        return types.Array(item, 1, "C", readonly=not writable)
    if isinstance(kind, Many):
        return _rows_type(kind)
    if isinstance(kind, ListOf):
        return types.List(numba_type(kind.item, writable))
    if isinstance(kind, DictOf):
        return TableType("dict", *(numba_type(part, writable) for part in kind.item.items))
    if isinstance(kind, Container):
        return TableType("set", numba_type(kind.item))
    if kind == TEXT:
        return text_type
    assert isinstance(kind, Scalar)
    return numba.from_dtype(np.dtype(kind.dtype))


def _rows_type(kind: Many) -> Any:
    read, size = reader(kind.item), kind.item_size
    return ItemsType(numba_type(kind.item), str(kind), lambda t, a, b, k: read(a + k * size))


def is_counted(kind: Kind) -> bool:
    """Whether reading it makes something new, which is reference-counted."""
    return holds(kind, Container)


@functools.cache
def reader(kind: Kind, writable: bool = False) -> Any:
    """`read(address)`. An array is a view of the memory, not a copy."""

    @intrinsic
    def read(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return Reader(context, builder, writable).read(kind, args[0])

        return numba_type(kind, writable)(types.int64), emit

    return read


def item_reader(kind: Kind) -> Any:
    """`read(address, block)`, for an item of a container."""

    @intrinsic
    def read(typing: Any, address: Any, block: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return Reader(context, builder).read(kind, args[0], 0, args[1])

        return numba_type(kind)(types.int64, types.int64), emit

    return read


class Reader(Emitter):
    def __init__(self, context: Any, builder: Any, writable: bool = False) -> None:
        super().__init__(context, builder)
        self._writable = writable

    def word(self, address: Any, at: int) -> Any:
        return self.builder.load(pointer(self.builder, address, WORD(at)))

    def read(self, kind: Kind, address: Any, at: int = 0, base: Any = None) -> Any:
        """A new reference. Inside a container, addresses count from `base`."""
        context, builder = self.context, self.builder
        if kind == TEXT:
            return text_at(context, builder, address, at, base)
        result, word = numba_type(kind, self._writable), self.word(address, at)
        if isinstance(kind, Maybe):
            optional = context.make_helper(builder, result)
            optional.valid = is_there = cgutils.is_not_null(builder, word)
            inner = functools.partial(self.read, kind.inner, address, at + 1, base)
            nothing = functools.partial(context.get_constant_null, result.type)
            optional.data = self.choose(is_there, inner, nothing) if is_counted(kind) else inner()
            return optional._getvalue()
        if isinstance(kind, Product):
            items = [self.read(i, address, at + part.start, base) for i, part in kind.parts()]
            return context.make_tuple(builder, result, items)
        if isinstance(kind, Scalar):
            return from_word(builder, kind, word)
        first = word if base is None else builder.add(word, base)
        if isinstance(kind, Container):
            return self._container(kind, result, first, self.word(address, at + 2))
        assert isinstance(kind, Many)
        view, length = context.make_helper(builder, result), self.word(address, at + 1)
        if kind.dtype:
            fill_array(view, builder.inttoptr(first, view.data.type), length, WORD(kind.item_size))
        else:
            view.a, view.end = first, length
        return view._getvalue()

    def _container(self, kind: Container, result: Any, block: Any, count: Any) -> Any:
        context, builder = self.context, self.builder
        if isinstance(kind, ListOf):
            made = items = Value(result, new_list(context, builder, result, count, count))
        else:
            table = TableCode.new(context, builder, result, count)
            made, items = table.table, table.entries
            self.memory(items).size = count
        with cgutils.for_range(builder, count) as loop:
            row = builder.add(block, builder.mul(loop.index, WORD(8 * kind.item.width)))
            item = self.read(kind.item, row, 0, block)
            if not isinstance(kind, ListOf):
                held = cgutils.unpack_tuple(builder, item) if isinstance(kind, DictOf) else [item]
                item = context.make_tuple(builder, result.entry, [cgutils.true_bit, *held])
            self.memory(items).inititem(loop.index, item, incref=False)
        return made.code


def from_word(builder: Any, kind: Kind, word: Any) -> Any:
    if kind == BOOL:
        return cgutils.is_not_null(builder, word)
    return builder.bitcast(word, llvm.DoubleType()) if kind == FLOAT else word
