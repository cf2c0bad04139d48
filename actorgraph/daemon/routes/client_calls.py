"""The routes by which `actorgraph.connect` opens a graph, reads it and writes to it."""

from __future__ import annotations

import asyncio
import hashlib
import json
import weakref
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from actorgraph import Engine
from actorgraph.errors import Error, InputError
from actorgraph.graph import state_of
from actorgraph.wire import answers, failures, frames, queries, questions, watches
from actorgraph.wire.values import from_json
from actorgraph.wire.writes import IncomingWrite

from ..lookup import GraphName, NamedGraph, TheEngine
from ..refusals import documented, refusal
from . import erasing
from .writes import Key

router = APIRouter(prefix="/v1/client/graphs/{name}", tags=["client"])

Model = TypeVar("Model", bound=BaseModel)
Call = Annotated[list[Any], Field(description="A method's name, its arguments and its keywords.")]

MAX_REQUEST = 2**26  # bytes

_keys: weakref.WeakValueDictionary[Any, asyncio.Lock] = weakref.WeakValueDictionary()


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid")

    view: list[Call] = Field([], max_length=queries.MAX_CALLS)
    call: Call


class Reply(BaseModel):
    graph: dict[str, Any] = Field(description="Its schema, and the extent of its history.")
    value: Any = None


def taking(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


async def parsed(request: Request, engine: Engine, model: type[Model]) -> Model:
    """Off the loop, since a call may carry a million ids."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_REQUEST:
            raise HTTPException(413, f"the calls are larger than {MAX_REQUEST:,} bytes.")

    def parse() -> Model:
        with failures.refusing_malformed("the request"):
            try:
                return model.model_validate(json.loads(body))
            except ValidationError as error:
                problem = error.errors()[0]
                place = ".".join(map(str, problem["loc"])) or "the request"
                raise InputError(f"{place}: {problem['msg']}.") from None

    return await engine.off_loop(parse)


def named_refusal(request: Request, error: Error) -> Response:
    """A status alone does not tell an `InputError` from a `ProgramError`."""
    response = refusal(request, error)
    response.headers[failures.HEADER] = failures.name_of(type(error))
    return response


def _reply(graph: dict[str, Any], value: Any = None) -> Response:
    return Response(json.dumps({"graph": graph, "value": value}), media_type="application/json")


@router.put("", response_model=Reply, responses=documented(404, 409, 422, 507))
async def open_graph(
    engine: TheEngine,
    name: GraphName,
    create: Annotated[bool, Query(description="Whether to make it if there is none.")] = True,
) -> Response:
    return _reply(state_of(await engine.graph(name, create=create)))


@router.post(
    "/calls",
    response_model=Reply,
    responses=documented(400, 404, 409, 413, 422, 507),
    openapi_extra=taking("application/json", Question.model_json_schema()),
)
async def make_call(request: Request, engine: TheEngine, graph: NamedGraph) -> Response:
    """One read of a view, or one call on the graph."""
    question = await parsed(request, engine, Question)
    of_graph = set() if question.view else answers.OF_GRAPHS

    def begin() -> Any:
        if question.call[0] == "retain":
            given = [*from_json(question.call[1]), from_json(question.call[2]).get("duration")]
            erasing.check_rule(graph, given[0])
        if question.call[0] == "unwatch":
            for name in (*question.call[1], *question.call[2].values()):
                request.app.state.service.following.check_free(graph, name)
        view = queries.view_of(graph, question.view)
        if question.call[0] == questions.CALL:
            return questions.asked(view, question.call)
        return queries.replayed(view, question.call, answers.READS | answers.OF_VIEWS | of_graph)

    try:
        with failures.refusing_malformed("the call's arguments"):
            if question.call[0] == watches.CALL:
                batch = await request.app.state.readers.answer(graph, question.view, question.call)
                return await engine.off_loop(_reply, state_of(graph), batch)
            value = await (await engine.off_loop(begin))
            if question.call[0] == "amend":
                await graph.flush()
    except Error as error:
        return named_refusal(request, error)
    if question.call[0] in answers.GRAPH_CHANGES:
        erasing.note(graph, question.call[0], value)
    events = question.call[0] != "vertex" or question.call[2].get("events", True)
    written = await engine.off_loop(answers.written(question.call[0], value, events))
    return await engine.off_loop(_reply, state_of(graph), written)


@router.post(
    "/events",
    response_model=Reply,
    responses=documented(400, 404, 409, 413, 422, 507),
    openapi_extra=taking("application/octet-stream", {"type": "string", "format": "binary"})
    | {"description": "Events of any kinds as frames of Arrow, written whole or not at all."},
)
async def write_events(
    request: Request, engine: TheEngine, graph: NamedGraph, key: Key = None
) -> Response:
    write, digest = IncomingWrite(graph), hashlib.sha256()

    def take(header: dict[str, Any], body: bytes) -> None:
        digest.update(json.dumps(header).encode())
        digest.update(body)
        write.add(header, body)

    async for frame in frames.frames_in(request.stream()):
        await engine.off_loop(take, *frame)
    name, digested = f"events-key:{key}", digest.hexdigest()
    note = None if key is None else (name, lambda duplicates: f"{digested} {duplicates}")
    async with asyncio.Lock() if key is None else _keys.setdefault((graph, key), asyncio.Lock()):
        if (earlier := note and graph.note(name)) is None:
            # To its end even if canceled: the key must not be free while its write is on the way.
            writing = Engine.spawn(graph.write(write.batch, note, position=write.position))
            await Engine.finish(asyncio.wait([writing]))
            duplicates = writing.result() or 0
            request.app.state.service.uploads.events.update(write.rows)
        elif earlier.startswith(digested):
            duplicates = int(earlier.removeprefix(digested) or 0)
        else:
            raise InputError(f"the Idempotency-Key {key!r} was used for a different write.")
    return _reply(state_of(graph), duplicates)
