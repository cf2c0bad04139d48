"""Starting, watching and deleting jobs."""

from __future__ import annotations

from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from actorgraph.engine import Engine

from ..answers import answer, encoded
from ..job_queue import JobQueue
from ..job_request import JobRequest
from ..lookup import NamedTicket, TheEngine, TheQueue, off_loop
from ..refusals import documented
from ..rows import as_json
from ..ticket import Ticket

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

PROGRESS_INTERVAL = 0.2  # seconds
_EVENT_STREAM = "text/event-stream"
_QUIET_BEATS = 50  # intervals without news, after which a proxy is shown that the stream lives


class Status(BaseModel):
    id: str
    graph: str
    algorithm: str
    submitted: datetime
    state: Literal["queued", "running", "recovering", "done", "canceled", "failed"]
    superstep: int
    runtime: float = Field(description="In seconds.")
    aggregators: dict[str, Any]
    sent: int
    received: int
    error: str | None
    windows_done: int
    windows: int | None = Field(description="Null for a live sweep.")
    rows: int | None
    converged: bool | None


class Statuses(BaseModel):
    jobs: list[Status]


class Event(BaseModel):
    event: Literal["status", "result"]
    id: str | None = None
    data: str = Field(description="JSON: the job's status, or a live window and its rows.")


@router.post(
    "", status_code=202, response_model=Status, responses=documented(400, 404, 409, 413, 422, 429)
)
async def start_job(
    job: JobRequest, request: Request, engine: TheEngine, queue: TheQueue
) -> Response:
    """It reads the graph as it is when its turn comes."""
    ticket = await queue.submit(await job.work(engine), job.model_dump())
    return answer(ticket.status(), 202, {"Location": f"{request.url.path}/{ticket.id}"})


@router.get("", response_model=Statuses)
async def list_jobs(queue: TheQueue) -> Response:
    """Oldest first."""
    return answer({"jobs": [ticket.status() for ticket in queue.tickets.values()]})


@router.get("/{id}", response_model=Status, responses=documented(404, 422))
async def read_job(
    ticket: NamedTicket,
    queue: TheQueue,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for its end.")] = 0,
) -> Response:
    await ticket.until(lambda: ticket.ended or queue.stopping, wait)
    return answer(ticket.status())


@router.delete("/{id}", response_model=Status, responses=documented(404, 422))
async def delete_job(ticket: NamedTicket, queue: TheQueue) -> Response:
    """Cancels a job that has not ended, whose status stays to say so. Forgets one that has."""
    await (queue.remove if ticket.ended else queue.cancel)(ticket.id)
    return answer(ticket.status())


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {_EVENT_STREAM: {"schema": Event.model_json_schema()}}}}
    | documented(404, 422),
)
async def follow_job(
    ticket: NamedTicket,
    engine: TheEngine,
    queue: TheQueue,
    last: Annotated[str, Header(alias="Last-Event-ID", max_length=100)] = "",
) -> Response:
    """`status` events until it has ended, and a numbered `result` for each live window."""
    series, _, number = last.partition("-")
    seen = int(number) if series == ticket.series and number.isdecimal() else 0
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(engine, queue, ticket, seen), 200, headers, _EVENT_STREAM)


async def _events(
    engine: Engine, queue: JobQueue, ticket: Ticket, seen: int
) -> AsyncIterator[bytes]:
    told, quiet = None, 0
    while not queue.stopping:
        if ticket.windows and ticket.windows[-1][0] > seen:
            seen, window, _ = ticket.windows[max(seen + 1 - ticket.windows[0][0], 0)]
            about = {name: getattr(window, name) for name in ("start", "end", "revision")}
            data = await off_loop(engine, b"".join, as_json(window.to_arrow(), **about))
            yield b"event: result\nid: %b-%d\ndata: %b\n\n" % (ticket.series.encode(), seen, data)
            continue
        status, ended = ticket.status(), ticket.ended
        news = encoded(status | {"runtime": 0} if ticket.live else status)
        quiet += 1
        if news != told or quiet >= _QUIET_BEATS:
            told, quiet = news, 0
            yield b"event: status\ndata: %b\n\n" % encoded(status)
        if ended:
            return
        if not ticket.ended:
            await ticket.changed(PROGRESS_INTERVAL)
