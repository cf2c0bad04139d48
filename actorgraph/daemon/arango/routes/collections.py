"""Collections, which are types of vertex and of edge."""

from __future__ import annotations

from typing import Literal

from starlette.responses import Response

from ..call import Call, reply
from ..options import Options

PLACEMENT = (
    "distributeShardsLike",
    "minReplicationFactor",
    "numberOfShards",
    "replicationFactor",
    "shardingStrategy",
    "shardKeys",
    "smartJoinAttribute",
    "waitForSync",
    "writeConcern",
)


class _KeyOptions(Options):
    type: Literal["traditional"] = "traditional"
    allow_user_keys: Literal[True] = True


class _Creation(Options):
    hints = PLACEMENT

    name: str
    type: Literal[2, 3] = 2
    is_system: Literal[False] = False
    key_options: _KeyOptions | None = None


async def list_all(call: Call) -> Response:
    return reply(result=list((await call.definitions()).collections.values()))


async def create(call: Call) -> Response:
    body = await call.body(_Creation)
    definitions = await call.redefine(lambda known: known.with_collection(body.name, body.type))
    return reply(**definitions.collection(body.name))


async def describe(call: Call) -> Response:
    return reply(**(await call.definitions()).collection(call["collection"]))


async def count(call: Call) -> Response:
    name = call["collection"]
    database = await call.database_with(name)
    async with database.lock:
        size = len(await database.keys(name))
    return reply(**(await database.definitions()).collection(name), count=size)
