"""The value that an edge's property was last given before some time."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numba
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools, Bytes, Int32s, Int64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import unique
from actorgraph.temporal.kernels.vertex_index import rows_of_pairs
from actorgraph.temporal.values.clock import TIMELESS

from .history import Runs
from .run import Run
from .span import Span


def last_values(
    runs: Runs,
    key: str,
    pairs: Int64s,
    types: Int32s,
    before: int,
    passing: Callable[[Span], Bools] | None,
    whole: bool = False,
) -> tuple[Span, Int64s]:
    """Events that set `key` on these pairs with these types, and the place of each one's pair.

    The last such event of each is among them. Runs are read backwards until all have been found,
    so the cost is that of the way back to them, and not that of the history. A run that has an
    index is not read through. With `passing`, only the events that it marks count.
    The events have no other property, unless they are to be `whole`.
    """
    found_at = np.full(len(pairs), TIMELESS)
    pieces, places = [], [np.zeros(0, np.int64)]
    for run in sorted(runs.before(before), key=lambda run: int(run.time[-1]), reverse=True):
        end = run.rows_between(TIMELESS, before).stop
        lacking = np.flatnonzero(found_at <= run.time[end - 1])
        if key not in run.values or pa.types.is_null(run.values[key].type) or not len(lacking):
            continue
        valued = run
        if passing or (run.has_paid_for_index and 64 * len(lacking) < end):
            asked = unique(pairs[lacking])
            valued = run[np.sort(rows_of_pairs(run.src, run.dst, *run.index[:2], end, asked))]
            valued = valued[np.flatnonzero(passing(Span([valued])))] if passing else valued
            end = len(valued)
        rows, read = _last_rows(valued, key, end, pairs[lacking], types[lacking])
        run.scanned[0] += read
        valued = valued if whole else attrs.evolve(valued, values={key: valued.values[key]})
        lacking, piece = lacking[rows >= 0], valued[rows[rows >= 0]]
        found_at[lacking] = np.maximum(found_at[lacking], piece.time)
        pieces.append(piece)
        places.append(lacking)
    return Span(pieces), np.concatenate(places)


def _last_rows(run: Run, key: str, end: int, pairs: Int64s, types: Int32s) -> tuple[Int64s, int]:
    column = run.values[key]
    valid = np.frombuffer(column.buffers()[0] or b"", np.uint8)
    kinds = run.src[:0] if run.type is None else run.type
    return _read_backwards(run.src, run.dst, kinds, valid, column.offset, end, pairs, types)


@numba.njit(inline="always")
def _bucket(table: Int32s, pairs: Int64s, types: Int32s, pair: int, kind: int) -> int:
    """That of the pair and type, or the free one where they belong."""
    at = (pair * 0x9E3779B97F4A7C1 >> 32) & (len(table) - 1)
    while table[at] >= 0 and (pairs[table[at]] != pair or types[table[at]] != kind):
        at = (at + 1) & (len(table) - 1)
    return at


@kernel
def _read_backwards(
    src: Int32s,
    dst: Int32s,
    kinds: Int32s,
    valid: Bytes,
    first_bit: int,
    end: int,
    pairs: Int64s,
    types: Int32s,
) -> tuple[Int64s, int]:
    """Each pair's last row with a value, or -1; and how many rows were read.

    `valid` is Arrow's bitmap, and is empty where every row has a value. So is `kinds`, for no type.
    """
    size = 1024
    while size < 8 * len(pairs):
        size *= 2
    table, twin = np.full(size, -1, np.int32), np.empty(len(pairs), np.int32)
    left = 0
    for k in range(len(pairs)):
        at = _bucket(table, pairs, types, pairs[k], types[k])
        if table[at] < 0:
            table[at], left = k, left + 1
        twin[k] = table[at]
    rows, row = np.full(len(pairs), -1, np.int64), end
    while row and left:
        row -= 1
        bit = first_bit + row
        if not len(valid) or valid[bit >> 3] >> (bit & 7) & 1:
            pair, kind = np.int64(src[row]) << 32 | dst[row], kinds[row] if len(kinds) else 0
            k = table[_bucket(table, pairs, types, pair, kind)]
            if k >= 0 and rows[k] < 0:
                rows[k], left = row, left - 1
    for k in range(len(pairs)):
        rows[k] = rows[twin[k]]
    return rows, end - row
