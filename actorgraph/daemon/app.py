"""The app, put together."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Sequence
from importlib.metadata import version

from fastapi import FastAPI

from actorgraph.engine import Engine

from .gate import Access, Check, Gate
from .job_queue import JobQueue
from .refusals import answer_errors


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
) -> FastAPI:
    """The HTTP API and the page for an engine, which the caller opens and closes."""
    access, jobs = Access(token, check), JobQueue(engine, max_jobs, max_queued, result_ttl)

    async def start() -> None:
        pass

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            await jobs.close()

    app = FastAPI(
        title="actorgraph",
        version=version("actorgraph"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.engine, app.state.verify, app.state.jobs = engine, access.verify, jobs
    app.state.start = start
    app.add_middleware(Gate, access=access, max_body=max_body)
    answer_errors(app)
    _include_routes(app)
    return app


def _include_routes(app: FastAPI) -> None:
    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ready"}
