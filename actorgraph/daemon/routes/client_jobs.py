"""The route by which `actorgraph.connect` runs a job, and hears its progress and its rows."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

import attrs
from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import ConfigDict, Field
from starlette.types import Receive, Scope, Send

from actorgraph import Engine, Graph, JobStatus, Result, Table
from actorgraph.errors import DaemonError, Error, InputError, JobCanceled
from actorgraph.wire import failures, frames, queries
from actorgraph.wire.values import to_json

from ..job_queue import JobQueue
from ..job_request import JobOptions
from ..lookup import NamedGraph, TheEngine, TheQueue
from ..queued_job import JobSpec, QueuedJob
from ..refusals import documented
from .client_calls import Call, named_refusal, parsed, taking
from .jobs import PROGRESS_INTERVAL

router = APIRouter(prefix="/v1/client/graphs/{name}", tags=["client"])


class Order(JobOptions):
    model_config = ConfigDict(strict=True)

    id: str = Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")
    calls: list[Call] = Field(min_length=1, max_length=queries.MAX_CALLS)
    by_window: bool = Field(False, description="Send each window of a sweep as it is computed.")
    parallelism: int | None = Field(None, ge=1, le=2**62)

    def table(self, graph: Graph) -> tuple[str, Table]:
        table = queries.table_of(graph, self.calls)
        with failures.refusing_malformed("the calls' arguments"):
            table.check(self.mode)
            return queries.label_of(self.calls), table


@router.post(
    "/jobs",
    response_class=StreamingResponse,
    responses={200: {"content": {frames.MEDIA_TYPE: {}}}}
    | documented(400, 404, 409, 413, 422, 429),
    openapi_extra=taking("application/json", Order.model_json_schema()),
)
async def run_job(
    request: Request, engine: TheEngine, queue: TheQueue, graph: NamedGraph
) -> Response:
    """The job lasts as long as this answer is being read."""
    order = await parsed(request, engine, Order)
    try:
        label, table = await engine.off_loop(order.table, graph)
    except Error as error:
        return named_refusal(request, error)
    if order.id in queue.jobs or engine.can_resume(order.id):
        raise InputError(f"there is a job {order.id!r} already. Choose another id.")
    # One place, so that a sweep goes no faster than its reader. The queue counts a job that is
    # paced like this with the live sweeps, and it holds none of the places of those that compute.
    results: asyncio.Queue[Result] = asyncio.Queue(1)
    options = order.model_dump(exclude={"id", "calls", "by_window"})
    work = JobSpec(graph.name, label, table, options, results.put, order.by_window)
    return _JobStream(engine, queue, await queue.submit(work, id=order.id), table, results)


class _JobStream(StreamingResponse):
    def __init__(
        self,
        engine: Engine,
        queue: JobQueue,
        queued: QueuedJob,
        table: Table,
        results: asyncio.Queue[Result],
    ) -> None:
        self._engine, self._queue, self._queued = engine, queue, queued
        self._table, self._results = table, results
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        super().__init__(self._frames(), 200, headers, frames.MEDIA_TYPE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._request = Request(scope, receive)
        try:
            await super().__call__(scope, receive, send)
        finally:
            if self._queue.jobs.get(self._queued.id) is self._queued:
                await Engine.finish(self._queue.remove(self._queued.id))

    async def _frames(self) -> AsyncIterator[bytes]:
        queued, results, given = self._queued, self._results, 0

        def has_news() -> bool:
            return not results.empty() or queued.ended or self._queue.stopping

        # The client holds its later writes back until the first frame, for the job's snapshot.
        await queued.until(lambda: queued.state != "queued", PROGRESS_INTERVAL)
        while not (queued.ended and results.empty()) and not self._queue.stopping:
            yield self._status()
            await queued.until(has_news, PROGRESS_INTERVAL)
            if not results.empty():
                given += 1
                async for frame in self._rows(results.get_nowait()):
                    yield frame
            elif await self._request.is_disconnected():
                return
        yield self._status()
        if (error := self._error()) is not None:
            yield frames.frame({"error": failures.name_of(type(error)), "detail": str(error)})
        elif given:
            yield frames.frame({"done": True})
        else:  # a sweep with no window still has columns
            columns = None
            with contextlib.suppress(Error):
                columns = (await self._table).to_arrow().slice(0, 0)
            yield frames.frame({"done": True}, columns)

    def _error(self) -> Exception | None:
        queued = self._queued
        if queued.state == "done" and self._results.empty():
            return None
        if queued.state == "failed":
            return failures.error_named(failures.name_of(queued.failure), queued.error or "")
        if self._queue.stopping:
            return DaemonError("the daemon is stopping. Run the job again once it is back.")
        return JobCanceled(f"job {queued.id} was canceled.")

    def _status(self) -> bytes:
        known = self._queued.status()
        status = {name: known[name] for name in attrs.fields_dict(JobStatus)}
        totals = {name: _sendable(value) for name, value in status["aggregators"].items()}
        return frames.frame({"status": to_json(status | {"aggregators": totals})})

    async def _rows(self, result: Result) -> AsyncIterator[bytes]:
        """The last frame of a result says which window it is."""
        table = result.to_arrow()
        about = to_json([result.start, result.end, result.converged, result.revision])
        for first in range(0, len(table) or 1, frames.ROWS_AT_ONCE):
            is_last = first + frames.ROWS_AT_ONCE >= len(table)
            header, rows = (
                {"window": about if is_last else None},
                table[first:][: frames.ROWS_AT_ONCE],
            )
            yield await self._engine.off_loop(frames.frame, header, rows)


def _sendable(value: Any) -> Any:
    """An accumulator of a plug-in may hold anything."""
    try:
        to_json(value)
    except InputError:
        return repr(value)
    return value
