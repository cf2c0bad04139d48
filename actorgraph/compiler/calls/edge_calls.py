"""The calls of `Edge`, in compiled code."""

from __future__ import annotations

from typing import Any

import numba
from numba import types

from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.refusing import refusal
from actorgraph.compiler.values.structs import make
from actorgraph.program.mail import TO_SLOT
from actorgraph.program.typed.memory import load, load_float
from actorgraph.temporal.values.clock import TIMELESS

from .handles import EdgeType, key_of
from .overloads import (
    TIMES,
    attribute,
    method,
    or_else,
    property_reader,
    row_reader,
    sender,
    stored_kind,
    timed_values,
)

_EVENT = numba.njit(inline="always")(lambda e: e._event)
_NUMBER = numba.njit(inline="always")(lambda e: e._number)


def _subject(e: EdgeType) -> tuple[str, Any]:
    """Whether it is an edge or one addition, and how to find its row among those."""
    return ("addition", _EVENT) if e.detail[1] else ("edge", _NUMBER)


@attribute(EdgeType, "src")
def _src(e: Any) -> Any:
    cell = e.layout.need("refs")
    return lambda e: load(load(e._table, cell), e._src)


@attribute(EdgeType, "dst")
def _dst(e: Any) -> Any:
    cell = e.layout.need("refs")
    return lambda e: load(load(e._table, cell), e._dst)


@attribute(EdgeType, "types")
def _types(e: Any) -> Any:
    raise refusal("compiled code cannot read an edge's `types`. Choose them with edge_types().")


@attribute(EdgeType, "time")
def _time(e: Any) -> Any:
    if not e.detail[1]:
        raise refusal("an edge has many times. Use history(), or `time` on explode()'s edges.")
    cell = e.layout.need("edge_times", "additions")
    return lambda e: load(load(e._table, cell + 1), e._event)


def _weight(e: EdgeType, key: Any, least: bool) -> Any:
    if key is None or isinstance(key, types.NoneType | types.Omitted):
        return lambda e, key=None: 1.0
    subject, row = _subject(e)
    cell = e.layout.need("weights", subject, key_of(e.layout, key), least)

    def weight(e: Any, key: Any = None) -> float:
        weights = load(e._table, cell)
        return load_float(weights, row(e)) if weights else 1.0

    return weight


method(EdgeType, "weight")(lambda e, key=None: _weight(e, key, False))
method(EdgeType, "min_weight")(lambda e, key=None: _weight(e, key, True))


def _times(e: EdgeType, name: str) -> Any:
    read = row_reader(TIMES, e.layout.need("edge_times", name))
    return lambda e: read(e._table, e._number)


@method(EdgeType, "history")
def _history(e: Any) -> Any:
    if not e.detail[1]:
        return _times(e, "history")
    cell = e.layout.need("edge_times", "additions")

    def history(e: Any) -> Any:
        end = e._event + (e.time != TIMELESS)
        return make(TIMES, (e._table, load(e._table, cell + 1), 0, e._event, end))

    return history


method(EdgeType, "deletions")(lambda e: _times(e, "deletions"))


@method(EdgeType, "get_property")
def _get_property(e: Any, key: Any) -> Any:
    subject, row = _subject(e)
    read = property_reader(e.layout, subject, key)
    return lambda e, key: read(e._table, row(e))


@method(EdgeType, "get_property_or_else")
def _get_property_or_else(e: Any, key: Any, default: Any) -> Any:
    if e.layout.keys[key_of(e.layout, key)].absent[1]:
        return lambda e, key, default: default
    subject, row = _subject(e)
    read = property_reader(e.layout, subject, key)
    return lambda e, key, default: or_else(read(e._table, row(e)), default)


@method(EdgeType, "property_history")
def _property_history(e: Any, key: Any) -> Any:
    subject, row = _subject(e)
    index, kind = stored_kind(e.layout, subject, key)
    read = row_reader(timed_values(kind), e.layout.need("timeline", subject, index))
    return lambda e, key: read(e._table, row(e))


@method(EdgeType, "explode")
def _explode(e: Any) -> Any:
    addition = EdgeType(e.layout, (e.detail[0], True))
    cell, single = e.layout.need("edge_times", "additions"), e.detail[1]

    # A sequence has two spare ints: the edge's number and direction, and both its ends.
    def item(table: int, number: int, ends: int, k: int) -> Any:
        src, dst = ends >> 32, ends & 0xFFFFFFFF
        return make(addition, (table, number >> 1, src, dst, src if number & 1 else dst, k))

    items = ItemsType(addition, "additions", item)

    def explode(e: Any) -> Any:
        offsets = load(e._table, cell)
        first = e._event if single else load(offsets, e._number)
        end = first + 1 if single else load(offsets, e._number + 1)
        number, ends = e._number << 1 | (e._far == e._src), e._src << 32 | e._dst
        return make(items, (e._table, number, ends, first, end))

    return explode


@method(EdgeType, "send")
def _send(e: Any, message: Any) -> Any:
    send = sender(e.layout, e.detail[0], TO_SLOT, message)
    return lambda e, message: send(e._table, e._far, message)
