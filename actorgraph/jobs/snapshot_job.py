"""A job that computes all its windows on one snapshot."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import pyarrow as pa

from actorgraph.query.plan import Plan
from actorgraph.query.program import Program
from actorgraph.runtime.actors.tasks import finish
from actorgraph.runtime.control.checkpoints import Checkpoints
from actorgraph.runtime.coordinator.supervisor import Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.temporal.history.summary import Summary

from .job import Job, Options
from .job_record import JobRecord, erase
from .scheduler import supervisor_for
from .window_rows import RowMaker, no_rows, row_maker


@attrs.frozen
class JobFolder:
    """Where a job keeps its record and its checkpoints, so that another process can resume it."""

    folder: Path
    record: JobRecord
    give_back: Callable[[], None] | None = None  # lists a resumed job as unfinished again


class SnapshotJob(Job):
    """Making one fixes the snapshot: the graph as it is, or for a resumed job, as it was."""

    _supervisor: Supervisor

    def __init__(
        self,
        id: str,
        journal: Journal,
        program: Program,
        options: Options,
        job_folder: JobFolder | None,
        on_demand: bool = False,
        as_of: Summary | None = None,
    ) -> None:
        self._program, self._plan = program, Plan(as_of or journal.summary(), program.meanings)
        self._supervisor = supervisor_for(self._plan, journal, id, options.limits(), as_of)
        self._job_folder, self._resumed = job_folder, as_of is not None
        self._replaying = self._resumed  # the windows that an earlier process finished
        super().__init__(id, journal, options, on_demand, len(self._plan))
        self._outlives_engine |= self._resumed

    @contextlib.asynccontextmanager
    async def _resources(self) -> AsyncIterator[None]:
        """The snapshot and the job's folder, which stays only if the job is left to be resumed."""
        job_folder, pool = self._job_folder, self._supervisor.group.pool
        stays, checkpoints = False, Checkpoints(job_folder.folder if job_folder else None)
        if job_folder or not self._supervisor.group.remote:  # workers share no temporary folder
            self._supervisor.checkpoints = checkpoints
        try:
            async with self._supervisor:
                if job_folder is not None and not self._resumed:
                    record = job_folder.record.in_zone(self._plan.calendar)
                    await pool.run(record.write, job_folder.folder)
                yield
        except asyncio.CancelledError:
            stays = self._channel.suspended
            raise
        except Exception:
            stays = self._resumed or self._channel.suspended
            raise
        except BaseException:  # the program is ending, as in a crash
            stays = True
            raise
        finally:
            if checkpoints.has_folder and not (stays and job_folder):
                await finish(pool.run(erase, checkpoints.folder))
            elif job_folder is not None and job_folder.give_back is not None:
                job_folder.give_back()

    async def _produce(self) -> None:
        supervisor, plan, channel = self._supervisor, self._plan, self._channel
        scheduler = row_maker(supervisor, plan, self._program, channel.feed is not None)
        self._scheduler = scheduler
        decode = plan.clock.decode
        try:
            while channel.given < len(plan):
                await channel.wanted()
                for tables, start, end, converged in await self._next_rows(scheduler):
                    await channel.give(tables, decode(start), decode(end), converged)
        finally:
            await scheduler.close()
        if not len(plan):
            await supervisor.supervised(scheduler.check_required)
            await channel.give_nothing(no_rows(plan, self._program))

    async def _next_rows(self, scheduler: RowMaker) -> Sequence[tuple[Any, ...]]:
        """A sweep that can be resumed keeps each window's rows until it has ended."""
        group, window = self._supervisor.group, self._channel.given
        folder = self._supervisor.checkpoints if self._job_folder else None
        if folder and self._replaying:
            if kept := await group.pool.run(folder.finished_windows, window):
                return [
                    (tables if len(tables) <= group.count else [pa.concat_tables(tables)], *rest)
                    for tables, *rest in kept
                ]
            self._replaying = False
        done = await scheduler.from_window(window, self._channel.on_demand)
        if folder and window + len(done) < len(self._plan):
            await group.pool.run(folder.keep_windows, window, done)
        return done
