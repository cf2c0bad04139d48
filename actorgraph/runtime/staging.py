"""What a load does before it is committed: its checks, and its split among the shards."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from actorgraph.temporal.batch import SET, Batch, split_batch
from actorgraph.temporal.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.ids import IdKind
from actorgraph.temporal.properties import TEXT, VERTEX_TYPE
from actorgraph.temporal.schema import Schema


def admission(first: Batch, clock: Clock | None) -> Callable[[Schema], Schema]:
    """What a load does to the schema, which other writes may change while it is staged."""
    kind, vertex, time = IdKind.of(first.src), first.src[0].as_py(), int(first.time[0])
    of_edges = first.dst is not None
    types = {key: column.type for key, column in first.properties.items()}
    if first.types is not None and not of_edges:
        types[VERTEX_TYPE] = TEXT

    def admit(schema: Schema) -> Schema:
        schema = schema.with_ids(kind, vertex)
        if clock is not None:
            schema = schema.with_clock(clock, clock.decode(time))
        for key, holds in types.items():
            schema = schema.with_property(key, holds, of_edges=of_edges)
        return schema

    return admit


@attrs.define
class Times:
    least: int = NEVER
    earliest: int = NEVER  # of timed activity
    latest: int = TIMELESS


def prepare(batch: Batch, first_row: int, shards: int, times: Times) -> list[Any]:
    """Split a batch among the shards, and widen `times` to it."""
    least = earliest = int(batch.time.min())
    times.least = min(times.least, least)
    if batch.action != SET:
        if least == TIMELESS:
            earliest = int(np.min(batch.time, where=batch.time != TIMELESS, initial=NEVER))
        times.earliest = min(times.earliest, earliest)
        times.latest = max(times.latest, int(batch.time.max()))
    return [(part, rows + first_row) for part, rows in split_batch(batch, shards)]
