"""One vertex as an account: its summary, its events, and its totals by counterparty."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Any, Literal

import pyarrow as pa
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from actorgraph import Engine, Graph, InputError

from ..answers import answer
from ..lookup import NamedGraph, TheEngine
from ..refusals import documented
from ..views import Range, vertex_id
from .ledger import Ledger
from .results import ROW_ANSWERS, Rows, preferred_format, streamed
from .rows import Paging, RowChoice

router = APIRouter(prefix="/v1/graphs/{name}/account", tags=["graphs"])

_HUB = 2000  # neighbours, from which a scan is quicker than gathering all their events
_FIXED = ("time", "src", "dst")
_RENAMED = ("timestamp", "start", "end")  # as properties, a table gives them an underscore


class Account(Range):
    id: str = Field(description="The vertex's id.")
    counterparty: str | None = Field(None, description="Only its events with this vertex.")
    side: Literal["out", "in"] | None = Field(None, description="Only its events out, or in.")


class Added(Account):
    amount: str | None = Field(None, description="A property of numbers, to add up.")


class SummaryChoice(Added):
    bins: int = Field(60, ge=1, le=1000, description="The most bins of its activity.")


class EventChoice(Account, Paging):
    pass


class CounterpartyChoice(Added, Paging):
    pass


class AccountActivity(BaseModel):
    """Bins of one length, from its first event to its last."""

    starts: list[int | datetime]
    events_out: list[int]
    events_in: list[int]


class AccountSummary(BaseModel):
    id: int | str
    type: str | None
    properties: dict[str, Any] = Field(description="Those in force at the view's end.")
    events_out: int
    events_in: int
    total_out: int | float | None
    total_in: int | float | None
    counterparties: int
    first: int | datetime | None
    last: int | datetime | None
    activity: AccountActivity


@router.get("", response_model=AccountSummary, responses=documented(404, 409, 422))
async def read_account(
    engine: TheEngine, graph: NamedGraph, choice: Annotated[SummaryChoice, Query()]
) -> Response:
    """An event from the vertex to itself counts both out and in."""
    id, ledger = await _ledger(engine, graph, choice)
    # Conditions narrow its events, and a quiet window does not take its properties away.
    vertex = await Range(end=choice.end, at=choice.at).of(graph).vertex(id)

    def summary() -> Response:
        about = {"id": id, "type": vertex and vertex.type}
        values = vertex.properties() if vertex else {}
        known = {key: values[key] for key in graph.schema.vertex_properties if key in values}
        return answer(about | {"properties": known} | ledger.summary(choice.bins))

    return await engine.off_loop(summary)


@router.get("/events", response_model=Rows, responses=ROW_ANSWERS)
async def list_account_events(
    request: Request, engine: TheEngine, graph: NamedGraph, choice: Annotated[EventChoice, Query()]
) -> Response:
    """Each with its time, its ends, its type if any has one, and its properties."""
    keys = [key for key in graph.schema.edge_properties if key not in (*_FIXED, "type")]
    _, events = await _events(graph, choice, ["type", *keys])
    if events["type"].null_count == len(events):
        events = events.drop_columns("type")
    return await _paged(request, engine, events, choice, "time")


@router.get("/counterparties", response_model=Rows, responses=ROW_ANSWERS)
async def list_counterparties(
    request: Request,
    engine: TheEngine,
    graph: NamedGraph,
    choice: Annotated[CounterpartyChoice, Query()],
) -> Response:
    """For each, the totals of `amount` and the events out and in, and the first and last time."""
    _, ledger = await _ledger(engine, graph, choice)
    totals = await engine.off_loop(ledger.by_counterparty)
    return await _paged(request, engine, totals, choice, "counterparty")


async def _paged(
    request: Request, engine: Engine, table: pa.Table, paging: Paging, last_key: str
) -> Response:
    format = preferred_format(request)
    choice = RowChoice(sort=[*paging.sort, last_key], offset=paging.offset, limit=paging.limit)
    page = await engine.off_loop(lambda: choice.of(table.combine_chunks()))
    return streamed(engine, page, format)


async def _ledger(engine: Engine, graph: Graph, choice: Added) -> tuple[Any, Ledger]:
    kinds, amount = graph.schema.edge_properties, choice.amount
    numbers = [key for key in kinds if kinds[key] in ("int", "float") and key not in _FIXED]
    if amount is not None and amount not in numbers:
        known = f"Those are: {', '.join(numbers)}." if numbers else "This graph has none."
        raise InputError(f"cannot add up {amount!r}: expected a property of numbers. {known}")
    id, events = await _events(graph, choice, [] if amount is None else [amount])
    column = None if amount is None else events.column_names[-1]
    return id, await engine.off_loop(Ledger, events, id, column)


async def _events(graph: Graph, account: Account, keys: list[str]) -> tuple[Any, pa.Table]:
    """The engine caches the view, so further pages cost only the vertex's own events."""
    (me, degree), view = await _known(graph, account.id), account.of(graph)
    ids, sides = {"me": me}, {"out": "src == @me", "in": "dst == @me"}
    if account.counterparty is not None:
        ids["other"], _ = await _known(graph, account.counterparty)
        sides = {"out": "src == @me and dst == @other", "in": "dst == @me and src == @other"}
        view = view.subgraph(list(ids.values()))
    elif degree < _HUB:
        view = view.around([me])
    condition = sides[account.side] if account.side else " or ".join(sides.values())
    table = view.where(condition, **ids).select_edges(*_FIXED, *keys, events=True)
    rows = (await table.start(resumable=False)).to_arrow()
    return me, rows.drop_columns([name for name in _RENAMED if name in rows.column_names])


async def _known(graph: Graph, text: str) -> tuple[Any, int]:
    """The id, and how many neighbours it has now."""
    try:
        if (vertex := await graph.vertex(id := vertex_id(graph, text))) is None:
            # One that has been deleted is still there in its past.
            await graph.require([id]).subgraph([id]).select("id").start(resumable=False)
    except InputError:
        raise HTTPException(404, f"there is no vertex {text!r} in {graph.name!r}.") from None
    return id, 0 if vertex is None else vertex.degree
