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
from actorgraph.runtime.worker import point_read, reading
from actorgraph.temporal.history.selection import Neighbourhood, Selection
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
        asked = vertex, selection, journal.schema, group.shares_memory
        arguments = journal.key, point_read.read_vertex, *asked
        with contextlib.suppress(PartitionLost):  # a job knows how to recover
            call = shard_of(vertex, group.count), Partition.read, arguments
            (found,) = await group.coordinator.ask(None, [call])
            is_plain = isinstance(found, reading.Extract)
            return await group.pool.run(found.read, selection) if is_plain else found
        plan = planned()
    return (await on_each_window(journal, plan, lambda reader: reader.vertex(vertex)))[0]


async def edge_of(journal: Journal, planned: Callable[[], Plan], src: Id, dst: Id) -> Edge | None:
    dst, vertex = read_id(dst)[1], await vertex_of(journal, planned, src)
    return None if vertex is None else await journal.group.pool.run(vertex._edge_to, dst)


class Reader:
    """Reads one `window` after another."""

    def __init__(self, supervisor: Supervisor, plan: Plan) -> None:
        self._supervisor, self._plan, self._pool = supervisor, plan, supervisor.group.pool
        # The partitions keep landmarks, which spare a persistent view the history before it.
        supervisor.splits |= plan.persistent and not plan.is_subgraph
        self.scheduler = Scheduler(supervisor, plan, Ending(self._give, singly=True))
        self.window, self._calls = 0, list[Any]()

    async def _give(self, ran: Interpreter, *_: object) -> list[Any]:
        return [[await ran.crew.ask_all(*call) for call in self._calls]]

    async def _ask(self, *calls: tuple[Any, ...]) -> list[list[Any]]:
        """Open the window, run its stages, and then make these calls of each of its workers."""
        self._calls = list(calls)
        return (await self.scheduler.one_window(self.window))[0]

    @property
    def _progress(self) -> Progress:
        assert self.scheduler.last is not None
        return self.scheduler.last

    async def count_vertices(self) -> int:
        await self._ask()
        return self._progress.vertex_count

    async def count_edges(self) -> int:
        """The count of a large view that keeps every vertex is brought up to date after writes."""
        view, plan = self._plan[self.window], self._plan
        narrowed = plan.is_subgraph or view.tests_vertices or plan.stages or plan.is_sweep
        if narrowed or await self.scheduler.is_small(self.window):
            return sum(*await self._ask((reading.count_edges,)))
        counts = await (await self._supervisor.partitions()).ask_all(reading.recount_edges, view)
        if None in counts:
            return sum(*await self._ask((reading.count_edges, view)))
        return sum(filter(None, counts))

    async def count_events(self) -> int:
        return sum(*await self._ask((reading.count_events,)))

    async def describe(self) -> Description:
        parts, ranges = await self._ask((describing.tally,), (reading.time_range,))
        return describing.description(parts, self._times(ranges), self._supervisor.summary.schema)

    async def time_range(self) -> tuple[int | datetime | None, int | datetime | None]:
        return self._times([] if self._is_all else (await self._ask((reading.time_range,)))[0])

    @property
    def _is_all(self) -> bool:
        return self._plan[self.window] == Selection() and not self._plan.stages

    def _times(self, ranges: list[Any]) -> tuple[Any, Any]:
        summary, decode = self._supervisor.summary, self._plan.clock.decode
        if self._is_all:
            return decode(summary.earliest), decode(summary.latest)
        times = [time for found in ranges for time in found or ()]
        return (decode(min(times)), decode(max(times))) if times else (None, None)

    async def _extract(self, vertex: Id, end: int) -> reading.Extract | None:
        crew, owner = (
            await self._supervisor.partitions(),
            shard_of(vertex, self._supervisor.group.count),
        )
        return (await crew.ask_each(reading.extract, lambda _: (vertex, end), [owner]))[0]

    async def latest_property(self, vertex: Id, key: str) -> Any:
        extract = await self._extract(read_id(vertex)[1], NEVER)
        for run in extract.snapshot.properties.get(key, ()) if extract else ():
            return to_python(run.values[key][-1:])[0]
        return None

    async def vertex(self, vertex: Id) -> Vertex | None:
        """Only its own history is read, and its neighbours' values, unless steps have run."""
        supervisor, selection, left = self._supervisor, self._plan[self.window], ()
        kind, vertex = read_id(vertex)
        if kind is not supervisor.summary.schema.ids:
            return None
        if self._plan.stages:
            left = next(filter(None, *await self._ask((reading.left_of, vertex))), ())
            selection = self._progress.selection
            if not left:
                return None
        else:
            if selection.tests_vertices:
                around = Neighbourhood(selection, frozenset([vertex]), 1, "both")
                selection = attrs.evolve(selection, around=around)
            selection = await self.scheduler.near.resolved(await supervisor.partitions(), selection)
        extract = await self._extract(vertex, selection.end)
        return None if extract is None else await self._pool.run(extract.read, selection, *left)

    async def edge(self, src: Id, dst: Id) -> Edge | None:
        dst, vertex = read_id(dst)[1], await self.vertex(src)
        return None if vertex is None else await self._pool.run(vertex._edge_to, dst)

    async def to_networkx(self) -> Any:
        networkx = await self._pool.run(import_extra, "networkx", "networkx")
        (parts,) = await self._ask((reading.contents,))
        graph = networkx.Graph() if self._progress.selection.undirected else networkx.DiGraph()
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
