"""Reading all of a view's events a stretch of time at once, which needs no index."""

from __future__ import annotations

import numba
import numpy as np

from actorgraph.program.typed.memory import load, load_int32

from . import layout as at

_STRETCH = 2**11  # rows of each run; their columns then stay in the processor's cache


@numba.njit
def _first_from(segment: int, time: int) -> int:
    times, low, high = load(segment, at.TIMES), 0, load(segment, at.ROWS)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if load(times, middle) < time else (low, middle)
    return low


@numba.njit
def _runs(table: int) -> range:
    """Their segments lie side by side."""
    first = end = load(table, at.SEGMENTS)
    for shard in range(load(table, at.STRIDE)):
        end = max(end, load(load(table, at.SHARDS), at.SHARD_WORDS * shard + at.END_SEGMENT))
    return range(first, end, 8 * at.SEGMENT_WORDS)


@numba.njit
def rows_between(table: int, start: int, end: int) -> int:
    """With the whole tail."""
    total = load(table, at.TAIL_ROWS)
    for segment in _runs(table):
        total += max(_first_from(segment, end) - _first_from(segment, start), 0)
    return total


@numba.njit
def stretch(table: int, start: int, end: int, backwards: bool) -> tuple[int, int]:
    """The first part of a range of times, or its last."""
    rows = _STRETCH + 4 * load(table, at.TAIL_ROWS)
    for segment in _runs(table):
        times = load(segment, at.TIMES)
        if backwards:
            row = _first_from(segment, end) - rows
            start = max(start, load(times, row)) if row > 0 else start
        else:
            row = _first_from(segment, start) + rows
            end = min(end, load(times, row) + 1) if row < load(segment, at.ROWS) else end
    return start, end


@numba.njit
def _copy(segment: int, side: int, first: int, end: int, found: np.ndarray, count: int) -> int:
    vertices, times = load(segment, at.VERTICES), load(segment, at.TIMES)
    size = max(end - first, 0)
    for column in range(2):
        ends, into = load(segment, at.ENDS + (side ^ column)), found[column, count:]
        for k in range(np.uint64(size)):
            code = load_int32(ends + 4 * first, np.int64(k))
            into[k] = load_int32(vertices, code) if vertices else code
    into, events, event = found[2, count:], found[3, count:], load(segment, at.ORDINAL) | first
    for k in range(np.uint64(size)):
        into[k] = load(times + 8 * first, np.int64(k))
    for k in range(np.uint64(size)):
        events[k] = event + np.int64(k)
    return count + size


@numba.njit
def events_between(table: int, side: int, start: int, end: int) -> np.ndarray:
    found, count = np.empty((4, rows_between(table, start, end)), np.int64), 0
    for segment in _runs(table):
        first, stop = _first_from(segment, start), _first_from(segment, end)
        count = _copy(segment, side, first, stop, found, count)
    tail = load(table, at.TAIL)
    for row in range(load(table, at.TAIL_ROWS)):
        if start <= load(load(tail, at.TIMES), row) < end:
            count = _copy(tail, side, row, row + 1, found, count)
    return found[:, :count]
