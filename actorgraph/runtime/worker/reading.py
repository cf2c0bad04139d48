"""A worker's part in the reads of a view."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from actorgraph.program.context import Context
from actorgraph.program.routine import Access, Moment
from actorgraph.program.scope import PythonScope, Scope, TextRefs
from actorgraph.program.vertex import Vertex
from actorgraph.program.vertex_state import UNSET, VertexState
from actorgraph.temporal.history import excerpt
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.sorting import is_in
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.ids import Id, IdKind
from actorgraph.temporal.views.edge_count import keep_count, updated_count
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.neighbourhood import Page, page_among
from actorgraph.temporal.windows.gaps import Spells, spells

from .partition_worker import PartitionWorker
from .tabulating import check_no_stray_refs
from .worker import Worker


async def count_edges(worker: Any, keep_as: Selection | None = None) -> int:
    def count() -> int:
        edges = len(worker.scope.frame.own_edges())
        if keep_as is not None:
            keep_count(worker.snapshot, keep_as, edges)
        return edges

    return await worker.run(count)


async def recount_edges(worker: PartitionWorker, selection: Selection) -> int | None:
    """From the last count, with no window open. None if that does not help."""
    return await worker.run(updated_count, worker.snapshot, selection)


async def count_before(worker: PartitionWorker, times: Int64s) -> Int64s:
    """It is a few binary searches, so it needs no thread."""
    return excerpt.count_before(worker.snapshot, times)


async def count_events(worker: Worker) -> int:
    return await worker.run(worker.scope.frame.count_events)


async def time_range(worker: Worker) -> tuple[int, int] | None:
    return await worker.run(worker.scope.frame.time_range)


async def next_event(worker: PartitionWorker, start: int) -> int:
    """The time of this shard's first addition or deletion from `start` on."""
    runs = [*worker.snapshot.edges, *worker.snapshot.vertices]
    times = (run.time[run.time.searchsorted(start)] for run in runs if run.time[-1] >= start)
    return int(min(times, default=NEVER))


async def spells_from(worker: PartitionWorker, start: int, leap: int) -> Spells:
    runs = [*worker.snapshot.edges, *worker.snapshot.vertices]
    return await worker.run(spells, [run.time for run in runs], start, leap)


async def contents(worker: Worker) -> tuple[dict[str, pa.Array], dict[str, pa.Array]]:
    """Columns for the vertices and the edges: "" for ids, then the properties in force.

    State hides a property of its name, as it does in `select`.
    """

    def read() -> tuple[dict[str, pa.Array], dict[str, pa.Array]]:
        frame = worker.scope.frame
        schema = frame.snapshot.schema
        ids, edges, topology = frame.slots.ids, frame.own_edges(), frame.topology
        ends = topology.sources[edges], topology.adjacency("out").targets[edges]
        pairs = pa.StructArray.from_arrays([ids.take(end) for end in ends], ["0", "1"])
        of_vertices = {key: frame.vertices.values(key) for key in schema.vertex_properties}
        keys = [key for key in worker.state.names() if not key.startswith("_")]
        check_no_stray_refs(worker)
        return (
            {key: column.take(frame.members) for key, column in ({"": ids} | of_vertices).items()}
            | {key: worker.state.to_arrow(key, frame.members) for key in keys},
            {"": pairs}
            | {key: frame.edges.values(key).take(edges) for key in schema.edge_properties},
        )

    return await worker.run(read)


def vertex_in(
    extract: Snapshot,
    vertex: Id,
    selection: Selection,
    neighbours: Any = None,
    left: dict[str, Any] | None = None,
) -> Vertex | None:
    """From its `vertex_extract`. After a program has run, the last two are what `left_of` gave."""
    frame = Frame.of(extract, selection.of_any_vertex())
    slot = _slot_of(frame, vertex)
    if slot is None:
        return None
    if neighbours is not None:
        topology, (targets, sources) = frame.topology, map(frame.slots.of_ids, neighbours)
        src, dst = topology.sources, topology.adjacency("out").targets
        kept = ((src == slot) & is_in(dst, targets)) | ((dst == slot) & is_in(src, sources))
        frame = frame.without_edges(src[~kept], dst[~kept])
    frame.topology.adjacency("both")  # here, rather than on the caller's loop
    names: Any = None
    state = VertexState(len(frame.slots), frame.members, names)
    for key, value in (left or {}).items():
        state.lists[key] = [value if k == slot else UNSET for k in range(len(frame.slots))]
    context = Context(PythonScope(Scope(frame, TextRefs())), state, names, Moment(0, 0, {}))
    return Vertex(context, Access.READ, slot)


def _slot_of(frame: Frame, vertex: Id) -> int | None:
    slot = int(frame.slots.of_ids(pa.array([vertex], IdKind.of(frame.slots.ids).arrow_type))[0])
    return slot if slot >= 0 and frame.is_member[slot] else None


async def whole_page(worker: Worker, keys: Sequence[str]) -> tuple[Page, pa.Array]:
    """The additions in the range that begin at its members, and those members."""

    def read() -> tuple[Page, pa.Array]:
        frame = worker.scope.frame
        stream = frame.edges.stream
        rows = stream.rows[frame.is_member[stream.src]]
        return page_among(frame.snapshot, frame.contents.edges, rows, keys), frame.slots.ids_at(
            frame.members
        )

    return await worker.run(read)


async def left_of(worker: Worker, vertex: Id) -> tuple[Any, ...] | None:
    """What a program has left of a member: its neighbours, out and then in, and its state."""

    def read() -> tuple[Any, ...] | None:
        frame = worker.scope.frame
        if (slot := _slot_of(frame, vertex)) is None:
            return None
        rows = [frame.topology.adjacency(way) for way in ("out", "in")]
        neighbours = [frame.slots.ids.take(t[o[slot] : o[slot + 1]]) for o, t in rows]
        state = {key: (worker.state.as_list(key) or [])[slot] for key in worker.state.names()}
        return neighbours, {key: value for key, value in state.items() if value is not UNSET}

    return await worker.run(read)
