"""A running query."""

from __future__ import annotations

import asyncio
import contextlib
import time
import uuid
import weakref
from collections import deque
from collections.abc import AsyncIterator, Callable, Generator
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import attrs
import pyarrow as pa

from actorgraph.errors import Error, InputError, JobCanceled, JobTimeout
from actorgraph.program.columns import unified
from actorgraph.result import Result
from actorgraph.runtime.journal import Journal
from actorgraph.runtime.supervisor import Limits, Supervisor
from actorgraph.sinks import Sink
from actorgraph.sinks.feed import Feed
from actorgraph.tabulation import Tabulation

State: TypeAlias = Literal["running", "recovering", "done", "canceled", "failed"]


@attrs.frozen
class Options:
    mode: Literal["sync", "async"] = "sync"
    sink: Sink | None = None
    max_supersteps: int | None = None
    timeout: float | None = None
    checkpoint_every: int | None = None
    parallelism: int | None = None

    def __attrs_post_init__(self) -> None:
        if self.mode not in ("sync", "async"):
            raise InputError(f"mode is 'sync' or 'async', not {self.mode!r}.")
        if self.sink is not None and not isinstance(self.sink, Sink):
            raise InputError(f"{self.sink!r} is not a sink. Pass a path, a FileSink or a Sink.")
        for name in ("max_supersteps", "checkpoint_every", "parallelism"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= 1):
                raise InputError(f"{name} is a whole number from 1, or None, not {value!r}.")
        if self.timeout is not None and not (isinstance(self.timeout, Real) and self.timeout > 0):
            raise InputError(f"timeout is a number of seconds above 0, not {self.timeout!r}.")
        if self.checkpoint_every is not None:
            raise InputError("this version takes no checkpoints. Leave checkpoint_every out.")


@attrs.frozen
class JobStatus:
    """`superstep` and `aggregators` are those of the window in progress, or of the last one."""

    state: State
    superstep: int
    runtime: float
    aggregators: dict[str, Any]
    sent: int
    received: int
    error: str | None
    windows_done: int
    windows: int

    def __getitem__(self, name: str) -> Any:
        return attrs.asdict(self, recurse=False)[name]


class Job:
    """Await it for one `Result`, or iterate it for one a window. It reads a single snapshot."""

    def __init__(
        self, journal: Journal, tabulation: Tabulation, options: Options, on_demand: bool
    ) -> None:
        self.id = uuid.uuid4().hex
        limits = Limits(options.mode, options.max_supersteps, options.parallelism)
        self._supervisor, self._journal = Supervisor(journal, self.id, limits), journal
        self._state: State = "running"
        self._error: Error | None = None
        self._began, self._ended = time.monotonic(), 0.0
        self._windows, self._windows_done = len(tabulation.plan), 0
        self._ready: deque[Result] = deque()
        self._whole: Result | None = None
        self._taken = self._canceling = False
        # While it is iterated, a window is computed only once the one before has been taken.
        self._on_demand = self._owned_by_loop = on_demand
        self._wanted = False
        self._changed = asyncio.Event()
        self._task = asyncio.create_task(self._run(tabulation, options), name=f"job {self.id}")

    def __repr__(self) -> str:
        return f"<Job {self.id} {self._state}>"

    def status(self) -> JobStatus:
        supervisor = self._supervisor
        return JobStatus(
            self._state,
            supervisor.superstep,
            (self._ended or time.monotonic()) - self._began,
            {name: total.value for name, total in supervisor.totals.items()},
            supervisor.sent,
            supervisor.received,
            str(self._error) if self._state == "failed" else None,
            self._windows_done,
            self._windows,
        )

    async def cancel(self) -> None:
        """Stop the work and free its memory. It does nothing to a job that has ended."""
        if not self._task.done():
            if not self._canceling:
                self._canceling = True
                # Not before the task has begun: it must get to release its snapshot.
                asyncio.get_running_loop().call_soon(self._task.cancel)
            await asyncio.wait([self._task])

    def __await__(self) -> Generator[Any, Any, Result]:
        return self._result().__await__()

    async def _result(self) -> Result:
        self._on_demand = False
        self._notify()
        await self._until(lambda: self._state != "running")
        if self._error is not None:
            raise self._error
        if self._whole is None:
            raise Error("this job's windows were handed out by `async for`; it does not keep them.")
        return self._whole

    async def __aiter__(self) -> AsyncIterator[Result]:
        self._on_demand = True
        try:
            while True:
                self._wanted = True
                self._notify()
                await self._until(lambda: bool(self._ready) or self._state != "running")
                self._wanted = False
                if not self._ready:
                    break
                self._taken = True
                yield self._ready.popleft()
        finally:
            self._on_demand = self._owned_by_loop  # a job that was left runs on, like any other
            self._notify()
        if self._error is not None:
            raise self._error

    def _notify(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def _until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            await self._changed.wait()

    async def _run(self, tabulation: Tabulation, options: Options) -> None:
        try:
            async with self._supervisor, asyncio.timeout(options.timeout):
                await self._compute(tabulation, options.sink)
            self._state = "done"
        except asyncio.CancelledError:
            self._state, self._error = "canceled", JobCanceled(f"job {self.id} was canceled.")
            self._ready.clear()
        except Exception as error:
            self._state, self._error = "failed", _explained(error, options)
        finally:
            self._ended = time.monotonic()
            self._notify()

    async def _compute(self, tabulation: Tabulation, sink: Sink | None) -> None:
        supervisor, plan, crew = self._supervisor, tabulation.plan, self._supervisor.crew
        await supervisor.require(plan.required)
        async with contextlib.AsyncExitStack() as stack:
            feed = None
            if sink is not None:
                feed = await stack.enter_async_context(Feed(sink, crew.pool, self.id, crew.count))
            for selection in plan:
                await self._until(lambda: not self._on_demand or (self._wanted and not self._ready))
                tables = await tabulation.rows(supervisor, selection)
                if feed is not None:
                    await feed.write(tables)
                table = pa.concat_tables(tables) if feed is None else tables[0].schema.empty_table()
                start, end = map(plan.clock.decode, (selection.start, selection.end))
                self._ready.append(Result(table, self._journal, start, end, supervisor.converged))
                self._windows_done += 1
                self._whole = self._ready[-1] if len(plan) == 1 else None
                self._notify()
            if not len(plan):
                self._whole = Result(tabulation.no_rows(), self._journal)
                if feed is not None:
                    await feed.write([self._whole.to_arrow()])
            elif len(plan) > 1 and not self._taken:
                self._whole = await crew.pool.run(_all_in_one, list(self._ready), self._journal)


def _all_in_one(results: list[Result], journal: Journal) -> Result:
    table = pa.concat_tables(unified([result.to_arrow() for result in results]))
    converged = all(result.converged for result in results)
    return Result(table, journal, results[0].start, results[-1].end, converged)


def _explained(error: Exception, options: Options) -> Error:
    if isinstance(error, Error):
        return error
    if isinstance(error, TimeoutError) and options.timeout is not None:
        return JobTimeout(f"the job did not finish within its timeout of {options.timeout} s.")
    failure = Error(f"the job failed: {type(error).__name__}: {error}")
    failure.__cause__ = error
    return failure


class Jobs:
    """An engine's jobs. A running one is held here; one that has ended, only by its users."""

    def __init__(self) -> None:
        self.by_id: weakref.WeakValueDictionary[str, Job] = weakref.WeakValueDictionary()
        self._running: set[asyncio.Task[None]] = set()

    def start(
        self, journal: Journal, tabulation: Tabulation, options: Options, on_demand: bool
    ) -> Job:
        job = Job(journal, tabulation, options, on_demand)
        self.by_id[job.id] = job
        self._running.add(job._task)
        job._task.add_done_callback(self._running.discard)
        return job

    async def cancel_all(self) -> None:
        await asyncio.gather(*(job.cancel() for job in list(self.by_id.values())))
