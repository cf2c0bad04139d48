"""Addressing messages: from the sender's slots, to places that both sides know, to the receiver's.

A message to a vertex's neighbours crosses once for each partition that holds one of them.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from actorgraph.errors import ProgramError
from actorgraph.program.context import not_in_view
from actorgraph.program.mail import HEADER, TO_BOTH, TO_ID, TO_REF, TO_SLOT, Sent
from actorgraph.program.refs import ref_owners
from actorgraph.program.scope import Scope
from actorgraph.program.typed.kinds import Names
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, MutWords, Words
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.ids import hash_ids, owners
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.topology import DIRECTIONS

from .broadcast import Broadcast, broadcasts_of
from .traversal import reach, routes_of

_NONE = np.zeros(0, np.int32)
_NO_REFS = np.zeros(0, np.int64)


class Parcel(NamedTuple):
    """A step's messages for one partition. `local` ones are addressed to its slots already."""

    sent: Sent | Broadcast
    messages: int = 0  # for the job's status
    local: bool = False


Mail: TypeAlias = list[tuple[int, Parcel]]  # with their senders


class Window(NamedTuple):
    """One window's range of a frame's slots, and its members among them."""

    first: int
    end: int
    members: Int32s


def parcels_of(sent: Sent | None, scope: Scope, gathered: bool) -> dict[int, Parcel]:
    if sent is None:
        return {}
    frame, rows = scope.frame, sent.rows
    if not gathered and (dense := broadcasts_of(sent, frame)) is not None:
        return {to: Parcel(it, dense[1] * (to == frame.slots.index)) for to, it in dense[0].items()}
    slots, routes = frame.slots, routes_of(sent.rows)
    if slots.count == 1:
        return {0: Parcel(sent, count_messages(rows, frame), local=True)}
    direct = _NONE  # the partitions of the rows that name a ref or an id, in their order
    if TO_REF in routes:
        direct = ref_owners(rows[rows[:, 0] == TO_REF, 1], slots.text, slots.count).clip(min=0)
    elif sent.ids is not None:
        direct = owners(hash_ids(sent.ids), slots.count)
    places = slots.place_at_peer.ravel()
    firsts, ends, sorted_rows = _address(
        rows, slots.count, slots.owner, slots.place_at_owner, places, direct
    )
    count = count_messages(rows, frame)
    parcels = {}
    for to, (first, end) in enumerate(zip(firsts.tolist(), ends.tolist(), strict=True)):
        if first < end:
            parcels[to] = Parcel(_part(sent, sorted_rows[first:end]), count)
            count = 0
    return parcels


def count_messages(rows: Words, frame: Frame) -> int:
    return sum(
        reach(rows, route, frame.topology.adjacency(DIRECTIONS[route]).offsets)
        if route <= TO_BOTH
        else int(np.count_nonzero(rows[:, 0] == route))
        for route in routes_of(rows)
    )


def _part(sent: Sent, rows: Words) -> Sent:
    """These rows, with only the objects and ids that they refer to."""
    if sent.kind is not None:
        return Sent(rows, sent.kind, sent.combine, sent.heap)
    objects = [sent.objects[place] for place in rows[:, HEADER].tolist()]
    ids = None if sent.ids is None else sent.ids.take(rows[rows[:, 0] == TO_ID, 1])
    return Sent(rows, objects=objects, ids=ids)


def arrived(sender: int, parcel: Parcel, window: Window, scope: Scope, names: Names) -> Sent:
    """The parcel with every address as a slot of this partition."""
    sent = parcel.sent.as_rows() if isinstance(parcel.sent, Broadcast) else parcel.sent
    frame = scope.frame
    if parcel.local and max(routes_of(sent.rows), default=0) <= TO_SLOT:
        return sent
    slots, rows, (first, end, _) = frame.slots, sent.rows.copy(), window
    named = _NONE if sent.ids is None else slots.of_ids(sent.ids, first, end)
    refs = scope.refs[:end] if sent.kind is not None else _NO_REFS
    known = (_NONE,) * 2 if parcel.local else (slots.owned_by[sender], slots.shared_with[sender])
    lost = _localise(rows, *known, refs, first, named, frame.is_member)
    if lost >= 0 and sent.ids is not None:
        vertex = sent.ids[int(np.count_nonzero(sent.rows[:lost, 0] == TO_ID))].as_py()
        raise ProgramError(not_in_view(vertex))
    if lost >= 0:
        ref = sent.rows[lost, 1:2]
        raise ProgramError(not_in_view(names.ids(ref)[0].as_py() or ref.item()))
    return attrs.evolve(sent, rows=rows, ids=None)


@kernel
def _address(
    rows: Words, count: int, owner: Int32s, place: Int32s, place_at_peer: Int32s, direct: Int32s
) -> tuple[Int64s, Int64s, Words]:
    """The rows for partition k are `result[firsts[k]:ends[k]]`. The first pass counts.

    Whether a neighbour is in a partition cannot be predicted, so that is not a branch: every row
    is written, and counts only if it belongs. Each partition has a spare row for that.
    """
    own, width = len(place_at_peer) // count, rows.shape[1]
    firsts, ends = np.zeros(count, np.int64), np.zeros(count, np.int64)
    result = np.empty((0, width), np.int64)
    for writing in range(2):
        named = 0
        for row in range(len(rows)):
            route, address = rows[row, 0], rows[row, 1]
            first, end, spread = 0, count, route < TO_SLOT
            if route == TO_SLOT:
                first, end = owner[address], owner[address] + 1
            elif route > TO_SLOT:
                first, end = direct[named], direct[named] + 1
                named += 1
            address = place[address] if route <= TO_SLOT else address
            for to in range(first, end):
                there = place_at_peer[to * own + address] if spread else address
                if writing:
                    at = np.uint64(ends[to])
                    result[at, 0], result[at, 1] = route, there
                    for word in range(HEADER, width):
                        result[at, word] = rows[row, word]
                ends[to] += (there >= 0) | (not spread)
        if not writing:
            total = 0
            for to in range(count):
                firsts[to], total = total, total + ends[to] + 1
                ends[to] = firsts[to]
            result = np.empty((total, width), np.int64)
    return firsts, ends, result


@kernel
def _localise(
    rows: MutWords,
    ghosts: Int32s,
    shared: Int32s,
    refs: Int64s,
    first: int,
    named: Int32s,
    is_member: Bools,
) -> int:
    """Returns the first row whose vertex is not in the view, or -1.

    With no `ghosts`, the rows came from this partition, and their slots stay as they are.
    """
    names = 0
    for row in range(len(rows)):
        route, address = rows[row, 0], rows[row, 1]
        if route <= TO_SLOT:
            if len(ghosts):
                rows[row, 1] = shared[address] if route == TO_SLOT else ghosts[address]
            continue
        if route == TO_ID:
            slot = named[names]
            names += 1
        else:
            slot, high = first, len(refs)
            while slot < high:
                middle = (slot + high) >> 1
                if refs[middle] < address:
                    slot = middle + 1
                else:
                    high = middle
            if slot == len(refs) or refs[slot] != address:
                return row
        if slot < 0 or not is_member[slot]:
            return row
        rows[row, 0], rows[row, 1] = TO_SLOT, slot
    return -1
