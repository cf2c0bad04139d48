"""A point read: a vertex's neighbours straight from a cursor, with no job and at first no frame."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.index.event_index import EventIndex
from actorgraph.index.event_table import EventTable
from actorgraph.program.routine import Access
from actorgraph.program.vertex import Vertex
from actorgraph.query.plan import Plan
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.worker.reading import vertex_in
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.vertex_extract import vertex_extract
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.ids import Id, read_id, shard_of
from actorgraph.temporal.values.schema import Schema
from actorgraph.temporal.views.topology import Direction

from . import nearby, reads
from .questions import UNANSWERED, latest_table, on_the_loop, reads_by_cursor

_FEW = 4096  # events; the frame of no more is quick enough to be built on the caller's loop


class PointVertex(Vertex):
    """It knows its neighbours, and builds its frame if it is asked for anything else.

    Until then it holds on to the shards' snapshots.
    """

    __slots__ = ("_id", "_others", "_read", "_sides")

    def __init__(
        self, vertex: Id, others: pa.Array, sides: Int64s, read: Callable[[], Any]
    ) -> None:
        self._id, self._others, self._sides, self._read = vertex, others, sides, read
        self._access, self._call, self._draws, self._voted = Access.READ, 0, 0, False

    def __getattr__(self, name: str) -> Any:
        if name not in ("_context", "_slot"):
            raise AttributeError(f"'Vertex' object has no attribute {name!r}")
        whole = self._read()
        self._context, self._slot = whole._context, whole._slot
        del self._read
        return getattr(self, name)

    @property
    def id(self) -> Any:
        return self._id

    @property
    def degree(self) -> int:
        return len(self._sides)

    @property
    def in_degree(self) -> int:
        return int(np.count_nonzero(self._sides & nearby.SIDES["in"]))

    @property
    def out_degree(self) -> int:
        return int(np.count_nonzero(self._sides & nearby.SIDES["out"]))

    def _neighbours(self, direction: Direction) -> list[Any]:
        ids = self._others.to_numpy(zero_copy_only=False)
        return sorted(
            (
                ids if direction == "both" else ids[self._sides & nearby.SIDES[direction] != 0]
            ).tolist()
        )


async def vertex_of(
    journal: Journal, selection: Selection | None, planned: Callable[[], Plan], vertex: Id
) -> Vertex | None:
    """`selection` is the view's, if a cursor can read that."""
    kind, vertex = read_id(vertex)
    if selection is not None and kind is journal.schema.ids and reads_by_cursor(journal):
        table, number, schema = journal.event_table(), journal.number, journal.schema
        if table is None and (latest := await latest_table(journal))[0] is not None:
            table, number, schema = latest[0], latest[1].number, latest[1].schema
        if table is not None:
            reached = (
                attrs.evolve(selection, start=selection.reach)
                if selection.persistent
                else selection
            )
            question = functools.partial(_point, vertex, selection)
            if (found := on_the_loop(table, number, schema, reached, question)) is not UNANSWERED:
                return found
    return await reads.vertex_of(journal, planned, vertex)


def _point(vertex: Id, selection: Selection, index: EventIndex) -> Any:
    table, known = index._table, index.vertex(vertex)
    others, sides, rows = nearby.neighbours_of(index.table, known, _FEW, len(table.runs))
    if not len(others):
        return UNANSWERED if index.holds(vertex) else None
    assert index._schema is not None
    read = functools.partial(_whole, table, index._number, index._schema, vertex, selection, rows)
    return PointVertex(vertex, index.ids(others), sides, read)


def _whole(
    table: EventTable, number: int, schema: Schema, vertex: Id, selection: Selection, rows: Int64s
) -> Vertex | None:
    """With a start, any earlier write of the tail may have left a value in force."""
    writes = table.tail.writes
    if selection.reach == TIMELESS:
        recent = [writes[row] for row in set(rows.tolist())]
    else:
        recent = [write for write in writes if vertex in write[3:5] and write[1] < number]
    recent += [write for write in table.vertex_writes if write[3] == vertex and write[1] < number]
    owner = shard_of(vertex, len(table.snapshots))
    extract = vertex_extract(
        table.snapshots[owner], table.shards[owner], vertex, selection, schema, recent
    )
    return vertex_in(extract, vertex, selection)
