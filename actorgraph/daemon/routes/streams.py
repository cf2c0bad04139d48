"""What a graph that follows a stream has: its key, its events by key, and its position."""

from __future__ import annotations

import re
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel, ConfigDict, Field, StrictInt, StrictStr

from actorgraph import Graph, InputError, Row, WriteBatch

from ..answers import answer
from ..lookup import GraphName, NamedGraph, TheEngine
from ..refusals import documented

router = APIRouter(prefix="/v1/graphs/{name}", tags=["streams"])

KeyValue = Annotated[str, Query(description="The event's value of the graph's key.")]

_READ, _WRITE = documented(404, 409, 422), documented(400, 404, 409, 413, 422, 507)


class KeyRule(BaseModel):
    model_config = ConfigDict(extra="forbid")

    key: StrictStr | None = Field(min_length=1, description="A property. Null is no key.")


class Amendment(BaseModel):
    model_config = ConfigDict(extra="forbid")

    properties: dict[str, Any] = Field(description="The new values. Null removes one.")


class Position(BaseModel):
    model_config = ConfigDict(extra="forbid")

    position: dict[str, StrictInt | StrictStr | None]


@router.get("/key", responses=_READ)
async def read_key(graph: NamedGraph) -> KeyRule:
    return KeyRule(key=graph.key)


@router.put("/key", responses=_WRITE)
async def set_key(engine: TheEngine, name: GraphName, rule: KeyRule) -> KeyRule:
    """Makes the graph if there is none. From now on, edges whose key it holds are passed over."""
    graph = await engine.graph(name)
    await graph.set_key(rule.key)
    return KeyRule(key=graph.key)


async def _found(graph: Graph, text: str) -> tuple[int | str, Row]:
    holds_ints = graph.schema.edge_properties.get(graph.key or "") == "int"
    key = int(text) if holds_ints and re.fullmatch("-?[0-9]{1,19}", text) else text
    if (event := await graph.event(key)) is None:
        raise HTTPException(404, f"no event has the {graph.key} {key!r:.80}.")
    return key, event


@router.get("/event", response_model=dict[str, Any], responses=_READ)
async def read_event(graph: NamedGraph, key: KeyValue) -> Response:
    """Its `time`, `src`, `dst`, `type` and properties."""
    return answer((await _found(graph, key))[1].as_dict())


def _dated(name: str, value: Any) -> Any:
    try:
        return datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{name!r} holds dates, and {value!r:.80} is not an ISO date.") from None


@router.patch("/event", response_model=dict[str, Any], responses=_WRITE)
async def amend_event(graph: NamedGraph, key: KeyValue, amendment: Amendment) -> Response:
    """It answers with the event as it then is, once that is on disk."""
    kinds = graph.schema.edge_properties
    changes = {
        name: _dated(name, value) if kinds.get(name) == "datetime" else value
        for name, value in amendment.properties.items()
    }
    await graph.amend((await _found(graph, key))[0], changes)
    await graph.flush()
    return await read_event(graph, key)


@router.get("/position", responses=_READ)
async def read_position(graph: NamedGraph) -> Position:
    position: Any = graph.position
    await graph.flush()
    return Position(position=position)


@router.patch("/position", responses=_WRITE)
async def move_position(graph: NamedGraph, moves: Position) -> Position:
    """Sets these entries, and removes those that are null. Edges can be posted with some too."""
    await graph.write(WriteBatch(), position=moves.position)
    return await read_position(graph)
