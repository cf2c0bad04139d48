"""Events on their way to a shard, still named by id."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.values.ids import Id, IdKind, hash_ids, owners
from actorgraph.temporal.values.properties import EVENTS, TEXT, VERTEX_TYPE, from_column, to_columns
from actorgraph.temporal.values.schema import Schema

BURST = 1024
ADD, DELETE, SET = 0, 1, 2  # SET changes a vertex's properties and is not activity
# It has the time and the ends of an edge's addition, and changes for its properties. Among those,
# under a name that no property can have, is that addition's number.
AMEND, AMENDED = 3, EVENTS


# One event: time, number (its place in the order of arrival), action, src, dst, type, properties.
# A vertex's has no dst. It is a bare tuple, as the garbage collector soon stops looking at those.
Write: TypeAlias = tuple[int, int, int, Id, Id | None, str | None, dict[str, Any] | None]


@attrs.frozen
class Batch:
    """Rows of a load: events of edges, or of vertices where `dst` is None.

    Ids are int64 or large_string without nulls, `types` is large_string, and each property has
    one of the types in `properties.py`. A null type or value means that the row has none.
    """

    time: Int64s
    src: pa.Array
    dst: pa.Array | None = None
    types: pa.Array | None = None
    properties: dict[str, pa.Array] = attrs.field(factory=dict)
    action: int = ADD

    def __len__(self) -> int:
        return len(self.time)

    @property
    def nbytes(self) -> int:
        columns = self.src, self.dst, self.types, *self.properties.values()
        return sum(column.nbytes for column in columns if column is not None)

    def take(self, rows: Int64s) -> Batch:
        picks = pa.array(rows)
        return Batch(
            self.time[rows],
            self.src.take(picks),
            None if self.dst is None else self.dst.take(picks),
            None if self.types is None else self.types.take(picks),
            {key: column.take(picks) for key, column in self.properties.items()},
            self.action,
        )


def _owners(ids: pa.Array, shards: int) -> Int32s:
    return owners(hash_ids(ids), shards)


def split_batch(batch: Batch, shards: int) -> list[tuple[Batch, Int64s]]:
    """Each shard's rows, with their places in the batch. An edge goes to both its ends."""
    if shards == 1 or (batch.action == DELETE and batch.dst is None):
        return [(batch, np.arange(len(batch)))] * shards
    src = _owners(batch.src, shards)
    dst = src if batch.dst is None else _owners(batch.dst, shards)
    places = [np.flatnonzero((src == shard) | (dst == shard)) for shard in range(shards)]
    return [(batch.take(rows), rows) for rows in places]


def writes_of(batches: list[Batch]) -> list[tuple[Any, ...]]:
    """The rows of a load as single writes, each without its number."""
    writes: list[tuple[Any, ...]] = []
    for batch in batches:
        absent = [None] * len(batch)
        dst, types = (absent if c is None else c.to_pylist() for c in (batch.dst, batch.types))
        columns = {key: from_column(column) for key, column in batch.properties.items()}
        if batch.dst is None:
            columns[VERTEX_TYPE] = types
        for row, (time, src) in enumerate(zip(batch.time, batch.src.to_pylist(), strict=True)):
            values = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
            writes.append((int(time), batch.action, src, dst[row], types[row], values or None))
    return writes


def ends_of(writes: list[Write], kind: IdKind) -> pa.Array:
    """Every source, then every target. A vertex is its own target."""
    ends = [write[3] for write in writes]
    ends += [write[3] if write[4] is None else write[4] for write in writes]
    return pa.array(ends, kind.arrow_type)


class Share(NamedTuple):
    """A shard's part of some single writes. A burst of additions comes as a batch, with numbers."""

    writes: list[Write]
    burst: tuple[Batch, Int64s] | None


def split_writes(writes: list[Write], schema: Schema, shards: int) -> list[Share]:
    """So many added edges at once are a run already, and need not pass through the tail."""
    assert schema.ids is not None
    added, others = writes, []
    time, number, action, src, dst, types, values = _columns(writes)
    if any(action) or None in dst:  # only ADD is 0
        added = [write for write in writes if write[2] == ADD and write[4] is not None]
        others = [write for write in writes if write[2] != ADD or write[4] is None]
    if len(added) < BURST:
        return [Share(part, None) for part in _split_singly(writes, schema.ids, shards)]
    if others:
        time, number, _, src, dst, types, values = _columns(added)
    batch = Batch(
        pa.array(time, pa.int64()).to_numpy(),
        pa.array(src, schema.ids.arrow_type),
        pa.array(dst, schema.ids.arrow_type),
        pa.array(types, TEXT) if any(types) else None,
        to_columns(values, schema.edge_properties) if any(values) else {},
    )
    numbers = pa.array(number, pa.int64()).to_numpy()
    parts = zip(_split_singly(others, schema.ids, shards), split_batch(batch, shards), strict=True)
    return [Share(singles, (part, numbers[rows])) for singles, (part, rows) in parts]


def _columns(writes: list[Write]) -> list[list[Any]]:
    """Not by `zip(*writes)`, whose thousands of iterators set the garbage collector off."""
    flat = list(itertools.chain.from_iterable(writes))
    return [flat[field :: len(writes[0])] for field in range(len(writes[0]))]


def _split_singly(writes: list[Write], kind: IdKind, shards: int) -> list[list[Write]]:
    """All shards hear of a vertex's deletion, as any may hold one of its edges."""
    if shards == 1 or not writes:
        return [writes] * shards
    src, dst = _owners(ends_of(writes, kind), shards).reshape(2, -1)
    everywhere = np.array([write[2] == DELETE and write[4] is None for write in writes])
    wanted = ((src == shard) | (dst == shard) | everywhere for shard in range(shards))
    return [[writes[row] for row in np.flatnonzero(rows).tolist()] for rows in wanted]
