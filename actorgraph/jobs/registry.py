"""An engine's jobs, and the folders in which they keep their checkpoints."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import re
import uuid
import weakref
from pathlib import Path
from typing import Any

import attrs

from actorgraph.errors import Error, InputError, SnapshotGone, StorageError
from actorgraph.query.program import Program
from actorgraph.query.query import Query
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.actors.tasks import finish, spawn
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.temporal.storage import disk

from . import job_record
from .job import Job, JobStatus, Options
from .job_record import JobRecord
from .live_job import LiveJob
from .memory_budget import MemoryBudget
from .snapshot_job import JobFolder, SnapshotJob

_LOOK = 0.02  # seconds between two looks at the jobs that a call waits for

_log = logging.getLogger("actorgraph")


class UnfinishedJob(Job):
    """A job that an earlier process left. It does nothing until it is resumed or canceled."""

    def __init__(self, jobs: JobRegistry, folder: Path, pool: Pool) -> None:
        self.id, self.folder, self._jobs, self._pool = folder.name, folder, jobs, pool
        self._state = "recovering"

    def status(self) -> JobStatus:
        return JobStatus(self._state, 0, 0.0, {}, 0, 0, None, 0, 0)

    async def cancel(self) -> None:
        if self._jobs.unfinished.pop(self.id, None):
            self._state = "canceled"
            await finish(self._pool.run(job_record.erase, self.folder))

    def __await__(self) -> Any:
        raise Error(
            f"this job is not running. Use the one from `await engine.resume({self.id!r})`."
        )

    __aiter__ = __await__


class JobRegistry:
    """A running job is held here; one that has ended, only by its users."""

    def __init__(self, engine: Any) -> None:
        self.engine = weakref.ref(engine)  # in which a view is saved
        self.folder: Path | None = None
        self.budget = MemoryBudget()
        self.started: weakref.WeakValueDictionary[str, Job] = weakref.WeakValueDictionary()
        self.unfinished: dict[str, UnfinishedJob] = {}
        self._running: set[asyncio.Task[None]] = set()
        self._recorded: dict[SnapshotJob, JobRecord] = {}  # those running with files in the folder

    async def open(self, folder: Path, pool: Pool) -> None:
        self.folder = folder
        found = await pool.run(job_record.unfinished, folder)
        self.unfinished = {path.name: UnfinishedJob(self, path, pool) for path in found}
        if found:
            _log.info("found jobs to resume: %s.", ", ".join(self.unfinished))

    def start(
        self,
        journal: Journal,
        program: Program,
        options: Options,
        written: Query | None,
        on_demand: bool,
        id: str,
    ) -> Job:
        """`written` is the query with its algorithms unapplied, if the job is to be recorded."""
        id, folder = id or uuid.uuid4().hex, None
        if program.live_at is not None:
            if options.checkpoint_every is not None:
                raise InputError("a live sweep takes no checkpoints. Leave checkpoint_every out.")
            return self._keep(LiveJob(id, journal, program, options, on_demand))
        if self.folder is not None and written is not None:
            record = JobRecord.of(
                journal.key, journal.summary(), written, attrs.asdict(options, recurse=False)
            )
            folder = JobFolder(self.folder / id, record)
        job = SnapshotJob(id, journal, program, options, folder, on_demand)
        return self._keep(job, folder.record if folder else None)

    def check_new(self, id: str) -> None:
        if not isinstance(id, str) or not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", id):
            raise InputError(f"a job's id is up to 64 letters, digits, '-' and '_', not {id!r}.")
        if id in self.started or id in self.unfinished:
            raise InputError(f"there is a job {id!r} already. Choose another id.")

    def check_resumable(self, id: str, journal: Journal, record: JobRecord) -> None:
        if id not in self.unfinished:
            raise InputError(f"the job {id!r} has been resumed or canceled already.")
        if not journal.can_rebuild(record.summary):
            raise SnapshotGone(
                "this job's snapshot has been forgotten or erased. Cancel it, and start it again."
            )

    def resume(
        self, id: str, journal: Journal, program: Program, options: Options, record: JobRecord
    ) -> Job:
        left, program = self.unfinished[id], record.with_its_windows(program)
        folder = JobFolder(left.folder, record, lambda: self.unfinished.update({id: left}))
        job = SnapshotJob(id, journal, program, options, folder, as_of=record.summary)
        del self.unfinished[id]
        _log.info("job %s is resumed.", id)
        return self._keep(job, record)

    def _keep(self, job: Job, record: JobRecord | None = None) -> Job:
        if record is not None and isinstance(job, SnapshotJob):
            self._recorded[job] = record
            job._task.add_done_callback(lambda _: self._recorded.pop(job))
        self.started[job.id] = job
        self._running.add(job._task)
        job._task.add_done_callback(self._running.discard)
        self.budget.watch(job)
        job._task.add_done_callback(lambda _: self._ended(job))
        return job

    def _ended(self, job: Job) -> None:
        if job._failure is None:
            return self.budget.release(job)
        # No other job is to be blamed for what the allocators still hold of this one's.
        self._running.add(task := spawn(job._journal.release_memory()))
        task.add_done_callback(self._running.discard)
        task.add_done_callback(lambda _: self.budget.release(job))

    async def outlast(self, journal: Journal, number: int) -> None:
        """Return when no job has files that come from the graph before this write."""

        def is_older(record: JobRecord) -> bool:
            return record.graph == journal.key and record.summary.number < number

        pool, jobs = journal.group.pool, [j for j, r in self._recorded.items() if is_older(r)]
        while running := [job for job in jobs if not job._task.done()]:
            for job in running:  # its reader may be the very task that waits here
                job._channel.on_demand = False
                job._channel.notify()
            await asyncio.wait([job._task for job in running], timeout=_LOOK)
        journal.check_open()
        ids = [job.id for job in jobs]
        for left in list(self.unfinished.values()):
            with contextlib.suppress(StorageError):  # a damaged record may be of this graph too
                if not is_older(await pool.run(JobRecord.read, left.folder)):
                    continue
            await left.cancel()
            ids.append(left.id)
        for id in ids:
            if self.folder is not None and all(job.id != id for job in self._recorded):
                await pool.run(disk.remove_for_certain, self.folder / id)

    async def checkpoint(self, timeout: float) -> None:
        """Each job that takes checkpoints takes one at its next step."""
        jobs = [job for job in self._recorded if job._options.checkpoint_every is not None]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await asyncio.gather(*map(_checkpoint, jobs))

    async def close(self) -> None:
        """Those that were resumed, or take checkpoints in the engine's folder, stay resumable."""
        for job in list(self.started.values()):
            job._ask_to_stop(suspend=True)
        while self._running:
            await asyncio.wait(self._running)
        self.unfinished = {}


async def _checkpoint(job: SnapshotJob) -> None:
    supervisor = job._supervisor

    def taken() -> int:
        return 0 if supervisor.checkpoints is None else supervisor.checkpoints.taken

    before, supervisor.limits = taken(), attrs.evolve(supervisor.limits, checkpoint_every=1)
    try:
        while taken() == before and not job._task.done():
            await asyncio.wait([job._task], timeout=_LOOK)
    finally:
        supervisor.limits = job._options.limits()
