"""The adapter as an ASGI app: credentials first, and every error in ArangoDB's shape."""

from __future__ import annotations

import base64
from collections.abc import Awaitable, Callable
from typing import TypeAlias

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route, Router

from actorgraph import Engine
from actorgraph.errors import Error, StorageError

from ..job_queue import JobQueue
from ..refusals import QueueFull, log_refusal
from .call import AdapterState, Call, bare
from .errors import Code, Refusal
from .pregel_jobs import PregelJobs
from .routes import ROUTES, Handler

Verify: TypeAlias = Callable[[Request, str | None], Awaitable[bool]]

_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]
_CODES = {
    QueueFull: Code.BUSY,
    StorageError: Code.INTERNAL,
    HTTPException: Code.TOO_LARGE,  # from the daemon's limit on a body
    Exception: Code.BAD_PARAMETER,
}


def create_adapter(engine: Engine, queue: JobQueue, verify: Verify) -> Router:
    """To be mounted at `/_db`."""
    shared = AdapterState(engine, PregelJobs(queue))

    def guarded(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                if not await verify(request, _password(request)):
                    message = "not authorized. Use Basic authentication, with the daemon's token "
                    raise Refusal(Code.UNAUTHORIZED, message + "as the password.")
                _check_headers(request)
                return await handler(Call(request, shared))
            except (Error, HTTPException, ClientDisconnect, RecursionError) as error:
                refusal = _as_refusal(error)
                log_refusal(request, refusal.status, str(refusal))
                return bare(refusal.body(), refusal.status)

        return endpoint

    routes = [
        Route(f"/{{db}}/_api/{path}", guarded(handler), methods=[method])
        for method, path, handler in ROUTES
    ]
    rest = Route("/{rest:path}", guarded(_unsupported), methods=_METHODS)
    return Router([*routes, rest], redirect_slashes=False)


def _check_headers(request: Request) -> None:
    """These change what a request means, so it must not be carried out without them."""
    if request.headers.get("x-arango-async", "false").lower() != "false":
        raise Refusal(
            Code.NOT_IMPLEMENTED,
            "x-arango-async is not supported, and nothing was done. Make the call on the database "
            "itself, not on begin_async_execution().",
        )
    if "x-arango-trx-id" in request.headers:
        raise Refusal(Code.NOT_IMPLEMENTED, "transactions are not supported, and nothing was done.")


def _password(request: Request) -> str | None:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return credentials.strip() if scheme.lower() == "bearer" else None
    try:
        return base64.b64decode(credentials).decode().partition(":")[2]
    except ValueError:
        return None


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RecursionError):
        return Refusal(Code.BAD_PARAMETER, "the request nests too deeply.")
    if isinstance(error, HTTPException) and error.status_code in (401, 403):  # from a `check`
        return Refusal(Code.UNAUTHORIZED, error.detail)
    code = next(code for kind, code in _CODES.items() if isinstance(error, kind))
    return Refusal(code, error.detail if isinstance(error, HTTPException) else str(error))


async def _unsupported(call: Call) -> Response:
    known = ", ".join(f"{method} {path}" for method, path, _ in ROUTES)
    raise Refusal(
        Code.NO_ROUTE,
        f"{call.request.method} /_db/{call['rest']} is not supported. This server speaks only "
        f"what Pregel scripts need. Under /_db/<name>/_api/ that is: {known}.",
    )
