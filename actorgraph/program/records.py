"""Every answer that a vertex or an edge could give, written down to leave its engine."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from actorgraph.temporal.values.properties import EVENTS

from .edge import Edge
from .routine import Sliced
from .vertex import Vertex
from .vertex_state import UNSET

Encoder: TypeAlias = Callable[[Any], Any]


def vertex_record(vertex: Vertex, events: bool, plain: Encoder) -> Sliced[dict[str, Any]]:
    """Encoded already, so that no long call has to convert a hub's."""
    schema = vertex._frame().snapshot.schema
    state = {key: vertex._state(key) for key in vertex._context.state.names()}
    own = {
        "id": vertex.id,
        "type": vertex.type,
        "state": {key: value for key, value in state.items() if value is not UNSET},
    }
    if not events:
        values = dict.fromkeys(schema.vertex_properties) | vertex.properties()
        near = {"in": vertex.in_neighbours(), "out": vertex.out_neighbours()}
        return plain(own | {"values": values}) | near
    own["events"] = vertex.events(*schema.edge_properties)
    record = plain(_history(vertex, list(schema.vertex_properties)) | own)
    for direction, edges in (("out", vertex.out_edges()), ("in", vertex.in_edges())):
        record[direction] = []
        for edge in edges:
            record[direction].append((yield from edge_record(edge, plain)))
    return record


def edge_record(edge: Edge, plain: Encoder) -> Sliced[dict[str, Any]]:
    frame = edge._context.scope.frame
    keys, additions = list(frame.snapshot.schema.edge_properties), []
    for one in edge.explode():
        values = {key: one.get_property(key) for key in keys}
        additions.append(plain({"time": one.time, "types": one.types, "values": values}))
        yield
    weights = {
        key: [edge.weight(key), edge.min_weight(key)]
        if frame.edges.weighable(key)
        else frame.edges.why_no_weight(key)
        for key in (*keys, EVENTS)
    }
    yield
    own = {"src": edge.src, "dst": edge.dst, "types": edge.types, "weights": weights}
    return plain(_history(edge, keys) | own) | {"additions": additions}


def _history(subject: Vertex | Edge, keys: list[str]) -> dict[str, Any]:
    # A vertex's `get_property` would give its id for a name that it lacks.
    value = subject.properties().get if isinstance(subject, Vertex) else subject.get_property
    return {
        "history": subject.history(),
        "deletions": subject.deletions(),
        "values": {key: value(key) for key in keys},
        "changes": {key: subject.property_history(key) for key in keys},
    }
