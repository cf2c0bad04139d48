"""A shard: the histories of one partition's vertices, with their in- and out-edges."""

from __future__ import annotations

import threading
from collections import defaultdict
from typing import Any, TypeAlias

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s
from actorgraph.temporal.kernels.sorting import is_sorted, stable_order
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.ids import Id, IdKind, owners
from actorgraph.temporal.values.properties import VERTEX_TYPE
from actorgraph.temporal.values.schema import Schema

from .batch import AMEND, AMENDED, DELETE, SET, Batch, Share, ends_of
from .forgetting import last_values, remnants
from .history import Amendment, Event, History
from .id_table import IdTable
from .run import NO_TYPE, Run
from .snapshot import Snapshot
from .span import Span

# A shard has a history of edges, one of vertices, and one for each vertex property.
# An edge's properties ride on its additions.
HistoryKey: TypeAlias = tuple[str, str]
EDGES, VERTICES = ("edges", ""), ("vertices", "")
Staged: TypeAlias = dict[HistoryKey, Run]


class Shard:
    """`stage` and `arrange` may run at any time; the other calls need one caller at a time."""

    def __init__(self, index: int, count: int) -> None:
        self.index, self.count = index, count
        self.histories: defaultdict[HistoryKey, History] = defaultdict(History)
        self.retaining = False  # whether its graph has a rule of retention
        self._schema = Schema()
        # One for each kind, so that a staged load that is then refused fixes nothing.
        self._tables = {kind: IdTable(kind) for kind in IdKind}
        self._types: dict[str | None, int] = {None: NO_TYPE}
        self._types_lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._derived: dict[str, Any] = {}  # whatever takes or changes events must replace it

    def apply(self, share: Share, schema: Schema) -> None:
        """Record single writes, which `schema` has already admitted."""
        writes, burst = share
        self.commit({} if burst is None else self.arrange([self.stage(*burst)]), 0, schema)
        if not writes or schema.ids is None:
            return
        codes = self.intern(ends_of(writes, schema.ids))
        events: defaultdict[HistoryKey, list[Event]] = defaultdict(list)
        edges, amendments = events[EDGES], list[Amendment]()
        for write, src, dst in zip(writes, *codes.reshape(2, -1).tolist(), strict=True):
            time, number, action, _, target, name, properties = write
            if action == AMEND:
                changes = dict(properties or {})
                amendments.append((time, changes.pop(AMENDED), changes))
                continue
            if target is not None:
                kind = NO_TYPE if name is None else self._type_code(name)
                edges.append((time, number, src, dst, action == DELETE, kind, properties))
                continue
            if action != SET:
                events[VERTICES].append((time, number, src, src, action == DELETE, NO_TYPE, None))
            for key, value in (properties or {}).items():
                events["property", key].append((time, number, src, src, False, 0, {key: value}))
        for place, found in events.items():
            self.histories[place].record(found, self._types_of(place))
        if amendments:
            self.histories[EDGES].amend(amendments, self._types_of(EDGES))
            self._derived = {k: v for k, v in self._derived.copy().items() if k == "vertices"}

    def intern(self, ids: pa.Array) -> Int32s:
        return self._tables[IdKind.of(ids)].intern(ids)

    def stage(self, batch: Batch, numbers: Int64s) -> Staged:
        """Turn rows of a load into pieces that no snapshot sees until `commit`."""
        src = self.intern(batch.src)
        deleted = np.ones(len(batch), np.bool_) if batch.action == DELETE else None
        if batch.dst is not None:
            kinds = None if batch.types is None else self.type_codes(batch.types)
            dst = self.intern(batch.dst)
            return {EDGES: Run(batch.time, numbers, src, dst, deleted, kinds, batch.properties)}
        staged = (
            {} if batch.action == SET else {VERTICES: Run(batch.time, numbers, src, src, deleted)}
        )
        typed = {} if batch.types is None else {VERTEX_TYPE: batch.types}
        for key, column in (batch.properties | typed).items():
            rows = np.flatnonzero(column.is_valid().to_numpy(zero_copy_only=False))
            staged["property", key] = Run(batch.time, numbers, src, src, values={key: column})[rows]
        return staged

    @staticmethod
    def arrange(pieces: list[Staged]) -> Staged:
        """One run for each history, from the pieces of a load in the order of its rows."""
        runs = {}
        for place in {place for piece in pieces for place in piece}:
            span = Span([piece.pop(place) for piece in pieces if place in piece])
            joined = span.joined()
            # A lone piece may share memory with the caller's table, so it is copied even in order.
            in_order = len(span.pieces) > 1 and is_sorted(joined.time)
            runs[place] = joined if in_order else joined[stable_order(joined.time)]
        return runs

    def commit(self, runs: Staged, first_number: int, schema: Schema) -> None:
        self._schema, self._snapshot = schema, None
        for place, run in runs.items():
            self.histories[place].replace([], attrs.evolve(run, base=first_number))

    def due_for_merging(self) -> tuple[HistoryKey, list[Run]] | None:
        for place, history in list(self.histories.items()):
            if runs := history.mergeable(self.retaining):
                return place, runs
        return None

    def replace(self, place: HistoryKey, old: list[Run], merged: Run) -> bool:
        """False if `forget` has taken any of the old runs while they were being merged."""
        if not self.histories[place].take_merged(old, merged, self._types_of(place)):
            return False
        self._snapshot = None
        return True

    def forget(self, before: int) -> list[Run]:
        """Keep of the older events only what later windows need. Gives the runs that have left."""
        known = self.snapshot().known
        old = {
            place: h.runs.between(TIMELESS, before).merged() for place, h in self.histories.items()
        }
        own = owners(known.hashes, self.count) == self.index
        kept = {place: last_values(run) for place, run in old.items()}
        kept[EDGES], kept[VERTICES] = remnants(old[EDGES], old[VERTICES], own)
        left = []
        for place, history in self.histories.items():
            runs = list(history.runs.before(before))
            history.replace(runs, kept[place])
            for run in runs:  # a copy, as a slice would keep the old memory
                history.replace(
                    [], run[np.arange(run.rows_between(TIMELESS, before).stop, len(run))]
                )
            left += runs
        self._snapshot, self._derived = None, {}
        return left

    def count_before(self, time: int) -> tuple[int, int]:
        """The events before this time, and all events."""
        older = total = 0
        for history in self.histories.values():
            older += history.tail.bisect_left((time, -1, 0, 0, False, NO_TYPE, None))
            older += sum(int(run.time.searchsorted(time)) for run in history.runs.before(time))
            total += len(history.tail) + sum(map(len, history.runs))
        return older, total

    def successor(self, table: IdTable | None) -> Shard:
        """An empty shard with the same codes for types, and for ids unless `table` has others."""
        shard = Shard(self.index, self.count)
        shard._schema, shard._types, shard._types_lock = self._schema, self._types, self._types_lock
        shard._tables = self._tables | ({} if table is None else {table.kind: table})
        return shard

    def adopted(self, run: Run, earlier: Shard, kind: IdKind | None = None) -> Run:
        """A run of a shard that this one succeeds, with this one's codes. It may be the same."""
        kind = kind or self._schema.ids or IdKind.INTEGER
        if self._tables[kind] is earlier._tables[kind]:
            return run
        ids = earlier._tables[kind].known().ids
        src = self.intern(ids.take(run.src))
        dst = src if run.dst is run.src else self.intern(ids.take(run.dst))
        if np.array_equal(src, run.src) and np.array_equal(dst, run.dst):
            return run
        # A copy, as shared columns would keep the old run's file mapped.
        return attrs.evolve(run[np.arange(len(run))], src=src, dst=dst)

    def current_snapshot(self) -> Snapshot | None:
        """The last snapshot, if nothing has changed since."""
        return self._snapshot

    def snapshot_with_all_ids(self) -> Snapshot:
        """A load that was staged since the last one has added ids, even if it came to nothing."""
        last, table = self._snapshot, self._tables[self._schema.ids or IdKind.INTEGER]
        return last if last and len(last.known.ids) == len(table.known().ids) else self.snapshot()

    def forget_ids_if_empty(self) -> None:
        """No erasure reaches a graph that has never had an event. No load may be in progress."""
        if self._schema.ids is None:
            self._tables, self._snapshot = {kind: IdTable(kind) for kind in IdKind}, None

    def snapshot(self) -> Snapshot:
        """Seal the tails, so that a reader needs only immutable runs and no lock."""
        for place, history in self.histories.items():
            history.seal(self._types_of(place))
        table = self._tables[self._schema.ids or IdKind.INTEGER]
        with self._types_lock:
            type_names = tuple(self._types)
        self._snapshot = Snapshot(
            self.index,
            self.count,
            self._schema,
            table.known(),
            type_names,
            self.histories[EDGES].runs,
            self.histories[VERTICES].runs,
            {key: h.runs for (group, key), h in self.histories.items() if group == "property"},
            derived=self._derived,
        )
        return self._snapshot

    def codes_of(self, ids: list[Id] | pa.Array) -> Int32s:
        """The codes of ids of the graph's kind; -1 for those that this shard has never met."""
        kind = self._schema.ids or IdKind.INTEGER
        return self._tables[kind].find(
            pa.array(ids, kind.arrow_type) if isinstance(ids, list) else ids
        )

    def owns(self, codes: Int32s) -> Bools:
        hashes = self._tables[self._schema.ids or IdKind.INTEGER].known().hashes
        return owners(hashes[codes], self.count) == self.index

    def code_of(self, vertex: Id) -> int:
        return self._tables[IdKind.TEXT if isinstance(vertex, str) else IdKind.INTEGER].find_one(
            vertex
        )

    def _types_of(self, place: HistoryKey) -> dict[str, pa.DataType]:
        schema = self._schema
        return dict(schema.edge_properties if place == EDGES else schema.vertex_properties)

    def _type_code(self, name: str | None) -> int:
        with self._types_lock:
            return self._types.setdefault(name, len(self._types))

    def type_codes(self, names: pa.Array) -> Int32s:
        encoded = names.dictionary_encode(null_encoding="encode")
        codes = [self._type_code(name) for name in encoded.dictionary.to_pylist()]
        return np.array(codes, np.int32)[encoded.indices.to_numpy()]
