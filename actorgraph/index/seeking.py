"""How a cursor moves from one range of a vertex's events to the next, through runs and tail."""

from __future__ import annotations

import numba
import numpy as np

from actorgraph.program.typed.memory import load, load_byte, load_flag, load_int32, store

from . import layout as at

_UNSOUGHT = -2  # a cursor's row of the tail, before it has looked there


@numba.njit
def spend(table: int, events: int) -> bool:
    """False once the question is to end: its answer will then be thrown away."""
    left = load(table, at.BUDGET) - events
    if left < 0 and load(table, at.REFILL) and not load_flag(table, at.STOP):
        left = load(table, at.REFILL)
    store(table, at.BUDGET, left)
    if left < 0:
        store(table, at.TROUBLE, load(table, at.TROUBLE) | at.SPENT)
    return left >= 0


@numba.njit
def _is_in_doubt(table: int, pairs: int, vertex: int, since: int) -> bool:
    """Whether a deletion may have ended some of its events. A cursor leaves those to the shards."""
    address, low, high = load(table, pairs), 0, load(table, pairs + 1)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if load(address, 2 * middle) < vertex else (low, middle)
    found = low < load(table, pairs + 1) and load(address, 2 * low) == vertex
    if found and load(address, 2 * low + 1) >= since:
        store(table, at.TROUBLE, load(table, at.TROUBLE) | at.DOUBTFUL)
        store(table, at.REFILL, 0)
        store(table, at.BUDGET, -1)
        return True
    return False


@numba.njit
def _is_held(table: int, vertex: int, side: int, since: int, until: int) -> bool:
    page = load(table, at.PAGES) + 8 * at.PAGE_WORDS * (
        2 * (vertex // load(table, at.STRIDE)) + side
    )
    if load(page, at.HELD_START) <= since and until <= load(page, at.HELD_END):
        return True
    store(page, at.WANTED_START, min(load(page, at.WANTED_START), since))
    store(page, at.WANTED_END, max(load(page, at.WANTED_END), until))
    store(table, at.TROUBLE, load(table, at.TROUBLE) | at.MISSED)
    return False


@numba.njit
def begin_side(cursor: int, side: int) -> None:
    table, vertex = load(cursor, at.TABLE), load(cursor, at.VERTEX)
    since, until = load(cursor, at.SINCE), load(cursor, at.UNTIL)
    is_open = vertex >= 0 and since < until and spend(table, 1)
    if is_open and load(table, at.DOUBT_COUNT):
        is_open = not _is_in_doubt(table, at.DOUBTS, vertex, since)
    if is_open and load(table, at.PAGES):
        is_open = _is_held(table, vertex, side, since, until)
    first = end = 0
    if is_open:
        owner = np.uint32(vertex) % np.uint32(load(table, at.STRIDE))
        shard = load(table, at.SHARDS) + 8 * at.SHARD_WORDS * np.int64(owner)
        first, end = load(shard, at.FIRST_SEGMENT), load(shard, at.END_SEGMENT)
    store(cursor, at.SIDE, side)
    store(cursor, at.NEXT_SEGMENT, first)
    store(cursor, at.LAST_SEGMENT, end)
    store(cursor, at.TAIL_ROW, _UNSOUGHT if is_open and load(table, at.TAIL_ROWS) else -1)
    store(cursor, at.AT, 0)
    store(cursor, at.STOP_AT, 0)
    filters = load(table, at.ADMITTED) | load(table, at.GONE_COUNT) | load(cursor, at.TURNS) & 2
    store(cursor, at.FILTERS, filters)


@numba.njit(forceinline=True)
def _first_from(times: int, order: int, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        earlier = load(times, load_int32(order, middle)) < time
        low, high = (middle + 1, high) if earlier else (low, middle)
    return low


@numba.njit(forceinline=True)
def _first_of(ends: int, order: int, low: int, high: int, code: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        lower = load_int32(ends, load_int32(order, middle)) < code
        low, high = (middle + 1, high) if lower else (low, middle)
    return low


@numba.njit(forceinline=True)
def head_of(heads: int, vertex: int, side: int) -> int:
    """The address of its pair of words, or of the free one where they belong."""
    key = 2 * vertex + side + 1
    slot = (key * 0x9E3779B97F4A7C1 >> 32) & (at.HEAD_SLOTS - 1)
    while load(heads, 2 * slot) not in (0, key):
        slot = (slot + 1) & (at.HEAD_SLOTS - 1)
    return heads + 16 * slot


@numba.njit
def next_range(cursor: int) -> int:
    """Move on to more events, and say how many: some of a run's, or one of the tail. 0 is the end.

    Those of a run are the places from `AT` up to `STOP_AT` in its order. The tail's is in `ROW`.
    """
    table, vertex = load(cursor, at.TABLE), load(cursor, at.VERTEX)
    since, until = load(cursor, at.SINCE), load(cursor, at.UNTIL)
    code = np.int64(np.uint32(vertex) // np.uint32(load(table, at.STRIDE)))
    while True:
        side, segment = load(cursor, at.SIDE), load(cursor, at.NEXT_SEGMENT)
        if segment < load(cursor, at.LAST_SEGMENT):
            store(cursor, at.NEXT_SEGMENT, segment + 8 * at.SEGMENT_WORDS)
            if load(segment, at.LAST_TIME) < since or load(segment, at.FIRST_TIME) >= until:
                continue
            order, firsts = load(segment, at.ORDER + side), load(segment, at.FIRSTS + side)
            if not firsts:
                ends, rows = load(segment, at.ENDS + side), load(segment, at.ROWS)
                low = _first_of(ends, order, 0, rows, code)
                if low == rows or load_int32(ends, load_int32(order, low)) != code:
                    continue
                high = _first_of(ends, order, low, rows, code + 1)
            elif code + 1 < load(segment, at.FIRSTS_COUNT + side):
                low, high = load_int32(firsts, code), load_int32(firsts, code + 1)
            else:
                continue
            times = load(segment, at.TIMES)
            if since > load(segment, at.FIRST_TIME):
                low = _first_from(times, order, low, high, since)
            if low < high and until <= load(segment, at.LAST_TIME):
                is_empty = load(times, load_int32(order, low)) >= until
                high = low if is_empty else _first_from(times, order, low + 1, high, until)
            if low < high:
                store(cursor, at.SEGMENT, segment)
                store(cursor, at.AT, low)
                store(cursor, at.STOP_AT, high)
                return high - low
            continue
        row, tail = load(cursor, at.TAIL_ROW), load(table, at.TAIL)
        if row == _UNSOUGHT:
            head = head_of(load(table, at.HEADS), vertex, side)
            row = load(head, 1) if load(head, 0) else -1
        while row >= 0:
            link = load(table, at.LINKS) + 8 * at.LINK_WORDS * (2 * row + side)
            if load(link, at.LATEST) < since or load(link, at.EARLIEST) >= until:
                break
            if row < load(table, at.TAIL_ROWS) and since <= load(load(tail, at.TIMES), row) < until:
                store(cursor, at.TAIL_ROW, load(link, at.PREVIOUS))
                store(cursor, at.SEGMENT, tail)
                store(cursor, at.ROW, row)
                store(cursor, at.STOP_AT, load(cursor, at.AT))
                return 1
            row = load(link, at.PREVIOUS)
        store(cursor, at.TAIL_ROW, -1)
        if load(cursor, at.TURNS) != 1:
            return 0
        store(cursor, at.TURNS, 2)
        begin_side(cursor, 1 - side)


@numba.njit(forceinline=True)
def end_of(segment: int, side: int, row: int) -> int:
    """The vertex at the row's source, for `OUT`, or at its target."""
    code, vertices = load_int32(load(segment, at.ENDS + side), row), load(segment, at.VERTICES)
    return load_int32(vertices, code) if vertices else code


@numba.njit(forceinline=True)
def type_of(segment: int, row: int) -> int:
    types = load(segment, at.TYPES)
    return load_int32(load(segment, at.TYPE_CODES), load_int32(types, row)) if types else 0


@numba.njit
def passes(cursor: int) -> bool:
    """Whether the view has the event that it stands at. A loop counts from one side alone."""
    table, segment, row = load(cursor, at.TABLE), load(cursor, at.SEGMENT), load(cursor, at.ROW)
    if load(table, at.ADMITTED) and not load_byte(load(table, at.ADMITTED), type_of(segment, row)):
        return False
    other = end_of(segment, 1 - load(cursor, at.SIDE), row)
    if load(table, at.GONE_COUNT) and _is_in_doubt(table, at.GONE, other, load(cursor, at.SINCE)):
        return False
    return load(cursor, at.TURNS) != 2 or other != load(cursor, at.VERTEX)
