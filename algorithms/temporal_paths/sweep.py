"""The same arrivals as the breadth-first search keeps, for one that would visit most events.

Time is swept a stretch at once. An event matters only if it reaches a vertex in fewer hops than any
earlier one. A scan finds those that do by what was known before the stretch, and a cursor those
that follow from them within it.
"""

from __future__ import annotations

import heapq
from typing import Any

import numba
import numpy as np

from actorgraph import cursor, native

from .._events import FOREVER
from .._marks import longer
from .._timelines import TIMELESS
from .arrivals import EVENT, FROM, TIME, VERTEX, begun, seek, stops_at, wins_tie

_FAR = 2**31 - 1
# By vertex: its fewest hops so far; one more, if walks go on from it; and the best offer's.
_HOPS, _ONWARD, _OFFERED = range(3)


@numba.njit(forceinline=True)
def _is_worth(hops: np.ndarray, offered_at: np.ndarray, vertex: int, count: int, when: int) -> bool:
    """Not if an earlier offer has as few hops."""
    if count >= hops[vertex, _OFFERED] and when > offered_at[vertex]:
        return False
    if count <= hops[vertex, _OFFERED]:
        hops[vertex, _OFFERED], offered_at[vertex] = count, when
    return True


@numba.njit
def _offer_scanned(
    offers: Any, found: np.ndarray, back: int, hops: np.ndarray, at: np.ndarray, last: np.ndarray
) -> None:
    senders, others = found[0], found[1]
    for k in range(len(senders)):
        count = hops[np.uint64(senders[k]), _ONWARD]
        if count < hops[np.uint64(others[k]), _HOPS]:
            when = found[2, k] ^ -back
            if _is_worth(hops, at, others[k], count, when):
                offer = when, np.int64(count), others[k], last[senders[k]], found[3, k]
                heapq.heappush(offers, offer)


@numba.njit
def _offer_onward(
    offers: Any, c: int, back: int, hops: np.ndarray, at: np.ndarray, count: int, sender: int
) -> None:
    while cursor.step(c):
        other = cursor.other(c)
        if count < hops[other, _HOPS] and _is_worth(hops, at, other, count, cursor.time(c) ^ -back):
            offer = cursor.time(c) ^ -back, count, np.int64(other), sender, cursor.event(c)
            heapq.heappush(offers, offer)


@native
def swept(
    table: int, seeds: np.ndarray, stops: np.ndarray, back: int, most: int, strict: int
) -> tuple[np.ndarray, np.ndarray]:
    size, c, arrivals, count = (
        cursor.vertex_limit(table),
        cursor.new(table),
        begun(seeds),
        len(seeds),
    )
    hops, offered_at = np.full((size, 3), _FAR, np.int32), np.empty(size, np.int64)
    last, firsts = np.empty(size, np.int64), list(range(count))
    for k in range(count):
        hops[seeds[k], _HOPS], last[seeds[k]] = 0, k
        hops[seeds[k], _ONWARD] = 1 if most and not stops_at(stops, seeds[k]) else _FAR
    offers = [(0, 0, 0, 0, 0) for _ in range(0)]
    start, end = TIMELESS + 1, FOREVER
    while True:
        found, since, until = cursor.scan(table, back, start, end, back == 1)
        if since >= until:
            return arrivals, np.array(firsts)
        start, end, latest = (start, since, ~since) if back else (until, end, until - 1)
        _offer_scanned(offers, found, back, hops, offered_at, last)
        while offers:
            when, taken, vertex, sender, event = heapq.heappop(offers)
            if taken < hops[vertex, _HOPS]:
                if hops[vertex, _HOPS] == _FAR:
                    firsts.append(count)
                hops[vertex, _HOPS], last[vertex] = taken, count
                arrivals[count, VERTEX], arrivals[count, TIME] = vertex, when
                arrivals[count, FROM], arrivals[count, EVENT] = sender, event
                if taken < most and not stops_at(stops, vertex):
                    hops[vertex, _ONWARD] = taken + 1
                    seek(c, vertex, back, when + strict, latest)
                    _offer_onward(offers, c, back, hops, offered_at, taken + 1, count)
                count += 1
                if count == len(arrivals):
                    arrivals = longer(arrivals)
                continue
            known = last[vertex]
            is_tie = taken == hops[vertex, _HOPS] and when == arrivals[known, TIME]
            if is_tie and wins_tie(table, arrivals, known, arrivals[sender, VERTEX], event):
                arrivals[known, FROM], arrivals[known, EVENT] = sender, event
