"""The reads of a view. Most are a small job, which has a snapshot and never blocks the loop."""

from __future__ import annotations

import contextlib
import functools
import uuid
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Any, TypeVar

import attrs
import pyarrow as pa

from actorgraph.errors import import_extra
from actorgraph.program.edge import Edge
from actorgraph.program.routine import Sliced
from actorgraph.program.vertex import Vertex
from actorgraph.query.plan import Plan
from actorgraph.results.description import Description
from actorgraph.results.row import rows_of
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.control.progress import Progress
from actorgraph.runtime.coordinator.interpreter import Interpreter
from actorgraph.runtime.coordinator.supervisor import Limits, Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.partition.partition import Partition
from actorgraph.runtime.worker import reading
from actorgraph.runtime.worker.partition_worker import on_shard
from actorgraph.temporal.history.selection import Neighbourhood, Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.vertex_extract import vertex_extract
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.ids import Id, read_id, shard_of
from actorgraph.temporal.values.properties import VERTEX_TYPE
from actorgraph.temporal.values.python_values import to_python

from . import describing
from .scheduler import Ending, Scheduler, supervisor_for

T = TypeVar("T")


async def on_each_window(
    journal: Journal, plan: Plan, read: Callable[[Reader], Awaitable[T]]
) -> list[T]:
    async with supervisor_for(plan, journal, uuid.uuid4().hex, Limits()) as supervisor:
        reader, values = Reader(supervisor, plan), []
        for reader.window in range(len(plan)):
            values.append(await supervisor.supervised(functools.partial(read, reader)))
        await supervisor.supervised(reader.scheduler.check_required)
        return values


async def vertex_of(journal: Journal, planned: Callable[[], Plan], vertex: Id) -> Vertex | None:
    """One letter to its owner, if that has all that decides it. Otherwise it takes a job."""
    plan, (kind, vertex) = planned(), read_id(vertex)
    (selection,), group = plan, journal.group
    needs_others = plan.stages or plan.required or selection.tests_vertices or selection.around
    if not needs_others and kind is journal.schema.ids and journal.has_delivered(vertex):
        arguments = journal.key, vertex_extract, vertex, selection, journal.schema
        with contextlib.suppress(PartitionLost):  # a job knows how to recover
            call = shard_of(vertex, group.count), Partition.read, arguments
            (extract,) = await group.coordinator.ask(None, [call])
            return await group.pool.run(reading.vertex_in, extract, vertex, selection)
        plan = planned()
    return (await on_each_window(journal, plan, lambda reader: reader.vertex(vertex)))[0]


class Reader:
    """Reads one `window` after another."""

    def __init__(self, supervisor: Supervisor, plan: Plan) -> None:
        self.supervisor, self.plan, self._pool = supervisor, plan, supervisor.group.pool
        # The partitions keep landmarks, which spare a persistent view the history before it.
        supervisor.splits |= plan.persistent and not plan.is_subgraph
        self.scheduler = Scheduler(supervisor, plan, Ending(self._give, singly=True))
        self.window, self._calls = 0, list[Any]()

    async def _give(self, ran: Interpreter, *_: object) -> list[Any]:
        return [[await ran.crew.ask_all(*call) for call in self._calls]]

    async def ask(self, *calls: tuple[Any, ...]) -> list[list[Any]]:
        """Open the window, run its stages, and then make these calls of each of its workers."""
        self._calls = list(calls)
        return (await self.scheduler.one_window(self.window))[0]

    @property
    def progress(self) -> Progress:
        assert self.scheduler.last is not None
        return self.scheduler.last

    async def count_vertices(self) -> int:
        await self.ask()
        return self.progress.vertex_count

    async def count_edges(self) -> int:
        """The count of a large view that keeps every vertex is brought up to date after writes."""
        view, plan = self.plan[self.window], self.plan
        narrowed = plan.is_subgraph or view.tests_vertices or plan.stages or plan.is_sweep
        if narrowed or await self.scheduler.is_small(self.window):
            return sum(*await self.ask((reading.count_edges,)))
        counts = await (await self.supervisor.partitions()).ask_all(reading.recount_edges, view)
        if None in counts:
            return sum(*await self.ask((reading.count_edges, view)))
        return sum(filter(None, counts))

    async def count_events(self) -> int:
        return sum(*await self.ask((reading.count_events,)))

    async def describe(self) -> Description:
        parts, ranges = await self.ask((describing.tally,), (reading.time_range,))
        return describing.description(parts, self._times(ranges), self.supervisor.summary.schema)

    async def time_range(self) -> tuple[int | datetime | None, int | datetime | None]:
        return self._times([] if self._is_all else (await self.ask((reading.time_range,)))[0])

    @property
    def _is_all(self) -> bool:
        return self.plan[self.window] == Selection() and not self.plan.stages

    def _times(self, ranges: list[Any]) -> tuple[Any, Any]:
        summary, decode = self.supervisor.summary, self.plan.clock.decode
        if self._is_all:
            return decode(summary.earliest), decode(summary.latest)
        times = [time for found in ranges for time in found or ()]
        return (decode(min(times)), decode(max(times))) if times else (None, None)

    async def _extract(self, vertex: Id, selection: Selection) -> Snapshot:
        crew, schema = await self.supervisor.partitions(), self.supervisor.summary.schema
        asked, owner = (vertex_extract, vertex, selection, schema), shard_of(vertex, crew.count)
        return (await crew.ask_each(on_shard, lambda _: asked, [owner]))[0]

    async def latest_property(self, vertex: Id, key: str) -> Any:
        kind, vertex = read_id(vertex)
        if kind is not self.supervisor.summary.schema.ids:
            return None
        extract = await self._extract(vertex, Selection(NEVER, NEVER))
        for run in extract.properties.get(key, ()):
            return to_python(run.values[key][-1:])[0]
        return None

    async def vertex(self, vertex: Id) -> Vertex | None:
        """Only its own history is read, and its neighbours' values, unless steps have run."""
        supervisor, selection, left = self.supervisor, self.plan[self.window], ()
        kind, vertex = read_id(vertex)
        if kind is not supervisor.summary.schema.ids:
            return None
        if self.plan.stages:
            left = next(filter(None, *await self.ask((reading.left_of, vertex))), ())
            selection = self.progress.selection
            if not left:
                return None
        else:
            if selection.tests_vertices:
                around = Neighbourhood(selection, frozenset([vertex]), 1, "both")
                selection = attrs.evolve(selection, around=around)
            selection = await self.scheduler.near.resolved(await supervisor.partitions(), selection)
        extract = await self._extract(vertex, attrs.evolve(selection, ids=None, around=None))
        return await self._pool.run(reading.vertex_in, extract, vertex, selection, *left)

    async def edge(self, src: Id, dst: Id) -> Edge | None:
        dst, vertex = read_id(dst)[1], await self.vertex(src)
        return None if vertex is None else await self._pool.run(vertex._edge_to, dst)

    async def to_networkx(self) -> Any:
        networkx = await self._pool.run(import_extra, "networkx", "networkx")
        (parts,) = await self.ask((reading.contents,))
        graph = networkx.Graph() if self.progress.selection.undirected else networkx.DiGraph()
        await self._pool.run_sliced(_fill(graph, parts))
        return graph


def _fill(graph: Any, parts: list[tuple[dict[str, pa.Array], dict[str, pa.Array]]]) -> Sliced[None]:
    for of_vertices, of_edges in parts:
        for columns in (of_vertices, of_edges):
            for row in rows_of(pa.table(columns)):
                values = {key: value for key, value in row.items() if value is not None}
                subject = values.pop("")
                if VERTEX_TYPE in values:
                    values.setdefault("type", values.pop(VERTEX_TYPE))
                if columns is of_vertices:
                    graph.add_nodes_from([(subject, values)])
                else:
                    graph.add_edges_from([(*subject, values)])
                yield
