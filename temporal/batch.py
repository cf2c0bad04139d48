"""Events on their way to a shard, still named by id."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np
import pyarrow as pa

from .arrays import Int32s, Int64s
from .ids import Id, IdKind, hash_ids, owners

ADD, DELETE, SET = 0, 1, 2  # SET changes a vertex's properties and is not activity


class Write(NamedTuple):
    """One event. `number` is its place in the order of arrival; a vertex event has no `dst`."""

    time: int
    number: int
    action: int
    src: Id
    dst: Id | None
    type: str | None
    properties: dict[str, Any] | None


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


def ends_of(writes: list[Write], kind: IdKind) -> pa.Array:
    """Every source, then every target. A vertex is its own target."""
    ends = [write[3] for write in writes]
    ends += [write[3] if write[4] is None else write[4] for write in writes]
    return pa.array(ends, kind.arrow_type)


def split_writes(writes: list[Write], kind: IdKind, shards: int) -> list[list[Write]]:
    """Each shard's writes. All hear of a vertex's deletion, as any may hold one of its edges."""
    if shards == 1:
        return [writes]
    src, dst = _owners(ends_of(writes, kind), shards).reshape(2, -1)
    everywhere = np.array([write[2] == DELETE and write[4] is None for write in writes])
    wanted = ((src == shard) | (dst == shard) | everywhere for shard in range(shards))
    return [[writes[row] for row in np.flatnonzero(rows).tolist()] for rows in wanted]
