"""The calls of `Vertex`, in compiled code."""

from __future__ import annotations

from typing import Any

import numba
from numba import types

from actorgraph.compiler.layout import (
    CALL,
    DRAWS,
    QUEUE_OFFSETS,
    QUEUE_PICKS,
    QUEUE_VALUES,
    SUPERSTEP,
    VOTED,
)
from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.refusing import in_words, refusal
from actorgraph.compiler.values.structs import make
from actorgraph.program.chance import draw
from actorgraph.program.context import NO_BARRIERS
from actorgraph.program.mail import TO_BOTH, TO_IN, TO_OUT, TO_REF
from actorgraph.program.routine import NO_MESSAGE_TYPE, Access
from actorgraph.program.typed.kinds import INT, Maybe
from actorgraph.program.typed.memory import load, load_fixed, load_int32, store
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.values.properties import VERTEX_TYPE

from .direct import direct_attribute
from .handles import EdgeType, VertexType, key_of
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
from .reading import is_counted, numba_type, reader


def _need_own(v: VertexType, *resource: Any) -> int:
    if v.detail is Access.FAR:
        raise refusal(Access.FAR.refusal("read edges or history"))
    return v.layout.need(*resource)


@direct_attribute(VertexType, "id")
def _id(v: Any) -> Any:
    cell = v.layout.need("refs")
    return types.int64, lambda code: code.read(cell, INT, "slot")


@direct_attribute(VertexType, "name")
def _name(v: Any) -> Any:
    if (kind := v.layout.keys[key := v.layout.key("name")].vertex) != TEXT:
        raise refusal(f"the property 'name' holds {kind}, not text. Use get_property('name').")
    cell, optional = v.layout.need("values", "vertex", key), numba_type(Maybe(TEXT))

    def emit(code: Any) -> Any:  # one that has no name goes by its id
        name = code.read(cell, Maybe(TEXT), "slot")
        return code.context.make_helper(code.builder, optional, name).data

    return optional.type, emit


@direct_attribute(VertexType, "type")
def _type(v: Any) -> Any:
    cell = v.layout.need("values", "vertex", v.layout.key(VERTEX_TYPE))
    return numba_type(Maybe(TEXT)), lambda code: code.read(cell, Maybe(TEXT), "slot")


def _by_direction(prefix: str, direction: str, sending: str, route: int) -> None:
    @direct_attribute(VertexType, f"{prefix}degree")
    def degree(v: Any) -> Any:
        cell = v.layout.need("degrees", direction)
        return types.int64, lambda code: code.read(cell, INT, "slot")

    @method(VertexType, f"{prefix}neighbours")
    def neighbours(v: Any) -> Any:
        refs = v.layout.need("refs")
        items = ItemsType(
            types.int64,
            f"neighbours {refs}",
            lambda table, targets, unused, k: load(load(table, refs), load_int32(targets, k)),
        )
        read = row_reader(items, _need_own(v, "adjacency", direction))
        return lambda v: read(v._table, v._slot)

    @method(VertexType, sending)
    def send_along(v: Any, message: Any) -> Any:
        send = sender(v.layout, v.detail, route, message)
        v.layout.need("route", direction)
        return lambda v, message: send(v._table, v._slot, message)


_by_direction("out_", "out", "message_out_neighbours", TO_OUT)
_by_direction("in_", "in", "message_in_neighbours", TO_IN)
_by_direction("", "both", "message_all_neighbours", TO_BOTH)


def _edges(v: VertexType, direction: str) -> Any:
    edge = EdgeType(v.layout, (v.detail, False))
    cell = _need_own(v, "adjacency", direction)
    numbers = v.layout.need("in_edges") if direction == "in" else 0

    def outgoing(table: int, targets: int, slot: int, k: int) -> Any:
        far = load_int32(targets, k)
        return make(edge, (table, k, slot, far, far, 0))

    def incoming(table: int, sources: int, slot: int, k: int) -> Any:
        far = load_int32(sources, k)
        return make(edge, (table, load_int32(load(table, numbers), k), far, slot, far, 0))

    items = ItemsType(edge, direction, incoming if direction == "in" else outgoing)

    def edges(v: Any) -> Any:
        offsets, targets = load(v._table, cell), load(v._table, cell + 1)
        first, end = load(offsets, v._slot), load(offsets, v._slot + 1)
        return make(items, (v._table, targets, v._slot, first, end))

    return edges


def _times(v: VertexType, name: str) -> Any:
    read = row_reader(TIMES, _need_own(v, "vertex_times", name))
    return lambda v: read(v._table, v._slot)


method(VertexType, "out_edges")(lambda v: _edges(v, "out"))
method(VertexType, "in_edges")(lambda v: _edges(v, "in"))
method(VertexType, "history")(lambda v: _times(v, "history"))
method(VertexType, "deletions")(lambda v: _times(v, "deletions"))


@method(VertexType, "get_property")
def _get_property(v: Any, key: Any) -> Any:
    read = property_reader(v.layout, "vertex", key)
    return lambda v, key: read(v._table, v._slot)


@method(VertexType, "get_property_or_else")
def _get_property_or_else(v: Any, key: Any, default: Any) -> Any:
    if v.layout.keys[key_of(v.layout, key)].absent[0]:
        return lambda v, key, default: default
    read = property_reader(v.layout, "vertex", key)
    return lambda v, key, default: or_else(read(v._table, v._slot), default)


@method(VertexType, "property_history")
def _property_history(v: Any, key: Any) -> Any:
    index, kind = stored_kind(v.layout, "vertex", key)
    read = row_reader(timed_values(kind), _need_own(v, "timeline", "vertex", index))
    return lambda v, key: read(v._table, v._slot)


@method(VertexType, "message_queue")
def _message_queue(v: Any) -> Any:
    kind = v.layout.reads
    if v.detail is not Access.STEP:
        raise refusal(v.detail.refusal("read messages"))
    if kind is None:
        raise refusal(NO_MESSAGE_TYPE)
    read, size = reader(kind), 8 * kind.width
    items = ItemsType(
        numba_type(kind),
        f"messages {kind}",
        lambda table, picks, values, k: read(values + load_int32(picks, k) * size),
    )

    def message_queue(v: Any) -> Any:
        table = v._table
        offsets, call = load_fixed(table, QUEUE_OFFSETS), load(table, CALL)
        first, end = load(offsets, call), load(offsets, call + 1)
        return make(
            items,
            (table, load_fixed(table, QUEUE_PICKS), load_fixed(table, QUEUE_VALUES), first, end),
        )

    if not is_counted(kind):
        return message_queue
    # The body may change what it is sent, and must then see the change when it looks again.
    view = numba.njit(inline="always")(message_queue)
    return lambda v: list(view(v))


@method(VertexType, "message_vertex")
def _message_vertex(v: Any, id: Any, message: Any) -> Any:
    if not isinstance(getattr(id, "type", id), types.Integer):
        raise refusal(f"message_vertex takes a VertexRef, not {in_words(id)}.")
    send = sender(v.layout, v.detail, TO_REF, message)
    return lambda v, id, message: send(v._table, id, message)


@method(VertexType, "vote_to_halt")
def _vote_to_halt(v: Any) -> Any:
    v.layout.need("votes")
    return lambda v: store(v._table, VOTED, 1)


@attribute(VertexType, "superstep")
def _superstep(v: Any) -> Any:
    def superstep(v: Any) -> int:
        if load(v._table, SUPERSTEP) < 0:
            raise RuntimeError(NO_BARRIERS)
        return load(v._table, SUPERSTEP)

    return superstep


@method(VertexType, "random")
def _random(v: Any, seed: Any = 0, step: Any = None) -> Any:
    cell = v.layout.need("hashes")

    def random(v: Any, seed: int = 0, step: Any = None) -> float:
        draws = load(v._table, DRAWS) + 1
        store(v._table, DRAWS, draws)
        moment = v.superstep if step is None else step
        return draw(load(load(v._table, cell), v._slot), seed, moment, draws)

    return random
