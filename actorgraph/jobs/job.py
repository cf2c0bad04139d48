"""A running query."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable, Generator
from contextlib import AbstractAsyncContextManager
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import attrs

from actorgraph.display.progress import job_report, progress_of
from actorgraph.errors import Error, InputError, JobCanceled, JobTimeout
from actorgraph.query.query import Mode
from actorgraph.results.result import Result
from actorgraph.runtime.actors.actor import interrupted
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.coordinator.supervisor import Limits, Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.sinks import Sink
from actorgraph.temporal.kernels.compiling.waiting import is_waiting

from .memory_budget import NARROW
from .result_channel import ResultChannel
from .sink_feed import SinkFeed
from .window_rows import RowMaker

State: TypeAlias = Literal["running", "recovering", "done", "canceled", "failed"]

_log = logging.getLogger("actorgraph")


@attrs.frozen
class Options:
    mode: Mode = "sync"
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

    def limits(self) -> Limits:
        return Limits(self.mode, self.max_supersteps, self.parallelism, self.checkpoint_every)


@attrs.frozen
class JobStatus:
    """How far a job has come, as `job.status()` gives it. `status["state"]` works too.

    Attributes:
        state: "running", "recovering", "done", "canceled" or "failed".
        superstep: The steps that the window in progress, or the last one, has finished.
        runtime: In seconds, up to now or to its end.
        aggregators: The values of that window's global state, by name.
        sent: The messages sent in that window.
        received: The messages received in it.
        error: Why it failed, or None.
        windows_done: The windows that it has finished.
        windows: How many it has in all. None for a live sweep.
        compiling: Whether it is waiting for machine code.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(3, "b", "c")
        >>> result = await (job := graph.rolling(1).select("id").start())
        >>> job.status().state, job.status().windows_done
        ('done', 3)
    """

    state: State
    superstep: int
    runtime: float
    aggregators: dict[str, Any]
    sent: int
    received: int
    error: str | None
    windows_done: int
    windows: int | None  # None for a live sweep
    compiling: bool = False  # whether it waits for machine code, in this process

    def __getitem__(self, name: str) -> Any:
        return attrs.asdict(self, recurse=False)[name]


class Job:
    """A table that is being computed, from `table.start()`. It reads a single snapshot.

    Await it for one `Result`, or iterate it with `async for` for one in each window. Either raises
    the error that ended it. It runs on if the task that awaits it is canceled.

    Attributes:
        id: The name that it was given, or a random one.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> job = graph.execute(Degree()).start(id="degrees")
        >>> job.id, len(await job)
        ('degrees', 2)
    """

    _supervisor: Supervisor | None = None  # of the window in progress
    _scheduler: RowMaker | None = None
    _failure: Error | None = None  # for which it is being stopped

    def __init__(
        self, id: str, journal: Journal, options: Options, on_demand: bool, windows: int | None
    ) -> None:
        self.id, self._journal, self._options, self._windows = id, journal, options, windows
        self._endless = windows is None
        self._paced = on_demand or (self._endless and options.sink is None)
        self._channel = ResultChannel(journal, self._paced, self._endless)
        self._state: State = "running"
        self._error: Error | None = None
        self._whole: Result | None = None
        self._began, self._ended = time.monotonic(), 0.0
        self._canceling = False
        self._outlives_engine = options.checkpoint_every is not None
        self._task = spawn(self._run(), name=f"job {self.id}")

    def _resources(self) -> AbstractAsyncContextManager[None]:
        """What the job holds from before its sink is opened until after that is closed."""
        return contextlib.nullcontext()

    async def _produce(self) -> None:
        """Each kind of job gives its windows' rows to the channel here."""

    def __repr__(self) -> str:
        return f"<Job {self.id} {self._state}>"

    def status(self) -> JobStatus:
        """Say how far it has come, without waiting.

        Example:
            >>> job = graph.select("id").start()
            >>> job.status().state
            'running'
        """
        supervisor, scheduler = self._supervisor, self._scheduler
        progress, sent, received = scheduler.progress() if scheduler else (None, 0, 0)
        recovering = self._state == "running" and supervisor and supervisor.recovering
        return JobStatus(
            "recovering" if recovering else self._state,
            progress.superstep if progress else 0,
            (self._ended or time.monotonic()) - self._began,
            {name: total.value for name, total in progress.totals.items()} if progress else {},
            sent,
            received,
            str(self._error) if self._state == "failed" else None,
            self._channel.given,
            self._windows,
            supervisor is not None and is_waiting(supervisor.job),
        )

    async def cancel(self) -> None:
        """Stop the work and free its memory. It does nothing to a job that has ended.

        It returns once your functions have. Awaiting the job then raises `JobCanceled`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> job = graph.iterate(lambda v: None, iterations=None).select("id").start()
            >>> await job.cancel()
            >>> job.status().state
            'canceled'
        """
        self._ask_to_stop(suspend=False)
        if not self._task.done():
            await asyncio.wait([self._task])

    def _ask_to_stop(self, suspend: bool) -> None:
        if not self._task.done() and not self._canceling:
            self._canceling = True
            self._channel.suspended = suspend and self._outlives_engine
            # Not before the task has begun: it must get to release its snapshot.
            asyncio.get_running_loop().call_soon(self._task.cancel)

    @property
    def _is_idle(self) -> bool:
        return self._channel.idle

    def _fail(self, error: Error) -> None:
        if not self._canceling:
            self._failure = error
            self._ask_to_stop(suspend=False)

    async def _wait(self, until: Callable[[], bool]) -> None:
        with progress_of(lambda: job_report(self.status())):
            await self._channel.until(until)

    def __await__(self) -> Generator[Any, Any, Result]:
        return self._result().__await__()

    async def _result(self) -> Result:
        channel = self._channel
        if self._endless and self._options.sink is None:
            raise InputError("a live sweep never ends, so it cannot be awaited. Use `async for`.")
        channel.on_demand = False
        channel.notify()
        await self._wait(lambda: self._state != "running")
        if self._error is not None:
            raise self._error
        if self._whole is None:
            raise Error("this job's windows were handed out one by one; it does not keep them.")
        return self._whole

    async def __aiter__(self) -> AsyncIterator[Result]:
        channel = self._channel
        channel.on_demand = True
        try:
            while True:
                if not channel.ready:
                    channel.reader_waits = True
                    channel.notify()
                    await self._wait(lambda: bool(channel.ready) or self._state != "running")
                    channel.reader_waits = False
                if not channel.ready:
                    break
                yield channel.ready.popleft()
        finally:
            channel.on_demand, channel.reader_waits = self._paced, False
            channel.notify()
        if self._error is not None:
            raise self._error

    async def _run(self) -> None:
        channel, options, group = self._channel, self._options, self._journal.group
        limit = asyncio.timeout(None)
        _log.info("job %s started.", self.id)
        try:
            async with contextlib.AsyncExitStack() as stack:
                await stack.enter_async_context(self._resources())
                limit = await stack.enter_async_context(asyncio.timeout(options.timeout))
                if options.sink is not None:
                    feed = SinkFeed(options.sink, group.pool, self.id, group.count)
                    channel.feed = await stack.enter_async_context(feed)
                await self._produce()
                self._whole = await channel.all_in_one()
            self._state = "done"
        except asyncio.CancelledError:
            self._state, self._error = "canceled", JobCanceled(f"job {self.id} was canceled.")
            channel.ready.clear()
            if self._failure is not None:
                self._state, self._error = "failed", self._failure
        except Exception as error:
            self._state, self._error = "failed", _explained(error, options, limit.expired())
            if self._error is not error and not limit.expired():
                _log.exception("job %s met a fault in the engine.", self.id)
        except BaseException as cause:
            self._state, self._error = "failed", interrupted(cause)
            raise
        finally:
            self._ended, channel.feed = time.monotonic(), None
            channel.notify()
            reason = f": {self._error}" if self._state == "failed" else "."
            runtime = self._ended - self._began
            _log.info("job %s ended after %.3f s as %s%s", self.id, runtime, self._state, reason)


def _explained(error: Exception, options: Options, timed_out: bool) -> Error:
    if isinstance(error, Error):
        return error
    if isinstance(error, TimeoutError) and timed_out:
        return JobTimeout(f"the job did not finish within its timeout of {options.timeout} s.")
    failure = Error(f"the job failed: {type(error).__name__}: {error}")
    if isinstance(error, MemoryError):
        failure = Error(f"the job ran out of memory. {NARROW}")
    failure.__cause__ = error
    return failure
