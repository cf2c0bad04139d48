"""What the compiled calls on vertices and on edges have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, overload, overload_attribute, overload_method

from actorgraph.compiler.layout import SENT, SENT_HEAP, Layout
from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.refusing import refusal
from actorgraph.compiler.values.structs import make
from actorgraph.program.mail import HEADER
from actorgraph.program.routine import NO_MESSAGE_TYPE, Access
from actorgraph.program.typed.kinds import Kind, Maybe
from actorgraph.program.typed.memory import load, store

from .handles import Handle, key_of
from .reading import numba_type, reader
from .writing import checked_writer, reserve

Typer = Callable[..., Any]

_INLINED = {"forceinline": True}


def method(kind: type[Handle], name: str) -> Callable[[Typer], Typer]:
    """Register a function that, given the types of a call, returns the code for it."""
    return overload_method(kind, name, strict=False, prefer_literal=True, jit_options=_INLINED)


def attribute(kind: type[Handle], name: str) -> Callable[[Typer], Typer]:
    return overload_attribute(kind, name, strict=False)


def operation(function: Any) -> Callable[[Typer], Typer]:
    return overload(function, strict=False, prefer_literal=True, jit_options=_INLINED)


def sender(layout: Layout, access: Access, route: int, message: Any) -> Any:
    """`send(table, address, message)`, to be inlined."""
    if access is not Access.STEP:
        raise refusal(access.refusal("send a message"))
    if layout.sends is None:
        raise refusal(NO_MESSAGE_TYPE)
    write = checked_writer(layout.sends, SENT_HEAP, message, "a message")
    size = 8 * (HEADER + layout.sends.width)

    def send(table: int, address: int, message: Any) -> None:
        row = reserve(table, SENT, size)
        store(row, 0, route)
        store(row, 1, address)
        write(table, row + 8 * HEADER, message)

    return numba.njit(inline="always")(send)


def stored_kind(layout: Layout, subject: str, key: Any) -> tuple[int, Kind]:
    index = key_of(layout, key)
    found = layout.keys[index]
    kind = found.vertex if subject == "vertex" else found.edge
    if kind is None:
        raise refusal(
            f"the property in {found.label!r} is a list or a dict, which compiled code cannot "
            "read. Use a plain step."
        )
    return index, kind


def property_reader(layout: Layout, subject: str, key: Any) -> Any:
    """`read(table, row)`: the value or None."""
    index, kind = stored_kind(layout, subject, key)
    cell, read = layout.need("values", subject, index), reader(Maybe(kind))
    size = 8 * Maybe(kind).width
    return numba.njit(inline="always")(lambda table, row: read(load(table, cell) + size * row))


def _time_at(table: int, times: int, unused: int, k: int) -> int:
    return load(times, k)


TIMES = ItemsType(types.int64, "times", _time_at)


def timed_values(kind: Kind) -> ItemsType:
    read, size = reader(kind), 8 * Maybe(kind).width
    return ItemsType(
        types.BaseTuple.from_types([types.int64, numba_type(kind)]),
        f"timed {kind}",
        lambda table, times, values, k: (load(times, k), read(values + size * k + 8)),
    )


def row_reader(items: ItemsType, cell: int) -> Any:
    """`read(table, row)`: one row of a resource that begins with offsets."""

    def read(table: int, row: int) -> Any:
        first, end = load(load(table, cell), row), load(load(table, cell), row + 1)
        return make(items, (table, load(table, cell + 1), load(table, cell + 2), first, end))

    return numba.njit(inline="always")(read)


def or_else(value: Any, default: Any) -> Any:
    return default if value is None else value


@operation(or_else)
def _or_else(value: Any, default: Any) -> Any:
    if not isinstance(value, types.Optional):
        return lambda value, default: value
    inner = value.type

    def typed(value: Any, default: Any) -> Any:
        if value is None:
            return default
        return _as(inner, value)

    return typed


@intrinsic
def _as(typing: Any, kind: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        inner = context.cast(builder, args[1], value, kind.instance_type)
        context.nrt.incref(builder, kind.instance_type, inner)
        return inner

    return kind.instance_type(kind, value), emit
