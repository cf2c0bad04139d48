"""A view's numbering of vertices in one shard."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .arrays import Bools, Int32s, Int64s
from .ids import IdKind, ids_before, owners
from .jit import kernel
from .memo import lazy
from .snapshot import Snapshot
from .sorting import renumber, stable_order


class Slots:
    """The shard's own vertices and their neighbours in other shards (*ghosts*), in id order.

    Both ends' shards hold an edge, so the vertices of shard p that have a neighbour in shard q
    are exactly q's ghosts from p. As both list them in id order, a place in that list names a
    vertex between the two with no id sent and no table exchanged.
    """

    def __init__(self, snapshot: Snapshot, src: Int32s, dst: Int32s, alive: Int32s) -> None:
        self.index, self.count = snapshot.index, snapshot.count
        known = snapshot.known
        alive = alive[owners(known.hashes[alive], self.count) == self.index]
        numbers, codes = renumber(np.concatenate([src, dst, alive]), len(known.ids))
        ids = known.ids.take(codes)
        self.text = IdKind.of(ids) is IdKind.TEXT
        order = pc.sort_indices(ids).to_numpy() if self.text else stable_order(ids.to_numpy())
        slot = np.empty(len(order), np.int32)
        slot[order] = np.arange(len(order), dtype=np.int32)

        self.codes: Int32s = codes[order]
        self.ids: pa.Array = ids.take(order)
        self.hashes: Int64s = known.hashes[self.codes]
        self.owner: Int32s = owners(self.hashes, self.count)
        self.src: Int32s = _looked_up(slot, numbers[: len(src)])
        self.dst: Int32s = _looked_up(slot, numbers[len(src) : 2 * len(src)])
        self.own: Int32s = self.owned_by[self.index]

    def __len__(self) -> int:
        return len(self.codes)

    @lazy
    def owned_by(self) -> list[Int32s]:
        """For each shard, the slots of its vertices."""
        return [np.flatnonzero(self.owner == shard).astype(np.int32) for shard in range(self.count)]

    @lazy
    def place_at_owner(self) -> Int32s:
        """Each slot's place in its list in `owned_by`."""
        places = np.empty(len(self), np.int32)
        for slots in self.owned_by:
            places[slots] = np.arange(len(slots), dtype=np.int32)
        return places

    @lazy
    def _known_to(self) -> Bools:
        shape = self.count, len(self.own)
        known = _adjoining(self.src, self.dst, self.owner, self.place_at_owner, self.index, *shape)
        return known.reshape(shape)

    @lazy
    def shared_with(self) -> list[Int32s]:
        """For each shard, the own slots that it knows too: its `owned_by[index]`."""
        return [self.own[known] for known in self._known_to]

    @lazy
    def place_at_peer(self) -> Int32s:
        """By shard and place in `own`: the place in `shared_with`, or -1."""
        places = self._known_to.cumsum(axis=1, dtype=np.int32) - 1
        places[~self._known_to] = -1
        return places

    @lazy
    def _by_code(self) -> tuple[Int32s, Int32s]:
        order = stable_order(self.codes).astype(np.int32)
        return self.codes[order], order

    def of_codes(self, codes: Int32s) -> Int32s:
        """The slots of the shard's codes; -1 for those outside the view."""
        known, slots = self._by_code
        if not len(known):
            return np.full(len(codes), -1, np.int32)
        at = known.searchsorted(codes).clip(max=len(known) - 1)
        return np.where(known[at] == codes, slots[at], np.int32(-1))

    def of_ids(self, ids: pa.Array) -> Int32s:
        """The slots of ids of this graph's kind; -1 for those outside the view."""
        if not len(self) or not len(ids):
            return np.full(len(ids), -1, np.int32)
        if self.text:
            at = ids_before(self.ids, ids)
        else:
            at = self.ids.to_numpy().searchsorted(ids.to_numpy())
        at = at.clip(max=len(self) - 1)
        found = pc.equal(self.ids.take(at), ids).to_numpy(zero_copy_only=False)
        return np.where(found, at, -1).astype(np.int32)


@kernel
def _looked_up(table: Int32s, keys: Int32s) -> Int32s:
    found = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        found[i] = table[keys[i]]
    return found


@kernel
def _adjoining(
    src: Int32s, dst: Int32s, owner: Int32s, place: Int32s, index: int, shards: int, own: int
) -> Bools:
    known = np.zeros(shards * own, np.bool_)
    known[index * own : (index + 1) * own] = True
    for i in range(len(src) if shards > 1 else 0):
        a, b = owner[src[i]], owner[dst[i]]
        near = src[i] if a == index else dst[i]
        known[(a + b - index) * own + place[near]] = True
    return known
