"""The matches through some vertices or events of the present, as questions of a cursor."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.index.event_index import EventIndex
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.sorting import unique
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.properties import FLOAT, TEXT, as_type, to_column

from . import words as at
from .assembly import register_of
from .groups import Groups, check_room, keys_of, numbered, order_by
from .history import no_rows
from .matches import Matches, Search, table_of
from .plan import Plan
from .search import types_of
from .shape import MOST_EDGES
from .supposed import Supposed

EVERY_EDGE = 2**MOST_EDGES - 1


class IndexSource:
    """Vertices have the values that were written before the number `ceiling`."""

    def __init__(self, index: EventIndex, ceiling: int = NEVER) -> None:
        assert index._selection is not None
        self.index, self.table, self.ceiling = index, index.table, ceiling
        self.undirected = index._selection.undirected

    def ids(self, vertices: Int64s) -> pa.Array:
        return self.index.ids(vertices)

    def values(self, key: str, events: Int64s) -> pa.Array:
        return self.index.values(key, events)

    @property
    def type_names(self) -> list[str | None]:
        return list(self.index._table.type_codes)

    def types(self, events: Int64s) -> pa.Array:
        return pa.array(self.type_names, TEXT).take(types_of(self.table, events))

    def in_force(self, key: str, vertices: Int64s, times: Int64s) -> pa.Array:
        ids = self.ids(distinct := unique(vertices))
        values = self.index._vertex_values(key, ids).before(self.ceiling)
        return values.in_force(distinct.searchsorted(vertices), times)


class _SupposingSource(IndexSource):
    """The ends of the supposed event that the graph lacks are the vertices -2 and -3."""

    def __init__(self, index: EventIndex, plan: Plan, event: Supposed) -> None:
        super().__init__(index)
        self._plan, self._event = plan, event

    @property
    def type_names(self) -> list[str | None]:
        return [*self.index._table.type_codes, self._event.type]

    def ids(self, vertices: Int64s) -> pa.Array:
        if vertices.min() >= 0:
            return self.index.ids(vertices)
        given = pa.array([self._event.src, self._event.dst], self._plan.id_type)
        return _mixed(vertices, self.index.ids, given, -2 - vertices)

    def values(self, key: str, events: Int64s) -> pa.Array:
        given = to_column(
            [self._event.values.get(key)], self._plan.key_kinds[self._plan.keys.index(key)]
        )
        return _mixed(events, lambda some: self.index.values(key, some), given, 0)

    def types(self, events: Int64s) -> pa.Array:
        return _mixed(events, super().types, pa.array([self._event.type], TEXT), 0)


def _mixed(numbers: Int64s, read: Any, given: pa.Array, places: Any) -> pa.Array:
    """What `read` gives for those from 0, and these places of `given` for the rest."""
    real = numbers >= 0
    if not real.any():
        return given.take(places + 0 * numbers)
    both = pa.concat_arrays([given, as_type(read(numbers[real]), given.type)])
    return both.take(np.where(real, real.cumsum() + len(given) - 1, places))


def gathered(plan: Plan, source: IndexSource, search: Iterable[Matches]) -> Matches:
    parts, count, rule = [], 0, plan.rule
    for found in search:
        parts.append(found)
        count += len(found)
        if rule.by:
            check_room(rule, count)
        elif count > rule.limit:
            raise rule.too_many()
    return Matches.joined(plan, source, parts)


def event_starts(time: Int64s, src: Any, dst: Any, arrival: Int64s, ceiling: Any) -> np.ndarray:
    starts = np.zeros((len(time), at.START_WORDS), np.int64)
    for word, column in enumerate((time, time, arrival, ceiling, src, dst)):
        starts[:, word] = column
    return starts


def through(plan: Plan, ids: Mapping[int, Id], index: EventIndex) -> pa.Table | None:
    """The rows in which those slots have those ids. None stands for no rows."""
    start, source = [TIMELESS, NEVER - 1, 0, NEVER, *[0] * at.MOST_VERTICES], IndexSource(index)
    for slot, id in ids.items():
        start[at.START_VERTICES + slot] = index.vertex(id)
    seeded = sum(1 << (MOST_EDGES + slot) for slot in ids)
    search = Search(plan, source, at.ANCHORS, seeded, int(-1 not in start))
    search.starting_at(np.array(start))
    if not plan.rule.by:
        return _rows(plan, source, search)
    groups = Groups(gathered(plan, source, search))
    return _group_rows(plan, groups, np.ones(len(groups.times), np.bool_))


def completed_by(plan: Plan, event: Supposed, index: EventIndex) -> pa.Table | None:
    source = _SupposingSource(index, plan, event)
    src, dst = index.vertex(event.src), index.vertex(event.dst)
    src, dst = -2 if src < 0 else src, dst if dst >= 0 else -2 if event.dst == event.src else -3
    search = Search(plan, source, at.SUPPOSED, EVERY_EDGE, 1)
    search.starting_at(np.array((event.time, event.time, NEVER, NEVER, src, dst), np.int64))
    words, hold = search.words, search.held.append
    place = at.REGISTERS + at.REGISTER_WORDS * words[at.GIVEN_VALUES]
    if event.type is not None:
        words[place], words[place + 1], words[place + 2] = register_of(event.type, hold)
    for key, kind in zip(plan.keys, plan.key_kinds, strict=True):
        place += at.REGISTER_WORDS
        if (value := event.values.get(key)) is not None:
            value = float(value) if type(value) is int and kind == FLOAT else value
            words[place], words[place + 1], words[place + 2] = register_of(value, hold)
    if not plan.rule.by:
        return _rows(plan, source, search)
    if not len(new := gathered(plan, source, search)):
        return _rows(plan, source, ())
    groups = Groups(Matches.joined(plan, source, [new, beside(new, NEVER)]))
    return _group_rows(plan, groups, groups.holding(groups.matches.arrivals.max(axis=0) == NEVER))


def beside(some: Matches, ceiling: int) -> Matches:
    """Of the events before `ceiling`: every match that a group with one of these could hold."""
    plan, within = some.plan, some.plan.within
    names = [plan.rule.variables[text] for text in plan.rule.by or ()]
    if slot := next(([edge.slots[0]] for _, edge, _ in names if edge), None):
        rows = np.unique(some.arrivals[slot[0]], return_index=True)[1]
        some = some.take(rows[some.events[slot[0]].take(rows) != at.GIVEN])
        src, dst = (ends[slot[0]] for ends in some.ends())
        starts = event_starts(some.times[slot[0]], src, dst, some.arrivals[slot[0]], ceiling)
        search = Search(plan, some.source, at.ARRIVED, 1 << slot[0], len(starts))
    else:
        some = some.take(order_by(*keys_of(some), some.latest))
        firsts = np.flatnonzero(np.diff(numbered(*keys_of(some)), prepend=-1))
        starts = np.zeros((len(firsts), at.START_WORDS), np.int64)
        starts[:, at.START_TIME] = np.maximum(some.latest.take(firsts), TIMELESS + within) - within
        last = np.maximum.reduceat(some.times.min(axis=0), firsts)
        starts[:, at.LAST_TIME] = np.minimum(last, NEVER - 1 - within) + within
        starts[:, at.START_CEILING], seeded = ceiling, 0
        for vertex in (name.vertex or 0 for name in names):
            starts[:, at.START_VERTICES + vertex] = some.vertices[vertex].take(firsts)
            seeded |= 1 << (MOST_EDGES + vertex)
        search = Search(plan, some.source, at.ANCHORS, seeded, len(starts))
    return gathered(plan, some.source, search.starting_at(starts))  # type: ignore[arg-type]


def _rows(plan: Plan, source: IndexSource, search: Iterable[Matches]) -> pa.Table | None:
    if plan.rule.count:
        return pa.table({"matches": [sum(map(len, search))]})
    parts = iter(search)
    if (first := next(parts, None)) is None:
        return None
    found = gathered(plan, source, (part for some in ([first], parts) for part in some))
    return table_of(found.columns(), len(found))


def _group_rows(plan: Plan, groups: Groups, wanted: np.ndarray) -> pa.Table | None:
    passed, measures = groups.passing(wanted)
    if plan.rule.count:
        return pa.table({"matches": [len(passed)]})
    if len(passed) > plan.rule.limit:
        raise plan.rule.too_many("groups")
    return groups.rows(passed, measures) if len(passed) else None


def nothing(plan: Plan, index: EventIndex) -> pa.Table:
    if plan.no_rows is None:
        is_count = plan.rule.count
        plan.no_rows = pa.table({"matches": [0]}) if is_count else no_rows(plan, IndexSource(index))
    return plan.no_rows
