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

FEW = 512  # questions; more are not tried on the loop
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
    vertices = index.vertices(coded.dictionary) if len(ids) else np.zeros(0, np.int32)
    offsets, order = group(coded.indices.to_numpy(), len(vertices))
    asked = vertices, offsets, order, np.array(times.view(INT)), min(k, NEVER), SIDES[direction]
    question, other, time, met = _sample(index.table, *asked)
    neighbour = index.ids(met).take(other)
    return pa.table(
        {"question": question, "neighbour": neighbour, "time": pa.array(time, index.clock)}
    )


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
        taken[into, _TIME], taken[into, _OTHER] = load(times, row), other
        taken[into, _EVENT] = load(segment, at.ORDINAL) | row
        count += other != skips
    return count


@numba.njit
def _merge(table: int, held: np.ndarray, count: int, taken: np.ndarray, more: int) -> None:
    """Both have the latest first, and so it fills `held` from its new end."""
    while more:
        a, b, into = np.uint64(max(count - 1, 0)), np.uint64(more - 1), np.uint64(count + more - 1)
        is_held = (count > 0) & (held[a, _TIME] < taken[b, _TIME])
        if count and held[a, _TIME] == taken[b, _TIME]:
            theirs = cursor.arrival(table, taken[b, _EVENT])
            is_held = cursor.arrival(table, held[a, _EVENT]) < theirs
        for column in range(3):
            x, y = held[a, column], taken[b, column]
            held[into, column] = x if is_held else y
        count, more = count - is_held, more - (not is_held)


@numba.njit
def _latest(
    c: int, vertex: int, sides: int, until: int, limit: int, held: np.ndarray, taken: np.ndarray
) -> int:
    """Put up to `limit` events in `held`, latest first. A self-loop counts from one side alone."""
    table, count = load(c, at.TABLE), 0
    for side in range(2):
        cursor.seek(c, vertex if sides >> side & 1 else -1, side, TIMELESS + 1, until)
        while seeking.next_range(c):
            more = _take_latest(c, vertex if side and sides & 1 else -1, taken, limit)
            if not seeking.spend(table, more):
                return 0
            _merge(table, held, count, taken, more)
            count = min(count + more, limit)
    return count


@native
def _sample(
    table: int,
    vertices: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    times: np.ndarray,
    k: int,
    sides: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The three columns, with each neighbour as its place among the vertices that follow them.

    Vertex v has the questions `order[offsets[v]:offsets[v + 1]]`. If they are so many that their
    samples overlap, its events are read once for all, and else once for each.
    """
    c, totals, room, most = cursor.new(table), np.zeros(len(vertices), np.int64), 0, 0
    sides = 1 if load(table, at.TURN) & at.UNDIRECTED else sides  # one side then has them all
    ends = np.full(len(vertices), TIMELESS, np.int64)
    for v in range(len(vertices)):
        for place in range(offsets[v], offsets[v + 1]):
            ends[v] = max(ends[v], times[order[place]])
        for side in range(2):
            if sides >> side & 1:
                totals[v] += cursor.count(c, np.int64(vertices[v]), side, TIMELESS + 1, ends[v])
        read = min(totals[v], 3 * min(k, totals[v]) * (offsets[v + 1] - offsets[v]))
        room, most = room + read, max(most, read)
    held, taken = np.zeros((2 * most + 1, 3), np.int64), np.empty((most + 1, 3), np.int64)
    when, other, size = np.empty(room, np.int64), np.empty(room, np.int32), 0
    firsts, counts = np.empty(len(times), np.int64), np.zeros(len(times), np.int64)
    for v in range(len(vertices)):
        vertex, limit, begin = np.int64(vertices[v]), min(k, totals[v]), size
        for_all = totals[v] <= 3 * limit * (offsets[v + 1] - offsets[v])
        for place in range(offsets[v], offsets[v + 1] if limit else offsets[v]):
            question = order[place]
            if place == offsets[v] or not for_all:
                until, wanted = (ends[v], totals[v]) if for_all else (times[question], limit)
                begin, size = size, size + _latest(c, vertex, sides, until, wanted, held, taken)
                for row in range(size - begin):
                    when[begin + row], other[begin + row] = held[row, _TIME], held[row, _OTHER]
            low, left = begin, size - begin
            while left > 1:
                half = left >> 1
                low += half * (when[np.uint64(low + half - 1)] >= times[question])
                left -= half
            low += left == 1 and when[low] >= times[question]
            firsts[question], counts[question] = low, min(limit, size - low)
    met = _renumbered(other[:size], cursor.vertex_limit(table))
    questions, neighbours, stamps = _in_order(firsts, counts, other, when)
    return questions, neighbours, stamps, met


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


@numba.njit
def _in_order(
    firsts: np.ndarray, counts: np.ndarray, other: np.ndarray, when: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    total, into = counts.sum(), np.uint64(0)
    questions, neighbours = np.empty(total, np.int64), np.empty(total, np.int32)
    times = np.empty(total, np.int64)
    for question in range(len(counts)):
        for row in range(firsts[question], firsts[question] + counts[question]):
            questions[into], neighbours[into] = question, other[np.uint64(row)]
            times[into], into = when[np.uint64(row)], into + np.uint64(1)
    return questions, neighbours, times
