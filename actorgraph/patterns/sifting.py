"""Leaving out the events that no match can have, by a few passes over them in order of time.

An event can take a slot only if it passes the tests of that slot alone, and if each edge that
shares a vertex with it has an event there, in the time that is allowed. A pass costs a few
nanoseconds an event, and a step of the search a hundred.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.collectives.time_slice import TimeSlice
from actorgraph.errors import InputError
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.properties import EDGE_TYPE, TEXT

from .plan import Plan

_MOST_ROUNDS, _WORTH_ANOTHER = 4, 0.7  # the share of the events that a round may leave


def passing_alone(
    plan: Plan, time: Int64s, values: Callable[[str], pa.Array]
) -> list[Bools | None]:
    """For each slot, the events that pass its own tests, or None if it has none."""
    marks: list[Bools | None] = [None] * plan.edge_slots

    def column(text: str) -> pa.Array:
        key = plan.rule.name(text).key or ""
        return (
            plan.clock.to_arrow(time)
            if key == "time"
            else values(EDGE_TYPE if key == "type" else key)
        )

    def narrow(slot: int, passed: Bools) -> None:
        marks[slot] = passed if (known := marks[slot]) is None else known & passed

    for edge in (edge for edge in plan.rule.shape.edges if edge.types):
        passed = pc.is_in(values(EDGE_TYPE), pa.array(edge.types, TEXT))
        for slot in edge.slots:
            narrow(slot, passed.to_numpy(zero_copy_only=False))
    for test in plan.tests:
        if test.edges.bit_count() == 1 and all(plan.rule.name(text).edge for text in test.slots):
            try:
                narrow(test.edges.bit_length() - 1, test.predicate.passes(len(time), column))
            except InputError:  # it overflows for some event, which may be in no match
                continue
    return marks


def viable(
    plan: Plan, events: TimeSlice, alone: list[Bools | None], undirected: bool
) -> np.ndarray:
    """For each event, a mask of the slots that it might take."""
    src, dst, time, size = events.src, events.dst, events.time, len(events.refs)
    every = np.arange(len(time), dtype=np.int32)
    rows = [every if marks is None else np.flatnonzero(marks).astype(np.int32) for marks in alone]
    ends, rule = next(plan.rule.shape.variants()), plan.rule
    one_way = [e.slots[0] for e in rule.shape.edges if e.way and not undirected and not e.is_walk]
    within = NEVER if plan.within < 0 else plan.within
    for _ in range(_MOST_ROUNDS):
        before = sum(map(len, rows))
        for a, b in itertools.permutations(one_way, 2):
            earliest = int(rule.strict) if rule.ordered and b > a else -within
            latest = -int(rule.strict) if rule.ordered and b < a else within
            for own, other in itertools.product(range(2), repeat=2):
                if ends[a][own] == ends[b][other] and (within < NEVER or rule.ordered):
                    given = rows[a], (src, dst)[own], rows[b], (src, dst)[other]
                    rows[a] = _met(*given, time, earliest, latest, size)
        if sum(map(len, rows)) >= _WORTH_ANOTHER * before:
            break
    masks = np.zeros(len(time), np.uint8)
    for slot, some in enumerate(rows):
        masks[slice(None) if some is every else some] |= 1 << slot
    return masks


@kernel
def _met(
    rows: Int32s,
    ends: Int32s,
    others: Int32s,
    their_ends: Int32s,
    time: Int64s,
    earliest: int,
    latest: int,
    size: int,
) -> Int32s:
    """The rows at whose end lies one of the others, between so long after it and so long."""
    last, kept, count = np.full(size, -1, np.int32), np.empty(len(rows), np.int32), 0
    low = high = np.uint64(0)
    total, one = np.uint64(len(others)), np.uint64(1)
    for row in rows:
        now = time[np.uint32(row)]
        since = (
            min(now, NEVER - 1) + 1 if earliest > 0 else max(now, -NEVER - 1 - earliest) + earliest
        )
        until = max(now, -NEVER) - 1 if latest < 0 else min(now, NEVER - latest) + latest
        since, until = (
            -NEVER - 1 if earliest == -NEVER else since,
            NEVER if latest == NEVER else until,
        )
        while high < total and time[np.uint32(others[high])] <= until:
            last[np.uint32(their_ends[np.uint32(others[high])])] = high
            high += one
        while low < total and time[np.uint32(others[low])] < since:
            low += one
        kept[count] = row
        count += last[np.uint32(ends[np.uint32(row)])] >= np.int64(low)
    return kept[:count].copy()
