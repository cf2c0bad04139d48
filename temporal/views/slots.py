"""A view's numbering of vertices in one shard."""

from __future__ import annotations

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.history.id_table import KnownIds
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, MutInt32s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.kernels.sorting import group, picked, renumber, stable_order
from actorgraph.temporal.values.ids import IdKind, hash_integers, ids_before, owners, taken

# A table by code beats hashing. It is used up to this many entries for each that is looked up, so
# a small window allocates nothing of the graph's size.
SPARSEST_TABLE = 32


class Slots:
    """The shard's own vertices and their neighbours in other shards (*ghosts*), in id order.

    Both ends' shards hold an edge, so the vertices of shard p that have a neighbour in shard q
    are exactly q's ghosts from p. As both list them in id order, a place in that list names a
    vertex between the two with no id sent and no table exchanged.
    """

    ids: pa.Array
    hashes: Int64s
    owner: Int32s
    owned_by: list[Int32s]  # each shard's slots
    place_at_owner: Int32s  # each slot's in that list

    def __init__(
        self, snapshot: Snapshot, src: Int32s, dst: Int32s, alive: Int32s, all_events: bool
    ) -> None:
        """`all_events` says that no event in the view's range has been left out."""
        self.index, self.count, known = snapshot.index, snapshot.count, snapshot.known
        self.text, self._repeats = IdKind.of(known.ids) is IdKind.TEXT, known.in_order
        if known.in_order and all_events:  # the codes are the slots already
            self.ids, self.hashes, self.src, self.dst = known.ids, known.hashes, src, dst
            self.codes = self.place_at_owner = np.arange(len(known.ids), dtype=np.int32)
            self.owner, self.owned_by = np.zeros(len(known.ids), np.int32), [self.codes]
        else:
            self._number(known, src, dst, alive)
        self.own: Int32s = self.owned_by[self.index]

    def _number(self, known: KnownIds, src: Int32s, dst: Int32s, alive: Int32s) -> None:
        limit, pairs = len(known.ids), len(src)
        if len(alive):
            alive = alive[owners(known.hashes[alive], self.count) == self.index]
        if limit <= SPARSEST_TABLE * (2 * pairs + len(alive)):
            keys = codes = _occurring(src, dst, alive, limit)
        else:
            ends, codes = renumber(np.concatenate([src, dst, alive]), limit)
            src, dst, limit = ends[:pairs], ends[pairs : 2 * pairs], len(codes)
            keys = np.arange(limit, dtype=np.int32)
        if known.in_order:
            order = stable_order(codes)
            self.ids, self.hashes = taken(known.ids, codes[order]), known.hashes[codes[order]]
        elif self.text:
            ids = known.ids.take(codes)
            order = pc.sort_indices(ids).to_numpy().view(np.int64)
            self.ids = ids.take(order)
            self.hashes = known.hashes.take(codes.take(order))
        else:
            integers = picked(known.ids.to_numpy(), codes)
            order = stable_order(integers)
            self.ids = pa.array(integers := integers.take(order))
            self.hashes = hash_integers(integers)
        table = np.empty(limit, np.int32)
        self.codes, self.src, self.dst = _in_order(order, keys, codes, src, dst, table)
        self.owner = owners(self.hashes, self.count)
        firsts, by_owner = group(self.owner, self.count)
        self.owned_by, self.place_at_owner = _cut(by_owner, firsts), _places(firsts, by_owner)

    def __len__(self) -> int:
        return len(self.codes)

    @lazy
    def _sharing(self) -> tuple[list[Int32s], Int32s]:
        places, firsts, shared = _adjoining(
            self.src, self.dst, self.owner, self.place_at_owner, self.own, self.index, self.count
        )
        return _cut(shared, firsts), places.reshape(self.count, len(self.own))

    @property
    def shared_with(self) -> list[Int32s]:
        """For each shard, the own slots that it knows too: its `owned_by[index]`."""
        return self._sharing[0]

    @property
    def place_at_peer(self) -> Int32s:
        """By shard and place in `own`: the place in `shared_with`, or -1."""
        return self._sharing[1]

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

    def of_ids(self, ids: pa.Array, first: int = 0, end: int | None = None) -> Int32s:
        """The slots, in that range, of ids of this graph's kind; -1 for those outside the view."""
        known = self.ids[first:end]
        if not len(known) or not len(ids):
            return np.full(len(ids), -1, np.int32)
        if self.text:
            at = np.minimum(ids_before(known, ids), len(known) - 1)
            found = pc.equal(known.take(at), ids).to_numpy(zero_copy_only=False)
        else:
            known, ids = known.to_numpy(), ids.to_numpy()
            at = np.minimum(known.searchsorted(ids), len(known) - 1)
            found = known[at] == ids
        return np.where(found, at + first, -1).astype(np.int32)

    def marking(self, ids: pa.Array) -> Bools:
        """For each slot, whether it has one of these ids."""
        if self._repeats:  # an id has a slot in each window of a gathered batch
            return pc.is_in(self.ids, ids).to_numpy(zero_copy_only=False)
        found, marks = self.of_ids(ids), np.zeros(len(self), np.bool_)
        marks[found[found >= 0]] = True
        return marks

    def ids_at(self, slots: Int32s) -> pa.Array:
        """For ascending slots."""
        return self.ids if len(slots) == len(self) else taken(self.ids, slots)


def _cut(values: Int32s, firsts: Int64s) -> list[Int32s]:
    return [values[first:end] for first, end in itertools.pairwise(firsts.tolist())]


# Indexes are unsigned below, which spares numba's test for a negative one.


@kernel
def _occurring(src: Int32s, dst: Int32s, alive: Int32s, limit: int) -> Int32s:
    """The distinct codes, ascending."""
    words = np.zeros(limit // 8 + 1, np.int64)
    seen = words.view(np.uint8)
    for codes in (src, dst, alive):
        for code in codes:
            seen[np.uint32(code)] = 1
    found = np.empty(min(limit, len(src) + len(dst) + len(alive)) + 1, np.int32)
    count = np.uint64(0)
    for word in range(len(words)):
        if words[word]:
            for code in range(8 * word, 8 * word + 8):
                found[count] = code
                count += seen[np.uint64(code)]
    return found[:count]


@kernel
def _in_order(
    order: Int64s, keys: Int32s, codes: Int32s, src: Int32s, dst: Int32s, slot_of: MutInt32s
) -> tuple[Int32s, Int32s, Int32s]:
    """The codes by slot; then `src` and `dst`, which are keys, as slots."""
    ordered = np.empty(len(order), np.int32)
    for slot in range(len(order)):
        at = np.uint64(order[slot])
        slot_of[np.uint32(keys[at])], ordered[slot] = slot, codes[at]
    sources, targets = np.empty(len(src), np.int32), np.empty(len(src), np.int32)
    for i in range(len(src)):
        sources[i], targets[i] = slot_of[np.uint32(src[i])], slot_of[np.uint32(dst[i])]
    return ordered, sources, targets


@kernel
def _places(firsts: Int64s, by_owner: Int32s) -> Int32s:
    places = np.empty(len(by_owner), np.int32)
    for shard in range(len(firsts) - 1):
        for place, slot in enumerate(by_owner[firsts[shard] : firsts[shard + 1]]):
            places[np.uint32(slot)] = place
    return places


@kernel
def _adjoining(
    src: Int32s, dst: Int32s, owner: Int32s, place: Int32s, own: Int32s, index: int, shards: int
) -> tuple[Int32s, Int64s, Int32s]:
    """`place_at_peer`, flat; where each shard's `shared_with` begins; and those, end to end."""
    size = len(own)
    known = np.zeros(shards * size, np.uint8)
    known[index * size : (index + 1) * size] = 1
    for i in range(len(src) if shards > 1 else 0):
        s, d = np.uint32(src[i]), np.uint32(dst[i])
        a, b = owner[s], owner[d]
        near = d ^ ((s ^ d) * np.uint32(a == index))  # no branch, as it could not be predicted
        known[np.uint64((a + b - index) * size + place[near])] = 1
    places, firsts = np.empty(len(known), np.int32), np.zeros(shards + 1, np.int64)
    shared, count = np.empty(min(len(known), size + len(src)) + 1, np.int32), 0
    for shard in range(shards):
        row, out = known[shard * size :], places[shard * size :]
        for k in range(size):
            shared[np.uint64(count)], out[k] = own[k], (count - firsts[shard] + 1) * row[k] - 1
            count += row[k]
        firsts[shard + 1] = count
    return places, firsts, shared[:count].copy()
