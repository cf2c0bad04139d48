"""Leaving out the events that no match can have, by a few passes over them in order of time.

An event can take a slot only if it passes the tests of that slot alone, and if each edge that
shares a vertex with it has an event there, in the time that is allowed. A pass costs a few
nanoseconds an event, and a step of the search a hundred.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.collectives.time_slice import TimeSlice
from actorgraph.errors import InputError
from actorgraph.temporal.conditions.operations import Operation
from actorgraph.temporal.kernels.arrays import Bools, Bytes, Int32s, Int64s, as_bools
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.properties import EDGE_TYPE, TEXT

from .plan import Plan

_MOST_ROUNDS, _WORTH_ANOTHER = 4, 0.7  # the share of the events that a round may leave
_CACHED = 2**14  # vertices; among more, a first round does not look at the far ends


def passing_alone(plan: Plan, time: Int64s, values: Callable[[str], pa.Array]) -> Bytes:
    """For each event, a mask of the slots whose own tests it passes."""
    masks, done = np.full(len(time), 2**plan.edge_slots - 1, np.uint8), list[Any]()

    def column(text: str) -> pa.Array:
        key = plan.rule.name(text).key or ""
        return (
            plan.clock.to_arrow(time)
            if key == "time"
            else values(EDGE_TYPE if key == "type" else key)
        )

    def narrow(slots: int, passed: Bools) -> None:
        np.bitwise_and(
            masks, passed.view(np.uint8) * np.uint8(slots) | np.uint8(255 - slots), masks
        )

    for edge in (edge for edge in plan.rule.shape.edges if edge.types):
        passed = pc.is_in(values(EDGE_TYPE), pa.array(edge.types, TEXT))
        narrow(sum(1 << slot for slot in edge.slots), as_bools(passed))
    own = [
        (_of_any_edge(plan, test.predicate.expression), test)
        for test in plan.tests
        if test.edges.bit_count() == 1 and all(plan.rule.name(text).edge for text in test.slots)
    ]
    for form, test in own:
        if form not in done:
            done.append(form)
            slots = functools.reduce(operator.or_, (it.edges for same, it in own if same == form))
            with contextlib.suppress(InputError):  # an overflow, for an event of perhaps no match
                narrow(slots, test.predicate.passes(len(time), column))
    return masks


def _of_any_edge(plan: Plan, node: Operation) -> tuple[Any, ...]:
    """It is the same for the same test of another edge."""
    detail = plan.rule.name(node.detail).key if node.name == "column" else node.detail
    operands = (_of_any_edge(plan, operand) for operand in node.operands)
    return node.name, type(detail), detail, *operands


def viable(plan: Plan, events: TimeSlice, alone: Bytes, undirected: bool) -> Bytes:
    """For each event, a mask of the slots that it might take."""
    src, dst, time, size = events.src, events.dst, events.time, len(events.refs)
    every = np.arange(len(time), dtype=np.int32)
    marks = (alone & np.uint8(1 << slot) != 0 for slot in range(plan.edge_slots))
    rows = [every if it.all() else np.flatnonzero(it).astype(np.int32) for it in marks]
    ends, rule = next(plan.rule.shape.variants()), plan.rule
    one_way = [e.slots[0] for e in rule.shape.edges if e.way and not undirected and not e.is_walk]
    within = NEVER if plan.within < 0 else plan.within
    for done in range(_MOST_ROUNDS):
        before = sum(map(len, rows))
        for a, b in itertools.permutations(one_way, 2):
            earliest = int(rule.strict) if rule.ordered and b > a else -within
            latest = -int(rule.strict) if rule.ordered and b < a else within
            for own, other in itertools.product(range(2), repeat=2):
                if ends[a][own] == ends[b][other] and (within < NEVER or rule.ordered):
                    near = rows[a], (src, dst)[own], rows[b], (src, dst)[other]
                    is_apart = ends[a][1 - own] != ends[b][1 - other] and (done or size < _CACHED)
                    far = ((dst, src)[own], (dst, src)[other]) if is_apart else (src[:0], src[:0])
                    rows[a] = rows[a].compress(_met(*near, *far, time, earliest, latest, size))
        if sum(map(len, rows)) >= _WORTH_ANOTHER * before:
            break
    masks = np.zeros(len(time), np.uint8)
    for slot, some in enumerate(rows):
        masks[slice(None) if some is every else some.astype(np.intp)] |= 1 << slot
    return masks


@kernel
def _met(
    rows: Int32s,
    ends: Int32s,
    others: Int32s,
    their_ends: Int32s,
    far: Int32s,
    their_far: Int32s,
    time: Int64s,
    earliest: int,
    latest: int,
    size: int,
) -> Bools:
    """Marks the rows at whose end lies one of the others, between so long after it and so long.

    If far ends are given, the two must differ in them, as an event and its reply do not. Listing
    the rows here would make each read wait for the one before, and take twice as long.
    """
    last, marks = np.full(size, TIMELESS, np.int64), np.empty(len(rows), np.bool_)
    # By vertex: the far end of its last event, and the time of the last that has another.
    apart = np.full((size if len(far) else 0, 2), TIMELESS, np.int64)
    high, total = np.uint64(0), np.uint64(len(others))
    for k in range(len(rows)):
        row = np.uint32(rows[k])
        now = max(time[row], TIMELESS + 1)  # no match that is sifted has a timeless event
        since = min(now, NEVER - 1) + 1 if earliest > 0 else max(now, -NEVER - earliest) + earliest
        until = now - 1 if latest < 0 else min(now, NEVER - latest) + latest
        since, until = -NEVER if earliest == -NEVER else since, NEVER if latest == NEVER else until
        while high < total and time[np.uint32(others[high])] <= until:
            other = np.uint32(others[high])
            at = np.uint32(their_ends[other])
            if len(far):
                apart[at, 1] = apart[at, 1] if apart[at, 0] == their_far[other] else last[at]
                apart[at, 0] = their_far[other]
            last[at] = time[other]
            high += np.uint64(1)
        at = np.uint32(ends[row])
        marks[k] = last[at] >= since
        if len(far):
            marks[k] &= (apart[at, 0] != far[row]) | (apart[at, 1] >= since)
    return marks
