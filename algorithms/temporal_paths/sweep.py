"""The same arrivals as the breadth-first search keeps, for one that would visit most events.

Time is swept a stretch at once. An event matters only if it reaches a vertex in fewer hops than any
earlier one. One pass finds those that do by what was known before the stretch, and chains each
sender's events, to find those that follow from them within it.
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
from .arrivals import EVENT, FROM, TIME, VERTEX, begun, stops_at, wins_tie

_FAR = 2**31 - 1
# By vertex: its fewest hops so far; one more, if walks go on from it; the best offer's; and the
# place of its last event in some stretch.
_HOPS, _ONWARD, _OFFERED, _CHAIN = range(4)


@numba.njit
def _chained(found: np.ndarray, hops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each event, the one before it that its sender may have; and those that matter already."""
    senders, others = found[0], found[1]
    before, matters = np.empty(len(senders), np.int32), np.empty(len(senders), np.bool_)
    for k in range(len(senders)):
        sender = np.uint64(senders[k])
        matters[k] = hops[sender, _ONWARD] < hops[np.uint64(others[k]), _HOPS]
        before[k], hops[sender, _CHAIN] = hops[sender, _CHAIN], k
    places, count = np.empty(len(senders), np.int64), 0
    for k in range(len(senders)):
        if matters[k]:
            places[count], count = k, count + 1
    return before, places[:count]


@numba.njit
def _settle(
    table: int,
    found: np.ndarray,
    before: np.ndarray,
    first_places: np.ndarray,
    stops: np.ndarray,
    back: int,
    most: int,
    strict: int,
    hops: np.ndarray,
    offered_at: np.ndarray,
    last: np.ndarray,
    firsts: Any,
    arrivals: np.ndarray,
    count: int,
) -> int:
    """Take a stretch's offers by time and then by hops. Gives the new number of arrivals.

    What is left of a chain from earlier stretches is met only after a sender's own events, and ends
    it by not going back, or by being another's.
    """
    offers: Any = [(0, 0, 0, 0) for _ in range(0)]
    places = np.empty(len(before), np.int64)
    places[: len(first_places)], listed, soonest = first_places, len(first_places), TIMELESS
    while True:
        for at in range(listed):
            k = places[at]
            sender, other, when = found[0, k], found[1, k], found[2, k] ^ -back
            taken, rival = np.int64(hops[sender, _ONWARD]), hops[other, _OFFERED]
            if when >= soonest and (taken < rival or when <= offered_at[other]):
                if taken <= rival:
                    hops[other, _OFFERED], offered_at[other] = taken, when
                heapq.heappush(offers, (when, taken, k, last[sender]))
        if not offers:
            return count
        (when, taken, k, sender), listed = heapq.heappop(offers), 0
        vertex, event = found[1, k], found[3, k]
        if taken < hops[vertex, _HOPS]:
            if hops[vertex, _HOPS] == _FAR:
                firsts.append(count)
            hops[vertex, _HOPS], last[vertex] = taken, count
            arrivals[count, VERTEX], arrivals[count, TIME] = vertex, when
            arrivals[count, FROM], arrivals[count, EVENT] = sender, event
            if taken < most and not (len(stops) and stops_at(stops, vertex)):
                hops[vertex, _ONWARD], soonest = taken + 1, when + strict
                k, later = hops[vertex, _CHAIN], len(before)
                while k < later and found[0, k] == vertex:
                    if taken + 1 < hops[found[1, k], _HOPS]:
                        places[listed], listed = k, listed + 1
                    k, later = before[k], k
            count += 1
            continue
        known = last[vertex]
        is_tie = taken == hops[vertex, _HOPS] and when == arrivals[known, TIME]
        if is_tie and wins_tie(table, arrivals, known, arrivals[sender, VERTEX], event):
            arrivals[known, FROM], arrivals[known, EVENT] = sender, event


@native
def swept(
    table: int, seeds: np.ndarray, stops: np.ndarray, back: int, most: int, strict: int
) -> tuple[np.ndarray, np.ndarray]:
    size, arrivals, count = cursor.vertex_limit(table), begun(seeds), len(seeds)
    if not cursor.spend(table, cursor.scan_size(table, TIMELESS, FOREVER) // 4):
        return arrivals, np.arange(count)  # at once, if this is the event loop
    hops, offered_at = np.full((size, 4), _FAR, np.int32), np.empty(size, np.int64)
    last, firsts = np.empty(size, np.int64), list(range(count))
    for k in range(count):
        hops[seeds[k], _HOPS], last[seeds[k]] = 0, k
        hops[seeds[k], _ONWARD] = 1 if most and not stops_at(stops, seeds[k]) else _FAR
    start, end = TIMELESS + 1, FOREVER
    while True:
        found, since, until = cursor.scan(table, back, start, end, back == 1)
        if since >= until:
            return arrivals, np.array(firsts)
        start, end = (start, since) if back else (until, end)
        before, places = _chained(found, hops)
        given = table, found, before, places, stops, back, most, strict
        while len(arrivals) <= count + len(before):  # an event makes one arrival at most
            arrivals = longer(arrivals)
        count = _settle(*given, hops, offered_at, last, firsts, arrivals, count)
