"""The features of one event, from cursors over its two ends."""

from __future__ import annotations

import math

import numba
import numpy as np

from actorgraph import cursor, native

from .._events import FOREVER
from .._marks import FIRST, SECOND, new_marks, place_of, with_room
from .._timelines import TIMELESS
from .tallies import HUGE, add_exactly, rounded

COUNTS, TOTALS = 11, 8  # of each window, in the order of `Tallies`; the last count is the cycle's


@native
def describe_one(
    table: int, time: int, src: int, dst: int, lengths: np.ndarray, has_value: bool
) -> tuple[np.ndarray, np.ndarray]:
    counts, totals = np.zeros((len(lengths), COUNTS), np.int64), np.empty((len(lengths), TOTALS))
    _describe(table, cursor.new(table), time, src, dst, lengths, has_value, counts, totals)
    return counts, totals


@native
def describe_many(
    table: int,
    time: np.ndarray,
    src: np.ndarray,
    dst: np.ndarray,
    lengths: np.ndarray,
    has_value: bool,
) -> tuple[np.ndarray, np.ndarray]:
    counts = np.zeros((len(time), len(lengths), COUNTS), np.int64)
    c, totals = cursor.new(table), np.empty((len(time), len(lengths), TOTALS))
    for k in range(len(time)):
        _describe(table, c, time[k], src[k], dst[k], lengths, has_value, counts[k], totals[k])
    return counts, totals


@numba.njit(forceinline=True)
def _since(time: int, length: int) -> int:
    return max(time, TIMELESS + 1 + length) - length


@numba.njit
def _describe(
    table: int,
    c: int,
    time: int,
    src: int,
    dst: int,
    lengths: np.ndarray,
    has_value: bool,
    counts: np.ndarray,
    totals: np.ndarray,
) -> None:
    """A neighbour is marked with the last side that has met it."""
    marks, met, partials = new_marks(), 0, np.empty(64)
    for w in range(len(lengths)):
        for k in range(4):
            vertex, turn = dst if k >> 1 else src, 4 * w + k + 1
            cursor.seek(c, vertex, 1 - (k & 1), _since(time, lengths[w]), time)
            held, infinite, most, most_at = 0, 0.0, np.nan, TIMELESS
            while cursor.step(c):
                other = cursor.other(c)
                at = place_of(marks, other, 0)
                counts[w, k] += 1
                counts[w, 4 + k] += marks[at, FIRST] != turn
                met += marks[at, 0] == 0
                marks[at, 0], marks[at, FIRST] = other + 1, turn
                if 2 * met >= len(marks):
                    marks = with_room(marks, met + 1)
                if k < 2 and other == dst:
                    counts[w, 9 - k] += 1
                value = cursor.value(table, cursor.event(c), 0) if has_value else np.nan
                if math.isnan(value):
                    continue
                if not value < most and (value != most or cursor.time(c) > most_at):
                    most, most_at = value, cursor.time(c)
                if abs(value) >= HUGE:
                    infinite += math.copysign(np.inf, value)
                else:
                    held = add_exactly(partials, held, value)
            totals[w, k], totals[w, 4 + k] = (
                (rounded(partials, held) if held else 0.0) + infinite,
                most,
            )


@native
def close_cycles(
    table: int, time: np.ndarray, src: np.ndarray, dst: np.ndarray, lengths: np.ndarray, most: int
) -> np.ndarray:
    """For each event and window, as in `closing.py`."""
    c, found = cursor.new(table), np.zeros((len(time), len(lengths)), np.int64)
    for k in range(len(time)):
        for w in range(len(lengths) if src[k] != dst[k] and min(src[k], dst[k]) >= 0 else 0):
            found[k, w] = _closed(c, _since(time[k], lengths[w]), time[k], src[k], dst[k], most)
    return found


@numba.njit
def _closed(c: int, since: int, time: int, src: int, dst: int, most: int) -> int:
    """A vertex is marked, for each side, with when it is reached, and the last hop that did so."""
    marks, met, ahead = new_marks(), 2, np.zeros(2, np.int64)
    levels = [[(dst, since - 1)], [(src, ~time)]]
    for side in range(2):
        ((vertex, reached),) = levels[side]
        at = place_of(marks, vertex, side)
        marks[at, 0], marks[at, 1], marks[at, FIRST] = vertex + 1, side, reached
        ahead[side] = cursor.count(c, vertex, side, since, time)
    for hop in range(1, most):
        side = 1 if ahead[1] < ahead[0] else 0
        if not ahead[side]:
            break
        queue = [dst for _ in range(0)]
        for vertex, reached in levels[side]:
            cursor.seek(c, vertex, side, since if side else reached + 1, ~reached if side else time)
            while cursor.step(c):
                other, when = cursor.other(c), cursor.time(c) ^ -side
                at = place_of(marks, other, 1 - side)
                if marks[at, 0] and when < ~marks[at, FIRST] and other != vertex:
                    return hop + 1
                at = place_of(marks, other, side)
                if not marks[at, 0]:
                    marks[at, 0], marks[at, 1], marks[at, FIRST], met = (
                        other + 1,
                        side,
                        FOREVER,
                        met + 1,
                    )
                if when < marks[at, FIRST]:
                    if marks[at, SECOND] != hop:
                        queue.append(other)
                    marks[at, FIRST], marks[at, SECOND] = when, hop
                if 2 * met >= len(marks):
                    marks = with_room(marks, met + 1)
        levels[side], ahead[side] = [(v, marks[place_of(marks, v, side), FIRST]) for v in queue], 0
        for vertex, reached in levels[side] if hop + 1 < most else levels[side][:0]:
            bounds = (since, ~reached) if side else (reached + 1, time)
            ahead[side] += cursor.count(c, vertex, side, bounds[0], bounds[1])
    return 0
