"""The engine's own questions of a cursor: a vertex's neighbours, and the subgraph around some."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
import pyarrow as pa

from actorgraph import cursor
from actorgraph.index import event_table, naming
from actorgraph.index import layout as at
from actorgraph.index.event_index import EventIndex
from actorgraph.program.typed.memory import load, store
from actorgraph.temporal.history.batch import ADD
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt64s, Words
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import radix_order, stable_order
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.ids import Id, shard_of
from actorgraph.temporal.views.topology import Direction

SIDES: dict[Direction, int] = {"out": 1, "in": 2, "both": 3}  # as bits


def is_direct(selection: Selection) -> bool:
    """Whether a cursor can tell this view's events from the runs themselves."""
    return not (
        selection.where or selection.tests_vertices or selection.around or selection.ids is not None
    )


@numba.njit(forceinline=True)
def _slot(seen: MutInt64s, vertex: int) -> int:
    """In a hash table whose words are a vertex plus 1, above a place."""
    slot = (vertex * 0x9E3779B97F4A7C1 >> 32) & (len(seen) - 1)
    while seen[slot] and seen[slot] >> 32 != vertex + 1:
        slot = (slot + 1) & (len(seen) - 1)
    return slot


@numba.njit
def _places(vertices: Int64s, room: int) -> Int64s:
    size = 16
    while size < 2 * room:
        size *= 2
    seen = np.zeros(size, np.int64)
    for place in range(len(vertices)):
        seen[_slot(seen, vertices[place])] = (vertices[place] + 1) << 32 | place
    return seen


@numba.njit
def _count(c: int, vertices: Int64s, sides: int) -> int:
    total = 0
    for vertex in vertices:
        for side in range(2):
            total += cursor.count(c, vertex, side, TIMELESS, NEVER) if sides >> side & 1 else 0
    return total


@kernel
def neighbours_of(table: int, vertex: int, most: int, tail: int) -> tuple[Int64s, Int64s, Int64s]:
    """Its distinct neighbours, the bits of their `SIDES`, and its rows of the segment `tail`.

    It finds none if it has over `most` events.
    """
    c = cursor.new(table)
    total = _count(c, np.full(1, vertex, np.int64), np.int64(3))
    room = total if total <= most else 0
    found, sides, rows = (
        np.empty(room, np.int64),
        np.zeros(room, np.int64),
        np.empty(room, np.int64),
    )
    seen, count, recent = _places(found[:0], room), 0, 0
    for side in range(2 if room else 0):
        cursor.seek(c, vertex, side, TIMELESS, NEVER)
        while cursor.step(c):
            other = cursor.other(c)
            slot = _slot(seen, other)
            if not seen[slot]:
                seen[slot], found[count], count = (other + 1) << 32 | count, other, count + 1
            sides[seen[slot] & 0xFFFFFFFF] |= 1 << side
            if cursor.event(c) >> 32 == tail:
                rows[recent], recent = cursor.event(c) & 0xFFFFFFFF, recent + 1
    return found[:count], sides[:count], rows[:recent]


@kernel
def has_edge(table: int, vertex: int) -> bool:
    c, found = table + 8 * (at.HEAD_WORDS + (at.MOST_CURSORS - 1) * at.CURSOR_WORDS), False
    store(c, at.TABLE, table)
    for side in range(2):
        if not load(table, at.ADMITTED) | load(table, at.GONE_COUNT):
            found |= cursor.count(c, vertex, side, TIMELESS, NEVER) > 0
        elif not found:
            cursor.seek(c, vertex, side, TIMELESS, NEVER)
            found = cursor.step(c)
    return found


def holds(index: EventIndex, id: Id) -> bool:
    """For a question that reads the runs themselves. A persistent view is left to the shards."""
    selection, table, vertex = index._selection, index._table, index.vertex(id)
    assert selection is not None
    if has_edge(index.table, vertex):
        return True
    snapshot = table.snapshots[shard_of(id, len(table.snapshots))]
    has_vertex_events = table.vertex_writes or any(True for _ in snapshot.vertices)
    if selection.reach < selection.start or has_vertex_events:
        index._words[at.TROUBLE] |= at.DOUBTFUL
    return False


@kernel
def _around(table: int, seeds: Int64s, hops: int, sides: int, most: int) -> Int64s:
    """The vertices within so many hops, or none if that would visit over `most` events."""
    c, found, done = cursor.new(table), seeds.copy(), 0
    for _ in range(hops):
        count, ahead = len(found), _count(c, found[done:], sides)
        if ahead > most:
            return found[:0]
        if not ahead:
            break
        seen, grown, frontier = (
            _places(found, count + ahead),
            np.empty(count + ahead, np.int64),
            found[done:],
        )
        for place in range(count):
            grown[place] = found[place]
        for vertex in frontier:
            for side in range(2):
                cursor.seek(c, vertex if sides >> side & 1 else -1, side, TIMELESS, NEVER)
                while cursor.step(c):
                    other = cursor.other(c)
                    slot = _slot(seen, other)
                    if not seen[slot]:
                        seen[slot], grown[count], count = (other + 1) << 32, other, count + 1
        found, done = grown[:count], len(found)
    return found


@kernel
def _inside(table: int, vertices: Int64s, most: int) -> tuple[Words, Words, bool]:
    """The events among distinct vertices, in order: their times, arrivals and selves, and their
    ends and types. False if they are too many to look through, or some vertex has none."""
    c = cursor.new(table)
    sent, got = _count(c, vertices, np.int64(1)), _count(c, vertices, np.int64(2))
    side, room = np.int64(got < sent), min(sent, got) if min(sent, got) <= most else 0
    words, codes = np.empty((3, room), np.int64), np.empty((3, room), np.int64)
    seen, vouched, count = _places(vertices, len(vertices)), np.zeros(len(vertices), np.bool_), 0
    for near in range(len(vertices) if room else 0):
        cursor.seek(c, vertices[near], side, TIMELESS, NEVER)
        while cursor.step(c):
            found = seen[_slot(seen, cursor.other(c))]
            if found:
                event, far = cursor.event(c), found & 0xFFFFFFFF
                words[0, count], words[1, count] = cursor.time(c), cursor.arrival(table, event)
                words[2, count], codes[2, count] = event, cursor.edge_type(table, event)
                codes[side, count], codes[1 - side, count] = near, far
                vouched[near] = vouched[far] = True
                count += 1
    whole = room > 0
    for flag in vouched:
        whole &= flag
    return words[:, :count].copy(), codes[:, :count].copy(), whole


def around(index: EventIndex, ids: list[Id], hops: int, direction: Direction, most: int) -> Any:
    """The vertices, or None if the shards must tell: a seed with no edge may be in the view."""
    seeds = np.array(list(map(index.vertex, ids)), np.int64)
    if not all(has_edge(index.table, seed) for seed in seeds.tolist()):
        return None
    found = _around(index.table, seeds, min(hops, most), SIDES[direction], most)
    return found if len(found) else None


def excerpts(
    index: EventIndex, vertices: Int64s, ids: pa.Array, visits: int, most: int
) -> list[Excerpt] | None:
    """Those of a subgraph of at most `most` events, from the view before it has been turned."""
    words, codes, is_whole = _inside(index.table, vertices, visits)
    table, selection = index._table, index._selection
    if not is_whole or selection is None or words.shape[1] > most:
        return None
    order = stable_order(words[1])
    order = order.take(stable_order(words[0].take(order)))
    (time, number, events), (src, dst, types) = (
        words.take(order, 1),
        codes.take(order, 1).astype(np.int32),
    )
    values = {key: table.values(key, kind, events) for key, kind in index.property_types.items()}
    run = Run(time, number, src, dst, None, types if len(table.type_codes) > 1 else None, values)
    found, bounds = (
        [Excerpt(ids, tuple(table.type_codes), [run], [])],
        (selection.start, selection.end),
    )
    for snapshot in table.snapshots:
        if any(True for _ in snapshot.vertices):
            own: Int32s = np.sort(
                vertices[vertices % table.stride == snapshot.index] // table.stride
            ).astype(np.int32)
            found.append(Excerpt.of(snapshot, Span([]), snapshot.vertices.naming(own, *bounds)))
    if added := [w for w in table.vertex_writes if w[2] == ADD and w[1] < index._number]:
        named, (start, end) = set(ids.to_pylist()), bounds
        if added := [write for write in added if write[3] in named and start <= write[0] < end]:
            assert index._schema is not None
            found.append(Excerpt.of_writes(added, index._schema))
    return found


KERNELS = (
    *event_table.KERNELS,
    naming.find_codes,
    radix_order,
    event_table.numbers_of,
    neighbours_of,
    has_edge,
    _around,
    _inside,
    naming.integers_of,
    naming.texts_of,
)
