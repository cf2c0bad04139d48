"""Databases, which are the engine's graphs."""

from __future__ import annotations

import re

from starlette.responses import Response

from ..call import Call, reply
from ..definitions import NAME
from ..errors import Code, Refusal
from ..options import Options

_SYSTEM = "_system"  # which always exists


class _Creation(Options):
    hints = ("options", "users")  # every user's password is the token

    name: str


async def list_all(call: Call) -> Response:
    return reply(result=sorted({_SYSTEM, *call.shared.engine.graphs()}))


async def create(call: Call) -> Response:
    name = (await call.body(_Creation)).name
    if name in (_SYSTEM, *call.shared.engine.graphs()):
        raise Refusal(Code.NAME_TAKEN, f"there is a database {name!r} already.")
    if not re.fullmatch(NAME, name):
        raise Refusal(
            Code.BAD_NAME,
            f"cannot name a database {name!r}: expected a letter, then letters, digits, hyphens "
            "and underscores.",
        )
    await call.shared.engine.graph(name)
    return reply(201, result=True)


async def drop(call: Call) -> Response:
    name, shared = call["name"], call.shared
    if name not in shared.engine.graphs():
        raise Refusal(Code.NO_DATABASE, f"there is no database {name!r}.")
    for job in shared.jobs.of(name):
        await shared.jobs.cancel(job)
    await shared.engine.drop(name)
    shared.databases.pop(name, None)
    return reply(result=True)
