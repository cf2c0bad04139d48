"""The values that one property of some vertices has had, and the one in force at any time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.ids import owners
from actorgraph.temporal.values.properties import EMPTY, as_type

from .shard import Shard
from .snapshot import Snapshot


class VertexValues(NamedTuple):
    """`joined` puts them in order of vertex, time and arrival, as `in_force` needs them."""

    vertices: Int64s
    time: Int64s
    number: Int64s
    values: pa.Array

    @classmethod
    def joined(cls, parts: Sequence[VertexValues], refs: Int64s | None = None) -> VertexValues:
        """With `refs`, a vertex becomes its place among them."""
        *columns, values = zip(*parts, strict=True)
        vertices, time, number = map(np.concatenate, columns)
        kind = next((column.type for column in values[::-1] if column.type != EMPTY), EMPTY)
        order = np.lexsort((number, time, vertices))
        vertices = vertices[order] if refs is None else refs.searchsorted(vertices[order])
        joined = pa.concat_arrays([as_type(column, kind) for column in values])
        return cls(vertices, time[order], number[order], joined.take(order))

    def before(self, number: int) -> VertexValues:
        return self._taken(np.flatnonzero(self.number < number))

    def of(self, vertices: Int64s) -> VertexValues:
        return self._taken(np.flatnonzero(np.isin(self.vertices, vertices)))

    def _taken(self, rows: Int64s) -> VertexValues:
        return VertexValues(
            self.vertices[rows], self.time[rows], self.number[rows], self.values.take(rows)
        )

    def in_force(self, vertices: Int64s, times: Int64s) -> pa.Array:
        rows = _last_rows(self.vertices, self.time, np.ascontiguousarray(vertices), times)
        return self.values.take(pa.array(rows, mask=rows < 0))


def values_of(
    snapshot: Snapshot, shard: Shard, key: str, kind: pa.DataType, ids: pa.Array, end: int
) -> VertexValues:
    """Of the shard's own among distinct ids, each as its place among them."""
    codes = shard.codes_of(ids)
    places = np.flatnonzero((codes >= 0) & (codes < len(snapshot.known.hashes)))
    places = places[owners(snapshot.known.hashes[codes[places]], snapshot.count) == snapshot.index]
    places = places[codes[places].argsort()]
    found = snapshot.settings(key, codes[places], end)
    vertices = places[codes[places].searchsorted(found.src)]
    return VertexValues(vertices, found.time, found.number, found.values(key, kind))


@kernel
def _last_rows(owned: Int64s, time: Int64s, vertices: Int64s, times: Int64s) -> Int64s:
    rows = np.empty(len(vertices), np.int64)
    for k in range(len(vertices)):
        low, high = 0, len(owned)
        while low < high:
            middle = (low + high) >> 1
            same = owned[middle] == vertices[k]
            if owned[middle] < vertices[k] or (same and time[middle] <= times[k]):
                low = middle + 1
            else:
                high = middle
        rows[k] = low - 1 if low and owned[low - 1] == vertices[k] else -1
    return rows
