"""A depth-first search for the cycles that begin with each event, which can stop at any point.

A search that grows long first works back from its start, to learn how near each vertex is to it
and how late one may leave there. So it does not wander where no cycle can close.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np

from actorgraph import Part, TimeSlice, native

from .._events import FOREVER
from .._timelines import TIMELESS, by_vertex, frozen

STEPS_AT_ONCE = 1 << 21
PAUSES = 16  # in a round
ROOM = 1 << 19  # for the events of a round's cycles
LONG_SEARCH = 128  # steps

# The places in `Search._cursor`.
_START, _DEPTH, _DEADLINE, _STEPS, _FILLED, _LISTED = range(6)
_PRUNING = -1  # as the steps of a search that has worked back


class Rule(NamedTuple):
    delta: int
    shortest: int
    longest: int
    strict: int
    low: float  # negative where amounts are not compared
    high: float


class Search:
    def __init__(
        self, events: TimeSlice, amounts: np.ndarray, rule: Rule, listing: bool, undirected: bool
    ) -> None:
        self.events, size = events, len(events.refs)
        src, dst, time = frozen(events.src, events.dst, events.time)
        out, into = by_vertex(src, dst, time, size), by_vertex(dst, src, time, size)[:3]
        twins = _twins(events, amounts) if undirected and not rule.strict else np.zeros(0, np.int64)
        self._given: Any = src, dst, time, amounts, twins, events.end, *out, *into, *rule
        self.through = np.zeros(size, np.int64)  # the cycles at each vertex, unless it is listing
        self.found = 0
        self._cursor = np.array([events.first, 0, 0, 0, 0, 0], np.int64)
        self._stack = np.zeros((2, rule.longest), np.int64)  # each event, and the next to try
        self._marks = np.full((6, size), -1, np.int64)
        self._marks[_NEXT_IN] = into[0][:-1]
        self._room = min(ROOM, 2**14 + 4 * len(src))
        room = (self._room + rule.longest) * listing
        self._rows, self._ends = np.empty(room, np.int32), np.empty(room, np.int64)

    async def go_on(self, part: Part) -> bool:
        """Search for a round, or until there is no room to list more. Has it ended?"""
        cursor = self._cursor
        state: Any = cursor, self._stack, self._marks, self.through, self._rows, self._ends
        state += STEPS_AT_ONCE, LONG_SEARCH
        for _ in range(PAUSES):
            if cursor[_START] == self.events.end or cursor[_FILLED] >= self._room:
                break
            _search(*self._given, *state)
            await part.pause()
        self.found += cursor.item(_LISTED)
        return cursor.item(_START) == self.events.end

    def take(self) -> tuple[np.ndarray, np.ndarray]:
        """`offsets, rows`: the events of each cycle that was listed since the last call."""
        filled, listed = self._cursor[_FILLED:]
        self._cursor[_FILLED:] = 0
        return np.append(0, self._ends[:listed]), self._rows[:filled]


def _twins(events: TimeSlice, amounts: np.ndarray) -> np.ndarray:
    """For each row of an undirected view, that of the same event the other way round.

    Rows that are alike in ends, time and amount cannot be told apart, so any pairing will do.
    """
    alike = (amounts, events.time) if len(amounts) else (events.time,)
    there = np.lexsort((*alike, events.src, events.dst))
    twins = np.empty(len(there), np.int64)
    twins[there] = np.lexsort((*alike, events.dst, events.src))
    return twins


# The rows of `Search._marks`, by vertex. The second and third hold only where the fourth names the
# present start.
_ON_PATH, _LATEST, _DISTANCE, _KNOWN_FOR, _NEXT_IN, _QUEUED = range(6)


@numba.njit(inline="always")
def _first_from(times: np.ndarray, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@numba.njit
def _work_back(
    offsets: np.ndarray,
    others: np.ndarray,
    times: np.ndarray,
    marks: np.ndarray,
    start: int,
    home: int,
    soonest: int,
    deadline: int,
    hops: int,
    strict: int,
) -> int:
    """Mark the vertices from which `home` can be reached in time. Gives the steps that it took."""
    marks[_KNOWN_FOR, home], marks[_LATEST, home], marks[_DISTANCE, home] = start, FOREVER, 0
    level, bounds, steps = [home], [deadline], 0
    for distance in range(1, hops + 1):
        later: list[Any] = [home][:0]  # empty, of a type that numba can tell
        for k in range(len(level)):
            at = _first_from(times, offsets[level[k]], offsets[level[k] + 1], soonest)
            while at < offsets[level[k] + 1] and times[at] <= bounds[k]:
                other = np.int64(others[at])
                if marks[_KNOWN_FOR, other] != start:
                    marks[_KNOWN_FOR, other], marks[_LATEST, other] = start, TIMELESS
                    marks[_DISTANCE, other] = distance
                if times[at] > marks[_LATEST, other]:
                    marks[_LATEST, other] = times[at]
                    if marks[_QUEUED, other] < 0:
                        marks[_QUEUED, other] = 0
                        later.append(other)
                at, steps = at + 1, steps + 1
        if not later:
            break
        level, bounds = later, [marks[_LATEST, vertex] - strict for vertex in later]
        for vertex in later:
            marks[_QUEUED, vertex] = -1
    return steps


@native
def _search(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    amounts: np.ndarray,
    twins: np.ndarray,
    end: int,
    offsets: np.ndarray,
    others: np.ndarray,
    times: np.ndarray,
    rows: np.ndarray,
    in_offsets: np.ndarray,
    in_others: np.ndarray,
    in_times: np.ndarray,
    delta: int,
    shortest: int,
    longest: int,
    strict: int,
    low: float,
    high: float,
    cursor: np.ndarray,
    stack: np.ndarray,
    marks: np.ndarray,
    through: np.ndarray,
    listed_rows: np.ndarray,
    listed_ends: np.ndarray,
    budget: int,
    long_search: int,
) -> None:
    start, depth, deadline, steps = (
        cursor[_START],
        cursor[_DEPTH],
        cursor[_DEADLINE],
        cursor[_STEPS],
    )
    filled, listed = cursor[_FILLED], cursor[_LISTED]
    while start < end and budget > 0 and (not filled or filled + longest < len(listed_rows)):
        budget -= 1
        home, soonest = np.int64(src[start]), time[start] + strict
        if depth == 0:
            deadline, steps = min(time[start], FOREVER - delta) + delta, 0
            back, stop = marks[_NEXT_IN, home], in_offsets[home + 1]
            while back < stop and in_times[back] < soonest:
                back += 1
            marks[_NEXT_IN, home] = back
            hopeless = back == stop or in_times[back] > deadline
            if hopeless or home == dst[start] or time[start] == TIMELESS:
                start += 1
                continue
            event = start
        else:
            if steps >= long_search:
                bounds = soonest, deadline, longest - 1, strict
                budget -= _work_back(in_offsets, in_others, in_times, marks, start, home, *bounds)
                steps = _PRUNING
            last, at = stack[0, depth - 1], stack[1, depth - 1]
            here = dst[last]
            latest = deadline
            if steps == _PRUNING:
                latest = marks[_LATEST, here] if marks[_KNOWN_FOR, here] == start else TIMELESS
            else:
                steps += 1
            if at == offsets[here + 1] or times[at] > latest:
                marks[_ON_PATH, here] = -1
                depth -= 1
                start += depth == 0
                continue
            stack[1, depth - 1] = at + 1
            event, other = np.int64(rows[at]), others[at]
            if low >= 0 and not low * amounts[last] <= amounts[event] <= high * amounts[last]:
                continue
            if other == home:
                wanted = depth + 1 >= shortest and not (len(twins) and twins[start] == event)
                for k in range(depth if times[at] == time[start] else 0):
                    wanted &= home < dst[stack[0, k]]
                stack[0, depth] = event
                for k in range(depth + 1 if wanted else 0):
                    if len(listed_rows):
                        listed_rows[filled] = stack[0, k]
                        filled += 1
                    else:
                        through[src[stack[0, k]]] += 1
                if wanted and len(listed_rows):
                    listed_ends[listed] = filled
                    listed += 1
                continue
            if marks[_ON_PATH, other] >= 0 or depth + 2 > longest:
                continue
            if steps == _PRUNING and (
                marks[_KNOWN_FOR, other] != start or depth + 1 + marks[_DISTANCE, other] > longest
            ):
                continue
        other = dst[event]
        marks[_ON_PATH, other], stack[0, depth] = 0, event
        stack[1, depth] = _first_from(
            times, offsets[other], offsets[other + 1], time[event] + strict
        )
        depth += 1
    cursor[_START], cursor[_DEPTH], cursor[_DEADLINE], cursor[_STEPS] = (
        start,
        depth,
        deadline,
        steps,
    )
    cursor[_FILLED], cursor[_LISTED] = filled, listed
