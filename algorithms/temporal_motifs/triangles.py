"""The triangles among the temporal motifs.

A pair of vertices is listed, with its events, at the one of lower degree, so a hub's list is
short. The lists travel in batches to the owners of the vertices that they name, where each static
triangle u < v < w is met once, at v.
"""

from __future__ import annotations

from typing import TypeAlias

import numba
import numpy as np

from actorgraph import Part, native

from .._events import FOREVER, Contacts

BATCH = 2**17  # events that a partition sends at once: it bounds memory, and the wait on a cancel
_TIME, _TIE, _ENDS, _FALLING = range(4)  # _FALLING counts the rows before with source > target

Arc: TypeAlias = tuple[int, int]
Event: TypeAlias = tuple[int, int, int]  # time, tie, and source << 32 | target
Lists: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
Side: TypeAlias = tuple[np.ndarray, int, int]  # a range of rows: the events of one pair


async def count_triangles(
    part: Part, contacts: Contacts, ties: np.ndarray, delta: int
) -> np.ndarray:
    """The eight counts of each own vertex."""
    degree = await part.share(np.diff(part.adjacency("both").offsets))
    rank = degree * part.size + np.arange(part.size)
    low = np.repeat(np.arange(part.size, dtype=np.int32), np.diff(contacts.offsets))
    rows = np.flatnonzero(rank[low] < rank[contacts.other])
    rows = rows[np.argsort(low[rows] * np.int64(part.size) + contacts.other[rows], kind="stable")]
    low, high, out, time = low[rows], contacts.other[rows], contacts.out[rows], contacts.time[rows]
    ties = ties[rows]
    ours = _lists(low, high, out, time, ties, part.size, delta)

    counts = np.zeros((part.size, 8), np.int64)
    cuts = [*dict.fromkeys(low.searchsorted(low[:: max(BATCH, part.size)]).tolist()), len(low)]
    for batch in range(max(await part.gather(len(cuts) - 1))):
        first, end = cuts[batch : batch + 2] if batch + 1 < len(cuts) else (0, 0)
        if first < end:
            _close(ours, ours, low.item(first), low.item(end - 1) + 1, delta, counts)

        def letter(to: int, rows: slice) -> tuple[np.ndarray, ...]:
            named = np.isin(low[rows], low[rows][part.owner[high[rows]] == to], kind="table")
            near, far, *rest = (column[rows][named] for column in (low, high, out, time, ties))
            return part.refs[near], part.refs[far], *rest

        letters = [
            None if to == part.index else letter(to, slice(first, end)) for to in range(part.count)
        ]
        for near, far, sent, when, tie in filter(None, await part.exchange(letters)):
            slots = part.refs.searchsorted(far).clip(max=part.size - 1).astype(np.int32)
            known = part.refs[slots] == far  # a triangle's third corner adjoins an own vertex
            starts = part.refs.searchsorted(near[known]).astype(np.int32)
            events = sent[known], when[known], tie[known]
            theirs = _lists(starts, slots[known], *events, part.size, delta)
            _close(theirs, ours, 0, part.size, delta, counts)
        await part.pause()

    ghosts = np.flatnonzero(counts.any(axis=1) & (part.owner != part.index))
    np.add.at(counts, *await part.send(part.refs[ghosts], counts[ghosts]))
    return counts[part.own]


@native
def _lists(
    low: np.ndarray,
    high: np.ndarray,
    out: np.ndarray,
    time: np.ndarray,
    ties: np.ndarray,
    size: int,
    delta: int,
) -> Lists:
    """Slot s has the pairs `offsets[s]:offsets[s + 1]`.

    Pair p leads to `ends[p]` and has the events `firsts[p]:firsts[p + 1]`. Time is cut into
    periods of `delta`, and `periods[p]` has a bit, modulo 64, for each in which it has an event.
    """
    periods = np.zeros(len(low), np.uint64)
    offsets, firsts = np.zeros(size + 1, np.int64), np.empty(len(low) + 1, np.int64)
    ends, events = np.empty(len(low), np.int32), np.zeros((len(low) + 1, 4), np.int64)
    pairs = 0
    for k in range(len(low)):
        if k == 0 or low[k] != low[k - 1] or high[k] != high[k - 1]:
            offsets[low[k] + 1] += 1
            ends[pairs], firsts[pairs] = high[k], k
            pairs += 1
        periods[pairs - 1] |= np.uint64(1) << np.uint64(time[k] // max(delta, 1) & 63)
        src, dst = (low[k], high[k]) if out[k] else (high[k], low[k])
        events[k, _TIME], events[k, _TIE], events[k, _ENDS] = (
            time[k],
            ties[k],
            np.int64(src) << 32 | dst,
        )
        events[k + 1, _FALLING] = events[k, _FALLING] + (src > dst)
    firsts[pairs] = len(low)
    for slot in range(size):
        offsets[slot + 1] += offsets[slot]
    return offsets, ends, periods, firsts, events


@numba.njit
def _deadline(time: int, delta: int) -> int:
    return min(time, FOREVER - delta) + delta


@numba.njit
def _slot(first: Arc, second: Arc, third: Arc) -> int:
    """After i→j come (kj,ik), (kj,ki), (jk,ik), (jk,ki), (ki,jk), (ki,kj), (ik,jk) or (ik,kj)."""
    i, j = first
    if second[0] == j or second[1] == j:
        return 2 * (second[0] == j) + (third[1] == i)
    return 4 + 2 * (second[0] == i) + (third[1] == j)


@numba.njit(inline="always")
def _event(events: np.ndarray, row: int) -> Event:
    return events[row, _TIME], events[row, _TIE], events[row, _ENDS]


@numba.njit(inline="always")
def _ends(both: int) -> Arc:
    return both >> 32, both & 0xFFFFFFFF


@numba.njit(inline="always")
def _arc(events: np.ndarray, row: int, falling: int) -> Arc:
    """The pair of that row, in one direction."""
    a, b = _ends(events[row, _ENDS])
    return (b, a) if (a > b) != falling else (a, b)


@numba.njit
def _before(side: Side, bound: Event) -> tuple[int, int]:
    """How many events of a side come before the bound: rising, and falling."""
    events, first, end = side
    low, high = first, end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if _event(events, middle) < bound else (low, middle)
    falling = events[low, _FALLING] - events[first, _FALLING]
    return low - first - falling, falling


@numba.njit
def _tally(x: Event, sign: np.int64, zs: Side, delta: int, sums: np.ndarray) -> None:
    """By the directions of x and z: the xs held, the zs before them, and by their deadlines."""
    earlier, timely = _before(zs, x), _before(zs, (_deadline(x[0], delta), FOREVER, 0))
    src, dst = _ends(x[2])
    a = int(src > dst)
    for c in range(2):
        sums[a, c, 0] += sign
        sums[a, c, 1] += sign * earlier[c]
        sums[a, c, 2] += sign * timely[c]


@numba.njit
def _slide(xs: Side, ys: Side, zs: Side, delta: int, sums: np.ndarray, found: np.ndarray) -> None:
    """Count the motifs in which the event of side xs comes before that of ys.

    The zs that fit before, between and after the two are differences of counts that depend on one
    of them alone, so a window over xs keeps their sums. The longest side is only ever searched.
    """
    x_events, tail, end = xs
    head = tail
    sums[:] = 0
    for row in range(ys[1], ys[2]):
        y = _event(ys[0], row)
        while head < end and _event(x_events, head) < y:
            _tally(_event(x_events, head), np.int64(1), zs, delta, sums)
            head += 1
        while tail < head and _deadline(x_events[tail, _TIME], delta) < y[0]:
            _tally(_event(x_events, tail), np.int64(-1), zs, delta, sums)
            tail += 1
        if tail == head:
            continue
        passed, stale = _before(zs, y), _before(zs, (max(y[0], delta - FOREVER) - delta, -1, 0))
        for a in range(2):
            for c in range(2):
                held = sums[a, c, 0]
                if held:
                    first, second, z = _arc(x_events, tail, a), _ends(y[2]), _arc(zs[0], zs[1], c)
                    found[_slot(z, first, second)] += sums[a, c, 1] - held * stale[c]
                    found[_slot(first, z, second)] += held * passed[c] - sums[a, c, 1]
                    found[_slot(first, second, z)] += sums[a, c, 2] - held * passed[c]


@numba.njit(inline="always")
def _and_adjacent(periods: np.uint64) -> np.uint64:
    one, rest = np.uint64(1), np.uint64(63)
    return periods | periods << one | periods >> rest | periods >> one | periods << rest


@native
def _close(
    theirs: Lists, ours: Lists, first: int, end: int, delta: int, counts: np.ndarray
) -> None:
    """Add the motifs of each triangle that two of their pairs, at a slot in that range, make
    with one of ours.

    With a short `delta`, the pairs' periods rule out most triangles before any event is read.
    """
    their_offsets, their_ends, their_periods, their_firsts, their_events = theirs
    offsets, ends, periods, firsts, events = ours
    pair_to = np.full(len(counts), -1, np.int32)
    sums, found = np.zeros((2, 2, 3), np.int64), np.zeros(8, np.int64)
    for u in range(first, end):
        for uv in range(their_offsets[u], their_offsets[u + 1]):
            pair_to[their_ends[uv]] = uv
        for uv in range(their_offsets[u], their_offsets[u + 1]):
            v, near = their_ends[uv], _and_adjacent(their_periods[uv])
            a0, a1 = their_firsts[uv], their_firsts[uv + 1]
            for vw in range(offsets[v], offsets[v + 1]):
                if not periods[vw] & near:
                    continue
                w = ends[vw]
                uw = pair_to[w]
                if uw < 0 or not their_periods[uw] & near & _and_adjacent(periods[vw]):
                    continue
                b0, b1, c0, c1 = their_firsts[uw], their_firsts[uw + 1], firsts[vw], firsts[vw + 1]
                xs, ys, zs = (their_events, a0, a1), (their_events, b0, b1), (events, c0, c1)
                if a1 - a0 > max(b1 - b0, c1 - c0):
                    xs, zs = zs, xs
                elif b1 - b0 > c1 - c0:
                    ys, zs = zs, ys
                _slide(xs, ys, zs, delta, sums, found)
                _slide(ys, xs, zs, delta, sums, found)
                for slot in range(8):
                    counts[u, slot] += found[slot]
                    counts[v, slot] += found[slot]
                    counts[w, slot] += found[slot]
                    found[slot] = 0
        for uv in range(their_offsets[u], their_offsets[u + 1]):
            pair_to[their_ends[uv]] = -1
