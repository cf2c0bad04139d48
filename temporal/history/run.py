"""A run: sealed events, as immutable columns in order of time and then of arrival."""

from __future__ import annotations

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, as_arrow
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.kernels.vertex_index import EITHER, NO_INDEX, VertexIndex, find_rows
from actorgraph.temporal.values.properties import FLOAT, INT

from .amended_values import AmendedValues, Columns
from .key_index import KeyIndex

NO_TYPE = 0  # on a deletion: every type
BY_EDGE = "#edge"  # marks a vertex's addition that is all that remains of a forgotten edge's
_NUMBERS = INT.id, FLOAT.id, pa.uint8().id
_SHORT = 2**12  # events; a run of fewer is read through about as fast as an index is searched
_SCANS_PER_INDEX = 16  # indexing a run costs about as much as reading it through this often


def picked(column: pa.Array, rows: slice | Int64s | Int32s) -> pa.Array:
    """Numbers without nulls go through NumPy, which for a few rows is many times as fast."""
    if isinstance(rows, slice):
        return column[rows]
    if column.type.id in _NUMBERS and not column.null_count:
        return as_arrow(column.to_numpy().take(rows), column.type)
    return column.take(rows)


@attrs.frozen(eq=False, slots=False)
class Run:
    """Vertices are the shard's codes; in a vertex's history `dst` is `src`.

    `deleted` and `type` are None where no event has one, which is the common case in bulk.
    """

    time: Int64s
    number: Int64s
    src: Int32s
    dst: Int32s
    deleted: Bools | None = None
    type: Int32s | None = None
    values: Columns = attrs.field(factory=dict)
    base: int = 0  # added to `number`: a load is numbered after its files have been written
    scanned: list[int] = attrs.field(factory=lambda: [0], init=False)  # rows, for want of `index`
    keys: list[KeyIndex] = attrs.field(factory=list, init=False)  # one, once it has been needed

    def __len__(self) -> int:
        return len(self.time)

    def rows_between(self, start: int, end: int) -> slice:
        first = int(self.time.searchsorted(start))
        return slice(first, max(first, int(self.time.searchsorted(end))))

    def __getitem__(self, rows: slice | Int64s | Int32s) -> Run:
        src, values = self.src[rows], self.values
        return Run(
            self.time[rows],
            self.number[rows],
            src,
            src if self.dst is self.src else self.dst[rows],
            None if self.deleted is None else self.deleted[rows],
            None if self.type is None else self.type[rows],
            values.at(rows)
            if type(values) is AmendedValues
            else {key: picked(column, rows) for key, column in values.items()},
            self.base,
        )

    @property
    def amendments(self) -> int:
        return len(self.values.rows) if type(self.values) is AmendedValues else 0

    def amended(self, values: AmendedValues) -> Run:
        """It keeps its arrays, by which it is known, and all that was derived from them."""
        run = attrs.evolve(self, values=values)
        vars(run).update(vars(self).copy(), values=values)
        vars(run)["keys"] = [index for index in self.keys if index.name not in values.changed]
        return run

    @lazy
    def last_number(self) -> int:
        return int(self.number.max()) + self.base

    @lazy
    def deletions(self) -> Int64s:
        """Their rows."""
        return np.zeros(0, np.int64) if self.deleted is None else np.flatnonzero(self.deleted)

    @lazy
    def index(self) -> VertexIndex:
        return VertexIndex.of(self.src, self.dst)

    @property
    def is_indexed(self) -> bool:
        return "index" in vars(self)

    @property
    def is_long(self) -> bool:
        return len(self) >= _SHORT

    @property
    def wants_index(self) -> bool:
        """It is long, and some question about a few vertices has had to read it through."""
        return self.is_long and self.scanned[0] >= len(self) and not self.is_indexed

    @property
    def has_paid_for_index(self) -> bool:
        return self.is_indexed or self.scanned[0] > _SCANS_PER_INDEX * max(len(self), _SHORT)

    def rows_naming(self, codes: Int32s, start: int, end: int, ends: int = EITHER) -> Int64s:
        """Those in the range with those `ends` among ascending codes. They ascend too."""
        index = NO_INDEX
        if len(self.time) >= _SHORT and self.has_paid_for_index:
            index = self.index
        elif len(self.time) >= _SHORT:
            self.scanned[0] += len(self)
        rows = find_rows(
            self.time, self.src, self.dst, *index[:2], index.loops, start, end, codes, ends
        )
        rows.sort()
        return rows
