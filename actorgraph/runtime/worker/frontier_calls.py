"""A worker's part in a frontier program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.errors import ProgramError
from actorgraph.program.collective import Exchange, share
from actorgraph.program.refs import is_text_ref
from actorgraph.program.routine import Moment, Routine, Work, name_of
from actorgraph.program.typed.annotations import StateField, kind_of_value
from actorgraph.program.typed.frozen import freeze, thaw
from actorgraph.program.typed.kinds import FLOAT, INT, REF, Kind
from actorgraph.program.typed.packed import Packed
from actorgraph.runtime.messages import traversal
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Words
from actorgraph.temporal.kernels.sorting import unique
from actorgraph.temporal.values.id_set import IdSet, id_array
from actorgraph.temporal.values.ids import Id, IdKind
from actorgraph.temporal.views.topology import DIRECTIONS, Direction

from .narrowing import call
from .stepping import with_ids
from .worker import RoutineHandle, Worker


async def begin(worker: Worker, fields: tuple[StateField, ...]) -> Int32s:
    """Ghosts get state too: a copy of their owner's, refreshed whenever they are in a frontier."""
    worker.state.filled = np.arange(len(worker.scope.frame.slots), dtype=np.int32)
    await worker.run(worker.state.declare, fields)
    return worker.scope.frame.members


async def end(worker: Worker, fields: tuple[StateField, ...]) -> None:
    worker.state.filled = worker.scope.frame.slots.own
    await worker.run(worker.state.declare, fields)


async def subset_of(worker: Worker, ids: Sequence[Id] | IdSet) -> Int32s:
    def find() -> Int32s:
        frame = worker.scope.frame
        slots = unique(frame.slots.of_ids(id_array(ids, IdKind.of(frame.slots.ids))))
        slots = slots[slots >= 0]
        return slots[frame.is_member[slots]]

    return await worker.run(find)


async def ids_of(worker: Worker, slots: Int32s) -> pa.Array:
    return await worker.run(worker.scope.frame.slots.ids.take, slots)


async def _passing(worker: Worker, routine: Routine, work: Work) -> Bools:
    passed = (await call(worker, routine, work)).passed
    assert passed is not None
    return passed


async def vertex_map(
    worker: Worker, slots: Int32s, names: list[RoutineHandle | None], moment: Moment
) -> tuple[Int32s, dict[str, Any]]:
    test, update = (None if named is None else worker.routine(named) for named in names)

    async def run() -> tuple[Int32s, dict[str, Any]]:
        kept = slots if test is None else slots[await _passing(worker, test, Work(moment, slots))]
        if update is None:
            return kept, {}
        outcome = await call(worker, update, Work(moment, kept))
        return kept, with_ids(worker, update, moment.totals, outcome.partials)

    return await worker.together(run())


class EdgeMap(NamedTuple):
    direction: Direction
    test: Routine | None
    map: Routine
    cond: Routine | None
    reduce: Routine


async def edge_map(
    worker: Worker,
    slots: Int32s,
    names: list[RoutineHandle | None],
    moment: Moment,
    direction: Direction,
) -> tuple[Int32s, dict[str, Any]]:
    routines: list[Any] = [named and worker.routine(named) for named in names]
    return await worker.together(
        _edge_map(worker, slots, EdgeMap(direction, *routines), moment)
    ), {}


async def _edge_map(worker: Worker, slots: Int32s, order: EdgeMap, moment: Moment) -> Int32s:
    """Each edge is handled by the owner of its `d`. Every function but `reduce` has run before
    the first `reduce`, so they see the state from before the call."""
    readers = [routine for routine in (order.test, order.map) if routine is not None]
    await _share_facts(worker, readers, moment)
    frontier = await _spread_state(worker, slots, readers)
    s, d = await _pairs(worker, frontier, order, moment)

    def on_pairs(routine: Routine) -> Work:
        edges = _edges(worker, s, d, order.direction) if "edge" in routine.arguments else None
        return Work(moment, d, sources=s, edges=edges)

    if order.test is not None:
        passed = await _passing(worker, order.test, on_pairs(order.test))
        s, d = s[passed], d[passed]
    values = (await call(worker, order.map, on_pairs(order.map))).values
    assert values is not None
    worker.runner(order.reduce).prepare()
    if len(d):
        values = _for_reduce(worker, values, order)
        await call(worker, order.reduce, Work(moment, d, values=values))
    return d[np.diff(d, prepend=-1) != 0]


async def _share_facts(worker: Worker, readers: list[Routine], moment: Moment) -> None:
    scope = worker.scope
    for routine in readers:
        for sort, key in worker.runner(routine).far_needs(moment.totals):
            if (sort, key) not in scope.shared:
                own = pa.array(scope.degrees(key)) if sort == "degree" else scope.values(key)  # type: ignore[arg-type]
                scope.shared[sort, key] = await share(scope.frame.slots, own)
                worker.forget_runners()


async def _spread_state(worker: Worker, own: Int32s, readers: list[Routine]) -> Int32s:
    """Send the frontier's state to where it has ghosts. Gives the frontier here, ghosts included.

    All partitions make the same calls, so a column has the same form in all of them.
    """
    slots, state = worker.scope.frame.slots, worker.state
    for routine in readers:
        worker.runner(routine).prepare()
    keys = {field.name for r in readers for field in (*r.fields, *(r.declared or ()))}
    outgoing: list[Any] = []
    for to in range(slots.count):
        places = slots.place_at_peer[to][slots.place_at_owner[own]]
        rows, places = own[places >= 0], places[places >= 0]
        columns = {
            key: state.packed[key].take(rows)
            if key in state.packed
            else [freeze(state.lists[key][row]) for row in rows.tolist()]
            for key in (keys if to != slots.index and len(rows) else ())
        }
        outgoing.append((places, columns))
    frontier = []
    for sender, (places, columns) in enumerate(await Exchange(outgoing)):
        frontier.append(rows := slots.owned_by[sender][places])
        for key, column in columns.items():
            if isinstance(column, Packed):
                state.packed[key].words[rows] = column.words
                state.packed[key].heap += column.heap
                state.packed[key].collect_garbage()
            else:
                for row, value in zip(rows.tolist(), column, strict=True):
                    state.lists[key][row] = thaw(value)
    return np.sort(np.concatenate(frontier))


async def _pairs(
    worker: Worker, frontier: Int32s, order: EdgeMap, moment: Moment
) -> tuple[Int32s, Int32s]:
    """The edges from the frontier to own vertices that meet `cond`, by `d` and then by `s`."""
    frame, route = worker.scope.frame, DIRECTIONS.index(order.direction)
    rows = np.column_stack([np.full(len(frontier), route), frontier])

    async def meeting_cond(slots: Int32s) -> Bools:
        if order.cond is None:
            return np.ones(len(slots), np.bool_)
        return await _passing(worker, order.cond, Work(moment, slots))

    if pulls := traversal.is_dense(frame, rows, route):
        readers = frame.members[await meeting_cond(frame.members)]
    pulled = pulls and traversal.pull(frame, rows, readers)
    slots, offsets, picks = pulled or worker.delivery.queues(rows, frame.members)
    s, d = frontier.take(picks), np.repeat(slots, np.diff(offsets))
    if pulls or order.cond is None:
        return s, d
    passed = np.repeat(await meeting_cond(slots), np.diff(offsets))
    return s[passed], d[passed]


def _edges(worker: Worker, s: Int32s, d: Int32s, direction: Direction) -> Words:
    """The edge between each pair. Following "both", it is s → d where that exists."""
    topology = worker.scope.frame.topology
    backward = topology.find(s, d) < 0 if direction == "both" else direction == "in"
    src, dst = np.where(backward, d, s), np.where(backward, s, d)
    return np.column_stack([topology.find(src, dst), src, dst])


def _for_reduce(worker: Worker, values: Packed | list[Any], order: EdgeMap) -> Packed | list[Any]:
    if isinstance(values, Packed) and values.kind == INT and worker.scope.frame.slots.text:
        # A compiled map that declares no type gives ints, also where it returns ids.
        first = values.words[0, :1]
        if is_text_ref(first.item()) and not worker.names.ids(first).null_count:
            values = Packed(REF, values.words, [])
    spec = order.reduce.compiled
    if spec is None or (isinstance(values, Packed) and spec.reads in (None, values.kind)):
        return values
    plain = values.values(worker.names) if isinstance(values, Packed) else list(map(thaw, values))
    try:
        kinds = {kind_of_value(value) for value in plain} if spec.reads is None else {spec.reads}
        kind: Kind = FLOAT if FLOAT in kinds else kinds.pop()
        return Packed.of(kind, plain, worker.names)
    except TypeError as error:
        raise ProgramError(
            f"{name_of(order.reduce.function)} cannot take what the map gave: {error}. "
            "Declare the type with @compiled(message=...)."
        ) from None
