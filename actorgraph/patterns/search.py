"""The depth-first search for matches. One kernel takes every plan, as data.

From a start, it goes on along whichever edge has the fewest candidates in the time that is still
allowed, and makes each test as soon as its variables are bound.
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import cursor
from actorgraph.index import layout, seeking
from actorgraph.program.typed.memory import load, load_byte, store
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt64s, MutWords
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import NEVER, TIMELESS

from . import words as at
from .machine import outcome
from .shape import MOST_EDGES

_FEW = 4  # candidates, which are tried sooner than another edge's are counted
_EDGES = 2**MOST_EDGES - 1


@numba.njit(forceinline=True)
def _level(search: int, depth: int) -> int:
    return search + 8 * (at.LEVELS + at.LEVEL_WORDS * depth)


@numba.njit(forceinline=True)
def _variant(plan: int, search: int) -> int:
    return load(plan, at.VARIANTS) + 8 * at.VARIANT_WORDS * load(search, at.VARIANT)


@numba.njit(forceinline=True)
def _with_vertex(plan: int, search: int, bound: int, slot: int, vertex: int) -> int:
    """The mask with that slot filled, or -1."""
    if bound >> (MOST_EDGES + slot) & 1:
        return bound if load(search, at.VERTICES + slot) == vertex else -1
    for other in range(load(plan, at.VERTEX_SLOTS)):
        if bound >> (MOST_EDGES + other) & 1 and load(search, at.VERTICES + other) == vertex:
            return -1
    admitted = load(search, at.ADMITTED + MOST_EDGES + slot)
    if admitted and not load_byte(admitted, vertex):
        return -1
    store(search, at.VERTICES + slot, vertex)
    return bound | 1 << (MOST_EDGES + slot)


@numba.njit(forceinline=True)
def _passes(table: int, plan: int, search: int, level: int, bound: int) -> bool:
    """Make the tests that have become possible since that level, and fill in the next."""
    before, doubt = load(level, at.BOUND), load(level, at.DOUBT)
    for number in range(load(plan, at.TEST_COUNT)):
        test = load(plan, at.TESTS) + 8 * at.TEST_WORDS * number
        if not load(test, at.NEEDS) & ~bound and load(test, at.NEEDS) & ~before:
            found = outcome(table, plan, search, test)
            if not found:
                return False
            doubt |= found >> 1
    store(level, at.LEVEL_WORDS + at.BOUND, bound)
    store(level, at.LEVEL_WORDS + at.DOUBT, doubt)
    return True


@numba.njit
def _bind(
    table: int, plan: int, search: int, level: int, src: int, dst: int, event: int, time: int
) -> bool:
    """Try an event for the level's edge, with these ends as the shape has them."""
    edge = load(level, at.EDGE)
    ends = _variant(plan, search) + 8 * (at.ENDS + 2 * edge)
    bound = _with_vertex(plan, search, load(level, at.BOUND), load(ends, 0), src)
    bound = -1 if bound < 0 else _with_vertex(plan, search, bound, load(ends, 1), dst)
    if bound < 0:
        return False
    is_given, admitted = event == at.GIVEN, load(search, at.ADMITTED + edge)
    if admitted:
        kind = load(search, at.GIVEN_TYPE) if is_given else cursor.edge_type(table, event)
        if not load_byte(admitted, kind):
            return False
    store(search, at.EVENTS + edge, event)
    store(search, at.TIMES + edge, time)
    if not _passes(table, plan, search, level, bound | 1 << edge):
        return False
    arrival = NEVER if is_given else cursor.arrival(table, event)
    if bound & _EDGES and arrival >= load(search, at.CEILING):
        return False
    for other in range(load(plan, at.EDGE_SLOTS)):
        if bound >> other & 1 and load(search, at.ARRIVALS + other) == arrival:
            return False
    store(search, at.ARRIVALS + edge, arrival)
    store(level, at.LEVEL_WORDS + at.LEAST, min(load(level, at.LEAST), time))
    store(level, at.LEVEL_WORDS + at.MOST, max(load(level, at.MOST), time))
    return True


@numba.njit(forceinline=True)
def _allowed(plan: int, search: int, level: int, edge: int) -> tuple[int, int]:
    """The range of times that is left for an edge."""
    since, until, bound = load(search, at.FROM), load(search, at.TO), load(level, at.BOUND)
    within, gap = load(plan, at.WITHIN), load(plan, at.GAP)
    if within >= 0 and bound & _EDGES:
        since = max(since, max(load(level, at.MOST), TIMELESS + within) - within)
        until = min(until, min(load(level, at.LEAST), NEVER - 1 - within) + within + 1)
    for other in range(load(plan, at.EDGE_SLOTS) if load(plan, at.ORDERED) else 0):
        if bound >> other & 1 and other < edge:
            since = max(since, load(search, at.TIMES + other) + gap)
        elif bound >> other & 1:
            until = min(until, load(search, at.TIMES + other) + 1 - gap)
    return since, until


@numba.njit
def _choose(plan: int, search: int, level: int) -> bool:
    """Set the level's cursor on an edge and one of its bound ends. False if there is no use."""
    variant, bound, c = _variant(plan, search), load(level, at.BOUND), load(level, at.CURSOR)
    options, fewest = 0, NEVER
    for end in range(2 * load(plan, at.EDGE_SLOTS)):
        if (load(variant, at.FULL) & ~bound) >> (end >> 1) & 1:
            options |= (bound >> (MOST_EDGES + load(variant, at.ENDS + end)) & 1) << end
    for end in range(2 * load(plan, at.EDGE_SLOTS)):
        if not options >> end & 1 or fewest <= _FEW:
            continue
        edge, side, near = (
            end >> 1,
            end & 1,
            load(search, at.VERTICES + load(variant, at.ENDS + end)),
        )
        since, until = _allowed(plan, search, level, edge)
        turns, found = load(plan, at.EITHER_WAY) >> edge & 1, 0
        if options & (options - 1):
            for turn in range(1 + turns):
                found += cursor.count(c, near, side ^ turn, since, until)
            if not found:
                return False
            if options >> (end ^ 1) & 1:  # it closes a cycle, and so leads to fewer matches
                found >>= 2
        if found < fewest:
            fewest = found
            store(level, at.EDGE, edge)
            store(level, at.SIDE, side)
            store(level, at.NEAR, near)
            store(level, at.TURNS, turns)
            store(level, at.SINCE, since)
            store(level, at.UNTIL, until)
    side, since, until = load(level, at.SIDE), load(level, at.SINCE), load(level, at.UNTIL)
    cursor.seek(c, load(level, at.NEAR), side, since, until)
    return True


@numba.njit
def _advance(table: int, plan: int, search: int, level: int) -> bool:
    """To the next event that the level's edge can take. `TURNS` is 2 once it has turned round."""
    c, near, side = load(level, at.CURSOR), load(level, at.NEAR), load(level, at.SIDE)
    viable = load(search, at.VIABLE)
    while True:
        flipped = load(level, at.TURNS) >> 1
        while cursor.step(c):
            if viable and not load_byte(viable, cursor.event(c)) >> load(level, at.EDGE) & 1:
                continue
            far = cursor.other(c)
            src, dst = (far, near) if side else (near, far)
            if flipped and far == near:
                continue
            if _bind(table, plan, search, level, src, dst, cursor.event(c), cursor.time(c)):
                flips = load(level, at.FLIPS) | flipped << load(level, at.EDGE)
                store(level, at.LEVEL_WORDS + at.FLIPS, flips)
                return True
        if load(level, at.TURNS) != 1:
            return False
        store(level, at.TURNS, 2)
        cursor.seek(c, near, 1 - side, load(level, at.SINCE), load(level, at.UNTIL))


@numba.njit
def _located(table: int, c: int, start: int) -> int:
    """The view's event that has the start's arrival, or -2."""
    time = load(start, at.START_TIME)
    cursor.seek(c, load(start, at.START_VERTICES), np.int64(cursor.OUT), time, time + 1)
    while cursor.step(c):
        if cursor.arrival(table, cursor.event(c)) == load(start, at.START_ARRIVAL):
            return cursor.event(c)
    return -2


@numba.njit
def _anchor(table: int, plan: int, search: int, start: int) -> bool:
    level, bound = _level(search, 0), 0
    store(search, at.FROM, max(load(plan, at.EARLIEST), load(start, at.START_TIME)))
    store(search, at.TO, load(start, at.LAST_TIME) + 1)
    for slot in range(load(plan, at.VERTEX_SLOTS)):
        if bound >= 0 and load(search, at.SEEDED) >> (MOST_EDGES + slot) & 1:
            bound = _with_vertex(plan, search, bound, slot, load(start, at.START_VERTICES + slot))
    store(level, at.LEVEL_WORDS + at.LEAST, NEVER)
    store(level, at.LEVEL_WORDS + at.MOST, TIMELESS)
    store(level, at.LEVEL_WORDS + at.FLIPS, 0)
    return bound >= 0 and _passes(table, plan, search, level, bound)


@numba.njit
def _begin(table: int, plan: int, search: int) -> bool:
    """Bind the next start, in the next of its forms: a variant, an edge and a way round."""
    kind, level, seeded = load(search, at.KIND), _level(search, 0), load(search, at.SEEDED)
    row, form, forms = (
        load(search, at.NEXT_START),
        load(search, at.FORM),
        load(plan, at.VARIANT_COUNT),
    )
    either = _EDGES if load(search, at.UNDIRECTED) else load(plan, at.EITHER_WAY)
    while row < load(search, at.END_START) and cursor.spend(table, np.int64(1)):
        if kind == at.SLICE and not load_byte(load(search, at.VIABLE), row) & seeded:
            row += load(search, at.STRIDE)
            continue
        if kind == at.SLICE:
            segment = load(table, layout.SEGMENTS)
            src, dst = seeking.end_of(segment, 0, row), seeking.end_of(segment, 1, row)
            event, time, start = row, load(load(segment, layout.TIMES), row), 0
        else:
            start = load(search, at.STARTS) + 8 * at.START_WORDS * row
            src, dst = load(start, at.START_VERTICES), load(start, at.START_VERTICES + 1)
            store(search, at.CEILING, load(start, at.START_CEILING))
            if kind == at.ARRIVED and not form:
                store(search, at.START_EVENT, _located(table, load(level, at.CURSOR), start))
            event, time = load(search, at.START_EVENT), load(start, at.START_TIME)
        is_open = kind == at.ANCHORS or (event >= at.GIVEN and time >= load(plan, at.EARLIEST))
        while is_open and form >> 4 < forms:
            store(search, at.VARIANT, form >> 4)
            edge, flipped = form >> 1 & 7, form & 1
            left = (seeded & load(_variant(plan, search), at.FULL)) >> edge
            if kind == at.ANCHORS or not left:
                found, form = (
                    kind == at.ANCHORS and _anchor(table, plan, search, start),
                    (form | 15) + 1,
                )
            else:
                turns = left & either >> edge & (src != dst)
                found, form = False, form + 1 if turns else (form | 1) + 1
                if left & 1:
                    store(level, at.EDGE, edge)
                    store(level, at.LEVEL_WORDS + at.FLIPS, flipped << edge)
                    a, b = (dst, src) if flipped else (src, dst)
                    found = _bind(table, plan, search, level, a, b, event, time)
            if found:
                store(search, at.NEXT_START, row)
                store(search, at.FORM, form)
                return True
        row, form = row + load(search, at.STRIDE), 0
    store(search, at.NEXT_START, row)
    return False


@kernel
def find(table: int, plan: int, state: MutInt64s, starts: Int64s, matches: MutWords) -> int:
    """Write matches as columns, and give their number. If it fills them all, call it again."""
    search, out = np.int64(state.ctypes.data), np.int64(matches.ctypes.data)
    room, state[at.STARTS] = matches.shape[1], starts.ctypes.data
    edges, vertices, count = load(plan, at.EDGE_SLOTS), load(plan, at.VERTEX_SLOTS), 0
    depth = load(search, at.DEPTH)
    if not load(_level(search, 0), at.CURSOR):
        store(table, layout.CURSORS, 0)
        for k in range(edges + 1):
            store(_level(search, k), at.CURSOR, cursor.new(table))
    while count < room:
        level = _level(search, depth)
        if not depth:
            if not _begin(table, plan, search):
                break
        elif not _advance(table, plan, search, level):
            depth -= 1
            continue
        level, full = _level(search, depth + 1), load(_variant(plan, search), at.FULL)
        if load(level, at.BOUND) & _EDGES != full:
            depth += _choose(plan, search, level)
        elif not cursor.spend(table, np.int64(8)):  # for what Python will make of it
            break
        else:
            _write(search, level, full, edges, vertices, out + 8 * count, room)
            count += 1
    store(search, at.DEPTH, depth)
    return count


@numba.njit(forceinline=True)
def _write(
    search: int, level: int, full: int, edges: int, vertices: int, out: int, room: int
) -> None:
    """A slot that a shorter walk leaves empty repeats the first, which every match fills."""
    store(out, room * at.MATCH_VARIANT, load(search, at.VARIANT))
    store(out, room * at.MATCH_DOUBT, load(level, at.DOUBT))
    store(out, room * at.MATCH_FLIPS, load(level, at.FLIPS))
    for slot in range(vertices):
        filled = slot * (load(level, at.BOUND) >> (MOST_EDGES + slot) & 1)
        store(out, room * (at.MATCH_VERTICES + slot), load(search, at.VERTICES + filled))
    for slot in range(edges):
        column, filled = at.MATCH_VERTICES + vertices + slot, slot * (full >> slot & 1)
        for k in range(3):
            value = load(search, at.EVENTS + MOST_EDGES * k + filled)
            store(out, room * (column + edges * k), value)


@kernel
def types_of(table: int, events: Int64s) -> Int32s:
    types = np.empty(len(events), np.int32)
    for k in range(len(events)):
        types[k] = cursor.edge_type(table, events[k])
    return types
