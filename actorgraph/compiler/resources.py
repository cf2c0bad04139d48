"""The arrays behind each resource of a layout."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.program.scope import Scope
from actorgraph.program.typed.kinds import FLOAT, Scalar
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import EVENTS
from actorgraph.temporal.views.timeline import Timeline

from .layout import Key, Resource


def arrays_for(
    scope: Scope, resource: Resource, keys: Sequence[Key], texts: list[str | None]
) -> list[np.ndarray]:
    """`texts` has the value of each of the layout's keys."""
    frame = scope.frame
    match resource:
        case ("refs",):
            return [scope.refs]
        case ("hashes",):
            return [frame.slots.hashes]
        case ("in_edges",):
            return [frame.topology.in_edges]
        case ("degrees", direction):
            return [scope.degrees(direction)]
        case ("adjacency", direction):
            return list(frame.topology.adjacency(direction))
        case ("vertex_times" | "edge_times" as subject, name):
            line = getattr(frame.vertices if subject == "vertex_times" else frame.edges, name)
            return [line.offsets, line.time]
        case ("values", subject, key):
            return _optional_words(_values(scope, subject, texts[key] or ""), subject, keys[key])
        case ("timeline", subject, key):
            line = _timeline(scope, subject, texts[key] or "")
            return [line.offsets, line.time, *_optional_words(line.values, subject, keys[key])]
        case ("weights", subject, key, least):
            text = texts[key]
            return [] if text is None else [_weights(scope, subject, text, least)]
    raise AssertionError(resource)


def _values(scope: Scope, subject: str, key: str) -> pa.Array:
    if subject == "vertex":
        return scope.values(key)
    edges = scope.frame.edges
    return edges.values(key) if subject == "edge" else edges.addition_values(key).values


def _timeline(scope: Scope, subject: str, key: str) -> Timeline:
    frame = scope.frame
    if subject != "addition":
        return (frame.vertices if subject == "vertex" else frame.edges).property_history(key)
    line = frame.edges.addition_values(key)
    singly = Timeline(np.arange(len(line.time) + 1), line.time, line.values).with_values()
    return singly.where(singly.time != TIMELESS)


def _weights(scope: Scope, subject: str, key: str, least: bool) -> np.ndarray:
    edges = scope.frame.edges
    if subject == "edge":
        return edges.weights(key, least)
    if not edges.weighable(key):
        raise InputError(edges.why_no_weight(key))
    if key == EVENTS:
        return np.ones(len(edges.additions.time))
    values = _values(scope, subject, key).cast(pa.float64(), safe=False)
    return pc.fill_null(values, np.nan if least else 0.0).to_numpy()


def _optional_words(values: pa.Array, subject: str, key: Key) -> list[np.ndarray]:
    """A column as `Maybe` of its kind, and then what that points to."""
    kind = key.vertex if subject == "vertex" else key.edge
    is_there = values.is_valid().to_numpy(zero_copy_only=False)
    if kind == TEXT:
        heap: list[np.ndarray] = []
        return [np.column_stack([is_there, TEXT.words(values, heap)]), *heap]
    assert isinstance(kind, Scalar)
    items = pc.fill_null(values.cast(pa.float64() if kind == FLOAT else pa.int64()), 0).to_numpy()
    return [np.column_stack([is_there, kind.words(items)])]
