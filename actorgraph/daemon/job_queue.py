"""The daemon's jobs: a few run, some wait, and those that have ended expire."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import uuid
import weakref
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any

import pyarrow as pa

from actorgraph import Engine, Job, Result
from actorgraph.errors import Error, JobCanceled, SnapshotGone

from .queued_job import JobSpec, QueuedJob
from .refusals import QueueFull
from .upkeep import crashes, log
from .upkeep.ended_jobs import EndedJobs
from .upkeep.mentions import names_any

MAX_LIVE = 32
CHECKPOINT_PATIENCE = 15.0  # seconds that running jobs get to reach a checkpoint, as it closes

_log = logging.getLogger("actorgraph.daemon")


class JobQueue:
    """Each job that has not ended has one task, which ends with the job or with the engine."""

    def __init__(
        self, engine: Engine, max_jobs: int, max_queued: int, result_ttl: float, max_results: int
    ) -> None:
        self.jobs: dict[str, QueuedJob] = {}
        self.outcomes: Counter[str] = Counter()
        self.stopping = False
        self.checkpoint_patience = CHECKPOINT_PATIENCE
        self._engine, self._ended = engine, EndedJobs(engine, self.jobs, result_ttl, max_results)
        self._max_jobs, self._max_queued = max_jobs, max_queued
        self._slots = asyncio.Semaphore(max_jobs)
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._locks: weakref.WeakValueDictionary[str, asyncio.Lock] = weakref.WeakValueDictionary()
        self._kept = None if engine.path is None else engine.records("daemon/jobs")
        self._crashes = crashes.Crashes(engine)
        engine.on_erase(self._erasing)

    async def recover(self, prepare: Callable[[Any], Awaitable[JobSpec]]) -> None:
        """Take up what an earlier process left. The engine resumes the jobs that had started."""
        if self._kept is None:
            return
        run, ended = self._engine.off_loop, await self._ended.restore()
        await self._crashes.restore(ids := await run(self._kept.open))
        for id in ids:
            if id in ended:  # the process died between keeping its end and this
                await self._discard(id)
                continue
            request = None
            try:
                request = await run(self._kept.read, id)
                if self._crashes.too_many(id):
                    raise Error(
                        f"it was running at {crashes.MOST} crashes of the daemon in a row, and may "
                        "be their cause. Narrow it, or send it again as it is."
                    )
                work = await prepare(request)
            except Exception as error:
                self.jobs[id] = queued = QueuedJob(id, request["graph"] if request else "", "")
                queued.request = request
                _log.warning("cannot resume job %s: %s", id, error, exc_info=_bug(error))
                reason = f"cannot resume this job: {error}"
                if self._crashes.too_many(id) or not self._engine.can_resume(id):
                    await self._record_end(queued, "failed", reason)
                self._end(queued, "failed", reason)
            else:
                outcome = "it is resumed" if self._engine.can_resume(id) else "it waits again"
                log.note("recovery", id=id, graph=work.graph, outcome=outcome)
                self._launch(id, work, request)

    async def submit(self, work: JobSpec, request: Any = None, id: str = "") -> QueuedJob:
        """Raises QueueFull. With the `request` that it came from, the job outlives a restart."""
        self._check_room(work.live)
        id = id or uuid.uuid4().hex
        if request is None or self._kept is None:
            return self._launch(id, work, None)
        queued = self._launch(id, work, request)
        queued.recorded = Engine.spawn(self._engine.off_loop(self._kept.add, id, request))
        await asyncio.shield(queued.recorded)
        return queued

    def _check_room(self, live: bool) -> None:
        if self.stopping:
            raise Error("the daemon is stopping. Send the job again once it is back.")
        count = sum(self.jobs[id].live == live for id in self._tasks)
        if live and count >= MAX_LIVE:
            raise QueueFull(f"{MAX_LIVE} live sweeps are running, which is the limit. Delete one.")
        if not live and count >= self._max_jobs + self._max_queued:
            raise QueueFull(
                f"the queue is full: {self._max_jobs} running and {self._max_queued} waiting is "
                "the limit. Try again later, or delete a job."
            )

    def _launch(self, id: str, work: JobSpec, request: Any) -> QueuedJob:
        self.jobs[id] = queued = QueuedJob(id, work.graph, work.algorithm, work.live)
        queued.request = request
        self._tasks[id] = Engine.spawn(self._supervise(queued, work))
        return queued

    async def _supervise(self, queued: QueuedJob, work: JobSpec) -> None:
        state, reason = "done", None
        try:
            if queued.recorded is not None:
                await Engine.finish(_awaited(queued.recorded))
            async with contextlib.nullcontext() if work.live else self._slots:
                try:
                    await self._run(queued, work)
                finally:
                    if queued.job is not None and not (queued.request and self._closing):
                        await Engine.finish(queued.job.cancel())
        except (asyncio.CancelledError, JobCanceled):
            state = "canceled"
        except Exception as error:
            state, reason, queued.failure = "failed", str(error), type(error)
            if not isinstance(error, Error):
                _log.exception("job %s failed", queued.id)
        try:
            resumable = state == "failed" and self._engine.can_resume(queued.id)
            if state == "done" or not (self._closing or resumable):
                with contextlib.suppress(Error, asyncio.CancelledError):
                    await Engine.finish(self._record_end(queued, state, reason))
            with contextlib.suppress(asyncio.CancelledError):
                await Engine.finish(self._crashes.forget(queued.id))
        finally:
            del self._tasks[queued.id]
            self._end(queued, state, reason)

    @property
    def _closing(self) -> bool:
        return self.stopping or not self._engine.is_open

    def _lock(self, graph: str) -> asyncio.Lock:
        """Held to erase the graph's vertices, and to write what a job has derived from them."""
        return self._locks.setdefault(graph, asyncio.Lock())

    async def _run(self, queued: QueuedJob, work: JobSpec) -> None:
        job = await self._started(queued, work)
        queued.begin(job)
        if queued.request is not None:
            await self._crashes.running(queued.id)
        if work.live:
            tracked = None
            async for window in job:
                tracked = await self._tracked(work, window, after=tracked)
                queued.give(await self._finished(queued, work, tracked))
                queued.erased.clear()  # the next window has a snapshot of its own
            return
        result = await self._finished(queued, work, await self._tracked(work, await job))
        queued.result, queued.size = result, result.to_arrow().get_total_buffer_size()

    async def _tracked(self, work: JobSpec, rows: Result, after: Result | None = None) -> Result:
        if work.track is None:
            return rows
        return await self._engine.off_loop(partial(rows.track, work.track, after=after))

    async def _finished(self, queued: QueuedJob, work: JobSpec, rows: Result) -> Result:
        async with self._lock(work.graph) if work.stores else contextlib.nullcontext():
            for ids in queued.erased:
                rows = await self._engine.off_loop(rows.without, ids)
            if work.finish is not None:
                await work.finish(rows)
        return rows

    async def _started(self, queued: QueuedJob, work: JobSpec) -> Job:
        if not self._engine.is_open:
            raise Error("the engine has been closed.")
        if self._engine.can_resume(id := queued.id):
            try:
                return await self._engine.resume(id, work.table)
            except SnapshotGone:
                log.note("recovery", id=id, outcome="its snapshot is gone, so it starts again")
                await self._engine.job(id).cancel()
        return work.table.start(**work.options, id=id, resumable=queued.request is not None)

    async def _record_end(self, queued: QueuedJob, state: str, reason: str | None) -> None:
        if queued.request is not None:
            async with self._lock(queued.graph):
                if queued.request is not None and not queued.erased:
                    await self._ended.keep(queued, state, reason)
        await self._discard(queued.id)
        queued.request = None

    async def _discard(self, id: str) -> None:
        if self._engine.can_resume(id):
            await self._engine.job(id).cancel()
        if self._kept is not None:
            await self._engine.off_loop(self._kept.remove, id)
        await self._crashes.forget(id)

    def _end(self, queued: QueuedJob, state: str, reason: str | None) -> None:
        queued.end(state, reason)
        self.outcomes[state] += 1
        left = state == "canceled" and self._closing and queued.request is not None
        log.note(
            "job",
            logging.WARNING if state == "failed" else logging.INFO,
            id=queued.id,
            graph=queued.graph,
            algorithm=queued.algorithm,
            state="suspended" if left else state,
            seconds=round(queued.last.runtime, 3),
            rows=None if queued.result is None else len(queued.result),
            error=reason,
        )
        self._ended.hold(queued)

    @contextlib.asynccontextmanager
    async def _erasing(self, graph: str, ids: pa.Array) -> AsyncIterator[None]:
        async with self._lock(graph):
            try:
                yield
            finally:
                await Engine.finish(self._let_go_of(graph, ids))

    async def _let_go_of(self, graph: str, ids: pa.Array) -> None:
        """Any column of a result may hold an id, as a label does, so the graph's results all go."""
        jobs = [queued for queued in self.jobs.values() if queued.graph == graph]
        for queued in jobs:
            if queued.state != "queued":
                queued.erased.append(ids)
                queued.drop_rows()
            if queued.ended:
                self.forget(queued.id)
        for queued in jobs:
            request = queued.request
            if request is not None and await self._engine.off_loop(names_any, request, ids):
                queued.request = None
                if queued.recorded is not None:
                    await asyncio.wait([queued.recorded])
                await self._discard(queued.id)
                log.note("unkept", id=queued.id, error="its request names an erased vertex")

    def forget(self, id: str) -> None:
        """Let go of a job that has ended, before it expires."""
        self._ended.forget(id)

    async def cancel(self, id: str) -> None:
        """It stays, as canceled, until it expires."""
        await asyncio.sleep(0)  # a task that has not begun would end without its cleanup
        if (task := self._tasks.get(id)) is not None:
            if not task.cancelling():
                task.cancel()
            await asyncio.wait([task])

    async def remove(self, id: str) -> None:
        await self.cancel(id)
        if self._engine.can_resume(id):  # it could not be resumed, and waits for a restart
            await Engine.finish(self._discard(id))
        self.forget(id)
        await self._ended.removed()

    def stop(self) -> None:
        """Take no more jobs, and let go of those who listen to one."""
        self.stopping = True
        for queued in self.jobs.values():
            queued.notify()

    async def close(self) -> None:
        """Jobs with a kept request run on until the engine closes, which leaves them resumable."""
        self.stop()
        try:
            if self._engine.is_open and self._tasks:
                await self._engine.checkpoint(self.checkpoint_patience)
        finally:
            await asyncio.gather(*map(self.cancel, list(self._tasks)))
            await self._ended.close()


def _bug(error: Exception) -> Exception | None:
    return None if isinstance(error, Error) else error


async def _awaited(pending: Awaitable[None]) -> None:
    await pending
