"""One table of addresses over the runs of some snapshots, made when the set of runs changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.program.typed.memory import address_of, load
from actorgraph.temporal.history.batch import ADD, DELETE, Write
from actorgraph.temporal.history.run import Run, picked
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.vertex_values import VertexValues, values_of
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, as_arrow
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import stable_order
from actorgraph.temporal.values.ids import MAX_ID_BYTES, Id, IdKind
from actorgraph.temporal.values.properties import EMPTY, FLOAT, INT, as_type, to_column

from . import layout as at
from . import naming
from .tail import KINDS, Full, Tail, TailColumn, append

_MOST_TYPES = 2**12  # that its tail can tell apart, beyond those of the runs

KERNELS = append, naming.find


class EventTable:
    """It covers a snapshot of every shard, and a tail of the writes from `number` on.

    Making one blocks, as it indexes the runs. After that, only the loop's thread changes it.
    """

    def __init__(
        self, shards: Sequence[tuple[Shard, Snapshot]], kind: IdKind, number: int = 0
    ) -> None:
        self.shards, snapshots = (
            [shard for shard, _ in shards],
            [snapshot for _, snapshot in shards],
        )
        self.snapshots, self.kind, self.number = snapshots, kind, number
        self.stride, self.runs = len(snapshots) + 1, [run for s in snapshots for run in s.edges]
        self.is_stale = False  # whether a write has come that the tail cannot take
        self.vertex_writes: list[Write] = []
        self.tail = Tail(self.stride, kind is IdKind.TEXT, self._find)
        self.type_codes: dict[str | None, int] = {None: 0}
        self._held: list[Any] = []
        self._columns: dict[tuple[str, pa.DataType], tuple[Int64s, TailColumn | None]] = {}
        self.on_loop: Any = None  # the `EventIndex` that the loop's questions share
        self.head = head = new_head()
        self._address, self._scratch = address_of(head), head.view(np.uint8).data[8 * at.SCRATCH :]
        segments = np.empty((len(self.runs) + 1, at.SEGMENT_WORDS), np.int64)
        head[[at.STRIDE, at.IS_TEXT]] = self.stride, kind is IdKind.TEXT
        head[at.SEGMENTS], head[at.TAIL] = self._hold(segments), address_of(segments[-1])
        head[at.HEADS], head[at.LINKS] = address_of(self.tail.heads), address_of(self.tail.links)
        head[at.SHARDS] = self._hold(np.array(self._shards(head.item(at.SEGMENTS)), np.int64))
        known = max(2 * at.TAIL_CAPACITY, *(len(s.known.hashes) for s in snapshots))
        head[at.VERTEX_LIMIT] = known * self.stride
        vertices = [self._vertices_by_code(snapshot) for snapshot in snapshots]
        rows = [
            row for given in zip(snapshots, vertices, strict=True) for row in self._segments(*given)
        ]
        self._most_types = len(self.type_codes) + _MOST_TYPES
        same = self._hold(np.arange(self._most_types, dtype=np.int32))
        segments[:] = *rows, self.tail.segment(0, same)
        segments[:, at.ORDINAL] = np.arange(len(segments)) << 32
        self._note_deletions(vertices)

    def _hold(self, array: np.ndarray) -> int:
        self._held.append(array)
        return address_of(array)

    def _shards(self, segment: int) -> list[list[int]]:
        blocks = []
        for snapshot in self.snapshots:
            known, end = snapshot.known, segment + 8 * at.SEGMENT_WORDS * len(list(snapshot.edges))
            assert known.table is not None
            buckets, offsets, data = known.table
            arrays = address_of(known.hashes), address_of(offsets), address_of(data)
            blocks.append(
                [segment, end, len(known.hashes), address_of(buckets), len(buckets) - 1, *arrays]
            )
            segment = end
        return [*blocks, self.tail.shard()]

    def _vertices_by_code(self, snapshot: Snapshot) -> Int32s:
        """It is carried from snapshot to snapshot, as a code never changes. One whose owner has
        not met it, which only a load that is not committed can cause, is looked up again."""
        count, derived = len(snapshot.known.hashes), snapshot.derived
        vertices, done, unknown = (derived or {}).get("vertices") or (np.zeros(0, np.int32), 0, ())
        if count > len(vertices):
            vertices = np.concatenate([vertices[:done], np.empty(count * 9 // 8 - done, np.int32)])
        codes = np.concatenate(
            [np.array(unknown, np.int32), np.arange(done, count, dtype=np.int32)]
        )
        codes = codes[codes < count]
        found = vertices if count >= done else vertices.copy()
        naming.find_codes(self._address, snapshot.index, codes, found)
        if derived is not None and count >= done:
            derived["vertices"] = found, count, codes[found[codes] < 0]
        return found

    def _segments(self, snapshot: Snapshot, vertices: Int32s) -> list[list[int]]:
        codes = [
            self.type_codes.setdefault(name, len(self.type_codes)) for name in snapshot.type_names
        ]
        maps = self._hold(np.array(codes, np.int32)), self._hold(vertices)
        return [segment_of(run, *maps, self._hold) for run in snapshot.edges]

    def _note_deletions(self, vertices: list[Int32s]) -> None:
        named: list[list[Int64s]] = [[], []]  # by any deletion, and by that of a vertex
        for snapshot, by_code in zip(self.snapshots, vertices, strict=True):
            for of_vertices, runs in enumerate((snapshot.edges, snapshot.vertices)):
                for run in (run for run in runs if len(run.deletions)):
                    for ends in (run.src, run.dst)[of_vertices:]:
                        pairs = np.column_stack(
                            [by_code[ends[run.deletions]], run.time[run.deletions]]
                        )
                        for found in named[: 1 + of_vertices]:
                            found.append(pairs)
        for cell, found in zip((at.DOUBTS, at.GONE), named, strict=True):
            if found:
                pairs = np.concatenate(found)
                pairs = pairs[stable_order(~pairs[:, 1])]  # so that a vertex's last comes first
                self.head[cell : cell + 2] = (
                    self._hold(pairs[stable_order(pairs[:, 0])]),
                    len(pairs),
                )

    def _find(self, id: Id) -> int:
        return find(self._address, self._scratch, id)

    def take(self, writes: list[Write]) -> None:
        """The next writes, in order. Afterwards it may be stale."""
        for write in writes:
            if write[4] is not None and write[2] == ADD:
                kind = (
                    0
                    if write[5] is None
                    else self.type_codes.setdefault(write[5], len(self.type_codes))
                )
                try:
                    if kind >= self._most_types:
                        raise Full
                    self.tail.add(self._address, write, kind)
                except Full:
                    self.is_stale = True
                    return
            elif write[2] == DELETE:
                self.is_stale = True
                return
            else:
                self.vertex_writes.append(write)
            self.number += 1

    def column(self, key: str, kind: pa.DataType) -> tuple[Int64s, TailColumn | None]:
        """The blocks of a property's columns, by segment, and what fills that of the tail."""
        if (key, kind) not in self._columns:
            blocks = np.zeros((len(self.runs) + 1, at.COLUMN_WORDS), np.int64)
            for k, run in enumerate(self.runs):
                blocks[k] = column_of(run.values.get(key))
            tail = TailColumn(key, kind) if kind in KINDS else None
            blocks[-1] = tail.block if tail else 0
            self._columns.setdefault((key, kind), (blocks, tail))  # a thread may have been first
        return self._columns[key, kind]

    def values(self, key: str, kind: pa.DataType, events: Int64s) -> pa.Array:
        """A property of these events, as Arrow."""
        if kind in (INT, FLOAT) and (numbers := self._numbers(key, kind, events)) is not None:
            return numbers
        segments, rows = events >> 32, events & 0xFFFFFFFF
        found = (
            set(segments.tolist())
            if len(events) < 64
            else np.flatnonzero(np.bincount(segments)).tolist()
        )
        if kind == EMPTY or not found:
            return pa.nulls(len(events), kind)
        if len(found) == 1:
            return self._values_in(min(found), key, kind, rows)
        places = [np.flatnonzero(segments == segment) for segment in found]
        parts = [
            self._values_in(k, key, kind, rows[own]) for k, own in zip(found, places, strict=True)
        ]
        order = np.empty(len(events), np.int64)
        order[np.concatenate(places)] = np.arange(len(events))
        return pa.concat_arrays(parts).take(order)

    def _numbers(self, key: str, kind: pa.DataType, events: Int64s) -> pa.Array | None:
        """None if one is null."""
        columns, writes = address_of(self.column(key, kind)[0]), self.tail.writes
        given = len(self.runs), kind == FLOAT, np.ascontiguousarray(events)
        words, recent, is_whole = numbers_of(columns, *given)
        values = words.view(np.float64) if kind == FLOAT else words
        if len(recent):
            found = [(writes[row][6] or {}).get(key) for row in words.take(recent).tolist()]
            if None in found:
                return None
            values[recent] = np.array(found, values.dtype)
        return as_arrow(values, kind) if is_whole else None

    def vertex_values(self, key: str, kind: pa.DataType, ids: pa.Array, end: int) -> VertexValues:
        pairs = zip(self.snapshots, self.shards, strict=True)
        parts = [values_of(snapshot, shard, key, kind, ids, end) for snapshot, shard in pairs]
        if self.vertex_writes:
            places = {id: place for place, id in enumerate(ids.to_pylist())}
            found = [
                (places[id], time, number, values[key])
                for time, number, _, id, _, _, values in self.vertex_writes[:]
                if id in places and values and key in values and time < end
            ]
            *columns, values = zip(*found, strict=True) if found else [()] * 4
            place, time, number = (np.array(column, np.int64) for column in columns)
            parts.append(VertexValues(place, time, number, to_column(list(values), kind)))
        return VertexValues.joined(parts)

    def _values_in(self, segment: int, key: str, kind: pa.DataType, rows: Int64s) -> pa.Array:
        if segment == len(self.runs):
            writes = self.tail.writes
            return to_column([(writes[row][6] or {}).get(key) for row in rows.tolist()], kind)
        run: Run = self.runs[segment]
        return (
            as_type(picked(run.values[key], rows), kind)
            if key in run.values
            else pa.nulls(len(rows), kind)
        )


@kernel
def numbers_of(
    columns: int, tail: int, floating: bool, events: Int64s
) -> tuple[Int64s, Int64s, bool]:
    """The bits of their values, or for the places that it lists, their rows of the tail. False if
    one lies in a column that has nulls, or that has since been widened."""
    words, recent, count = np.empty(len(events), np.int64), np.empty(len(events), np.int64), 0
    for k in range(len(events)):
        column, row = columns + 8 * at.COLUMN_WORDS * (events[k] >> 32), events[k] & 0xFFFFFFFF
        if events[k] >> 32 == tail:
            words[k], recent[count], count = row, k, count + 1
        elif load(column, at.VALIDITY) or load(column, at.KIND) != (
            at.FLOATS if floating else at.INTS
        ):
            return words, recent[:0], False
        else:
            words[k] = load(load(column, at.VALUES), row + load(column, at.SHIFT))
    return words, recent[:count], True


def segment_of(run: Run, type_codes: int, vertices: int, hold: Callable[[Any], int]) -> list[int]:
    columns = run.time, run.number, run.src, run.dst, run.type
    time, number, src, dst, types = (
        0 if c is None else hold(np.ascontiguousarray(c)) for c in columns
    )
    row = [run.time.item(0), run.time.item(-1), len(run), time, number, run.base, types, type_codes]
    row += vertices, 0, src, dst, *(len(it) and address_of(it) for it in run.index[:4])
    return [*row, *map(len, run.index[2:4])]


def column_of(column: pa.Array | None) -> tuple[int, ...]:
    if column is None or column.type not in KINDS:
        return (at.ABSENT,) * at.COLUMN_WORDS
    valid, values, *text = (0 if buffer is None else buffer.address for buffer in column.buffers())
    return KINDS[column.type], values, valid * (column.null_count > 0), column.offset, sum(text)


def new_head() -> Int64s:
    head = np.empty(at.SCRATCH + MAX_ID_BYTES // 8, np.int64)
    head[: at.HEAD_WORDS] = 0
    return head


def find(head: int, scratch: Any, id: Id) -> int:
    """The vertex of an id that the shards had, or -1."""
    if type(id) is int:
        return naming.find(head, id)
    assert isinstance(id, str)
    data = id.encode()
    scratch[: len(data)] = data
    return naming.find(head, len(data))
