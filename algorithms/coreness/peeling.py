"""Cores by peeling, in time linear in the edges.

Each vertex that goes may take the next with it, which across partitions would be an exchange each.
So the first partition does it all.
"""

from __future__ import annotations

import numpy as np

from actorgraph import Part, native

BYTES_PER_NEIGHBOUR, BYTES_PER_VERTEX = 16, 64  # twice what arrives and what is joined of it
ALWAYS_ROOM = 2**22  # bytes


async def has_room(part: Part) -> bool:
    neighbours = len(part.adjacency("both").targets)
    needed = sum(await part.gather(BYTES_PER_NEIGHBOUR * neighbours + BYTES_PER_VERTEX * part.size))
    if needed <= ALWAYS_ROOM:
        return True
    free = (await part.gather(part.free_memory()))[0]
    return free is None or needed <= free


async def peeled(part: Part) -> np.ndarray:
    """For the own vertices."""
    found = None
    if part.index == 0:
        whole = part.whole()
        found = whole.refs, _cores(*whole.adjacency("both"))
    refs, cores = (await part.gather(found))[0]
    return cores[refs.searchsorted(part.refs[part.own])]


@native
def _cores(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A degree never falls below the level, so it ends as the coreness.

    A vertex is in `left` for at most as many levels as it has neighbours.
    """
    count = len(offsets) - 1
    degree, left = np.empty(count, np.int32), np.empty(count, np.int32)
    for vertex in range(count):
        others = 0
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            others += targets[edge] != vertex
        degree[vertex], left[vertex] = others, vertex
    queue, first, end, level = np.empty(count + 1, np.int32), 0, 0, 0
    while end < count:
        kept = 0
        for waiting in left:
            queue[end] = left[kept] = waiting
            end, kept = end + (degree[waiting] == level), kept + (degree[waiting] > level)
        left = left[:kept]
        while first < end < count:
            going, first = queue[first], first + 1
            for edge in range(np.uint64(offsets[going]), np.uint64(offsets[going + 1])):
                other = np.uint32(targets[edge])
                before = degree[other]
                degree[other] = before - (before > level)
                if before == level + 1:
                    queue[end], end = other, end + 1
        level += 1
    return degree
