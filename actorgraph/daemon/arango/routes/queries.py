"""Queries and their cursors."""

from __future__ import annotations

import asyncio
from typing import Any

from pydantic import Field
from starlette.responses import Response

from ..aql import syntax
from ..aql.evaluation import Answer, answer
from ..aql.parser import parse
from ..call import Call, raw, reply
from ..cursors import Cursor, batch_text
from ..errors import Code, Refusal
from ..options import Options


class _Tuning(Options):
    hints = (
        "cache",
        "failOnWarning",
        "fillBlockCache",
        "intermediateCommitCount",
        "intermediateCommitSize",
        "maxNumberOfPlans",
        "maxTransactionSize",
        "maxWarningCount",
        "memoryLimit",
        "optimizer",
        "satelliteSyncWait",
        "stream",
        "usePlanCache",
    )

    allow_retry: bool = False
    full_count: bool = False
    max_runtime: float = Field(0, ge=0)


class _Asking(_Tuning):
    """python-arango sends each of `options` beside it as well."""

    query: str
    bind_vars: dict[str, Any] | None = None
    batch_size: int = Field(1000, ge=1)
    count: bool = False
    ttl: float = Field(30, gt=0, le=10**9)
    options: _Tuning = Field(default_factory=lambda: _Tuning.of({}))


async def run(call: Call) -> Response:
    body = await call.body(_Asking)
    query = await call.engine.off_loop(parse, body.query, body.bind_vars or {})
    seconds = body.options.max_runtime or body.max_runtime
    try:
        async with asyncio.timeout(seconds or None):
            found = await _answer(call, query)
    except TimeoutError:
        raise Refusal(Code.RESOURCE_LIMIT, f"the query took over {seconds} s.") from None
    full = {"fullCount": found.full_count} if body.options.full_count or body.full_count else {}
    facts = {"error": False, "cached": False, "extra": {"warnings": [], "stats": full}}
    facts |= {"count": len(found.rows)} if body.count else {}
    retry = body.options.allow_retry or body.allow_retry
    cursor = Cursor(call["db"], found.rows, body.batch_size, body.ttl, facts, retry)
    return await _batch(call, cursor, 201)


async def _answer(call: Call, query: syntax.Query) -> Answer:
    match query.source:
        case syntax.Documents(collection):
            rows = await (await call.database_with(collection)).documents(collection)
        case syntax.PregelResult(id, with_id):
            rows = await call.engine.off_loop(call.shared.jobs.find(call["db"], id).rows, with_id)
    return await call.engine.off_loop(answer(query, rows))


async def _batch(call: Call, cursor: Cursor, status: int) -> Response:
    rows, rest = call.shared.cursors.batch(cursor, call.request.path_params.get("batch"))
    return raw(await call.engine.off_loop(batch_text, rows, rest | {"code": status}), status)


async def read_on(call: Call) -> Response:
    return await _batch(call, call.shared.cursors.find(call["db"], call["id"]), 200)


async def close(call: Call) -> Response:
    call.shared.cursors.close(call.shared.cursors.find(call["db"], call["id"]))
    return reply(202, id=call["id"])
