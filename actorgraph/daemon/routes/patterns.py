"""Patterns: the matches at a vertex or of an event, and named watches with their alerts."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import json
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, HTTPException, Path, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from actorgraph import Engine, Error, Graph, InputError, Pattern, Result, Watch

from ..answers import answer, encoded
from ..lookup import NamedGraph, TheEngine
from ..refusals import documented
from ..views import HowLong, When, vertex_id

router = APIRouter(prefix="/v1/graphs/{name}", tags=["patterns"])


async def _free_name(
    request: Request,
    graph: NamedGraph,
    watch: Annotated[str, Path(min_length=1, max_length=200, description="The watch's name.")],
) -> str:
    request.app.state.service.following.check_free(graph, watch)
    return watch


WatchName = Annotated[str, Depends(_free_name)]

MOST_WATCHES = 256  # of a graph
_MOST_ROWS = 100_000
_HEARTBEAT = 1  # seconds


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Rule(_Strict):
    """The arguments of `Pattern`."""

    shape: StrictStr = Field(description="Such as `(a)-[p]->(m)-[q]->(b)`.")
    within: HowLong = None
    where: StrictStr | None = None
    values: dict[str, Any] | None = None
    ordered: StrictBool = True
    strict: StrictBool = True
    properties: list[StrictStr] = Field([], max_length=64)
    by: list[StrictStr] | None = Field(None, max_length=64)
    measures: dict[str, StrictStr] | None = Field(None, max_length=64)
    having: StrictStr | None = None
    count: StrictBool = False
    limit: StrictInt = Field(_MOST_ROWS, ge=0, le=_MOST_ROWS)


class Event(_Strict):
    time: When
    src: StrictInt | StrictStr
    dst: StrictInt | StrictStr
    properties: dict[str, Any] | None = None
    type: StrictStr | None = None


class MatchChoice(_Strict):
    """Give either `at` or `completed_by`."""

    pattern: Rule
    at: dict[str, StrictInt | StrictStr] | None = Field(None, description="Ids by variable.")
    completed_by: Event | None = Field(None, description="An event, which is not written.")
    timeout: float = Field(30, gt=0, le=3600, description="In seconds.")


class Matches(BaseModel):
    rows: list[dict[str, Any]]


class WatchChoice(_Strict):
    pattern: Rule
    quiet_for: HowLong = None


class WatchState(BaseModel):
    name: str
    behind: int = Field(description="Events that no listener has got past.")


class WatchDetails(WatchState):
    shape: str
    position: str = Field(description="As `Last-Event-ID`, it gives the alerts from here again.")


class Watches(BaseModel):
    watches: list[WatchState]


@functools.lru_cache(maxsize=64)
def _short_pattern(text: str) -> Pattern:
    return Pattern(**json.loads(text))


async def _pattern(engine: Engine, rule: Rule) -> Pattern:
    """The same object for the same rule, since that keeps its plan."""
    if len(text := rule.model_dump_json()) < 2000:
        return _short_pattern(text)
    return await engine.off_loop(lambda: Pattern(**rule.model_dump()))


def _rows(result: Result) -> Response:
    return answer({"rows": [row.as_dict() for row in result]})


@router.post("/matches", response_model=Matches, responses=documented(404, 409, 422))
async def find_matches(engine: TheEngine, graph: NamedGraph, choice: MatchChoice) -> Response:
    """What `Pattern.at` or `Pattern.completed_by` gives. The whole history's is a job."""
    pattern, event = await _pattern(engine, choice.pattern), choice.completed_by
    if (choice.at is None) == (event is None):
        raise InputError("give either at or completed_by.")
    try:
        async with asyncio.timeout(choice.timeout):
            if event is None:
                ids = {name: vertex_id(graph, id) for name, id in (choice.at or {}).items()}
                found = await pattern.at(graph, **ids)
            else:
                ends = vertex_id(graph, event.src), vertex_id(graph, event.dst)
                found = await pattern.completed_by(
                    graph, event.time, *ends, event.properties, event.type
                )
    except TimeoutError:
        raise InputError(
            f"the search took over {choice.timeout:g} s. Narrow within or where."
        ) from None
    return _rows(found) if len(found) < 50 else await engine.off_loop(_rows, found)


@router.get("/watches", response_model=Watches, responses=documented(404, 409, 422))
async def list_watches(graph: NamedGraph) -> Response:
    watches = (await graph.watches()).items()
    return answer({"watches": [{"name": name, "behind": behind} for name, behind in watches]})


@router.put("/watches/{watch}", response_model=WatchState, responses=documented(404, 409, 422, 507))
async def keep_watch(
    engine: TheEngine, graph: NamedGraph, watch: WatchName, choice: WatchChoice
) -> Response:
    """It sees the writes from now on. One that is there already keeps its place, and takes this
    rule from its next listener on."""
    pattern, known = await _pattern(engine, choice.pattern), await graph.watches()
    if watch not in known and len(known) >= MOST_WATCHES:
        raise Error(f"this graph has {MOST_WATCHES} watches already. Remove one first.")
    made = graph.watch(pattern, watch, choice.quiet_for)
    await graph.flush()
    return answer({"name": watch, "behind": made.behind})


async def _check_kept(graph: Graph, watch: str) -> None:
    if watch not in await graph.watches():
        raise HTTPException(404, f"there is no watch {watch!r}.")


@router.get("/watches/{watch}", response_model=WatchDetails, responses=documented(404, 409, 422))
async def read_watch(graph: NamedGraph, watch: WatchName) -> Response:
    await _check_kept(graph, watch)
    kept = graph.watch(name=watch)
    about = {"name": watch, "behind": kept.behind, "position": kept.position}
    return answer(about | {"shape": kept.pattern.shape})


@router.delete("/watches/{watch}", status_code=204, responses=documented(404, 409, 422, 507))
async def remove_watch(graph: NamedGraph, watch: WatchName) -> None:
    await _check_kept(graph, watch)
    await graph.unwatch(watch)


@router.get(
    "/watches/{watch}/alerts",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}} | documented(404, 409, 422),
)
async def hear_alerts(
    request: Request,
    graph: NamedGraph,
    watch: WatchName,
    last_event_id: Annotated[str | None, Header(description="The alert to go on after.")] = None,
) -> Response:
    """As server-sent events. Without the header, from the first that no listener has been sent."""
    await _check_kept(graph, watch)
    alerts = graph.watch(name=watch)
    if last_event_id:
        alerts.seek(last_event_id)
    events = _events(alerts, request.app.state.jobs)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(events, 200, headers, "text/event-stream")


async def _events(alerts: Watch, queue: Any) -> AsyncIterator[bytes]:
    yield b"id: %b\n\n" % alerts.position.encode()
    coming = asyncio.ensure_future(anext(alerts))
    try:
        while not queue.stopping:
            if not (await asyncio.wait([coming], timeout=_HEARTBEAT))[0]:
                yield b":\n\n"
                continue
            data = encoded(coming.result().as_dict())
            yield b"id: %b\nevent: alert\ndata: %b\n\n" % (alerts.position.encode(), data)
            coming = asyncio.ensure_future(anext(alerts))
    except Error as error:
        yield b"event: failure\ndata: %b\n\n" % encoded({"error": str(error)})
    finally:
        if not coming.cancel():
            with contextlib.suppress(Error):
                coming.result()
