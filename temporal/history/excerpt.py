"""A shard's answers to a partition that gathers a small view: plain data, with vertices by id."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.temporal.conditions.condition import Predicate
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt32s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import pair_keys, unique
from actorgraph.temporal.values.ids import hash_ids, owner_of, owners, taken
from actorgraph.temporal.values.properties import EMPTY
from actorgraph.temporal.values.schema import Schema

from .batch import DELETE, SET, Write, ends_of
from .history import Event, run_of
from .run import NO_TYPE, Run
from .shard import Shard
from .snapshot import Snapshot
from .span import Span


class Excerpt(NamedTuple):
    """The events in a range that begin at the shard's own vertices, which no other shard gives.

    In its runs a vertex is a place in `ids`, and a type a place in `type_names`.
    """

    ids: pa.Array
    type_names: tuple[str | None, ...]
    edges: list[Run]
    vertices: list[Run]

    @classmethod
    def of(
        cls, snapshot: Snapshot, edges: Span, vertices: Span, more: Span | None = None
    ) -> Excerpt:
        """Of these events. It has `more` events of edges too, wherever those begin."""
        given = [] if more is None else more.pieces
        runs, known = [*given, *edges.pieces, *vertices.pieces], snapshot.known
        edge_runs = len(given) + len(edges.pieces)
        most = min(2 * sum(map(len, runs)), len(known.ids))
        # A table by code beats hashing, but a small range allocates nothing of the graph's size.
        size = len(known.ids) if len(known.ids) <= 8 * most else 1 << (2 * most).bit_length()
        table, codes, count = np.full(size, -1, np.int32), np.empty(most + 1, np.int32), 0
        for k, run in enumerate(runs):
            columns = run.time, run.number, run.src, run.dst
            shards = 1 if k < len(given) else snapshot.count
            time, number, src, dst, rows, count = _own_rows(
                *columns, known.hashes, snapshot.index, shards, table, codes, count
            )
            deleted = None if run.deleted is None else run.deleted.take(rows)
            kinds = None if run.type is None else run.type.take(rows)
            whole = len(rows) == len(run)
            values = {key: c if whole else c.take(rows) for key, c in run.values.items()}
            runs[k] = Run(time, number, src, dst, deleted, kinds, values, run.base)
        ids = taken(known.ids, codes[:count])
        return cls(ids, snapshot.type_names, runs[:edge_runs], runs[edge_runs:])

    @classmethod
    def between(cls, snapshot: Snapshot, shard: Shard, start: int, end: int) -> Excerpt:
        return cls.of(snapshot, *snapshot.between(start, end))

    @classmethod
    def of_writes(cls, writes: list[Write], schema: Schema) -> Excerpt:
        """Of single writes that no snapshot has yet."""
        assert schema.ids is not None
        writes = sorted(write for write in writes if write[2] != SET)
        types: dict[str | None, int] = {None: NO_TYPE}
        edges: list[Event] = []
        vertices: list[Event] = []
        for k, (time, number, action, _, dst, name, values) in enumerate(writes):
            if dst is None:
                vertices.append((time, number, k, k, action == DELETE, NO_TYPE, None))
            else:
                kind = types.setdefault(name, len(types))
                edges.append((time, number, k, k + len(writes), action == DELETE, kind, values))
        runs = ([run_of(it, schema.edge_properties)] if it else [] for it in (edges, vertices))
        return cls(ends_of(writes, schema.ids), tuple(types), *runs)


@kernel
def _own_rows(
    time: Int64s,
    number: Int64s,
    src: Int32s,
    dst: Int32s,
    hashes: Int64s,
    index: int,
    shards: int,
    table: MutInt32s,
    codes: MutInt32s,
    count: int,
) -> tuple[Int64s, Int64s, Int32s, Int32s, Int32s, int]:
    """The columns of the rows that begin here, those rows, and the new `count` of `codes`.

    Ends become places in `codes`, which `table` finds: by code if it has room for all.
    """
    rows, size = np.empty(len(src) + 1, np.int32), np.uint64(0)
    for row in range(len(src)):
        rows[size] = row
        size += np.uint64(shards == 1 or owner_of(hashes[np.uint32(src[row])], shards) == index)
    rows = rows[:size]
    times, numbers, ends = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty((2, size), np.int32),
    )
    direct, mask = len(table) >= len(hashes), len(table) - 1
    for k in range(len(rows)):
        at = np.uint32(rows[k])
        times[k], numbers[k] = time[at], number[at]
        for end in range(2):
            code = dst[at] if end else src[at]
            bucket = np.uint32(code if direct else (code * 0x9E3779B97F4A7C1 >> 28) & mask)
            while not direct and table[bucket] >= 0 and codes[table[bucket]] != code:
                bucket = np.uint32((bucket + 1) & mask)
            known, codes[np.uint64(count)] = table[bucket], code
            table[bucket] = ends[end, k] = count if known < 0 else known
            count += known < 0
    return times, numbers, ends[0], ends[1], rows, count


class Settings(NamedTuple):
    """Values that a property was given. `subject` is a place among what was asked about."""

    subject: Int64s
    time: Int64s
    number: Int64s
    values: pa.Array

    @classmethod
    def joined(cls, parts: list[Settings]) -> Settings:
        subject, time, number, values = zip(*parts, strict=True)
        join = np.concatenate
        return cls(join(subject), join(time), join(number), pa.concat_arrays(values))


def count_before(snapshot: Snapshot, times: Int64s) -> Int64s:
    """How many additions and deletions the shard holds before each time."""
    counts = np.zeros(len(times), np.int64)
    for run in (*snapshot.edges, *snapshot.vertices):
        counts += run.time.searchsorted(times)
    return counts


def own_codes(snapshot: Snapshot, shard: Shard, ids: pa.Array) -> Int32s:
    """-1 for the vertices of other shards."""
    own = owners(hash_ids(ids), snapshot.count) == snapshot.index
    return np.where(own, shard.codes_of(ids), np.int32(-1))


def vertex_settings(
    snapshot: Snapshot, shard: Shard, key: str, ids: pa.Array, end: int
) -> Settings:
    """All that the shard's own among these distinct vertices were given before `end`."""
    codes = own_codes(snapshot, shard, ids)
    by_code = np.flatnonzero(codes >= 0)
    by_code = by_code[codes[by_code].argsort()]
    found = snapshot.settings(key, codes[by_code], end)
    values = found.values(key, snapshot.schema.vertex_properties.get(key, EMPTY))
    return Settings(
        by_code[codes[by_code].searchsorted(found.src)], found.time, found.number, values
    )


def edge_settings(
    snapshot: Snapshot,
    shard: Shard,
    key: str,
    src: pa.Array,
    dst: pa.Array,
    types: list[str | None],
    before: Int64s,
    where: tuple[Predicate, ...],
) -> Settings:
    """For each pair and type that begins at an own vertex, at least the last before its time."""
    sources, kind = own_codes(snapshot, shard, src), snapshot.schema.edge_properties[key]
    pairs = pair_keys(sources, shard.codes_of(dst))
    code_of = {name: code for code, name in enumerate(snapshot.type_names)}
    kinds = np.array([code_of.get(name, -1) for name in types], np.int32)
    parts = []
    for time in unique(before).tolist():
        asked = np.flatnonzero((before == time) & (sources >= 0))
        found, places = snapshot.last_values(key, pairs[asked], kinds[asked], time, where)
        parts.append(Settings(asked[places], found.time, found.number, found.values(key, kind)))
    return Settings.joined(parts)
