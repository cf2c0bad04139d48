"""The app, put together."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Sequence
from importlib.metadata import version

from fastapi import FastAPI

from actorgraph import Engine
from actorgraph.errors import InputError
from actorgraph.wire.watches import Readers

from . import algorithms, configuration
from .arango import create_adapter
from .gate import Access, Check, Gate, document_gate
from .job_queue import JobQueue
from .refusals import answer_errors
from .routes import (
    accounts,
    client_calls,
    client_jobs,
    daemon,
    erasing,
    features,
    graphs,
    ids,
    jobs,
    patterns,
    results,
    streams,
    writes,
)
from .routes import backups as backup_routes
from .service import Service
from .upkeep.backups import Backups


def create_app(
    engine: Engine,
    *,
    token: str | None = None,
    check: Check | None = None,
    max_jobs: int = 4,
    max_queued: int = 100,
    max_body: int = 2**30,
    result_ttl: float = 3600,
    warm: Sequence[str] = (),
    max_results: int = 2**30,
    backups: str | os.PathLike[str] | None = None,
    config: str | os.PathLike[str] | None = None,
) -> FastAPI:
    """Make the HTTP API and the page for an engine, as an ASGI app.

    Args:
        engine: The caller opens and closes it.
        token: The bearer token that requests must carry. Pass either this or `check`.
        check: A function, plain or async, that takes a request and says whether it may pass.
        max_jobs: How many jobs run at once.
        max_queued: How many more may wait.
        max_body: The most bytes in a request.
        result_ttl: The seconds for which a job is kept after it ends.
        warm: The names of algorithms to compile before /healthz reports ready.
        max_results: The most bytes that the rows of ended jobs take.
        backups: The folder that POST /v1/backups writes into.
        config: A TOML file that names graphs, with their rules, sources and watches.

    Example:
        >>> from fastapi import FastAPI
        >>> from actorgraph.daemon import create_app
        >>> app = FastAPI()
        >>> app.mount("/graph", create_app(engine, token="a-long-random-secret"))
    """
    if max_jobs < 1 or max_queued < 0 or max_body < 1 or not result_ttl > 0:
        raise InputError("max_jobs, max_body and result_ttl are above 0, and max_queued from 0.")
    if max_results < 1:
        raise InputError(f"max_results is a number of bytes above 0, not {max_results!r}.")
    for name in warm:
        algorithms.find(name)
    access, copies = Access(token, check), Backups(engine, backups)
    queue = JobQueue(engine, max_jobs, max_queued, result_ttl, max_results)
    service = Service(engine, queue, warm, [] if config is None else configuration.read(config))

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await service.start()
            yield
        finally:
            await service.close()

    app = FastAPI(
        title="actorgraph",
        version=version("actorgraph"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.engine, app.state.verify, app.state.jobs = engine, access.verify, queue
    app.state.service, app.state.backups, app.state.token = service, copies, token or ""
    app.state.readers = Readers(engine, service.following.check_free)
    app.add_middleware(Gate, access=access, max_body=max_body)
    answer_errors(app)
    document_gate(app)
    _include_routes(app)
    app.mount("/_db", create_adapter(engine, queue, access.verify))
    app.openapi()  # builds the routes' models now, rather than on the loop at a first request
    return app


def _include_routes(app: FastAPI) -> None:
    of_client = client_calls, client_jobs
    of_graphs = features, patterns, graphs, ids, accounts, writes, erasing, streams
    for module in (*of_graphs, jobs, results, backup_routes, *of_client, daemon):
        app.include_router(module.router)
