"""`view.sample_neighbours`: the latest events of some vertices before some times, by a cursor."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import cursor
from actorgraph.compiler.decorator import native
from actorgraph.errors import InputError
from actorgraph.index import layout as at
from actorgraph.index import seeking
from actorgraph.index.event_index import EventIndex
from actorgraph.program.typed.memory import load, load_int32, store
from actorgraph.temporal.kernels.sorting import group
from actorgraph.temporal.values.clock import DATE_TYPE, NEVER, TIMELESS, Clock, read_time
from actorgraph.temporal.values.given_collection import copied, is_collection
from actorgraph.temporal.values.ids import read_id
from actorgraph.temporal.values.properties import INT, TEXT

FEW = 2**13  # rows; a call that may give more is not tried on the loop
SIDES = {"out": 1 << at.OUT, "in": 1 << at.IN, "both": 1 << at.OUT | 1 << at.IN}
_TIME, _OTHER, _EVENT = range(3)


def questions_of(ids: Any, times: Any) -> pa.Table:
    """The columns `id` and `time`, in a graph's own types. It blocks."""
    if not is_collection(ids):
        raise InputError(f"sample_neighbours takes a list or an array of ids, not {ids!r}.")
    try:
        asked = _ids(_column(ids))
        when = _times(_column(times if is_collection(times) else [times]))
    except (pa.ArrowException, OverflowError) as error:
        raise InputError(f"sample_neighbours cannot read its ids and times: {error}") from None
    if not is_collection(times):
        when = pa.repeat(when[0], len(asked))
    if len(asked) != len(when):
        raise InputError(
            f"sample_neighbours has {len(asked):,} ids and {len(when):,} times. "
            "Pass a time for each id, or one time for all."
        )
    return pa.table({"id": asked, "time": when})


def _column(given: Any) -> Any:
    """An Arrow array, or else the Python values, which are checked one by one."""
    column = copied(given)
    if isinstance(column, np.ndarray):
        column = pa.array(column) if column.dtype.kind in "iuMU" else column.tolist()
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if isinstance(column, pa.DictionaryArray):
        column = column.dictionary_decode()
    if column.null_count if isinstance(column, pa.Array) else any(v is None for v in column):
        raise InputError("sample_neighbours needs an id and a time for each question, not None.")
    return column


def _ids(column: Any) -> pa.Array:
    if isinstance(column, pa.Array):
        if pa.types.is_integer(column.type):
            return column.cast(INT)
        if column.type in (pa.string(), pa.string_view(), TEXT):
            return column.cast(TEXT)
        column = column.to_pylist()
    read = [read_id(id) for id in column]
    for kind, id in read:
        if kind is not read[0][0]:
            raise InputError(f"ids are all ints or all text, not {read[0][1]!r} and {id!r}.")
    return pa.array([id for _, id in read], read[0][0].arrow_type if read else INT)


def _times(column: Any) -> pa.Array:
    if isinstance(column, pa.Array):
        if pa.types.is_integer(kind := column.type):
            return column.cast(INT)
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            exact = pa.timestamp("us", getattr(kind, "tz", None))
            return column.cast(exact, safe=False).view(DATE_TYPE)
        column = column.to_pylist()
    clock = read_time(column[0])[0] if column else Clock.TICKS
    return pa.array(list(map(clock.encode, column)), clock.arrow_type)


def sample(
    questions: pa.Table, clock: Clock | None, k: int, direction: str, index: EventIndex
) -> pa.Table:
    ids, times = (column.combine_chunks() for column in questions.columns)
    if len(times) and clock is not None and times.type != clock.arrow_type:
        raise clock.mismatch(times[0].as_py())
    coded = pc.dictionary_encode(ids)
    codes = coded.indices.to_numpy()
    vertices = index.vertices(coded.dictionary) if len(ids) else np.zeros(0, np.int32)
    offsets, order = group(codes, len(vertices))
    asked = index.table, vertices, offsets, times.view(INT).to_numpy().take(order), SIDES[direction]
    totals = _count(*asked)
    most = np.minimum(totals, min(k, NEVER))
    bounds, counts = np.append(0, most.take(codes).cumsum()), np.empty(len(codes), np.int64)
    question, other, time = (_room(bounds[-1], kind) for kind in (np.int64, np.int32, np.int64))
    counts[order] = _sample(*asked, totals, most, bounds.take(order), other, time)
    size, met = _close_gaps(index.table, bounds, counts, question, other, time)
    neighbour, time = index.ids(met).take(other[:size]), pa.array(time[:size], index.clock)
    return pa.table({"question": question[:size], "neighbour": neighbour, "time": time})


def _room(size: int, kind: type) -> np.ndarray:
    """Arrow uses its memory again, which spares a loop over batches a fault for each page."""
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(kind).itemsize), kind)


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
def _count(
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
def _sample(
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
def _close_gaps(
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
