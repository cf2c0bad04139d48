"""The graphs, views and sweeps of a daemon. Lazy calls are inherited, and awaited ones are sent."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from typing import Any, TypeVar

from actorgraph import readers
from actorgraph.display.progress import with_progress
from actorgraph.errors import InputError
from actorgraph.graph import Graph
from actorgraph.jobs.neighbour_samples import questions_of
from actorgraph.jobs.registry import JobRegistry
from actorgraph.query.query import Call, Mode, Query
from actorgraph.readers import EdgeOptions, LoadReport, VertexOptions
from actorgraph.readers.options import check_options
from actorgraph.results.result import Result
from actorgraph.runtime.ingest.journal import Moves
from actorgraph.runtime.ingest.write_batch import Progress, Properties, WriteBatch
from actorgraph.temporal.history.batch import ADD, DELETE, SET, Batch
from actorgraph.temporal.values.clock import Clock, Instant
from actorgraph.temporal.values.id_set import checked_ids
from actorgraph.temporal.values.ids import Id
from actorgraph.view import Sweep, View
from actorgraph.watch import Watch
from actorgraph.wire import answers, questions
from actorgraph.wire.failures import cannot_send

from . import upload
from .job import RemoteTable
from .watch import RemoteWatch

Class = TypeVar("Class", bound=type)


def _sending(names: set[str]) -> Callable[[Class], Class]:
    """Replace these methods of a class by ones that are answered by the daemon."""

    def sent(local: Any) -> Any:
        signature = inspect.signature(local)

        @functools.wraps(local)
        async def method(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
            given, name = signature.bind(self, *arguments, **keywords), local.__name__
            if "ids" in given.arguments:
                given.arguments["ids"] = checked_ids(given.arguments["ids"], name)
            return await self._journal.call(self._calls, name, *given.args[1:], **given.kwargs)

        return method

    def replace(remote: Class) -> Class:
        for name in names:
            setattr(remote, name, sent(getattr(remote, name)))
        return remote

    return replace


@_sending(answers.READS | {"_tables"})
class RemoteView(View):
    _table_type = RemoteTable

    def _with(self, calls: Query, mode: Mode | None) -> View:
        return RemoteView(self._journal, self._jobs, calls, mode)

    def _sweep(self, call: Call) -> Sweep:
        return RemoteSweep(self._journal, self._jobs, (*self._calls, call), self._mode)

    @functools.wraps(View.ask)
    async def ask(self, *_: Any, **__: Any) -> Any:
        raise cannot_send("a Python function")

    @functools.wraps(View.sample_neighbours)
    async def sample_neighbours(self, ids: Any, times: Any, k: int, direction: Any = "both") -> Any:
        journal: Any = self._journal
        asked = await journal.group.pool.run(questions_of, ids, times)
        rows = await journal.call(self._calls, "sample_neighbours", *asked.columns, k, direction)
        return Result(rows, journal)

    @functools.wraps(View.watch)
    def watch(self, pattern: Any = None, name: str | None = None, quiet_for: Any = None) -> Watch:
        return RemoteWatch(self, pattern, name, quiet_for)

    async def _question(self, method: Any, algorithm: Any, args: Any, keywords: Any) -> Any:
        journal, run = self._journal, self._journal.group.pool.run
        asked = await run(questions.written, method, algorithm, args, keywords)
        answer = await journal.call(self._calls, questions.CALL, *asked)  # type: ignore[attr-defined]
        return questions.answer_of(answer, journal)


@_sending(answers.READS)
class RemoteSweep(Sweep):
    _table_type = RemoteTable

    def _with(self, calls: Query, mode: Mode | None) -> Sweep:
        return RemoteSweep(self._journal, self._jobs, calls, mode)


@_sending(answers.OF_GRAPHS)
class RemoteGraph(RemoteView, Graph):
    _journal: Any

    def __init__(self, journal: Any, jobs: JobRegistry) -> None:
        View.__init__(self, journal, jobs, ())
        self.name = journal.name

    @property
    def retention(self) -> int | str | None:
        return self._journal.rule

    @property
    def keeps_vertices(self) -> bool:
        return self._journal.keeps_vertices

    async def add_vertex(
        self,
        time: Instant | None,
        id: Id,
        properties: Properties | None = None,
        vertex_type: str | None = None,
    ) -> None:
        await self._write_one(ADD, time, [id], vertex_type, properties)

    async def add_edge(
        self,
        time: Instant | None,
        src: Id,
        dst: Id,
        properties: Properties | None = None,
        edge_type: str | None = None,
    ) -> None:
        await self._write_one(ADD, time, [src, dst], edge_type, properties)

    async def delete_vertex(self, time: Instant | None, id: Id) -> None:
        await self._write_one(DELETE, time, [id], None, None)

    async def delete_edge(
        self, time: Instant | None, src: Id, dst: Id, edge_type: str | None = None
    ) -> None:
        await self._write_one(DELETE, time, [src, dst], edge_type, None)

    async def set_vertex_properties(
        self, time: Instant | None, id: Id, properties: Properties
    ) -> None:
        await self._write_one(SET, time, [id], None, properties)

    async def _write_one(self, *event: Any) -> None:
        batch = WriteBatch()
        batch._add(*event)
        await self.write(batch)

    async def write(
        self, batch: WriteBatch, note: Any = None, *, position: Moves | None = None
    ) -> int | None:
        if note is not None:
            raise _no_notes()
        return await super().write(batch, position=position)

    async def _commit(
        self, batches: list[Batch], clock: Clock | None, moves: Moves | None, note: Any = None
    ) -> int:
        return await self._journal.load(batches, clock, None, moves)

    def note(self, name: str) -> str | None:
        raise _no_notes()

    @with_progress
    async def _load(
        self, read: Any, source: Any, options: Any, moves: Moves | None, progress: Progress | None
    ) -> LoadReport:
        """A file goes as it is. Anything else is read here, and goes as Arrow."""
        journal, of_edges = self._journal, read is readers.read_edges
        check_options(options, (EdgeOptions if of_edges else VertexOptions).__optional_keys__)
        await journal.refresh()
        query = None if moves else upload.query_of(options)
        if query is not None and await journal.group.pool.run(upload.is_file, source):
            kind = "edges" if of_edges else "vertices"
            return await upload.upload(journal, kind, os.fsdecode(source), query, progress)
        return await inspect.unwrap(Graph._load)(self, read, source, options, moves, progress)


def _no_notes() -> InputError:
    return InputError(
        "a graph in a daemon takes no note: the client sends each write under an idempotency key "
        "of its own. Leave the note out."
    )
