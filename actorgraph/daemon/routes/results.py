"""A job's rows."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import AsyncIterator, Callable, Iterator
from typing import Annotated, Any, ClassVar

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from actorgraph import Engine, Result

from ..lookup import NamedJob, TheEngine
from ..refusals import documented
from .rows import MEDIA_TYPES, Format, Page, RowChoice, as_file, as_json, kind_of

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


class _Shared:
    """What the readers of a result make once, and hold for as long as any of them reads."""

    _held: ClassVar[weakref.WeakValueDictionary[Any, _Shared]] = weakref.WeakValueDictionary()

    def __init__(self, result: Result) -> None:
        self._result, self.making = result, asyncio.Lock()  # it keeps the result's id taken
        self.value: Any = None

    @classmethod
    async def of(cls, engine: Engine, result: Result, key: str, make: Callable[[], Any]) -> _Shared:
        shared = cls._held.setdefault((id(result), key), cls(result))
        async with shared.making:
            if shared.value is None:
                shared.value = await engine.off_loop(make)
        return shared


class Rows(BaseModel):
    total: int = Field(description="The rows that pass `where`, on all pages.")
    kinds: dict[str, str] = Field(
        description="Of each column: number, date, text, bool, a list of those, or other."
    )
    columns: list[str]
    rows: list[dict[str, Any]]


class ResultRows(Rows):
    converged: bool


ROW_ANSWERS: dict[int | str, dict[str, Any]] = documented(404, 406, 409, 422) | {
    200: {"content": {MEDIA_TYPES["csv"]: {}, MEDIA_TYPES["arrow"]: {}}}
}


@router.get("/{id}/result", response_model=ResultRows, responses=ROW_ANSWERS)
async def read_result(
    request: Request, engine: TheEngine, queued: NamedJob, choice: Annotated[RowChoice, Query()]
) -> Response:
    """As JSON, CSV or an Arrow stream, by `Accept`. Of a live sweep, the last window given."""
    format, result = preferred_format(request), queued.result
    if result is None:
        why = queued.error or (queued.why_no_rows if queued.ended else "Ask again when it is done.")
        raise HTTPException(409, f"there is no result: the job's state is {queued.state}. {why}")
    table, held = result.to_arrow(), []
    if not choice.is_short:  # from many chunks, each slice would cost as much as all
        held.append(await _Shared.of(engine, result, "", table.combine_chunks))
        table = held[0].value
    held.append(await _Shared.of(engine, result, repr(choice), lambda: choice.of(table)))
    return streamed(engine, held[-1].value, format, held, converged=result.converged)


def streamed(
    engine: Engine, page: Page, format: Format, held: list[_Shared] | None = None, **more: Any
) -> Response:
    """`more` goes into JSON, beside the rows."""
    kinds = {field.name: kind_of(field.type) for field in page.schema}
    about = {"total": page.total, **more, "kinds": kinds}
    chunks = as_json(page, **about) if format == "json" else as_file(page, format)
    headers = {"X-Total-Count": str(page.total), "Vary": "Accept"}
    return StreamingResponse(_pulled(engine, chunks, held or []), 200, headers, MEDIA_TYPES[format])


async def _pulled(
    engine: Engine, chunks: Iterator[bytes], held: list[_Shared]
) -> AsyncIterator[bytes]:
    while (chunk := await engine.off_loop(lambda: next(chunks, None))) is not None:
        yield chunk
    held.clear()


def preferred_format(request: Request) -> Format:
    accept, weights = request.headers.get("accept") or "*/*", {}
    for item in accept.lower().replace(" ", "").split(","):
        kind, _, weight = item.partition(";q=")
        try:
            weights[kind.partition(";")[0]] = float(weight or 1)
        except ValueError:
            continue

    def rank(format: Format) -> tuple[float, int]:
        kind = MEDIA_TYPES[format]
        patterns = (kind, f"{kind.partition('/')[0]}/*", "*/*")
        return next(((weights[p], -k) for k, p in enumerate(patterns) if p in weights), (0, 0))

    best = max(MEDIA_TYPES, key=rank)
    if not rank(best)[0] > 0:
        raise HTTPException(406, f"a result is offered as {', '.join(MEDIA_TYPES.values())}.")
    return best
