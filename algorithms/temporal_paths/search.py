"""A breadth-first search over events, with a cursor."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from actorgraph import cursor, native

from .._events import FOREVER
from .._marks import FIRST, SECOND, longer, new_marks, place_of, with_room
from .._timelines import TIMELESS
from .arrivals import EVENT, FROM, TIME, VERTEX, begun, seek, stops_at, wins_tie
from .sweep import swept

_SPARSE = 384  # with an arrival for every so many vertices, a table by vertex beats hashing
# A sweep takes over once a search that is still spreading has visited one in so many events.
BROAD, FEW = 256, 2048


class Walks(NamedTuple):
    """One to each vertex that was reached. Walk k has `hops[k]` events, and one vertex more."""

    vertices: np.ndarray
    reached_at: np.ndarray
    hops: np.ndarray
    path: np.ndarray
    times: np.ndarray
    events: np.ndarray


def walks(
    table: int,
    seeds: np.ndarray,
    stops: np.ndarray,
    back: bool,
    hops: int,
    wait: int | None,
    strict: bool,
    ordered: Callable[[Any], Any],
) -> Walks:
    """`seeds` are distinct, and `stops` ascend. `ordered` sorts vertices by id, as places."""
    given = table, seeds, stops, int(back), hops, int(strict)
    found: Any = _earliest(*given, BROAD, FEW) if wait is None else _waiting(*given, wait)
    arrivals, best = found if len(found[0]) else swept(*given)
    return Walks(*_traced(arrivals, best.take(ordered(arrivals[best, VERTEX])), int(back)))


@numba.njit
def _step_to_earliest(c: int, earliest: np.ndarray, back: int) -> int:
    """Past the events that come later than some other to the same vertex, if that is kept.
    It gives the number of steps, negated if they came to the end.

    It is a loop apart, since numba counts references in one where arrays may be replaced.
    """
    steps = 0
    while cursor.step(c):
        steps += 1
        if not len(earliest):
            return steps
        other, when = np.uint64(cursor.other(c)), cursor.time(c) ^ -back
        if when <= earliest[other]:
            earliest[other] = when
            return steps
    return -steps


@native
def _earliest(
    table: int,
    seeds: np.ndarray,
    stops: np.ndarray,
    back: int,
    hops: int,
    strict: int,
    broad: int,
    few: int,
) -> tuple[np.ndarray, np.ndarray]:
    """With no limit on waiting, only an earlier arrival adds anything: the events in between.

    A vertex is marked with its best arrival, and the time from which its events have been taken.
    It gives no arrival at all if a sweep would be quicker.
    """
    size = cursor.scan_size(table, TIMELESS, FOREVER)
    left = FOREVER if size < 0 else max(size // broad, few)
    c, arrivals, marks = cursor.new(table), begun(seeds), with_room(new_marks(), len(seeds) + 1)
    first, count, met, earliest = 0, len(seeds), len(seeds), np.zeros(0, np.int64)
    for k in range(count):
        at = place_of(marks, seeds[k], 0)
        marks[at, 0], marks[at, FIRST], marks[at, SECOND] = seeds[k] + 1, k, FOREVER
    while first < count and hops:
        end, hops = count, hops - 1
        for k in range(first, end):
            if count > cursor.vertex_limit(table) // _SPARSE and not len(earliest):
                earliest = np.full(cursor.vertex_limit(table), FOREVER, np.int64)
            vertex, time = arrivals[k, VERTEX], arrivals[k, TIME]
            soonest, own = time + (1 if time == TIMELESS else strict), place_of(marks, vertex, 0)
            seek(
                c, -1 if stops_at(stops, vertex) else vertex, back, soonest, marks[own, SECOND] - 1
            )
            marks[own, SECOND] = soonest
            if left < 0 and hops > 1 and (count > 2 * k or left < -size // 16):
                return arrivals[:0], seeds[:0].copy()
            while True:
                passed = _step_to_earliest(c, earliest, back)
                left -= abs(passed)
                if passed <= 0:
                    break
                other, when = cursor.other(c), cursor.time(c) ^ -back
                at = place_of(marks, other, 0)
                known = marks[at, FIRST] if marks[at, 0] else -1
                if known < 0:
                    marks[at, 0], marks[at, SECOND], met = other + 1, FOREVER, met + 1
                elif when >= arrivals[known, TIME] and not (
                    when == arrivals[known, TIME]
                    and known >= end
                    and wins_tie(table, arrivals, known, vertex, cursor.event(c))
                ):
                    continue
                if known < end:
                    marks[at, FIRST] = known = count
                    count += 1
                arrivals[known, VERTEX], arrivals[known, TIME] = other, when
                arrivals[known, FROM], arrivals[known, EVENT] = k, cursor.event(c)
                if count == len(arrivals):
                    arrivals = longer(arrivals)
                if 2 * met >= len(marks):
                    marks = with_room(marks, met + 1)
        first = end
    return arrivals, _best(marks, met)


@numba.njit
def _best(marks: np.ndarray, count: int) -> np.ndarray:
    best, found = np.empty(count, np.int64), 0
    for row in range(len(marks)):
        if marks[row, 0]:
            best[found], found = marks[row, FIRST], found + 1
    return best[:found]


@native
def _waiting(
    table: int, seeds: np.ndarray, stops: np.ndarray, back: int, hops: int, strict: int, wait: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each arrival opens its own stretch of events, of which it takes those that none has taken.

    `seen` has the arrival at each vertex and time. `periods` has a vertex's first and last that
    have gone on within each period of `wait`: between those, all is taken.
    """
    c, arrivals = cursor.new(table), begun(seeds)
    marks, seen, periods = new_marks(), new_marks(), new_marks()
    first, count, met, period = 0, len(seeds), 0, min(wait, FOREVER - 1) + 1
    while first < count:
        end, hops = count, hops - 1
        periods, marks = with_room(periods, end + 1), with_room(marks, met + end - first + 1)
        for k in first + np.argsort(arrivals[first:end, TIME].copy()):
            vertex, time = arrivals[k, VERTEX], arrivals[k, TIME]
            own = place_of(marks, vertex, 0)
            if marks[own, 0] and arrivals[marks[own, FIRST], TIME] == TIMELESS:
                continue  # a seed has taken all its events
            if not marks[own, 0] or time < arrivals[marks[own, FIRST], TIME]:
                met += marks[own, 0] == 0
                marks[own, 0], marks[own, FIRST] = vertex + 1, k
            if hops < 0 or stops_at(stops, vertex):
                continue
            soonest, latest = TIMELESS + 1, FOREVER - 1
            if time != TIMELESS:
                soonest, latest = _untaken(periods, vertex, time, period, strict)
            seek(c, vertex, back, soonest, latest)
            while cursor.step(c):
                other, when = cursor.other(c), cursor.time(c) ^ -back
                at = place_of(seen, other, when)
                known = seen[at, FIRST] if seen[at, 0] else count
                if other == vertex or known < end:
                    continue
                if known < count and not wins_tie(table, arrivals, known, vertex, cursor.event(c)):
                    continue
                seen[at, 0], seen[at, 1], seen[at, FIRST] = other + 1, when, known
                arrivals[known, VERTEX], arrivals[known, TIME] = other, when
                arrivals[known, FROM], arrivals[known, EVENT] = k, cursor.event(c)
                count += known == count
                if count == len(arrivals):
                    arrivals = longer(arrivals)
                if 2 * count >= len(seen):
                    seen = with_room(seen, count + 1)
        first = end
    return arrivals, _best(marks, met)


@numba.njit
def _untaken(
    periods: np.ndarray, vertex: int, time: int, period: int, strict: int
) -> tuple[int, int]:
    """The first and last time of the events that this arrival is the first to open."""
    wait, number = period - 1, time // period
    soonest, latest = time + strict, min(time, FOREVER - 1 - wait) + wait
    for near in range(-1, 2):
        at = place_of(periods, vertex, number + near)
        if periods[at, 0]:
            first, last = periods[at, FIRST], periods[at, SECOND]
            if first <= time:
                soonest = max(soonest, min(last, FOREVER - 1 - wait) + wait + 1)
            else:
                latest = min(latest, first + strict - 1)
    at = place_of(periods, vertex, number)
    if not periods[at, 0]:
        periods[at, 0], periods[at, 1] = vertex + 1, number
        periods[at, FIRST] = periods[at, SECOND] = time
    periods[at, FIRST], periods[at, SECOND] = (
        min(periods[at, FIRST], time),
        max(periods[at, SECOND], time),
    )
    return soonest, latest


@native
def _traced(arrivals: np.ndarray, best: np.ndarray, back: int) -> tuple[np.ndarray, ...]:
    vertices, reached_at, hops = np.empty_like(best), np.empty_like(best), np.zeros_like(best)
    total = 0
    for k in range(len(best)):
        at = best[k]
        vertices[k], reached_at[k] = arrivals[at, VERTEX], arrivals[at, TIME] ^ -back
        while arrivals[at, FROM] >= 0:
            at = arrivals[at, FROM]
            hops[k] += 1
        total += hops[k]
    path, times, events = (
        np.empty(total + len(best), np.int64),
        np.empty(total, np.int64),
        np.empty(total, np.int64),
    )
    done = 0
    for k in range(len(best)):
        at = best[k]
        for step in range(hops[k] + 1):
            path[done + k + (step if back else hops[k] - step)] = arrivals[at, VERTEX]
            if step < hops[k]:
                place = done + (step if back else hops[k] - 1 - step)
                times[place], events[place] = arrivals[at, TIME] ^ -back, arrivals[at, EVENT]
            at = arrivals[at, FROM]
        done += hops[k]
    return vertices, reached_at, hops, path, times, events
