"""The shortest cycle in time order that an event closes.

It needs a path from the event's target to its source. One search runs forward in time from the
first and one back from the second, and the side with fewer events ahead of it takes the next hop.
So a hub's events are read only when the other side is as busy.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from actorgraph import Part, native

from .._events import FOREVER
from .._timelines import TIMELESS
from .tallies import Stream

STEPS_AT_ONCE = 1 << 21

_SEEN_FOR, _REACHED, _QUEUED_AT = range(3)


class Closings:
    def __init__(self, stream: Stream, length: int, most: int) -> None:
        events = stream.src, stream.dst, stream.time, *stream.timelines
        marks = np.full((2, stream.size, 3), -1)
        levels = np.empty((2, stream.size, 2), np.int64)
        given: Any = *events, length, int(min(most, stream.size + 1)), marks, levels
        self._close: Callable[..., int] = functools.partial(_close, *given)

    async def lengths(self, part: Part, rows: np.ndarray) -> np.ndarray:
        found, done = np.zeros(len(rows), np.int64), 0
        while done < len(rows):
            done += self._close(rows[done:], found[done:], STEPS_AT_ONCE)
            await part.pause()
        return found


@numba.njit(inline="always")
def _first_after(times: np.ndarray, side: int, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[side, middle] <= time else (low, middle)
    return low


@native
def _close(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    firsts: np.ndarray,
    ends: np.ndarray,
    others: np.ndarray,
    times: np.ndarray,
    length: int,
    most: int,
    marks: np.ndarray,
    levels: np.ndarray,
    rows: np.ndarray,
    found: np.ndarray,
    budget: int,
) -> int:
    """Gives the number of rows done. A side's level is the ranges of events that it takes next."""
    sizes, ahead, bounds = np.zeros(2, np.int64), np.zeros(2, np.int64), np.zeros(2, np.int64)
    queue = np.empty(marks.shape[1], np.int64)
    for place in range(len(rows)):
        row = rows[place]
        if budget <= 0:
            return place
        budget -= 1
        if src[row] == dst[row] or time[row] == TIMELESS:
            continue
        bounds[0], bounds[1] = max(time[row], TIMELESS + 1 + length) - length - 1, ~time[row]
        # The first two rounds only set out, from each side's end.
        for hop in range(-1, most):
            side, queued = (hop + 1 if hop < 1 else np.int64(ahead[1] < ahead[0])), 0
            if hop < 1:
                queue[0], queued = src[row] if side else dst[row], 1
                marks[side, queue[0], _SEEN_FOR], marks[side, queue[0], _REACHED] = (
                    row,
                    bounds[side],
                )
            for k in range(0 if hop < 1 else sizes[side]):
                for at in range(levels[side, k, 0], levels[side, k, 1]):
                    other, when, budget = others[side, at], times[side, at], budget - 1
                    if (
                        marks[1 - side, other, _SEEN_FOR] == row
                        and when < ~marks[1 - side, other, _REACHED]
                    ):
                        found[place] = hop + 1
                        break
                    if marks[side, other, _SEEN_FOR] != row:
                        marks[side, other, _SEEN_FOR], marks[side, other, _REACHED] = row, FOREVER
                        marks[side, other, _QUEUED_AT] = -1
                    if when < marks[side, other, _REACHED]:
                        marks[side, other, _REACHED] = when
                        if marks[side, other, _QUEUED_AT] != hop:
                            marks[side, other, _QUEUED_AT], queue[queued] = hop, other
                            queued += 1
                if found[place]:
                    break
            if found[place] or hop == most - 1:
                break
            sizes[side], ahead[side] = queued, 0
            for k in range(queued):
                vertex, end = queue[k], ends[side, queue[k]]
                first = _first_after(
                    times, side, firsts[side, vertex], end, marks[side, vertex, _REACHED]
                )
                end = _first_after(times, side, first, end, ~bounds[1 - side] - 1)
                levels[side, k, 0], levels[side, k, 1] = first, end
                ahead[side] += end - first
            if not ahead[side]:
                break
    return len(rows)
