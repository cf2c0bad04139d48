"""Adding and deleting edges and vertices."""

from __future__ import annotations

import re
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from actorgraph.errors import InputError
from actorgraph.readers.options import DecimalMark, Format, IdType, OnError, TimeUnit

from ..answers import answer
from ..lookup import GraphName, NamedGraph
from ..refusals import documented
from ..uploads import Upload
from .streams import Position

router = APIRouter(prefix="/v1/graphs/{name}", tags=["writes"])

Column = Annotated[str | None, Field(description="A column's name, or its position from 0.")]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="For 24 hours, a request with the same key gives the first one's answer.",
    ),
]

_POSITIONAL = ("src", "dst", "id", "time", "edge_type_column", "vertex_type_column", "sheet")


class Reading(BaseModel):
    """The arguments of `load_edges` and `load_vertices`. What is left out is found out."""

    model_config = ConfigDict(extra="forbid")

    time: str | None = Field(None, description="A column; with no value, the rows have no time.")
    time_of_day: str | None = Field(None, description="A column to join to the date in `time`.")
    properties: list[str] | None = Field(None, description="Columns; with no value, none.")
    time_unit: TimeUnit | None = None
    time_format: str | None = None
    on_error: OnError | None = None
    id_type: IdType | None = None
    format: Format | None = None
    delimiter: str | None = None
    header: bool | None = None
    skip_rows: int | None = Field(None, ge=0, le=2**31)
    encoding: str | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None

    def options(self) -> dict[str, Any]:
        options = self.model_dump(exclude_none=True)
        options |= {name: _column(options[name]) for name in _POSITIONAL if name in options}
        if (time_of_day := options.pop("time_of_day", None)) is not None:
            if not self.time:
                raise InputError("time_of_day needs the column of the date. Pass that as time=...")
            options["time"] = options["time"], _column(time_of_day)
        if self.properties is not None:
            options["properties"] = [_column(name) for name in self.properties if name]
        return options | ({"time": None} if self.time == "" else {})


def _column(text: str) -> str | int:
    """Up to three digits are a position. More are a name, as a year often is."""
    return int(text) if re.fullmatch("[0-9]{1,3}", text) else text


class EdgeReading(Reading):
    src: Column = None
    dst: Column = None
    edge_type: str | None = None
    edge_type_column: Column = None
    src_type: str | None = None
    dst_type: str | None = None


class PlacedReading(EdgeReading):
    position: str | None = Field(
        None, description='Entries for the position, stored with the rows: `{"payments/0": 12}`.'
    )


def _position(text: str) -> dict[str, Any]:
    try:
        return Position.model_validate_json(f'{{"position": {text}}}').position
    except ValidationError:
        raise InputError(f"position is a JSON object of ints or text, not {text!r:.80}.") from None


class VertexIdReading(Reading):
    id: Column = None


class VertexReading(VertexIdReading):
    vertex_type: str | None = None
    vertex_type_column: Column = None


class Problem(BaseModel):
    line: int
    column: str | int | None
    value: str | None
    reason: str
    file: str | None = Field(None, description="The file that has the line, in an archive.")


class Report(BaseModel):
    """What was written, and the columns that were taken for it."""

    rows: int
    skipped: int
    problems: list[Problem] = Field(description="The first 20 skipped rows.")
    src: str | int | None
    dst: str | int | None
    id: str | int | None
    time: str | int | list[str | int] | None
    properties: dict[str, str]
    encoding: str | None
    notes: list[Problem] = Field([], description="Rows that are not data, and odd values.")
    duplicates: int = Field(0, description="Rows whose keys the graph had. Left out if none.")


def _route(path: str, *ends: str) -> Any:
    scalar = {"type": ["integer", "string"]}
    row = {"type": "object", "properties": dict.fromkeys([*ends, "time"], scalar)}
    file = {"schema": {"type": "string", "format": "binary"}}
    content = {
        "application/json": {"schema": {"type": "array", "items": row}},
        "application/octet-stream": file,
    }
    about = "A JSON array of rows, or a CSV, TSV, JSON Lines, Parquet or xlsx file, as it is."
    return router.post(
        path,
        response_model=Report,
        responses=documented(400, 404, 409, 413, 415, 422, 507),
        openapi_extra={"requestBody": {"required": True, "description": about, "content": content}},
    )


async def _written(request: Request, upload: Upload) -> Response:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body: curl --data-binary @FILE.")
    report, replayed = await request.app.state.service.uploads.take(upload, request.stream())
    return answer(report, headers={"Idempotent-Replayed": "true"} if replayed else None)


@_route("/edges", "src", "dst")
async def add_edges(
    request: Request, name: GraphName, how: Annotated[PlacedReading, Query()], key: Key = None
) -> Response:
    """Makes the graph if there is none. It answers once every row is on disk."""
    options = how.options()
    position = _position(options.pop("position")) if "position" in options else None
    return await _written(request, Upload(name, True, False, options, key, position))


@_route("/vertices", "id")
async def add_vertices(
    request: Request, name: GraphName, how: Annotated[VertexReading, Query()], key: Key = None
) -> Response:
    """Makes the graph if there is none. It answers once every row is on disk."""
    return await _written(request, Upload(name, False, False, how.options(), key))


@_route("/edge-deletions", "src", "dst")
async def delete_edges(
    request: Request, graph: NamedGraph, how: Annotated[EdgeReading, Query()], key: Key = None
) -> Response:
    """Each at its row's time. A row with no type deletes the edge of every type."""
    return await _written(request, Upload(graph.name, True, True, how.options(), key))


@_route("/vertex-deletions", "id")
async def delete_vertices(
    request: Request, graph: NamedGraph, how: Annotated[VertexIdReading, Query()], key: Key = None
) -> Response:
    """Each at its row's time, with all its edges."""
    return await _written(request, Upload(graph.name, False, True, how.options(), key))
