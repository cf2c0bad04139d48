"""A shard as it stood after one write: immutable, and safe to read from any thread."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.conditions.condition import Predicate
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, MutBools
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.values.ids import taken
from actorgraph.temporal.values.properties import TEXT
from actorgraph.temporal.values.schema import Schema

from .history import Runs
from .id_table import KnownIds
from .last_values import last_values
from .run import Run
from .selection import Selection
from .span import Span

_FEW = 64  # vertices


@attrs.frozen(eq=False)
class Snapshot:
    """`derived` is shared by a shard's snapshots for as long as events are only added to it. It
    holds what was worked out from one of them and can be brought up to date for another."""

    index: int
    count: int
    schema: Schema
    known: KnownIds
    type_names: tuple[str | None, ...]
    edges: Runs
    vertices: Runs
    properties: Mapping[str, Runs]
    derived: dict[str, Any] | None = attrs.field(default=None, kw_only=True)

    def runs(self) -> list[Run]:
        histories = self.edges, self.vertices, *self.properties.values()
        return [run for runs in histories for run in runs]

    def under(self, schema: Schema) -> Snapshot:
        """With the schema of a later moment, in which a property may be new or wider."""
        return self if schema is self.schema else attrs.evolve(self, schema=schema)

    def between(self, start: int, end: int) -> tuple[Span, Span]:
        return self.edges.between(start, end), self.vertices.between(start, end)

    def passing(self, edges: Span, where: tuple[Predicate, ...]) -> Bools:
        """Marks the additions that pass, and all deletions."""
        marks = [np.zeros(0, np.bool_)]
        for piece in edges.pieces:
            column = functools.partial(self._column, Span([piece]))
            passed = functools.reduce(np.logical_and, (p.passes(len(piece), column) for p in where))
            marks.append(passed if piece.deleted is None else passed | piece.deleted)
        return np.concatenate(marks)

    def _column(self, edges: Span, name: str) -> pa.Array:
        if name in ("src", "dst"):
            return taken(self.known.ids, getattr(edges, name))
        if name == "time":
            return (self.schema.clock or Clock.TICKS).to_arrow(edges.time)
        if name in self.schema.edge_properties:
            return edges.values(name, self.schema.edge_properties[name])
        return pa.array(self.type_names, TEXT).take(edges.type)

    def ever_held(self, codes: Int32s) -> Bools:
        """Which of these vertices were added by themselves or by an edge."""
        codes = np.where((codes < 0) | (codes >= len(self.known.ids)), np.int32(-1), codes)
        if len(codes) <= _FEW and all(run.is_indexed for run in self.edges if run.is_long):
            return np.array([code >= 0 and self._ever_held(code) for code in codes.tolist()], bool)
        unseen = np.zeros(len(self.known.ids) + 1, np.bool_)
        unseen[codes] = True
        left = int(np.count_nonzero(unseen[:-1]))
        for run in (*self.vertices, *self.edges):
            deleted = np.zeros(0, np.bool_) if run.deleted is None else run.deleted
            left = _cross_off(run.src, run.dst, deleted, unseen, left)
        return ~unseen[codes]

    def _ever_held(self, code: int) -> bool:
        for run in (*self.edges, *self.vertices):
            rows = run.rows_naming(np.array([code], np.int32), TIMELESS, NEVER)
            if len(rows) and (run.deleted is None or not run.deleted[rows].all()):
                return True
        return False

    def before(self, number: int, schema: Schema) -> Snapshot:
        """The snapshot that was taken when the graph had `number` events, and this schema."""

        def earlier(run: Run) -> Run:
            is_whole = run.last_number < number
            return run if is_whole else run[np.flatnonzero(run.number < number - run.base)]

        return attrs.evolve(
            self,
            schema=schema,
            derived=None,
            edges=Runs(map(earlier, self.edges)),
            vertices=Runs(map(earlier, self.vertices)),
            properties={
                k: Runs(map(earlier, self.properties.get(k, ()))) for k in schema.vertex_properties
            },
        )

    def settings(self, key: str, codes: Int32s, end: int) -> Span:
        """Every value of a property that these vertices were given before `end`."""
        return self.properties.get(key, Runs()).naming(np.sort(codes), TIMELESS, end)

    def last_values(
        self, key: str, pairs: Int64s, types: Int32s, before: int, where: tuple[Predicate, ...]
    ) -> tuple[Span, Int64s]:
        return last_values(self.edges, key, pairs, types, before, self.test_of(where))

    def test_of(self, where: tuple[Predicate, ...]) -> Callable[[Span], Bools] | None:
        return functools.partial(self.passing, where=where) if where else None

    def edges_left_out(self, selection: Selection) -> Span | None:
        """Where it lacks some edges of its vertices: all their additions by an edge in the view."""
        return None

    def wanting_index(self) -> list[Run]:
        return [run for run in self.runs() if run.wants_index]


@kernel
def _cross_off(src: Int32s, dst: Int32s, deleted: Bools, unseen: MutBools, left: int) -> int:
    for row in range(len(src)):
        if not left:
            break
        if not len(deleted) or not deleted[row]:
            for code in (src[row], dst[row]):
                left -= unseen[code]
                unseen[code] = False
    return left
