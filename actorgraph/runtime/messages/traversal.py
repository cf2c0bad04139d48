"""Who hears whom: from rows that name a route and a sender, to each receiver's list of those rows.

Few senders *push* along their edges (`pushing.py`). Where many speak, every vertex *pulls*
from its neighbours instead, which needs no sorting. Steps and frontier programs both go this way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from actorgraph.program.mail import TO_SLOT
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt32s, MutInt64s, Words
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.topology import DIRECTIONS, OPPOSITE, Adjacency

PULL_SHARE = 8  # pull once the messages travel along more than this fraction of the edges

_NO_EDGES = Adjacency(np.zeros(0, np.int64), np.zeros(0, np.int32))


class Queues(NamedTuple):
    """Slot `slots[k]` hears the rows `picks[offsets[k]:offsets[k + 1]]`. The slots ascend."""

    slots: Int32s
    offsets: Int64s
    picks: Int32s


def routes_of(rows: Words) -> list[int]:
    routes = _route_bits(rows)
    return [route for route in range(routes.bit_length()) if routes >> route & 1]


def is_dense(frame: Frame, rows: Words, route: int) -> bool:
    """Whether pulling this route's rows is cheaper than pushing them."""
    if route == TO_SLOT or len(rows) * PULL_SHARE**2 <= len(frame.members):
        return False
    offsets, targets = frame.topology.adjacency(DIRECTIONS[route])
    return reach(rows, route, offsets) * PULL_SHARE > len(targets)


def pull(frame: Frame, rows: Words, readers: Int32s) -> Queues | None:
    """For these ascending slots alone. None if a vertex has spoken twice along one route."""
    routes = routes_of(rows)
    row_of = np.full((len(routes), len(frame.slots)), -1, np.int32)
    if not all(_note_rows(rows, route, row_of[k]) for k, route in enumerate(routes)):
        return None
    edges = [frame.topology.adjacency(OPPOSITE[DIRECTIONS[route]]) for route in routes]
    ends = np.zeros(len(readers) + 1, np.int64)
    picks = np.empty(sum(len(sources) for _, sources in edges) + 1, np.int32)
    edges += [_NO_EDGES] * (len(DIRECTIONS) - len(edges))
    _read_neighbours(readers, row_of.ravel(), *edges[0], *edges[1], *edges[2], ends, picks)
    heard = np.flatnonzero(ends[1:] > ends[:-1])
    return Queues(readers.take(heard), np.append(ends.take(heard), ends[-1]), picks[: ends[-1]])


@kernel
def _route_bits(rows: Words) -> int:
    routes = 0
    for row in range(len(rows)):
        routes |= 1 << rows[row, 0]
    return routes


@kernel
def reach(rows: Words, route: int, offsets: Int64s) -> int:
    """How many edges the rows of one route travel along."""
    edges = 0
    for row in range(len(rows)):
        if rows[row, 0] == route:
            edges += offsets[rows[row, 1] + 1] - offsets[rows[row, 1]]
    return edges


@kernel
def _note_rows(rows: Words, route: int, row_of: MutInt32s) -> bool:
    for row in range(len(rows)):
        if rows[row, 0] == route:
            if row_of[rows[row, 1]] >= 0:
                return False
            row_of[rows[row, 1]] = row
    return True


@kernel
def _read_neighbours(
    readers: Int32s,
    row_of: Int32s,
    offsets_0: Int64s,
    sources_0: Int32s,
    offsets_1: Int64s,
    sources_1: Int32s,
    offsets_2: Int64s,
    sources_2: Int32s,
    ends: MutInt64s,
    picks: MutInt32s,
) -> None:
    """Along up to three routes. `row_of` has the senders of each, end to end."""
    count, size = np.uint64(0), np.uint64(np.int64(len(offsets_0) - 1))

    def read(
        count: np.uint64, slot: int, offsets: Int64s, sources: Int32s, base: np.uint64
    ) -> np.uint64:
        for at in range(np.uint64(offsets[slot]), np.uint64(offsets[slot + 1])):
            picks[count] = row = row_of[base + np.uint32(sources[at])]
            count += np.uint64(row >= 0)
        return count

    for k, slot in enumerate(readers):
        if len(offsets_0):
            count = read(count, slot, offsets_0, sources_0, np.uint64(0))
        if len(offsets_1):
            count = read(count, slot, offsets_1, sources_1, size)
        if len(offsets_2):
            count = read(count, slot, offsets_2, sources_2, size + size)
        ends[k + 1] = count
