"""Emitting instructions for Python's values. numba takes about 50 ms to compile any function,
however small, so what every body does often is written at this level."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from numba import types

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import (
    call_of,
    cgutils,
    for_iter,
    list_memory,
    llvm,
    room_in,
)

from .text import value_type

TRUE, FALSE = llvm.IntType(1)(1), llvm.IntType(1)(0)
NUMBERS = types.Integer | types.Float | types.Boolean


class Value(NamedTuple):
    """A borrowed reference, unless something says otherwise."""

    type: Any
    code: Any


class Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def cast(self, value: Value, wanted: Any) -> Value:
        return Value(wanted, self.context.cast(self.builder, value.code, value.type, wanted))

    def plain(self, value: Value) -> Value:
        """Without what is known only of a constant or a field."""
        return self.cast(value, value_type(value.type))

    def members(self, value: Value) -> Any:
        return self.context.make_helper(self.builder, value.type, value.code)

    def parts(self, value: Value) -> list[Value]:
        return [
            Value(kind, self.builder.extract_value(value.code, k))
            for k, kind in enumerate(value.type)
        ]

    def opened(self, value: Value) -> tuple[Any, Value]:
        """Of an optional value: whether it is there, and what it then is."""
        optional = self.members(value)
        is_there = cgutils.as_bool_bit(self.builder, optional.valid)
        return is_there, Value(value.type.type, optional.data)

    def keep(self, value: Value) -> Any:
        """A new reference."""
        self.context.nrt.incref(self.builder, value.type, value.code)
        return value.code

    def drop(self, value: Value) -> None:
        self.context.nrt.decref(self.builder, value.type, value.code)

    def call(self, function: Any, *args: Value) -> Value:
        """Of whatever numba knows. Gives a new reference."""
        signature, emit = call_of(self.context.typing_context, function, [a.type for a in args])
        codes = [self.cast(a, kind).code for a, kind in zip(args, signature.args, strict=True)]
        return Value(signature.return_type, emit(self.context, self.builder, signature, codes))

    def run(self, function: Any, result: Any, *args: Value) -> Any:
        """Of a Python function, which is compiled for it. Gives a new reference."""
        signature, codes = result(*(arg.type for arg in args)), [arg.code for arg in args]
        return self.context.compile_internal(self.builder, function, signature, codes)

    def choose(self, test: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        """The code of one of the two, of which only that one is run."""
        builder, arms = self.builder, []
        with builder.if_else(test) as branches:
            for branch, arm in zip(branches, (yes, no), strict=True):
                with branch:
                    arms.append((arm(), builder.block))
        chosen = builder.phi(arms[0][0].type)
        for code, block in arms:
            chosen.add_incoming(code, block)
        return chosen

    def raise_if(self, test: Any, error: type[Exception], reason: str) -> None:
        with cgutils.if_unlikely(self.builder, test):
            self.context.call_conv.return_user_exc(self.builder, error, (reason,))

    def variable(self, first: Any) -> Any:
        return cgutils.alloca_once_value(self.builder, first)

    def increase(self, variable: Any, step: Any) -> Any:
        """Gives what it was before."""
        before = self.builder.load(variable)
        self.builder.store(self.builder.add(before, step), variable)
        return before

    @contextlib.contextmanager
    def each(self, values: Value) -> Iterator[Value]:
        if isinstance(values.type, types.List):
            memory = self.memory(values)
            with cgutils.for_range(self.builder, memory.size) as loop:
                yield Value(values.type.dtype, memory.getitem(loop.index))
            return
        with for_iter(self.context, self.builder, values.type, values.code) as loop:
            yield (item := Value(item_type(values.type), loop.value))
            self.drop(item)

    def memory(self, values: Value) -> Any:
        return list_memory(self.context, self.builder, values.type, values.code)

    def append(self, values: Value, item: Any) -> Any:
        """It takes a new reference, and gives the item's place. The room doubles as it fills."""
        memory, builder = self.memory(values), self.builder
        size = memory.size
        with cgutils.if_unlikely(builder, builder.icmp_signed(">=", size, room_in(memory))):
            memory.resize(builder.add(builder.add(size, size), WORD(1)))
        memory.size = builder.add(size, WORD(1))
        memory.inititem(size, item, incref=False)
        return size


def item_type(values: Any) -> Any:
    """None if it cannot be gone through."""
    if isinstance(values, types.IterableType) and values.is_precise():
        return values.iterator_type.yield_type
    return None


def can_hold(wanted: Any, given: Any) -> bool:
    """Whether a cast leaves the value equal to what it was. numba's own may drop a fraction."""
    given = value_type(given)
    if isinstance(wanted, types.Optional):
        return given == types.none or can_hold(wanted.type, _unless_none(given))
    if isinstance(given, types.Optional):  # None raises an error
        return can_hold(wanted, given.type)
    if isinstance(wanted, types.BaseTuple):
        is_alike = isinstance(given, types.BaseTuple) and len(given) == len(wanted)
        return is_alike and all(map(can_hold, wanted, given))
    if isinstance(wanted, types.Float):
        return isinstance(given, NUMBERS)
    if isinstance(wanted, types.Integer):
        return isinstance(given, types.Integer | types.Boolean)
    if isinstance(wanted, types.Array):
        return isinstance(given, types.Array) and given.can_convert_to(None, wanted) is not None
    return given == value_type(wanted)


def wider(a: Any, b: Any) -> Any:
    """The type that holds the values of both, or None."""
    a, b = value_type(a), value_type(b)
    if a == b:
        return a
    if types.none in (a, b) or isinstance(a, types.Optional) or isinstance(b, types.Optional):
        inner = [_unless_none(kind) for kind in (a, b) if kind != types.none]
        joint = wider(inner[0], inner[-1])
        return None if joint is None else types.Optional(joint)
    if isinstance(a, types.BaseTuple) and isinstance(b, types.BaseTuple) and len(a) == len(b):
        parts = list(map(wider, a, b))
        return None if None in parts else types.BaseTuple.from_types(parts)
    if isinstance(a, NUMBERS) and isinstance(b, NUMBERS):
        is_float = isinstance(a, types.Float) or isinstance(b, types.Float)
        return types.float64 if is_float else types.int64
    return a if can_hold(a, b) else b if can_hold(b, a) else None


def _unless_none(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind
