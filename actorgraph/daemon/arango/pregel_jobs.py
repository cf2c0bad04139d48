"""Pregel jobs: jobs of the daemon's queue, under ArangoDB's ids, states and time to live."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import attrs

from ..job_queue import JobQueue
from ..queued_job import JobSpec, QueuedJob
from .algorithms import Parameters
from .errors import Code, Refusal
from .pregel_work import Measures
from .serials import serial

_DATE = "%Y-%m-%dT%H:%M:%SZ"


@attrs.define
class PregelJob:
    id: str
    algorithm: str
    parameters: Parameters
    queued: QueuedJob
    measures: Measures
    deleted: bool = False
    expires: datetime | None = None

    @property
    def state(self) -> str:
        """Scripts poll until done or canceled, so a failed job is a canceled one."""
        if not self.queued.ended:
            return "running"
        return "done" if self.queued.state == "done" and not self.deleted else "canceled"

    def status(self) -> dict[str, Any]:
        native = self.queued.status()
        reports = [{"level": "error", "msg": native["error"]}] if native["error"] else []
        if native["converged"] is False:
            reports.append({"level": "warning", "msg": "it reached maxGSS before it converged."})
        totals = native["aggregators"].items()
        measures = self.measures
        startup = (measures.begun or time.monotonic()) - measures.asked
        status = {
            "id": self.id,
            "database": self.queued.graph,
            "algorithm": self.algorithm,
            "created": self.queued.submitted.strftime(_DATE),
            "expires": self.expires and self.expires.strftime(_DATE),
            "ttl": self.parameters.ttl,
            "state": self.state,
            "gss": self.parameters.gss(native["superstep"]),
            "totalRuntime": startup + native["runtime"] + measures.storage_time,
            "startupTime": startup,
            "computationTime": native["runtime"],
            "storageTime": measures.storage_time,
            "aggregators": {name: float(v) for name, v in totals if math.isfinite(v)},
            "sendCount": native["sent"],
            "receivedCount": native["received"],
            "vertexCount": measures.vertices,
            "edgeCount": measures.edges,
            "parallelism": self.parameters.parallelism,
            "reports": reports,
        }
        return {name: value for name, value in status.items() if value is not None}

    def rows(self, with_id: bool) -> Iterator[dict[str, Any]]:
        """What PREGEL_RESULT gives. Call and iterate it off the loop."""
        result = self.queued.result
        if self.state == "running":
            raise Refusal(
                Code.BAD_PARAMETER, f"job {self.id} is running. Poll it until its state is 'done'."
            )
        if self.state == "canceled" or result is None:
            return iter(())
        return (
            ({"_id": id} if with_id else {}) | {"_key": id.split("/", 1)[-1]} | fields
            for id, fields in self.parameters.results(result.to_arrow())
        )


class PregelJobs:
    def __init__(self, queue: JobQueue) -> None:
        self._queue = queue
        self._jobs: dict[str, PregelJob] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(
        self, algorithm: str, parameters: Parameters, work: JobSpec, measures: Measures
    ) -> PregelJob:
        job = PregelJob(serial(), algorithm, parameters, await self._queue.submit(work), measures)
        self._jobs[job.id] = job
        task = asyncio.create_task(self._expire_once_ended(job))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return job

    async def _expire_once_ended(self, job: PregelJob) -> None:
        """The queue ends every job as it closes, and so this task too."""
        await job.queued.until(lambda: job.queued.state != "queued")
        job.measures.begun = time.monotonic()
        await job.queued.until_ended()
        job.expires = datetime.now(UTC) + timedelta(seconds=job.parameters.ttl)
        asyncio.get_running_loop().call_later(job.parameters.ttl, self._forget, job.id)

    def _forget(self, id: str) -> None:
        self._queue.forget(self._jobs.pop(id).queued.id)

    def of(self, database: str) -> list[PregelJob]:
        return [job for job in self._jobs.values() if job.queued.graph == database]

    def find(self, database: str, id: str) -> PregelJob:
        if id not in self._jobs or self._jobs[id].queued.graph != database:
            raise Refusal(
                Code.NO_CURSOR,
                f"there is no job {id!r}. One lasts until its ttl is over or the daemon restarts.",
            )
        return self._jobs[id]

    async def cancel(self, job: PregelJob) -> None:
        job.deleted = True
        await self._queue.remove(job.queued.id)
        job.queued.result = None
