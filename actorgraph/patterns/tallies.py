"""Sliding tallies over matches in order of their value and their end.

Group g holds the matches before `added[g]`, but for those in `leaving[:removed[g]]`.
"""

from __future__ import annotations

import heapq
import math

import numba
import numpy as np

from actorgraph.temporal.kernels.arrays import Floats, Int64s, Words
from actorgraph.temporal.kernels.jit import kernel

DISTINCT, SUM_OF_INTS, SUM_OF_FLOATS, LEAST = range(4)
MOST_EVENTS = 100  # that a group lists
_LIMBS = 70  # of 32 bits, which span every float; then the counts of the two infinities


@kernel
def slide(
    keys: Int64s, ends: Int64s, firsts: Int64s, leaving: Int64s, within: int
) -> tuple[Int64s, Int64s]:
    """`added` and `removed`. `leaving` orders the matches by key and first time."""
    added, removed = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    count = gone = 0
    for k in range(len(keys)):
        if k + 1 == len(keys) or keys[k + 1] != keys[k] or ends[k + 1] != ends[k]:
            since = max(ends[k], -(2**63 - 1) + within) - within
            while keys[leaving[gone]] != keys[k] or firsts[leaving[gone]] < since:
                gone += 1
            added[count], removed[count], count = k + 1, gone, count + 1
    return added[:count].copy(), removed[:count].copy()


@numba.njit
def _add(limbs: np.ndarray, used: np.ndarray, value: float, sign: int) -> None:
    """To an exact sum in fixed point, which does not depend on what has come and gone."""
    if math.isinf(value):
        limbs[_LIMBS + (value < 0)] += sign
    elif value:
        fraction, exponent = math.frexp(value)
        whole, shift = np.int64(abs(fraction) * 2.0**53), exponent + 1074
        sign, limb, shift = sign if value > 0 else -sign, shift >> 5, shift & 31
        limbs[limb] += sign * ((whole << shift) & 0xFFFFFFFF)
        limbs[limb + 1] += sign * ((whole >> (32 - shift)) & 0xFFFFFFFF)
        limbs[limb + 2] += sign * (whole >> 32 >> (32 - shift))
        used[0], used[1] = min(used[0], limb), max(used[1], limb + 4)


@numba.njit
def _rounded(limbs: np.ndarray, used: np.ndarray, digits: np.ndarray) -> float:
    if limbs[_LIMBS] or limbs[_LIMBS + 1]:
        return (np.inf if limbs[_LIMBS] else 0.0) - (np.inf if limbs[_LIMBS + 1] else 0.0)
    low, top, sign = used[0], -1, 1
    for attempt in range(2):
        sign, carry, top = 1 - 2 * attempt, 0, -1
        for limb in range(low, used[1]):
            carry += sign * limbs[limb]
            digits[limb], carry = carry & 0xFFFFFFFF, carry >> 32
            top = limb if digits[limb] else top
        if carry >= 0:
            break
    if top < 0:
        return 0.0
    # Its first 62 bits, of which the last is set if any later one is, round as the whole does.
    bits, whole, lost = 0, 0, 0
    for limb in range(top, low - 1, -1):
        taken = min(32, 62 - bits)
        whole = whole << taken | digits[limb] >> (32 - taken)
        lost |= digits[limb] & ((1 << (32 - taken)) - 1)
        bits += math.frexp(float(whole))[1] if limb == top else taken
    exponent = 32 * top + math.frexp(float(digits[top]))[1] - bits - 1127
    return sign * math.ldexp(float(whole | (lost != 0)), exponent)


@kernel
def tally(
    how: int,
    added: Int64s,
    removed: Int64s,
    leaving: Int64s,
    items: Words,
    ints: Int64s,
    floats: Floats,
) -> tuple[Int64s, Floats]:
    """A measure of each group, over its distinct items.

    Match k has the entries `items[k]`, each an item's code or -1, and their values lie alike in
    `ints` or `floats`. An item has the value of its latest entry, so each keeps a stack of them.
    The least of none is -1. A sum of ints comes with the float that shows if it has overflowed.
    """
    width, codes = items.shape[1], items.ravel()
    tops, below = np.full(codes.max() + 1, -1, np.int64), np.empty(len(codes), np.int64)
    is_gone, heap = np.zeros(len(items), np.bool_), [(0, 0) for _ in range(0)]
    limbs, digits = np.zeros(_LIMBS + 2, np.int64), np.zeros(_LIMBS, np.int64)
    found, sums = np.zeros(len(added), np.int64), np.zeros(len(added))
    used, total, count, gone = np.array([_LIMBS, 0]), 0, 0, 0
    for group in range(len(added)):
        while count < added[group] or gone < removed[group]:
            is_leaving = gone < removed[group] and leaving[gone] < count
            match = leaving[gone] if is_leaving else count
            is_gone[match], gone, count = is_leaving, gone + is_leaving, count + (not is_leaving)
            for entry in range(match * width, (match + 1) * width):
                if codes[entry] < 0:
                    continue
                old = new = tops[codes[entry]]
                if not is_leaving:
                    below[entry], new = old, entry
                while new >= 0 and is_gone[new // width]:
                    new = below[new]
                tops[codes[entry]] = new
                for sign in range(-1, 2 if new != old else -1, 2):
                    changed = new if sign > 0 else old
                    if changed < 0:
                        continue
                    total += sign * (ints[changed] if how == SUM_OF_INTS else 1)
                    if how == LEAST and sign > 0:
                        heapq.heappush(heap, (ints[changed], changed))
                    elif how in (SUM_OF_INTS, SUM_OF_FLOATS):
                        _add(limbs, used, floats[changed], sign)
        while len(heap) and tops[codes[heap[0][1]]] != heap[0][1]:
            heapq.heappop(heap)
        found[group] = total if how != LEAST else heap[0][0] if len(heap) else -1
        if how in (SUM_OF_INTS, SUM_OF_FLOATS):
            sums[group] = _rounded(limbs, used, digits)
    return found, sums


@kernel
def latest_events(
    firsts: Int64s,
    ends: Int64s,
    since: Int64s,
    lasts: Int64s,
    begins: Int64s,
    ranks: Words,
    times: Int64s,
) -> tuple[Int64s, Int64s]:
    """Offsets, and the ascending ranks of each group's latest distinct events.

    A group looks back from the match `lasts[g]` to `begins[g]`, and holds those from `since[g]` on.
    Event r has the time `times[r]`.
    """
    offsets, found = np.zeros(len(lasts) + 1, np.int64), np.empty(1024, np.int64)
    met = np.full(len(times), -1, np.int64)
    for group in range(len(lasts)):
        heap = [np.int64(0) for _ in range(0)]
        for match in range(lasts[group], begins[group] - 1, -1):
            is_full = len(heap) == MOST_EVENTS
            if ends[match] < (times[heap[0]] if is_full else since[group]):
                break
            for rank in ranks[match][: ranks.shape[1] * (firsts[match] >= since[group])]:
                if met[rank] != group:
                    met[rank] = group
                    heapq.heappush(heap, rank)
                    if len(heap) > MOST_EVENTS:
                        heapq.heappop(heap)
        first = offsets[group]
        offsets[group + 1] = first + len(heap)
        if offsets[group + 1] > len(found):
            found = np.concatenate((found, found))
        for place in range(first, offsets[group + 1]):
            found[place] = heapq.heappop(heap)
    return offsets, found[: offsets[-1]].copy()
