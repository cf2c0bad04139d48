"""Every match in a view. Each partition searches a slice of time, a stretch at a time."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.collectives.time_slice import TimeSlice
from actorgraph.index import layout
from actorgraph.index.event_index import SliceIndex
from actorgraph.program.part import Part
from actorgraph.program.typed.annotations import VertexRef
from actorgraph.temporal.history.run import picked
from actorgraph.temporal.history.vertex_values import VertexValues
from actorgraph.temporal.kernels.arrays import Int64s, as_arrow
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.properties import EDGE_TYPE, TEXT

from . import sifting
from . import words as at
from .groups import Groups, check_room
from .matches import Matches, Search, table_of
from .plan import Plan
from .shape import MOST_EDGES

STRETCH = 2**17  # events that are indexed together, so that their index stays in the cache
FEW_EVENTS = 2**15  # that pass their own tests; so many are not worth dealing out
_SAMPLE = 500  # starts from which the cost of beginning at each edge is judged
_SAMPLE_BUDGET = 200_000


class SliceSource:
    """An event is a row of the stretch in hand, and its arrival a row of the slice."""

    is_small = False  # which all partitions agree on

    def __init__(self, part: Part, plan: Plan, events: TimeSlice, viable: np.ndarray) -> None:
        self._viable = viable
        self.undirected, self._part, self._plan = part.undirected, part, plan
        self.events, self._codes, self.type_names = events, None, [None]
        if plan.reads_types:
            coded = events.values[-1].dictionary_encode("encode")
            self._codes, self.type_names = (
                coded.indices.to_numpy(),
                [*coded.dictionary.to_pylist(), None],
            )
        self._ids = part.decode(events.refs, VertexRef)
        self.histories: dict[str, VertexValues] = {}
        self.admitted: dict[int, np.ndarray] = {}  # by slot, the vertices that might pass

    def cover(self, first: int, end: int) -> None:
        self._first, self.index = (
            first,
            SliceIndex(self._part, self.events, slice(first, end), self._codes),
        )
        self.index._name(self._ids, self.undirected)
        self.table = self.index.table

    def ids(self, vertices: Int64s) -> pa.Array:
        return picked(self._ids, vertices)

    def values(self, key: str, events: Int64s) -> pa.Array:
        return picked(self.events.values[self._plan.keys.index(key)], events + self._first)

    def types(self, events: Int64s) -> pa.Array:
        return self.events.values[-1].take(events + self._first).cast(TEXT)

    def in_force(self, key: str, vertices: Int64s, times: Int64s) -> pa.Array:
        return self.histories[key].in_force(vertices, times)

    def search(self, edge: int, first: int, end: int) -> Search:
        search = Search(self._plan, self, at.SLICE, 1 << edge, end - self._first)
        search.words[at.NEXT_START] = first - self._first
        search.words[at.VIABLE] = search.hold(self._viable[self._first :])
        for slot, marks in self.admitted.items():
            search.words[at.ADMITTED + MOST_EDGES + slot] = search.hold(marks)
        return search


async def rows_of(part: Part, plan: Plan) -> pa.Table:
    rule, source = plan.rule, await _source(part, plan)
    tables, count = [], 0
    async for size, rows in (_groups if rule.by else _matches)(part, plan, source):
        count += size
        if count > rule.limit and not rule.count:
            break
        if not rule.count:
            tables.append(rows())
    count = sum(await part.gather(count))
    if rule.count:
        return pa.table({"matches": [count]})[: part.index == 0]
    if count > rule.limit:
        raise rule.too_many("groups" if rule.by else "matches")
    if not rule.shown:
        return table_of({}, sum(map(len, tables)))
    return pa.concat_tables(tables) if tables else no_rows(plan, source)


def no_rows(plan: Plan, source: Any) -> pa.Table:
    none = Matches.joined(plan, source, [])
    if not plan.rule.by:
        return table_of(none.columns(), 0)
    groups = Groups(none)
    return groups.rows(*groups.passing(np.zeros(0, np.bool_)))


async def _source(part: Part, plan: Plan) -> SliceSource:
    reach = NEVER if plan.within < 0 else plan.within
    keys = [*plan.keys, *[EDGE_TYPE] * plan.reads_types]
    known = [key for key in keys if key in plan.schema.edge_properties or key == EDGE_TYPE]
    src, dst, time, *found = part.events(*known)
    values = {key: pa.nulls(len(time)) for key in keys} | dict(zip(known, found, strict=True))
    alone = sifting.passing_alone(plan, time, values.__getitem__)
    events: Any = src, dst, time, *values.values(), as_arrow(alone, pa.uint8())
    if part.undirected:  # it has each event both ways round
        alone = alone * (src <= dst)
    if not alone.all():
        events = _taken(events, np.flatnonzero(alone != 0))
    few = await _gathered_if_few(part, events)
    events = few or await TimeSlice._dealt(part, events, reach, reach)
    await part.pause()
    masks = sifting.viable(plan, events, events.values[-1].to_numpy(), part.undirected)
    rows = np.flatnonzero(masks != 0)
    src, dst, time, *found = _taken([*events[1:4], *events.values[: len(keys)]], rows)
    events = TimeSlice(events.refs, src, dst, time, found, *rows.searchsorted(events[-2:]).tolist())
    source = SliceSource(part, plan, events, masks.take(rows))
    source.is_small = few is not None
    for key in sorted(plan.vertex_keys):
        own = part._arrays.vertex_values(part._window, key)
        told = await part.gather(own if few is None else own.of(few.refs))
        source.histories[key] = VertexValues.joined(told, events.refs)
    for test in plan.tests:
        if len(test.slots) == 1 and not test.edges:
            ((text, slot),) = test.slots.items()
            if key := plan.vertex_key(plan.rule.name(text)):
                vertices, _, _, values = source.histories[key]
                given = pa.concat_arrays([values, pa.nulls(1, values.type)]).cast(plan.kinds[text])
                passed = test.predicate.passes(len(given), {text: given}.__getitem__)
                if not passed[-1]:
                    marks = np.bincount(vertices[passed[:-1]], minlength=len(events.refs)) > 0
                    source.admitted[slot] = marks & source.admitted.get(slot, True)
    return source


async def _gathered_if_few(part: Part, events: Any) -> TimeSlice | None:
    """The first partition answers for them all. It costs nothing for the vertices with none."""
    if part.count == 1:
        return None
    own = None
    if len(events[0]) * part.count <= FEW_EVENTS:
        src, dst, *rest = _taken(events, np.flatnonzero(part.owner.take(events[0]) == part.index))
        own = part.refs.take(src), part.refs.take(dst), *rest
    told = await part.gather(own)
    if any(it is None for it in told):
        return None
    columns = list(zip(*told, strict=True))
    refs, ends = np.unique(np.concatenate([*columns[0], *columns[1]]), return_inverse=True)
    time, values = np.concatenate(columns[2]), map(pa.concat_arrays, columns[3:])
    order = time.argsort(kind="stable")[: len(time) * (part.index == 0)]
    src, dst, time, *found = _taken([*ends.astype(np.int32).reshape(2, -1), time, *values], order)
    return TimeSlice(refs, src, dst, time, found, 0, len(time))


def _taken(columns: Any, rows: Int64s) -> list[Any]:
    return [picked(it, rows) if isinstance(it, pa.Array) else it.take(rows) for it in columns]


def _rows_within(time: Int64s, first: int, end: int, before: int, after: int) -> tuple[int, int]:
    """Those from `before` the time of one row to `after` that of another. -1 is no bound."""
    since = TIMELESS if before < 0 else max(time.item(first) - before, TIMELESS)
    until = NEVER if after < 0 else min(time.item(end - 1) + after, NEVER)
    return int(time.searchsorted(since)), int(time.searchsorted(until, "right"))


def _stretches(events: TimeSlice, before: int, after: int) -> Iterator[tuple[int, int, int, int]]:
    """Some of its own rows, with all their ties, and those that they reach."""
    first, time = events.first, events.time
    while first < events.end:
        low, high = _rows_within(time, first, first + 1, before, after)
        end = min(first + max(STRETCH, 2 * (high - low)), events.end)
        end = int(time.searchsorted(time[end - 1], "right"))
        yield first, end, *_rows_within(time, first, end, before, after)
        first = end


async def _rarest_edge(part: Part, plan: Plan, source: SliceSource) -> int:
    """The slot at which to begin. All partitions must agree on it, or matches would go astray."""
    slots, events = [edge.slots[0] for edge in plan.rule.shape.edges], source.events
    if len(slots) == 1 or (source.is_small and part.index):
        return 0
    costs = np.zeros(len(slots))
    if events.end - events.first > STRETCH // 8:
        first = (events.first + events.end) // 2
        end = min(first + 8 * _SAMPLE, events.end)
        source.cover(*_rows_within(events.time, first, end, plan.within, plan.within))
        head = source.index._head
        for k, slot in enumerate(slots):
            search = source.search(slot, first, end)
            search.words[at.STRIDE], head[[layout.BUDGET, layout.REFILL]] = 8, (_SAMPLE_BUDGET, 0)
            for _ in search:
                pass
            done = search.words[at.NEXT_START] - (first - source._first)
            costs[k] = (_SAMPLE_BUDGET - head[layout.BUDGET]) / max(done, 1)
    costs = costs if source.is_small else np.sum(await part.gather(costs), axis=0)
    return slots[costs.argmin()] if 1.5 * costs.min() < costs[0] else 0


async def _matches(part: Part, plan: Plan, source: SliceSource) -> AsyncIterator[tuple[int, Any]]:
    edge = await _rarest_edge(part, plan, source)
    before = 0 if plan.rule.ordered and not edge else plan.within
    for first, end, *reached in _stretches(source.events, before, plan.within):
        source.cover(*reached)
        for found in source.search(edge, first, end):
            yield len(found), lambda found=found: table_of(found.columns(), len(found))
            await part.pause()
        await part.pause()


async def _groups(part: Part, plan: Plan, source: SliceSource) -> AsyncIterator[tuple[int, Any]]:
    edge = await _rarest_edge(part, plan, source)
    for first, _, low, high in _stretches(source.events, plan.within, 0):
        source.cover(low, high)
        parts, count = [], 0
        for found in source.search(edge, low, high):
            parts.append(found)
            check_room(plan.rule, count := count + len(found))
            await part.pause()
        groups = Groups(Matches.joined(plan, source, parts))
        passed = groups.passing(groups.times >= source.events.time[first])
        if len(passed[0]):
            yield len(passed[0]), lambda groups=groups, passed=passed: groups.rows(*passed)
        await part.pause()
