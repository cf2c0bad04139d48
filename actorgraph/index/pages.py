"""A table that is filled on demand, where a cursor cannot read the shards' own runs.

That is so on a cluster, and for a view that only the shards can work out. A cursor notes what it
has missed, that is fetched, and the question is asked again. So a search takes a round a hop.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.program.typed.memory import address_of
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.shard import EDGES, Shard
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.history.vertex_values import VertexValues
from actorgraph.temporal.kernels.vertex_index import SOURCE, TARGET
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.ids import Id, IdKind, taken
from actorgraph.temporal.values.schema import Schema
from actorgraph.temporal.views.neighbourhood import Page

from . import layout as at
from .event_index import EventIndex
from .event_table import EventTable

_NOTHING = NEVER, TIMELESS, NEVER, TIMELESS


class Pages:
    """Its calls block."""

    def __init__(self, schema: Schema, selection: Selection, keys: Sequence[str]) -> None:
        self._schema, self._keys, self.kind = schema, keys, schema.ids or IdKind.INTEGER
        self._selection = attrs.evolve(selection, edge_types=None)  # the shards have applied those
        self._shard, self._run = Shard(0, 1), Span([]).merged()
        self._ranges = np.zeros((0, 2, at.PAGE_WORDS), np.int64)  # by code and side
        self.is_whole = schema.ids is None  # whether it has all the view's events
        self._members: pa.Array | None = None
        self.present: dict[Id, bool] = {}  # whether the view has these vertices
        self.unsure: list[Id] = []  # and those for which that was asked in vain
        self._unmet: list[Id] = []
        self.values: dict[str, tuple[pa.Array, VertexValues]] = {}  # by key, of those vertices
        self.unvalued: dict[str, list[pa.Array]] = {}  # and those whose values were asked in vain

    def index(self) -> EventIndex:
        shard = self._shard
        if self._unmet:
            shard.intern(pa.array(self._unmet, self.kind.arrow_type))
        shard.commit({}, 0, self._schema)
        shard.histories[EDGES].replace(list(shard.histories[EDGES].runs), self._run)
        self._snapshot = snapshot = shard.snapshot()
        index = EventIndex(EventTable([(shard, snapshot)], self.kind), False, self._holds)
        index._begin(self._selection, self._schema, self._keys, 0, 0)
        self._unmet, self.unsure = [], []
        index._unmet, self.unvalued = self._unmet, {}
        index._values_of = functools.partial(self._values_of, index)
        if not self.is_whole:
            new = np.tile(_NOTHING, (len(snapshot.known.hashes) - len(self._ranges) + 1, 2, 1))
            self._ranges = np.concatenate([self._ranges, new])[:-1]
            index._head[at.PAGES] = address_of(self._ranges) or 1
        return index

    def _holds(self, index: EventIndex, id: Id) -> bool:
        if self._members is not None:
            return self._members.index(id).as_py() >= 0
        if id not in self.present and not self.is_whole:
            self.unsure.append(id)
            index._miss()
        return self.present.get(id, False)

    def _values_of(
        self, index: EventIndex, key: str, kind: pa.DataType, ids: pa.Array, _: int
    ) -> VertexValues:
        none = np.zeros(0, np.int64)
        held, found = self.values.get(
            key, (ids[:0], VertexValues(none, none, none, pa.nulls(0, kind)))
        )
        if pc.index_in(ids, held).null_count:
            self.unvalued.setdefault(key, [held]).append(ids)
            index._miss()
        places = pc.index_in(held, ids).fill_null(-1).to_numpy().astype(np.int64)
        return VertexValues.joined([found._replace(vertices=places[found.vertices])])

    def wanted(self) -> Iterator[tuple[pa.Array, int, tuple[int, int]]]:
        """The ids, the ends and the bounds of each page to fetch, which now counts as held."""
        for side, ends in enumerate((SOURCE, TARGET)):
            ranges = self._ranges[:, side]
            codes = np.flatnonzero(ranges[:, at.WANTED_START] < ranges[:, at.WANTED_END])
            if len(codes):
                start = int(ranges[codes][:, [at.HELD_START, at.WANTED_START]].min())
                end = int(ranges[codes][:, [at.HELD_END, at.WANTED_END]].max())
                ranges[codes] = start, end, NEVER, TIMELESS
                yield taken(self._snapshot.known.ids, codes.astype(np.int32)), ends, (start, end)

    def fill(self, pages: Sequence[Page], members: Sequence[pa.Array]) -> None:
        """With all the view's events and vertices."""
        self.add(list(pages))
        self._members, self.is_whole = pa.concat_arrays(members), True

    def add(self, pages: list[Page]) -> None:
        staged = (self._shard.stage(*page)[EDGES] for page in pages if len(page.numbers))
        run = Span([self._run, *staged]).joined()
        order = np.lexsort((run.number, run.time))
        self._run = run[order[np.diff(run.number[order], prepend=-1) != 0]]
