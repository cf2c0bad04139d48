"""What a view knows of its own vertices beyond their edges, a column at a time, by slot."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.history.contents import Contents
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Bools, Int64s
from actorgraph.temporal.kernels.memo import lazy, memo
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import EMPTY, TEXT, VERTEX_TYPE
from actorgraph.temporal.values.schema import Schema

from .slots import Slots
from .timeline import Timeline


def passing_vertices(
    selection: Selection, schema: Schema, ids: pa.Array, values: Callable[[str], pa.Array]
) -> Bools:
    """Which of some vertices pass the selection's tests. `values` gives a property of them all."""

    def column(name: str) -> pa.Array:
        if name == "id":
            return ids
        return values(name) if name in schema.vertex_properties else values(VERTEX_TYPE).cast(TEXT)

    passed = np.ones(len(ids), np.bool_)
    if selection.vertex_types is not None:
        wanted = pa.array(list(selection.vertex_types), TEXT)
        passed &= pc.is_in(values(VERTEX_TYPE).cast(TEXT), wanted).to_numpy(zero_copy_only=False)
    for predicate in selection.where_vertex:
        passed &= predicate.passes(len(ids), column)
    return passed


class VertexFacts:
    def __init__(
        self, snapshot: Snapshot, selection: Selection, contents: Contents, slots: Slots
    ) -> None:
        self._snapshot, self._selection = snapshot, selection
        self._contents, self._slots = contents, slots
        self._first_time = max(selection.start, TIMELESS + 1)

    def _timeline(self, *sources: tuple[Span, np.ndarray, np.ndarray]) -> Timeline:
        parts = []
        for span, codes, wanted in sources:
            rows = np.flatnonzero(wanted & (span.time >= self._first_time))
            parts.append((self._slots.of_codes(codes[rows]), span.time[rows], span.number[rows]))
        slot, time, number = map(np.concatenate, zip(*parts, strict=True))
        return Timeline.grouped(len(self._slots), slot, time, number)

    @lazy
    def history(self) -> Timeline:
        """Adding an edge is also an addition of both its ends."""
        edges, vertices = self._contents.edges, self._contents.vertices
        if (fetched := self._snapshot.edges_left_out(self._selection)) is not None:
            every = np.ones(len(fetched), np.bool_)
            return self._timeline(
                (vertices, vertices.src, ~vertices.deleted), (fetched, fetched.src, every)
            )
        added = ~edges.deleted
        if self._contents.admitted is not None:
            added &= self._contents.admitted
        return self._timeline(
            (vertices, vertices.src, ~vertices.deleted),
            (edges, edges.src, added),
            (edges, edges.dst, added & (edges.src != edges.dst)),
        )

    @lazy
    def deletions(self) -> Timeline:
        vertices = self._contents.vertices
        return self._timeline((vertices, vertices.src, vertices.deleted))

    @memo
    def settings(self, key: str) -> Timeline:
        """Every value that own vertices were given before the view's end."""
        slots = self._slots
        found = self._snapshot.settings(key, slots.codes[slots.own], self._selection.end)
        values = found.values(key, self._snapshot.schema.vertex_properties.get(key, EMPTY))
        return Timeline.grouped(
            len(slots), slots.of_codes(found.src), found.time, found.number, values
        )

    @memo
    def values(self, key: str) -> pa.Array:
        """The values in force at the view's end."""
        return self.settings(key).latest()

    @memo
    def property_history(self, key: str) -> Timeline:
        settings = self.settings(key)
        return settings.where(settings.time >= self._first_time)

    def times(self, members: np.ndarray) -> Int64s:
        """The first and last addition and deletion of each of these vertices."""
        found = []
        for line in (self.history, self.deletions):
            firsts, ends = line.offsets[members], line.offsets[members + 1]
            some = firsts < ends
            found += [line.time[firsts[some]], line.time[ends[some] - 1]]
        return np.concatenate(found)
