"""The machine code of `sample_neighbours`. It reads each of a cursor's ranges from its end.

`sides` has a bit for `OUT` and one for `IN`. Events are ordered by time, and then by arrival.
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import cursor
from actorgraph.compiler.decorator import native
from actorgraph.index import layout as at
from actorgraph.index import seeking
from actorgraph.program.typed.memory import load, load_int32, store
from actorgraph.temporal.values.clock import TIMELESS

_TIME, _OTHER, _EVENT = range(3)


@numba.njit
def _take_latest(c: int, skips: int, taken: np.ndarray, limit: int) -> int:
    """From the range that the cursor has reached, latest first, but none that lead to `skips`."""
    segment, side, count = load(c, at.SEGMENT), load(c, at.SIDE), 0
    low, high = load(c, at.AT), load(c, at.STOP_AT)
    in_tail, filters = low == high, load(c, at.FILTERS)
    times, order = load(segment, at.TIMES), load(segment, at.ORDER + side)
    for place in range(high - 1 + in_tail, low - 1, -1):
        if count == limit:
            break
        row = load(c, at.ROW) if in_tail else load_int32(order, place)
        if filters:
            store(c, at.ROW, row)
            if not seeking.passes(c):
                continue
        other, into = seeking.end_of(segment, 1 - side, row), np.uint64(count)
        if other != skips:
            taken[into, _TIME], taken[into, _OTHER] = load(times, row), other
            taken[into, _EVENT], count = load(segment, at.ORDINAL) | row, count + 1
    return count


@numba.njit
def _merge(table: int, held: np.ndarray, count: int, taken: np.ndarray, more: int) -> None:
    """Both have the latest first, and so it fills `held` from its new end."""
    for into in range(count + more - 1, -1, -1):
        if not more:
            break
        a, b = np.uint64(max(count - 1, 0)), np.uint64(more - 1)
        is_held = (count > 0) & (held[a, _TIME] < taken[b, _TIME])
        if count and held[a, _TIME] == taken[b, _TIME]:
            theirs = cursor.arrival(table, taken[b, _EVENT])
            is_held = cursor.arrival(table, held[a, _EVENT]) < theirs
        mask = -int(is_held)  # no branch here could be predicted
        for column in range(3):
            held[np.uint64(into), column] = held[a, column] & mask | taken[b, column] & ~mask
        count, more = count + mask, more + ~mask


@numba.njit(forceinline=True)
def _seek(c: int, vertex: int, sides: int, side: int, until: int) -> int:
    """It gives the neighbour to pass over: a self-loop counts from one side alone."""
    if load(load(c, at.TABLE), at.TURN) & at.UNDIRECTED:
        sides = 1  # which then has them all
    cursor.seek(c, vertex if sides >> side & 1 else -1, side, TIMELESS + 1, until)
    return vertex if side and sides & 1 else -1


@numba.njit
def _latest(
    c: int, vertex: int, sides: int, until: int, limit: int, held: np.ndarray, taken: np.ndarray
) -> int:
    """Put up to `limit` events in `held`, latest first, and say how many."""
    table, count = load(c, at.TABLE), 0
    for side in range(2):
        skips = _seek(c, vertex, sides, side, until)
        while seeking.next_range(c):
            more = _take_latest(c, skips, taken if count else held, limit)
            if not seeking.spend(table, more):
                return 0
            _merge(table, held, count, taken, more if count else 0)
            count = min(count + more, limit)
    return count


@native
def count_events(
    table: int, vertices: np.ndarray, offsets: np.ndarray, times: np.ndarray, sides: int
) -> np.ndarray:
    """At most how many events each vertex has before the last time that it is asked about.

    Those times are `times[offsets[v]:offsets[v + 1]]`.
    """
    c, totals = cursor.new(table), np.zeros(len(vertices), np.int64)
    for v in range(len(vertices)):
        for side in range(2):
            _seek(c, np.int64(vertices[v]), sides, side, times[offsets[v] : offsets[v + 1]].max())
            found = seeking.next_range(c)
            while found:
                totals[v] += found
                found = seeking.next_range(c)
    return totals


@native
def write_latest(
    table: int,
    vertices: np.ndarray,
    offsets: np.ndarray,
    times: np.ndarray,
    sides: int,
    totals: np.ndarray,
    most: np.ndarray,
    firsts: np.ndarray,
    others: np.ndarray,
    when: np.ndarray,
) -> np.ndarray:
    """Write each question's events from its row in `firsts` on, and give their numbers.

    If a vertex has so many questions that their samples overlap, its events are read once for all.
    Otherwise they are read once for each.
    """
    c, counts = cursor.new(table), np.zeros(len(times), np.int64)
    held, taken = np.zeros((0, 3), np.int64), np.zeros((0, 3), np.int64)
    for v in range(len(vertices)):
        vertex, k, asked = np.int64(vertices[v]), most[v], offsets[v + 1] - offsets[v]
        limit, together = (totals[v], asked) if totals[v] <= 3 * k * asked else (k, 1)
        if limit > len(taken):
            held, taken = np.empty((4 * limit, 3), np.int64), np.empty((2 * limit, 3), np.int64)
        for first in range(offsets[v], offsets[v + 1] if k else offsets[v], together):
            some = slice(first, first + together)
            size = _latest(c, vertex, sides, times[some].max(), limit, held, taken)
            _answer(held[:size], k, times[some], firsts[some], counts[some], others, when)
    return counts


@numba.njit
def _answer(
    held: np.ndarray,
    k: int,
    times: np.ndarray,
    firsts: np.ndarray,
    counts: np.ndarray,
    others: np.ndarray,
    when: np.ndarray,
) -> None:
    """All searches take a step together, so that none waits for the memory that another reads."""
    left = len(held)
    while left:
        half = max(left >> 1, 1)
        for q in range(len(times)):  # `counts` has how many are too late, for now
            counts[q] += half * (held[np.uint64(counts[q] + half - 1), _TIME] >= times[q])
        left -= half
    for q in range(len(times)):
        late, counts[q] = counts[q], min(k, len(held) - counts[q])
        for row in range(counts[q]):
            event, into = np.uint64(late + row), np.uint64(firsts[q] + row)
            when[into], others[into] = held[event, _TIME], held[event, _OTHER]


@native
def close_gaps(
    table: int,
    firsts: np.ndarray,
    counts: np.ndarray,
    questions: np.ndarray,
    others: np.ndarray,
    when: np.ndarray,
) -> tuple[int, np.ndarray]:
    """The number of rows, and the vertices that `others` then are places in."""
    size = 0
    for question in range(len(counts)):
        for row in range(firsts[question], firsts[question] + counts[question]):
            old, new, size = np.uint64(row), np.uint64(size), size + 1
            questions[new], others[new], when[new] = question, others[old], when[old]
    return size, _renumbered(others[:size], cursor.vertex_limit(table))


@numba.njit
def _renumbered(vertices: np.ndarray, limit: int) -> np.ndarray:
    """Replace each by its place in what this gives. Where many repeat, that has each only once."""
    met = vertices.astype(np.int64) if len(vertices) < limit else np.empty(limit, np.int64)
    places, count = np.full(limit * (len(vertices) >= limit), -1, np.int32), 0
    for k in range(len(vertices)):
        if not len(places):
            vertices[k], count = k, count + 1
            continue
        vertex = np.uint32(vertices[k])
        if places[vertex] < 0:
            places[vertex], met[count], count = count, vertex, count + 1
        vertices[k] = places[vertex]
    return met[:count]
