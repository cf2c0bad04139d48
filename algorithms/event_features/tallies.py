"""Counts, sums and maxima at every vertex, kept up to date as a window slides over the events.

Each event enters and leaves once, so a hub costs no more than its events. A value is split into
*limbs* on one binary grid, each short enough that no sum of them is rounded. A sum therefore does
not depend on what has passed through the window, and is rounded once, as `math.fsum` does.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numba
import numpy as np
import pyarrow as pa

from actorgraph import native

from .._timelines import TIMELESS, by_vertex, frozen

HUGE = 1e290  # a sum takes a value beyond it for infinite, so that no limb overflows

_SIDES = [f"{end}_{way}" for end in ("src", "dst") for way in ("in", "out")]
_EVENTS, _DISTINCT, _HEAD, _TAIL, _INFINITE = range(5)  # the last has one more for -inf after it


class Stream:
    """Events in time order, between vertices numbered up to `size`. NaN is no value."""

    def __init__(
        self, size: int, src: np.ndarray, dst: np.ndarray, time: np.ndarray, values: Any
    ) -> None:
        self.size, self.has_values = size, values is not None
        self.src, self.dst, self.time = frozen(src, dst, time)
        self.values = values if self.has_values else np.zeros(0)
        keys = np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)
        # Twice the number of its two ends, plus its direction.
        self.pairs = 2 * pa.array(keys).dictionary_encode().indices.to_numpy() + (src > dst)
        self.units = _units(self.values)

    @functools.cached_property
    def timelines(self) -> tuple[np.ndarray, ...]:
        """`firsts, ends, others, times`: a row for forward in time, and one for back, in ~time."""
        offsets, others, times, _ = by_vertex(self.src, self.dst, self.time, self.size)
        into, senders, sent, _ = by_vertex(self.dst, self.src, self.time, self.size)
        forward = offsets[:-1], offsets[1:], others, times
        back = len(sent) - into[1:], len(sent) - into[:-1], senders[::-1], ~sent[::-1]
        return tuple(map(np.stack, zip(forward, back, strict=True)))


def _units(values: np.ndarray) -> np.ndarray:
    """The powers of two, largest first, of which the limbs are multiples."""
    sizes = np.abs(values)
    sizes = sizes[(sizes > 0) & (sizes < HUGE)]
    if not len(sizes):
        return np.ones(1)
    least, most = max(math.frexp(sizes.min())[1] - 53, -1074), math.frexp(sizes.max())[1]
    return np.ldexp(1.0, np.arange(least, most, 53 - len(values).bit_length())[::-1].copy())


def places(label: str, has_values: bool) -> dict[str, int]:
    """A window's columns in their order, and the place of each among its counts and then totals."""
    groups = {"count": 0, "distinct": 4} | ({"sum": 11, "max": 15} if has_values else {})
    named = {
        f"{side}_{name}_{label}": first + k
        for name, first in groups.items()
        for k, side in enumerate(_SIDES)
    }
    return named | {f"pair_count_{label}": 8, f"back_count_{label}": 9}


def as_columns(counts: np.ndarray, totals: np.ndarray, label: str) -> dict[str, pa.Array]:
    """From a row for each feature. A largest value of NaN is null."""
    return {
        name: pa.array(counts[at] if at < 11 else totals[at - 11], from_pandas=at >= 15)
        for name, at in places(label, len(totals) > 0).items()
    }


class Tallies:
    """One window. Ask for rows in ascending order."""

    def __init__(self, stream: Stream, length: int) -> None:
        self._stream, self._length = stream, length
        self._cursor = np.full(2, stream.time.searchsorted(TIMELESS, "right"))
        self._counts = np.zeros((2 * stream.size, 6), np.int32)  # a row for in, and one for out
        self._counts[:, _HEAD : _TAIL + 1] = -1
        self._limbs = np.zeros((2 * stream.size, len(stream.units)))
        self._links = np.empty((len(stream.values), 2, 2), np.int32)
        self._pair_counts = np.zeros(int(stream.pairs.max(initial=0)) + 2, np.int32)

    def columns(self, rows: np.ndarray, label: str) -> dict[str, pa.Array]:
        return as_columns(*self._slide(rows), label)

    def _slide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        s = self._stream
        counts, totals = (
            np.empty((10, len(rows)), np.int64),
            np.empty((8 * s.has_values, len(rows))),
        )
        state = self._cursor, self._counts, self._limbs, self._links, self._pair_counts
        events = s.src, s.dst, s.time, s.values, s.pairs, s.units
        _slide(*events, self._length, *state, rows, counts, totals)
        return counts, totals


@numba.njit(inline="always")
def add_exactly(partials: np.ndarray, count: int, x: float) -> int:
    """Add to a sum that is held as so many partials, by Shewchuk's error-free additions."""
    kept = 0
    for k in range(count):
        y = partials[k]
        total = x + y
        share = total - x
        error = (x - (total - share)) + (y - share)
        partials[kept] = error
        kept += error != 0
        x = total
    partials[kept] = x
    return kept + 1


@numba.njit(inline="always")
def _rounded(limbs: np.ndarray, side: int, partials: np.ndarray) -> float:
    count = 0
    for limb in range(limbs.shape[1] - 1, -1, -1):
        count = add_exactly(partials, count, limbs[side, limb])
    return rounded(partials, count)


@numba.njit(inline="always")
def rounded(partials: np.ndarray, count: int) -> float:
    """The float nearest to the sum of some partials."""
    total, error = partials[count - 1], 0.0
    count -= 1
    while count and error == 0:
        count -= 1
        x, y = total, partials[count]
        total = x + y
        error = y - (total - x)
    if count and (error < 0) == (partials[count - 1] < 0):  # what is left may break a tie
        x = total + 2 * error
        if x - total == 2 * error:
            total = x
    return total


@native
def _slide(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    values: np.ndarray,
    pairs: np.ndarray,
    units: np.ndarray,
    length: int,
    cursor: np.ndarray,
    counts: np.ndarray,
    limbs: np.ndarray,
    links: np.ndarray,
    pair_counts: np.ndarray,
    rows: np.ndarray,
    counted: np.ndarray,
    totals: np.ndarray,
) -> None:
    """A side's candidates for the maximum are a list in falling order, linked both ways."""
    left, entered, partials = cursor[0], cursor[1], np.empty(len(units) + 1)
    for place in range(len(rows)):
        row = rows[place]
        since = max(time[row], TIMELESS + length) - length
        while True:
            if left < entered and time[left] < since:
                event, sign = left, -1
                left += 1
            elif entered < row and time[entered] < time[row]:
                event, sign = entered, 1
                entered += 1
            else:
                break
            into, out = np.uint32(2 * dst[event]), np.uint32(2 * src[event] + 1)
            pair = np.uint32(pairs[event])
            pair_counts[pair] += sign
            changed = sign * (pair_counts[pair] == (sign > 0))
            counts[into, _EVENTS] += sign
            counts[out, _EVENTS] += sign
            counts[into, _DISTINCT] += changed
            counts[out, _DISTINCT] += changed
            if not len(totals) or math.isnan(values[event]):
                continue
            rest = value = values[event]
            if abs(value) >= HUGE:
                counts[into, _INFINITE + (value < 0)] += sign
                counts[out, _INFINITE + (value < 0)] += sign
                rest = 0.0
            for limb in range(len(units)):
                piece = np.trunc(rest / units[limb]) * units[limb]
                rest -= piece
                limbs[into, limb] += sign * piece
                limbs[out, limb] += sign * piece
            for way in range(2):
                side = out if way else into
                if sign > 0:
                    tail = counts[side, _TAIL]
                    while tail >= 0 and values[np.uint32(tail)] <= value:
                        tail = links[np.uint32(tail), way, 0]
                    links[event, way, 0], links[event, way, 1] = tail, -1
                    counts[side, _TAIL] = event
                    if tail < 0:
                        counts[side, _HEAD] = event
                    else:
                        links[tail, way, 1] = event
                elif counts[side, _HEAD] == event:
                    head = counts[side, _HEAD] = links[event, way, 1]
                    if head < 0:
                        counts[side, _TAIL] = -1
                    else:
                        links[head, way, 0] = -1
        for k in range(4):
            side = np.uint32(2 * (dst[row] if k >> 1 else src[row]) + (k & 1))
            counted[k, place], counted[4 + k, place] = (
                counts[side, _EVENTS],
                counts[side, _DISTINCT],
            )
            if len(totals):
                head = counts[side, _HEAD]
                total = 0.0 if head < 0 else _rounded(limbs, side, partials)
                total += np.inf if counts[side, _INFINITE] else 0.0
                total -= np.inf if counts[side, _INFINITE + 1] else 0.0
                totals[k, place], totals[4 + k, place] = total, np.nan if head < 0 else values[head]
        counted[8, place] = pair_counts[pairs[row]]
        counted[9, place] = pair_counts[pairs[row] ^ (src[row] != dst[row])]
    cursor[0], cursor[1] = left, entered
