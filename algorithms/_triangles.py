"""Counting the triangles at each vertex by the forward method, in O(m^1.5).

Vertices are ranked by degree, and each lists only its neighbours of higher rank, so that no list
is longer than sqrt(2m), not even a hub's. The triangle u < v < w is found once, by the owner of v,
as a w in the lists of both. Partitions pass their lists round a ring, and hold one other's at most.
"""

from __future__ import annotations

import itertools

import numpy as np

from actorgraph import Part, native

CHUNK = 1 << 19  # list entries handled between pauses

Lists = tuple[np.ndarray, np.ndarray, np.ndarray]  # where each begins, its entries, their links


async def count_triangles(part: Part, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each own vertex: the links among its neighbours, and the number of those neighbours.

    Self-loops count for neither. With `directed`, a pair joined both ways is two links.
    """
    offsets, targets = part.adjacency("both")
    degree = await part.share(offsets[1:] - offsets[:-1])
    is_own = part.owner == part.index
    by_rank, in_order = degree.argsort(kind="stable"), np.arange(part.size)
    rank = np.empty_like(by_rank)
    rank[by_rank] = in_order
    starts, higher, links, looped = _higher_neighbours(offsets, targets, by_rank, is_own)
    if directed:
        links[:] = 0
        for direction in ("out", "in"):
            _count_arcs(*part.adjacency(direction), by_rank, rank, starts, higher, links)

    counts = np.zeros(part.size + 1, np.int64)  # by rank; the last is for vertices unknown here
    ours = starts, higher, links
    await _close_lists(part, in_order, ours, ours, counts)
    for turn in range(1, part.count):
        to, lists = (part.index + turn) % part.count, (part.refs, by_rank, ours)
        passed = await part.exchange([lists if k == to else None for k in range(part.count)])
        refs, their_order, theirs = passed[part.index - turn]
        if part.size:
            slots = part.refs.searchsorted(refs).clip(max=part.size - 1)
            rank_here = np.where(part.refs[slots] == refs, rank[slots], part.size)[their_order]
            await _close_lists(part, rank_here, theirs, ours, counts)

    counts = counts.take(rank)
    ghosts = (~is_own & (counts > 0)).nonzero()[0]
    np.add.at(counts, *await part.send(part.refs[ghosts], counts[ghosts]))
    return counts.take(part.own), (degree - looped).take(part.own)


async def _close_lists(
    part: Part, rank_here: np.ndarray, theirs: Lists, ours: Lists, counts: np.ndarray
) -> None:
    """Count the triangles whose lowest corner is in their partition, and middle one in this."""
    starts, higher, _ = theirs
    cuts = [int(starts.searchsorted(entry)) for entry in range(CHUNK, len(higher), CHUNK)]
    for first, end in itertools.pairwise([0, *cuts, len(rank_here)]):
        _close(first, end, rank_here, *theirs, *ours, counts)
        await part.pause()


@native
def _higher_neighbours(
    offsets: np.ndarray, targets: np.ndarray, by_rank: np.ndarray, is_own: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The own vertices' lists, by rank and ascending; a 1 for each entry; and who has a loop."""
    size = len(by_rank)
    row = np.empty(size, np.int32)  # a ghost's is past every rank, so it gets no list
    starts, looped = np.zeros(size + 2, np.int64), np.zeros(size, np.int64)
    for w in range(size):
        row[by_rank[w]] = w if is_own[by_rank[w]] else size
    for w in range(size):
        slot = by_rank[w]
        for at in range(offsets[slot], offsets[slot + 1]):
            u = row[targets[at]]
            if u < w:
                starts[u + 2] += 1
            elif u == w:
                looped[slot] = 1
    for u in range(size):
        starts[u + 2] += starts[u + 1]
    higher = np.empty(starts[size + 1], np.uint32)
    for w in range(size):
        for at in range(offsets[by_rank[w]], offsets[by_rank[w] + 1]):
            u = row[targets[at]]
            if u < w:
                higher[starts[u + 1]] = w
                starts[u + 1] += 1
    return starts[: size + 1], higher, np.ones(len(higher), np.uint8), looped


@native
def _count_arcs(
    offsets: np.ndarray,
    targets: np.ndarray,
    by_rank: np.ndarray,
    rank: np.ndarray,
    starts: np.ndarray,
    higher: np.ndarray,
    links: np.ndarray,
) -> None:
    """Add 1 to each entry of the lists that is also in this adjacency."""
    seen_from = np.full(len(rank), -1, np.int32)
    for u in range(len(rank)):
        for at in range(offsets[by_rank[u]], offsets[by_rank[u] + 1]):
            seen_from[rank[targets[at]]] = u
        for at in range(starts[u], starts[u + 1]):
            links[at] += seen_from[higher[at]] == u


@native
def _close(
    first: int,
    end: int,
    rank_here: np.ndarray,
    their_starts: np.ndarray,
    their_higher: np.ndarray,
    their_links: np.ndarray,
    starts: np.ndarray,
    higher: np.ndarray,
    links: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Each corner gets the links of the side opposite. Entries are chained by the v that they
    name, so that v's list is marked once, and only what follows v in u's list is read."""
    base, unknown = their_starts[first], len(counts) - 1
    size = their_starts[end] - base
    named, lister = np.empty(size, np.uint32), np.empty(size, np.int32)
    latest, earlier = np.full(unknown + 1, -1, np.int32), np.empty(size, np.int32)
    for u in range(first, end):
        for at in range(their_starts[u] - base, their_starts[u + 1] - base):
            v = rank_here[their_higher[base + at]]
            named[at], lister[at], earlier[at] = v, u, latest[v]
            latest[v] = at
    mark = np.zeros(unknown + 1, np.uint8)
    for v in range(unknown):
        at = latest[v]
        if at < 0 or starts[v] == starts[v + 1]:
            continue
        for k in range(starts[v], starts[v + 1]):
            mark[higher[k]] = links[k]
        while at >= 0:
            stop = their_starts[lister[at] + 1]
            rest, rest_links = named[at + 1 : stop - base], their_links[base + at + 1 : stop]
            for_u, for_v, for_w = np.int64(0), np.int64(0), np.int64(their_links[base + at])
            for k in range(len(rest)):
                side = np.int64(mark[rest[k]])
                closed = (side + 1) >> 1  # 1 or 0, with no branch to mispredict
                for_u += side
                for_v += closed * rest_links[k]
                counts[rest[k]] += closed * for_w
            counts[rank_here[lister[at]]] += for_u
            counts[v] += for_v
            at = earlier[at]
        for k in range(starts[v], starts[v + 1]):
            mark[higher[k]] = 0
