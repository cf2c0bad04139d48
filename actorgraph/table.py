"""A table that has not been computed yet."""

from __future__ import annotations

import inspect
import os
from collections.abc import AsyncIterator, Callable, Generator, Iterable, Mapping
from typing import Any, Protocol, TypeAlias

from actorgraph.errors import InputError
from actorgraph.jobs.job import Job, Options
from actorgraph.jobs.registry import JobRegistry
from actorgraph.query.pending import not_awaited
from actorgraph.query.plan import Plan
from actorgraph.query.program import Program, prepared
from actorgraph.query.query import Call, Mode, Query, call_algorithm, shortcut_of
from actorgraph.query.stages import Refinement
from actorgraph.results.result import Result
from actorgraph.results.row import Row
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.sinks import FileSink, Sink

Destination: TypeAlias = Sink | str | os.PathLike[str]


class _View(Protocol):
    _journal: Journal
    _jobs: JobRegistry
    _calls: Query

    def _applied(self, mode: Mode) -> _View: ...
    def _inside(self, calls: Query, mode: Mode) -> _View: ...
    def transform(self, algorithm: Any) -> _View: ...


class Table:
    """Rows that have not been computed yet, from `execute` or one of the `select` calls.

    Await it for a `Result`, iterate it with `async for` for a `Result` in each window, or `start` a
    job. Each of these computes it anew, on the graph as it is then. Canceling the task that awaits
    it, or leaving the loop, cancels the work.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(2, "b", "c")
        >>> table = graph.rolling(1).select("id")
        >>> len(await table), [len(window) async for window in table]
        (4, [2, 2])
    """

    def __init__(self, view: _View, calls: Query) -> None:
        """`calls` are the one that made a table of the view, and those made on that."""
        self._view, self._calls = view, calls

    @property
    def _query(self) -> Query:
        return self._view._calls + self._calls

    def filter(self, f: Callable[[Row], Any]) -> Table:
        """Keep some of the rows.

        Args:
            f: A plain function of a `Row` that says whether it stays. It runs off the loop.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> hubs = graph.execute(Degree()).filter(lambda row: row["degree"] > 1)
            >>> [row["id"] for row in await hubs]
            ['b']
        """
        return self._refined("filter", f)

    def explode(self, f: Callable[[Row], Iterable[Mapping[str, Any]] | None]) -> Table:
        """Replace each row by any number of others.

        Args:
            f: A plain function of a `Row` that returns or yields dicts or rows. None means no row.
                Columns named `timestamp`, `start` or `end` are replaced by the result's own.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> edges = graph.select_edges()
            >>> ends = edges.explode(lambda row: [{"id": row["src"]}, {"id": row["dst"]}])
            >>> [row["id"] for row in await ends]
            ['a', 'b']
        """
        return self._refined("explode", f)

    def _refined(self, name: str, function: Any) -> Table:
        if not callable(function) or inspect.iscoroutinefunction(function):
            raise InputError(f"Table.{name} takes a plain function of a row, not {function!r}.")
        call = Call(Refinement(name, function), name, (function,))
        return Table(self._view, (*self._calls, call))

    def start(
        self,
        mode: Mode = "sync",
        sink: Destination | None = None,
        max_supersteps: int | None = None,
        timeout: float | None = None,
        checkpoint_every: int | None = None,
        parallelism: int | None = None,
        *,
        id: str | None = None,
        resumable: bool | None = None,
    ) -> Job:
        """Start a job on the graph as it is now. Later writes do not change what it sees.

        Args:
            mode: "sync", or "async" to run an `iterate` that is `barrier_free` without barriers.
            sink: Where the rows go instead of into the result: a `Sink`, or a folder's path.
            max_supersteps: Ends iteration in each window after so many steps, with `converged`
                false.
            timeout: The seconds after which the job fails with `JobTimeout`.
            checkpoint_every: A number of steps. The job goes back only that far when a partition or
                the process dies.
            parallelism: The most threads that work for it at once.
            id: A name of your own: up to 64 letters, digits, "-" and "_".
            resumable: In an engine with a folder, a job can be resumed after a crash. With True it
                can after the engine is closed as well, and with False nothing of it is stored.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> job = graph.execute(Degree()).start(timeout=600)
            >>> await graph.add_edge(2, "b", "c")
            >>> len(await job), job.status().state
            (2, 'done')
        """
        if isinstance(sink, str | os.PathLike):
            sink = FileSink(sink)
        options = Options(mode, sink, max_supersteps, timeout, checkpoint_every, parallelism)
        if id is not None:
            self._view._jobs.check_new(id)
        job = self._start(options, owned=resumable is False, id=id or "")
        if resumable is not None:
            job._outlives_engine = resumable
        return job

    def check(self, mode: Mode = "sync") -> None:
        """Raise what can be found wrong without running the table.

        Args:
            mode: That of the job which is to run it.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> graph.window("2024-03-01", None).select("id").check()
            Traceback (most recent call last):
            InputError: cannot use '2024-03-01' as a time: this graph has integer ticks...
        """
        summary, program = self._view._journal.summary(), self._program(mode)
        if (at := program.live_at) is None:
            len(Plan(summary, program.meanings))
        elif summary.schema.clock is not None:
            Plan(summary, program.meanings[:at]).stream(program.meanings[at])

    def _start(self, options: Options, owned: bool, on_demand: bool = False, id: str = "") -> Job:
        """An `owned` job belongs to the task that awaits it, so nobody could resume it."""
        view, program = self._view, self._program(options.mode)
        written = None if owned else self._query
        return view._jobs.start(view._journal, program, options, written, on_demand, id)

    def _program(self, mode: Mode) -> Program:
        return Program.of(self._applied(mode), mode)

    def _applied(self, mode: Mode) -> Query:
        """Its query, with the steps and the table of every algorithm in that algorithm's place."""
        view, (shape, *refinements) = self._view._applied(mode), self._calls
        if shape.name != "execute":
            return *view._calls, shape, *refinements

        def table_of(view: _View) -> Query:
            return call_algorithm(shape.meaning, "tabularise", view, Table)._applied(mode)

        if (quick := shortcut_of(shape.meaning, view)) is not None:
            return *quick._applied(mode), *refinements
        view = view.transform(shape.meaning)
        rows = prepared(shape.meaning, "tabularise", mode, lambda: table_of(view._inside((), mode)))
        return *(table_of(view) if rows is None else view._calls + rows), *refinements

    async def write_to(self, sink: Destination) -> Result:
        """Stream the rows to a sink. The `Result` that it gives has no rows.

        Args:
            sink: A `Sink`. A path means a `FileSink`, which writes a folder of CSV files.

        Example:
            >>> from pathlib import Path
            >>> await graph.add_edge(1, "a", "b")
            >>> result = await graph.execute(Degree()).write_to("degrees")
            >>> len(result), {path.suffix for path in Path("degrees").iterdir()}
            (0, {'.csv'})
        """
        return await _owned(self.start(sink=sink))

    def __await__(self) -> Generator[Any, Any, Result]:
        return _owned(self._start(Options(), owned=True)).__await__()

    async def __aiter__(self) -> AsyncIterator[Result]:
        job = self._start(Options(), owned=True, on_demand=True)
        try:
            async for result in job:
                yield result
        finally:
            await job.cancel()

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and (hasattr(Result, name) or name in ("converged", "end")):
            raise not_awaited("table")
        raise AttributeError(f"'Table' object has no attribute {name!r}")

    def __iter__(self) -> Any:
        raise not_awaited("table")

    def __len__(self) -> int:
        raise not_awaited("table")

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return "<Table, not computed yet: await it>"


async def _owned(job: Job) -> Result:
    """Nobody else holds this job, so it must not outlive the task that awaits it."""
    try:
        return await job
    finally:
        await job.cancel()
