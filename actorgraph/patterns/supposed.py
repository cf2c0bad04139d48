"""An event that has not been written, as a write would take it and as a view would show it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.query.plan import Plan
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.values.clock import TIMELESS, Clock, read_time
from actorgraph.temporal.values.id_set import id_array
from actorgraph.temporal.values.ids import Id, IdKind, read_id
from actorgraph.temporal.values.properties import TEXT, to_column
from actorgraph.temporal.values.schema import Schema, admitted, checked_type


class Supposed(NamedTuple):
    time: int
    src: Id
    dst: Id
    type: str | None
    values: Mapping[str, Any]


def selection_of(plan: Plan) -> Selection:
    if plan.stages or plan[0].tests_vertices or plan[0].around:
        raise InputError(
            "completed_by cannot tell whether a view that is made by steps, by around or by tests "
            "of vertices would have the event. Put such tests into the pattern's where."
        )
    return plan[0]


def read(
    schema: Any, time: Any, src: Any, dst: Any, values: Any, type: Any
) -> tuple[Schema, Supposed]:
    """With the schema that the graph would then have."""
    if time is not None:
        clock, encoded = read_time(time)
        schema = schema.with_clock(clock, time)
    (kind, src), (other, dst) = read_id(src), read_id(dst)
    schema = schema.with_ids(kind, src).with_ids(other, dst)
    schema, values = (schema, {}) if values is None else admitted(schema, values, of_edges=True)
    name = None if type is None else checked_type(type)
    return schema, Supposed(TIMELESS if time is None else encoded, src, dst, name, values)


def as_shown(event: Supposed, view: Selection, schema: Schema) -> Supposed | None:
    if not view.start <= event.time < view.end:
        return None
    if view.edge_types is not None and event.type not in view.edge_types:
        return None
    if (view.where or view.ids is not None) and not _passes(event, view, schema):
        return None
    return event._replace(src=event.dst, dst=event.src) if view.reversed else event


def _passes(event: Supposed, view: Selection, schema: Schema) -> bool:
    kind = schema.ids or IdKind.INTEGER

    def column(name: str) -> pa.Array:
        if name in ("src", "dst"):
            return pa.array([getattr(event, name)], kind.arrow_type)
        if name == "time":
            return (schema.clock or Clock.TICKS).to_arrow(np.array([event.time]))
        if name in schema.edge_properties:
            return to_column([event.values.get(name)], schema.edge_properties[name])
        return pa.array([event.type], TEXT)

    if view.ids is not None:
        ids = id_array(view.ids, kind)
        if any(ids.index(end).as_py() < 0 for end in (event.src, event.dst)):
            return False
    return all(predicate.passes(1, column)[0] for predicate in view.where)
