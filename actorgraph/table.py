"""A table that has not been computed yet."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import AsyncIterator, Callable, Generator, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from actorgraph.errors import Error, InputError, ProgramError
from actorgraph.job import Job, Options
from actorgraph.pending import not_awaited
from actorgraph.plan import Call, Execute, Plan
from actorgraph.result import Result
from actorgraph.row import Row
from actorgraph.runtime import stages
from actorgraph.sinks import FileSink, Sink
from actorgraph.tabulation import Refinements, Tabulation

if TYPE_CHECKING:
    from actorgraph.query import Mode, Query

Destination: TypeAlias = Sink | str | os.PathLike[str]


def user_result(algorithm: Any, method: str, call: Callable[[], Any], expected: type) -> Any:
    where = f"{type(algorithm).__name__}.{method}"
    try:
        result = call()
    except Error:
        raise
    except Exception as error:
        raise ProgramError(f"{where} failed: {type(error).__name__}: {error}") from error
    if not isinstance(result, expected):
        getattr(result, "close", lambda: None)()
        example = "graph.step(...)" if method == "apply" else "graph.select(...)"
        raise ProgramError(
            f"{where} gave {result!r}. It is a plain def, and ends with `return {example}`."
        )
    return result


class Table:
    """Await it for a `Result`, iterate it with `async for` for one a window, or `start` a job."""

    def __init__(
        self, query: Query[Any], shape: stages.Shape | Execute, refinements: Refinements = ()
    ) -> None:
        self._query, self._shape, self._refinements = query, shape, refinements

    def filter(self, f: Callable[[Row], Any]) -> Table:
        """Only the rows for which `f(row)` holds."""
        return self._refined("filter", f)

    def explode(self, f: Callable[[Row], Iterable[Mapping[str, Any]] | None]) -> Table:
        """Each row replaced by those that `f(row)` returns or yields."""
        return self._refined("explode", f)

    def _refined(self, name: str, function: Any) -> Table:
        if not callable(function) or inspect.iscoroutinefunction(function):
            raise InputError(f"Table.{name} takes a plain function of a row, not {function!r}.")
        return Table(self._query, self._shape, (*self._refinements, (name, function)))

    def start(
        self,
        mode: Mode = "sync",
        sink: Destination | None = None,
        max_supersteps: int | None = None,
        timeout: float | None = None,
        checkpoint_every: int | None = None,
        parallelism: int | None = None,
    ) -> Job:
        """Start a job on the graph as it is now.

        `max_supersteps` ends iteration in each window, `timeout` (seconds) fails the job, and
        `parallelism` is how many threads may work for it at once. With `checkpoint_every` steps,
        it goes back only that far when a partition or the process dies.
        """
        if isinstance(sink, str | os.PathLike):
            sink = FileSink(sink)
        options = Options(mode, sink, max_supersteps, timeout, checkpoint_every, parallelism)
        return self._query._jobs.start(self, options, owned=False)

    def _expanded(self, mode: Mode) -> tuple[tuple[Call, ...], Callable[[Plan], Tabulation]]:
        """Its calls with every algorithm applied, and what makes a tabulation of their plan."""
        view, shape, refinements = self._query._expanded(mode), self._shape, self._refinements
        while isinstance(shape, Execute):
            tabularise = functools.partial(shape.algorithm.tabularise, view)
            table = user_result(shape.algorithm, "tabularise", tabularise, Table)
            view, shape = table._query._expanded(mode), table._shape
            refinements = (*table._refinements, *refinements)
        free = (isinstance(call, stages.Iterate) and call.barrier_free for call in view._calls)
        if mode == "async" and not any(free):
            raise InputError(
                "mode='async' needs an iterate with barrier_free=True, and this job has none. "
                "Run it with mode='sync'."
            )
        return view._calls, functools.partial(Tabulation, shape=shape, refinements=refinements)

    async def write_to(self, sink: Destination) -> Result:
        """Stream the rows to a sink; a path means a `FileSink`. The result has no rows."""
        return await _owned(self.start(sink=sink))

    def __await__(self) -> Generator[Any, Any, Result]:
        return _owned(self._query._jobs.start(self, Options(), owned=True)).__await__()

    async def __aiter__(self) -> AsyncIterator[Result]:
        job = self._query._jobs.start(self, Options(), owned=True, on_demand=True)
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
