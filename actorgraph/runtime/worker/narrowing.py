"""A worker's part in opening a view, and in narrowing it between steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from actorgraph.program.collective import Exchange, InSlices, share
from actorgraph.program.refs import rank_text_ids
from actorgraph.program.routine import Outcome, Routine, Work
from actorgraph.runtime.actors.pool import to_end
from actorgraph.temporal.history.selection import Neighbourhood, Selection
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Words
from actorgraph.temporal.values.id_set import id_array
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.sliding_window import only_grows
from actorgraph.temporal.views.vertex_facts import passing_vertices

from .partition_worker import PartitionWorker
from .worker import RoutineHandle, Turn, Worker


async def open_window(
    worker: PartitionWorker, selection: Selection, keep: bool, shared_range: Selection | None
) -> tuple[int, bool]:
    """Gives its number of vertices, and whether it has their refs."""
    await worker.open(selection, keep, shared_range)
    await keep_tested(worker, selection)
    has_refs = not worker.scope.frame.slots.text or worker.scope.text_refs.refs is not None
    return len(worker.scope.frame.members), has_refs


async def keep_tested(worker: Worker, selection: Selection) -> None:
    """In a window that has just been opened."""
    if selection.tests_vertices:
        await _go_on(worker, lambda: _passing(worker.scope.frame, selection), [])


async def can_share_range(worker: PartitionWorker, shared_range: Selection) -> bool:
    return await worker.run(only_grows, worker.snapshot, shared_range)


async def make_refs(worker: Worker) -> None:
    worker.scope.text_refs.refs = await worker.together(rank_text_ids(worker.scope.frame.slots))


async def call(worker: Worker, routine: Routine, work: Work) -> Outcome:
    """Run a routine from collective code."""
    running = worker.runner(routine).run(work)
    return await InSlices(running) if worker.is_plain(routine) else to_end(running)


async def _go_on(worker: Worker, narrowing: Callable[[], Any], turns: list[Turn]) -> list[int]:
    """Enter the frame that the collective gives. Messages under way still reach who remains."""
    for window, _, due in turns:
        mail, address = [], worker.delivery.addressed
        for sender, parcel in await worker.mail(window, due):
            mail.append((sender, await worker.run(address, sender, parcel, worker.window(window))))
        worker.put_back(window, due, mail)
    worker.enter(await worker.together(narrowing()))
    return worker.vertex_counts()


async def _keeping(frame: Frame, kept: Bools) -> Frame:
    mask = np.zeros(len(frame.slots), np.bool_)
    mask[frame.members[kept]] = True
    return frame.with_vertices(await share(frame.slots, mask))


async def _passing(frame: Frame, selection: Selection) -> Frame:
    ids, members = frame.slots.ids_at(frame.members), frame.members
    passed = passing_vertices(
        selection, frame.snapshot.schema, ids, lambda key: frame.vertices.values(key).take(members)
    )
    return await _keeping(frame, passed)


async def _around(frame: Frame, around: Neighbourhood) -> Frame:
    """A search in the frame itself, as steps may have filtered it."""
    slots, adjacency = frame.slots, frame.topology.adjacency(around.direction)
    reached = slots.marking(id_array(around.ids, IdKind.of(slots.ids))) & frame.is_member
    reached = new = await share(slots, reached)
    for _ in range(around.hops):
        further, frontier = reached.copy(), np.flatnonzero(new).astype(np.int32)
        further[adjacency.targets[adjacency.entries(frontier)[0]]] = True
        further = await share(slots, further)
        new, reached = further & ~reached, further
        if not any(await Exchange([bool(new.any())] * slots.count)):
            break
    return frame.with_vertices(reached)


async def reselect(worker: Worker, turns: list[Turn], selection: Selection) -> list[int]:
    """Go on in the same range with fewer events or vertices, or with edges turned."""

    async def narrowing() -> Frame:
        frame = worker.scope.frame
        if selection.around is not None:
            return await _around(frame, selection.around)
        frame = frame.under(selection.of_any_vertex())
        frame = await _keeping(frame, np.ones(len(frame.members), np.bool_))
        return await _passing(frame, selection) if selection.tests_vertices else frame

    return await _go_on(worker, narrowing, turns)


async def _judged(
    worker: Worker, routine: Routine, turns: list[Turn], slots: Int32s, edges: Words | None = None
) -> Bools:
    """Which of these ascending vertices pass, or which of the edges that begin at them."""
    passed: list[Any] = []
    for turn, cut in zip(turns, itertools.pairwise(worker.cuts(slots).tolist()), strict=True):
        own = slice(*cut)
        work = Work(turn.moment, slots[own], edges=None if edges is None else edges[own])
        passed.append((await call(worker, routine, work)).passed)
    return np.concatenate(passed)


async def filter_vertices(worker: Worker, turns: list[Turn], named: RoutineHandle) -> list[int]:
    routine, frame = worker.routine(named), worker.scope.frame

    async def narrowing() -> Frame:
        return await _keeping(frame, await _judged(worker, routine, turns, frame.members))

    return await _go_on(worker, narrowing, turns)


async def filter_edges(worker: Worker, turns: list[Turn], named: RoutineHandle) -> list[int]:
    """The partition that answers for an edge judges it, and tells the one at its other end."""
    routine, frame = worker.routine(named), worker.scope.frame
    slots = frame.slots

    async def narrowing() -> Frame:
        edges = frame.own_edges()
        src, dst = frame.topology.sources[edges], frame.topology.adjacency("out").targets[edges]
        passed = await _judged(worker, routine, turns, src, np.column_stack([edges, src, dst]))
        src, dst = src[~passed], dst[~passed]
        place, owner = slots.place_at_owner, slots.owner[dst]
        heard = await Exchange(
            [
                (slots.place_at_peer[to][place[src[owner == to]]], place[dst[owner == to]])
                for to in range(slots.count)
            ]
        )
        src = np.concatenate([src, *(slots.owned_by[k][a] for k, (a, _) in enumerate(heard))])
        dst = np.concatenate([dst, *(slots.shared_with[k][b] for k, (_, b) in enumerate(heard))])
        return frame.without_edges(src, dst)

    return await _go_on(worker, narrowing, turns)


async def clear_state(worker: Worker, keys: tuple[str, ...]) -> None:
    for key in keys:
        worker.state.drop(key)


async def remember(worker: Worker, keys: tuple[str, ...], recall: int) -> None:
    def copy() -> None:
        for key in keys:
            worker.sweep_state.remembered[recall, key] = worker.state.copy(
                key, worker.scope.frame.is_member
            )

    await worker.run(copy)


async def recall(worker: Worker, keys: tuple[str, ...], stage: int, while_growing: bool) -> None:
    sweep_state = worker.sweep_state
    for key in keys:
        worker.state.drop(key)
        found = sweep_state.remembered.pop((stage, key), None)
        if found is not None and (not while_growing or worker.has_grown):
            worker.state.adopt(key, found)
