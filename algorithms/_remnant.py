"""The strong components of a graph whose edges stay spread over the partitions.

Two moves shrink it until no edge is left. *Bypassing* removes vertices with few paths through
them, and joins their in-neighbours to their out-neighbours. That takes a constant share of every
chain, ring or tree each time, so their length costs only its logarithm. Where too few vertices are
that cheap, *splitting* searches forwards and backwards from all vertices at once.
"""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from actorgraph import Part

MOST_SHORTCUTS = 32  # that bypassing one vertex may add; this keeps memory linear
WORTHWHILE = 16  # bypassing must remove one vertex in this many


class Rows(NamedTuple):
    """Edges at own vertices: `near` is a slot, ascending, and `far` the other end's ref."""

    near: np.ndarray
    far: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, near: np.ndarray, far: np.ndarray, size: int) -> Rows:
        refs, far = np.unique(far, return_inverse=True)
        keys = np.sort(near * len(refs) + far)
        near, far = np.divmod(keys[np.diff(keys, prepend=-1) != 0], max(len(refs), 1))
        return cls(near, refs[far], np.append(0, np.bincount(near, minlength=size).cumsum()))

    def at(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every edge of these slots: its slot's place among them, and its far end."""
        lengths = self.offsets[slots + 1] - self.offsets[slots]
        places = np.repeat(np.arange(len(slots)), lengths)
        shift = self.offsets[slots + 1] - lengths.cumsum()
        return places, self.far[np.arange(len(places)) + shift[places]]


async def smallest_in_strong_component(part: Part, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """By own slot, the smallest ref in its component. The edges are refs, of vertices anywhere."""
    root = part.refs.copy()  # some vertex of the component, the same for all its members
    gone = np.zeros(part.size, np.bool_)
    bypassed = []
    chance = random.Random(0)  # it sets the order of the work, and not the answer
    while any(await part.gather(len(src))):
        near, far = await part.send(dst, src)
        ins = Rows.of(near[~gone[near]], far[~gone[near]], part.size)
        outs = Rows.of(*await part.send(ins.far, part.refs[ins.near]), part.size)
        shuffle = chance.getrandbits(64) | 1
        chosen = await _choose(part, ins, outs, shuffle)
        if chosen is None:
            src, dst = await _split(part, ins, outs, shuffle, root)
            continue
        places, before = ins.at(chosen)
        paths, after = outs.at(chosen[places])
        before = before[paths]
        bypassed.append((chosen[places][paths], before, after))
        gone[chosen] = True
        kept, distinct = ~gone[outs.near], before != after
        src = np.concatenate([part.refs[outs.near[kept]], before[distinct]])
        dst = np.concatenate([outs.far[kept], after[distinct]])

    # A bypassed vertex is in a larger component only if it lay between two of its members.
    for slots, before, after in reversed(bypassed):
        before, after = np.split(await part.fetch(np.concatenate([before, after]), root), 2)
        root[slots[before == after]] = before[before == after]

    followers = np.flatnonzero(root != part.refs)
    smallest = part.refs.copy()
    np.minimum.at(smallest, *await part.send(root[followers], part.refs[followers]))
    smallest[followers] = await part.fetch(root[followers], smallest)
    return smallest


def _times(values: np.ndarray, odd: int) -> np.ndarray:
    """Modulo 2^64: a reordering of the refs that the inverse of `odd` undoes."""
    return (values.view(np.uint64) * np.uint64(odd)).view(np.int64)


async def _choose(part: Part, ins: Rows, outs: Rows, shuffle: int) -> np.ndarray | None:
    """The slots to bypass, no two of them neighbours; None if they are too few."""
    entering, leaving = np.diff(ins.offsets), np.diff(outs.offsets)
    present = np.flatnonzero(entering + leaving)
    cheap = present[entering[present] * leaving[present] <= MOST_SHORTCUTS]
    turn = _times(part.refs[cheap], shuffle)
    places, far = map(np.concatenate, zip(ins.at(cheap), outs.at(cheap), strict=True))
    slots, rivals = await part.send(far, turn[places])
    waits = np.zeros(part.size, np.bool_)
    waits[slots[rivals < _times(part.refs[slots], shuffle)]] = True
    chosen = cheap[~waits[cheap]]
    surplus = sum(await part.gather(len(chosen) * WORTHWHILE - len(present)))
    return chosen if surplus >= 0 else None


async def _split(
    part: Part, ins: Rows, outs: Rows, shuffle: int, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find each vertex's first ancestor and first descendant, in a random order of the vertices.

    Where the two are the same, that vertex is the root of its component. Members of a component
    agree on both, so only edges whose ends agree are given back.
    """
    turn = _times(part.refs, shuffle)
    first = np.column_stack([await _spread(part, outs, turn), await _spread(part, ins, turn)])
    settled = first[:, 0] == first[:, 1]
    found = settled & (first[:, 0] != turn)
    root[found] = _times(first[found, 0], pow(shuffle, -1, 2**64))
    near, far = outs.near[~settled[outs.near]], outs.far[~settled[outs.near]]
    kept = (await part.fetch(far, first) == first[near]).all(axis=1)
    return part.refs[near[kept]], far[kept]


async def _spread(part: Part, rows: Rows, turn: np.ndarray) -> np.ndarray:
    """The lowest turn from which each own vertex is reached along these rows."""
    lowest, fallen = turn.copy(), np.flatnonzero(np.diff(rows.offsets))
    while any(await part.gather(len(fallen))):
        places, far = rows.at(fallen)
        slots, offered = await part.send(far, lowest[fallen][places])
        fallen = np.sort(slots[offered < lowest[slots]])
        fallen = fallen[np.diff(fallen, prepend=-1) != 0]
        np.minimum.at(lowest, slots, offered)
    return lowest
