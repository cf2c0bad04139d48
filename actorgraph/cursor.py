"""A cursor over a vertex's events, for `@native` code that `view.ask` runs.

Everything is an int: a table, a cursor, a vertex and an event. Times are on the graph's clock.

    c = cursor.new(table)
    cursor.seek(c, vertex, cursor.OUT, start, end)
    while cursor.step(c):
        ... cursor.time(c), cursor.other(c), cursor.value(table, cursor.event(c), 0) ...
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph.index import layout as at
from actorgraph.index import naming, scanning, seeking
from actorgraph.program.typed.memory import load, load_byte, load_float, load_int32, store

__all__ = [
    "IN",
    "OUT",
    "arrival",
    "count",
    "edge_type",
    "event",
    "has_value",
    "integer",
    "new",
    "other",
    "precedes",
    "scan",
    "scan_size",
    "seek",
    "spend",
    "step",
    "text",
    "time",
    "value",
    "vertex_limit",
]

OUT, IN = at.OUT, at.IN
_NO_CURSOR = (
    f"a question has at most {at.MOST_CURSORS - 1} cursors. Seek again with one that it has."
)


@numba.njit
def new(table: int) -> int:
    """Give a cursor. A question may make up to 32, and can seek with each any number of times."""
    made = load(table, at.CURSORS)
    if made == at.MOST_CURSORS - 1:
        raise ValueError(_NO_CURSOR)
    store(table, at.CURSORS, made + 1)
    cursor = table + 8 * (at.HEAD_WORDS + made * at.CURSOR_WORDS)
    store(cursor, at.TABLE, table)
    seek(cursor, np.int64(-1), np.int64(OUT), np.int64(0), np.int64(0))
    return cursor


@numba.njit
def seek(cursor: int, vertex: int, side: int, start: int, end: int) -> None:
    """Set it before the view's events `OUT` of a vertex, or `IN` to it, with `start <= t < end`.

    They come in no order. The vertex -1 has none.
    """
    table = load(cursor, at.TABLE)
    store(cursor, at.VERTEX, vertex)
    store(cursor, at.SINCE, max(start, load(table, at.START)))
    store(cursor, at.UNTIL, min(end, load(table, at.END)))
    store(cursor, at.TURNS, load(table, at.TURN) >> 1)
    seeking.begin_side(cursor, side ^ (load(table, at.TURN) & at.REVERSED))


@numba.njit(forceinline=True)
def step(cursor: int) -> bool:
    """Move to the next event, and say whether there is one."""
    while True:
        place = load(cursor, at.AT)
        if place == load(cursor, at.STOP_AT):
            found = seeking.next_range(cursor)
            if not found or not seeking.spend(load(cursor, at.TABLE), found):
                store(cursor, at.STOP_AT, load(cursor, at.AT))
                return False
            place = load(cursor, at.AT)
        if place < load(cursor, at.STOP_AT):
            order = load(load(cursor, at.SEGMENT), at.ORDER + load(cursor, at.SIDE))
            store(cursor, at.ROW, load_int32(order, place))
            store(cursor, at.AT, place + 1)
        if not load(cursor, at.FILTERS) or seeking.passes(cursor):
            return True


@numba.njit
def count(cursor: int, vertex: int, side: int, start: int, end: int) -> int:
    """Give at most how many events such a `seek` would find, without visiting them."""
    seek(cursor, vertex, side, start, end)
    total, found = 0, seeking.next_range(cursor)
    while found:
        total += found
        found = seeking.next_range(cursor)
    store(cursor, at.STOP_AT, load(cursor, at.AT))
    return total


@numba.njit
def scan_size(table: int, start: int, end: int) -> int:
    """Give about how many events `scan` would read for a range, or -1 if this view has no scan.

    One that is undirected, is of some types only, has deletions or is fetched on demand has none.
    """
    is_plain = not (load(table, at.ADMITTED) | load(table, at.DOUBT_COUNT) | load(table, at.PAGES))
    if not is_plain or load(table, at.TURN) & at.UNDIRECTED:
        return -1
    start, end = max(start, load(table, at.START)), min(end, load(table, at.END))
    return scanning.rows_between(table, start, end)


@numba.njit
def scan(
    table: int, side: int, start: int, end: int, backwards: bool
) -> tuple[np.ndarray, int, int]:
    """Give the events of all vertices in the first stretch of a range, or `backwards` its last.

    It costs an event a small part of what `step` does. They come as four rows: the vertices that
    they go `OUT` of, or `IN` to; the other ends; the times; and the events. They are in no order,
    and one may come twice. With them come the stretch's start and end, which is empty at the last.
    """
    if scan_size(table, 0, 0) < 0:
        raise ValueError("this view has no scan. Ask scan_size first.")
    start, end = max(start, load(table, at.START)), min(end, load(table, at.END))
    if start >= end or not seeking.spend(table, 1):
        start = end
    else:
        start, end = scanning.stretch(table, start, end, backwards)
    found = scanning.events_between(table, side ^ (load(table, at.TURN) & at.REVERSED), start, end)
    seeking.spend(table, found.shape[1] // 8)
    return found, start, end


@numba.njit
def spend(table: int, work: int) -> bool:
    """Count work that visits no event as so many. False means that the question should return."""
    return seeking.spend(table, work)


@numba.njit(forceinline=True)
def time(cursor: int) -> int:
    """Give the time of the event that it stands at. A timeless one has the least int64."""
    return load(load(load(cursor, at.SEGMENT), at.TIMES), load(cursor, at.ROW))


@numba.njit(forceinline=True)
def other(cursor: int) -> int:
    """Give the vertex at that event's other end."""
    return seeking.end_of(load(cursor, at.SEGMENT), 1 - load(cursor, at.SIDE), load(cursor, at.ROW))


@numba.njit(forceinline=True)
def event(cursor: int) -> int:
    """Give the event itself. From its two ends it may be two ints, which have one `arrival`."""
    return load(load(cursor, at.SEGMENT), at.ORDINAL) | load(cursor, at.ROW)


@numba.njit(forceinline=True)
def _segment(table: int, event: int) -> int:
    return load(table, at.SEGMENTS) + 8 * at.SEGMENT_WORDS * (event >> 32)


@numba.njit(forceinline=True)
def arrival(table: int, event: int) -> int:
    """Give an event's place among the graph's writes."""
    segment = _segment(table, event)
    return load(load(segment, at.NUMBERS), event & 0xFFFFFFFF) + load(segment, at.BASE)


@numba.njit(forceinline=True)
def edge_type(table: int, event: int) -> int:
    """Give the code of an event's type, as `EventIndex.type_code` does for a name."""
    return seeking.type_of(_segment(table, event), event & 0xFFFFFFFF)


@numba.njit(forceinline=True)
def _cell(table: int, event: int, key: int) -> tuple[int, int, int]:
    """The column, the event's place in it, and its kind, which is `ABSENT` for a null."""
    if not 0 <= key < load(table, at.KEYS):
        raise IndexError("a cursor reads only the properties that its question was given.")
    column = load(load(table, at.COLUMNS), key) + 8 * at.COLUMN_WORDS * (event >> 32)
    place, valid = (event & 0xFFFFFFFF) + load(column, at.SHIFT), load(column, at.VALIDITY)
    is_null = valid != 0 and not load_byte(valid, place >> 3) >> (place & 7) & 1
    return column, place, at.ABSENT if is_null else load(column, at.KIND)


@numba.njit(forceinline=True)
def has_value(table: int, event: int, key: int) -> bool:
    """Say whether an event has a property. `key` is a place among those that `ask` was given."""
    return _cell(table, event, key)[2] != at.ABSENT


@numba.njit(forceinline=True)
def integer(table: int, event: int, key: int) -> int:
    """Give an event's value of a property of ints, bools or dates, or 0."""
    column, place, kind = _cell(table, event, key)
    if kind == at.BOOLS:
        return load_byte(load(column, at.VALUES), place >> 3) >> (place & 7) & 1
    return load(load(column, at.VALUES), place) if kind == at.INTS else 0


@numba.njit(forceinline=True)
def value(table: int, event: int, key: int) -> float:
    """Give an event's value of a property of numbers, or NaN."""
    column, place, kind = _cell(table, event, key)
    if kind == at.FLOATS:
        return load_float(load(column, at.VALUES), place)
    return float(integer(table, event, key)) if kind in (at.INTS, at.BOOLS) else np.nan


@numba.njit
def text(table: int, event: int, key: int) -> tuple[int, int]:
    """Give the address and the size of an event's value of a property of text, in UTF-8."""
    column, place, kind = _cell(table, event, key)
    values = load(column, at.VALUES)
    if kind == at.TEXTS:
        first = load(values, place)
        return load(column, at.BYTES) + first, load(values, place + 1) - first
    return (
        (load(values, 2 * place), load(values, 2 * place + 1)) if kind == at.TAIL_TEXTS else (0, 0)
    )


@numba.njit
def precedes(table: int, a: int, b: int) -> bool:
    """Say whether the id of one vertex is less than that of another."""
    (x, x_size), (y, y_size) = naming.id_of(table, a), naming.id_of(table, b)
    if load(table, at.IS_TEXT):
        return naming.compared(x, x_size, y, y_size) < 0
    return load(x, 0) < load(y, 0)


@numba.njit
def vertex_limit(table: int) -> int:
    """Give a number above every vertex."""
    return load(table, at.VERTEX_LIMIT)
