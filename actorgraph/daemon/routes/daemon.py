"""The daemon itself: its health, metrics, algorithms and page."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from .. import algorithms
from ..answers import answer
from ..lookup import TheEngine

router = APIRouter(tags=["daemon"])

_PAGE = Path(__file__).parents[1] / "page"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATIC = {path.name: path for path in _PAGE.iterdir() if path.suffix in _MEDIA_TYPES}
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Health(BaseModel):
    status: Literal["ready", "warming", "disconnected", "source_failed", "stopping"]


class Parameter(BaseModel):
    name: str
    required: bool
    default: Any
    json_schema: dict[str, Any] = Field(alias="schema")


class Algorithm(BaseModel):
    name: str
    summary: str
    parameters: list[Parameter]
    error: str | None = Field(description="Why a plug-in cannot be loaded.")


class Algorithms(BaseModel):
    algorithms: list[Algorithm]


@router.get(
    "/healthz",
    response_model=Health,
    responses={503: {"model": Health, "description": "Not ready."}},
)
async def read_health(request: Request) -> Response:
    status = request.app.state.service.status
    return answer({"status": status}, 200 if status == "ready" else 503)


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    return Response(await request.app.state.service.metrics.text(), media_type=CONTENT_TYPE_LATEST)


@router.get("/v1/algorithms", response_model=Algorithms)
async def list_algorithms(engine: TheEngine) -> Response:
    """Built-ins and plug-ins, each parameter with its JSON Schema."""
    return answer({"algorithms": await engine.off_loop(algorithms.listing)})


@router.get("/", include_in_schema=False)
async def read_page() -> Response:
    return FileResponse(_PAGE / "index.html", headers=_PAGE_HEADERS)


@router.get("/static/{name}", include_in_schema=False)
async def read_static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404, f"the page has no file {name!r}.")
    path = _STATIC[name]
    return FileResponse(path, headers=_PAGE_HEADERS, media_type=_MEDIA_TYPES[path.suffix])
