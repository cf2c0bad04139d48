"""Pushing: each message follows its sender's edges, so delivery costs what the messages do.

A step and the loop of `worker/round_loop.py` both deliver through `deliver`. It reads the rows by
address, and `edges` is the address of a pair of addresses for each route: offsets, and targets.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numba
import numpy as np

from actorgraph.program.mail import HEADER, TO_SLOT
from actorgraph.program.typed.memory import address_of, load, load_float, load_int32
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt32s, MutInt64s, Words
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.topology import DIRECTIONS

from .combining import FLOATING, SUM, join

NO_RULE = -1
_DEAF = -(2**62)  # the count of a slot that is no member, which no messages can raise to 0


class Scratch(NamedTuple):
    """By slot, and left clear by each delivery."""

    counts: Int64s
    joined: Int64s
    touched: Int32s

    @classmethod
    def of(cls, frame: Frame) -> Scratch:
        size = len(frame.slots) + 1
        counts = np.zeros(size, np.int64)
        if len(frame.members) < len(frame.slots):
            counts[:-1][~frame.is_member] = _DEAF
        return cls(counts, np.zeros(size, np.int64), np.empty(size, np.int32))


def edge_addresses(frame: Frame, routes: Iterable[int]) -> Int64s:
    addresses = np.zeros(2 * len(DIRECTIONS), np.int64)
    for route in (route for route in routes if route < TO_SLOT):
        offsets, targets = frame.topology.adjacency(DIRECTIONS[route])
        addresses[2 * route], addresses[2 * route + 1] = address_of(offsets), address_of(targets)
    return addresses


@numba.njit(inline="always")
def receivers(row: int, edges: int) -> tuple[int, int, int]:
    """The address of some slots, and the range among them that a row goes to."""
    route, slot = load(row, 0), load(row, 1)
    if route >= TO_SLOT:
        return row + 8, 0, 1  # the low half of its address
    offsets = load(edges, 2 * route)
    return load(edges, 2 * route + 1), load(offsets, slot), load(offsets, slot + 1)


@numba.njit
def _tally(
    rows: int,
    end: int,
    stride: int,
    edges: int,
    rule: int,
    counts: MutInt64s,
    joined: MutInt64s,
    touched: MutInt32s,
) -> tuple[int, int]:
    """Count each slot's messages, and join them by `rule`. Gives the number of receivers, which are
    listed unless `touched` is empty, and that of the messages."""
    found, messages, sums = 0, 0, joined.view(np.float64)
    for row in range(rows, end, stride):
        targets, first, last = receivers(row, edges)
        messages += last - first
        if rule == FLOATING + SUM and not len(touched):  # the commonest case by far
            share = load_float(row, HEADER)
            for at in range(first, last):
                slot = np.uint64(load_int32(targets, at))
                sums[slot] += share
                counts[slot] |= 1
            continue
        for at in range(first, last):
            slot = np.uint64(load_int32(targets, at))
            count = counts[slot]
            counts[slot] = count + 1
            if len(touched):
                touched[np.uint64(found)] = slot
                found += count == 0
            if rule == FLOATING + SUM:
                sums[slot] += load_float(row, HEADER)
            elif rule != NO_RULE:
                value = load(row, HEADER)
                joined[slot] = join(rule, joined[slot], value) if count else value
    return found, messages


@numba.njit
def deliver(
    rows: int,
    end: int,
    stride: int,
    edges: int,
    rule: int,
    members: Int32s,
    for_all: bool,
    in_order: bool,
    counts: MutInt64s,
    joined: MutInt64s,
    touched: MutInt32s,
) -> tuple[Int32s, Int64s, Int32s, Int64s, int]:
    """Gives the receivers, or `for_all` the members; their queues' offsets; each queue's rows, or
    with a `rule` its one joined value; and the number of messages."""
    listed = touched[: 0 if for_all else len(touched)]
    found, messages = _tally(rows, end, stride, edges, rule, counts, joined, listed)
    if in_order and found > 1:
        _sort(touched[:found], members, counts)
    slots = members if for_all else touched[:found]
    offsets, total = np.empty(len(slots) + 1, np.int64), 0
    values, offsets[0] = np.empty(0 if rule == NO_RULE else len(slots) + 1, np.int64), 0
    for call in range(len(slots)):
        slot = np.uint32(slots[call])
        if rule == NO_RULE:
            counts[slot], total = total, total + counts[slot]
        else:
            values[np.uint64(total)] = joined[slot]
            total += counts[slot] != 0
            counts[slot], joined[slot] = 0, 0
        offsets[np.uint64(call + 1)] = total
    picks = np.empty(total if rule == NO_RULE else 0, np.int32)
    for place in range((end - rows) // stride if rule == NO_RULE else 0):
        targets, first, last = receivers(rows + place * stride, edges)
        for at in range(first, last):
            slot = np.uint32(load_int32(targets, at))
            if counts[slot] >= 0:
                picks[np.uint64(counts[slot])] = place
                counts[slot] += 1
    for call in range(len(slots) if rule == NO_RULE else 0):
        counts[np.uint32(slots[call])] = 0
    return slots, offsets, picks, values[:total], messages


@numba.njit
def _sort(slots: MutInt32s, members: Int32s, counts: Int64s) -> None:
    """Many are found again among the members. Few go through a Shell sort, which compiles fast."""
    if 64 * len(slots) > len(members):
        found = 0
        for slot in members:
            if counts[np.uint32(slot)]:
                slots[found], found = slot, found + 1
        return
    gap = len(slots)
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for k in range(gap, len(slots)):
            slot, at = slots[k], k
            while at >= gap and slots[at - gap] > slot:
                slots[at], at = slots[at - gap], at - gap
            slots[at] = slot


@kernel
def _pushed(
    rows: int,
    end: int,
    stride: int,
    edges: int,
    rule: int,
    members: Int32s,
    for_all: bool,
    counts: MutInt64s,
    joined: MutInt64s,
    touched: MutInt32s,
) -> tuple[Int32s, Int64s, Int32s, Int64s]:
    given = deliver(rows, end, stride, edges, rule, members, for_all, True, counts, joined, touched)
    return given[0].copy(), given[1], given[2], given[3]


def push(
    rows: Words, edges: Int64s, rule: int, members: Int32s, for_all: bool, scratch: Scratch
) -> tuple[Int32s, Int64s, Int32s, Int64s]:
    """`deliver`, from Python. The receivers ascend."""
    rows = np.ascontiguousarray(rows)
    place = address_of(rows), address_of(rows) + rows.nbytes, 8 * rows.shape[1]
    return _pushed(*place, address_of(edges), rule, members, for_all, *scratch)
