"""Kernels that join the messages for one vertex into one. A float travels as its bits."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from actorgraph.program.mail import HEADER
from actorgraph.temporal.kernels.arrays import (
    Bools,
    Floats,
    Int32s,
    Int64s,
    MutBools,
    MutInt32s,
    MutInt64s,
    Words,
)
from actorgraph.temporal.kernels.jit import kernel

SUM, MIN, MAX, FLOATING = 0, 1, 2, 4
RULES = {"sum": SUM, "min": MIN, "max": MAX}


@numba.njit(inline="always")
def _float(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@numba.njit(inline="always")
def _bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@numba.njit
def join(rule: int, a: int, b: int) -> int:
    if rule < FLOATING:
        return a + b if rule == SUM else min(a, b) if rule == MIN else max(a, b)
    if rule == FLOATING + SUM:
        return _bits(_float(a) + _float(b))
    return b if (_float(b) < _float(a)) == (rule == FLOATING + MIN) else a


@numba.njit(fastmath={"reassoc"})
def _sum_of(values: Floats, sources: Int32s, first: Any, end: Any) -> float:
    """In any order, so that the additions need not wait for each other."""
    total = 0.0
    for at in range(first, end):
        total += values[np.uint32(sources[at])]
    return total


def neutral_of(rule: int) -> int:
    """What changes no other value by joining it."""
    if rule & 3 == SUM:
        return 0
    least = rule & 3 == MIN
    if rule >= FLOATING:
        return np.array(np.inf if least else -np.inf).view(np.int64).item()
    return 2**63 - 1 if least else -(2**63)


@kernel
def note_rows(
    rows: Words, route: int, rule: int, seat_of: Int32s, said: MutInt64s, spoke: MutBools
) -> None:
    for row in range(len(rows)):
        if rows[row, 0] == route:
            seat, value = seat_of[rows[row, 1]], rows[row, HEADER]
            said[seat] = join(rule, said[seat], value) if spoke[seat] else value
            spoke[seat] = True


@kernel
def note_broadcast(
    slots: Int32s,
    values: Int64s,
    given: Bools,
    neutral: int,
    seat_of: Int32s,
    said: MutInt64s,
    spoke: MutBools,
) -> None:
    for k in range(len(slots)):
        seat, mask = np.uint32(seat_of[np.uint32(slots[k])]), -np.int64(given[k])  # not a branch
        said[seat], spoke[seat] = values[k] & mask | neutral & ~mask, given[k]


@kernel
def pull(
    said: Int64s,
    spoke: Bools,
    rule: int,
    neutral: int,
    readers: Int32s,
    offsets: Int64s,
    sources: Int32s,
    joined: MutInt64s,
    has: MutBools,
) -> None:
    """Let every vertex read its neighbours, from a `DegreeOrderedCSR`, at the cost of the edges.

    A vertex that has heard the least, or the greatest, of all that was said need read no further.
    """
    best, doubtful = neutral, rule & 3 == SUM  # whether `neutral` may be a message too
    for seat in range(0 if doubtful else len(said)):
        best = join(rule, best, said[seat])
        doubtful |= spoke[seat] & (said[seat] == neutral)
    floats = said.view(np.float64)
    for k in range(len(readers)):
        slot, value = np.uint32(readers[k]), neutral
        first, end = np.uint64(offsets[k]), np.uint64(offsets[k + 1])
        if rule == FLOATING + SUM:
            value = _bits(_sum_of(floats, sources, first, end))
        elif rule == SUM:
            for at in range(first, end):
                value += said[np.uint32(sources[at])]
        else:
            for at in range(first, end):
                value = join(rule, value, said[np.uint32(sources[at])])
                if value == best:
                    break
        heard = value != neutral
        if doubtful and not heard:
            for at in range(first, end):
                heard |= spoke[sources[at]]
        if heard and has[slot]:
            joined[slot] = join(rule, joined[slot], value)
        elif heard:
            has[slot], joined[slot] = True, value


@kernel
def collect(
    scanned: Int32s, joined: Int64s, has: MutBools, for_all: bool
) -> tuple[Int32s, Int64s, Int32s, Words]:
    """An inbox's arrays, for all the slots or those with a message. It leaves `has` clear again."""
    slots, offsets = np.empty(len(scanned) + 1, np.int32), np.empty(len(scanned) + 2, np.int64)
    offsets[0] = 0
    words, count, size = np.empty((len(scanned) + 1, 1), np.int64), 0, 0
    for slot in scanned.view(np.uint32):
        slots[np.uint64(size)], words[np.uint64(count), 0] = slot, joined[slot]
        count += has[slot]
        size += for_all | has[slot]
        offsets[np.uint64(size)] = count
        has[slot] = False
    return slots[:size], offsets[: size + 1], np.arange(count, dtype=np.int32), words[:count]


def _fold(offsets: MutInt64s, picks: MutInt32s, words: Words, floating: Bools, rule: int) -> Words:
    """Join each queue of tuples into one, at which the queue then points.

    Sums are by position, and min and max compare as tuples do.
    """
    width, found, first = words.shape[1], 0, 0
    result = np.empty((len(offsets) - 1, width), np.int64)
    for k in range(len(result)):
        for at in range(first, offsets[k + 1]):
            row, replace = picks[at], at == first
            for word in range(0 if replace else width):
                a, b = result[k, word], words[row, word]
                best = join(rule + FLOATING * floating[word], a, b)
                if rule == SUM:
                    result[k, word] = best
                elif a != b:
                    replace = best == b
                    break
            for word in range(width if replace else 0):
                result[k, word] = words[row, word]
        if offsets[k + 1] > first:
            picks[found], found = k, found + 1
        first, offsets[k + 1] = offsets[k + 1], found
    return result


fold, fold_rows = kernel(_fold), numba.njit(_fold)  # for Python, and for other kernels
