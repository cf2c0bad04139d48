"""Removing history itself: erasures, and the rule of retention."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from actorgraph import Duration, Graph, Time, VertexRef
from actorgraph.catalogue.parameters import Values
from actorgraph.errors import Error, InputError

from ..arango.layout import DEFINITIONS
from ..lookup import NamedGraph, TheEngine
from ..refusals import documented
from ..upkeep import log
from ..views import When

router = APIRouter(prefix="/v1/graphs/{name}", tags=["erasing"])

_REFUSALS = documented(400, 404, 409, 413, 422, 507)


class EdgeErasure(BaseModel):
    """At least one of `start`, `end` and `where` is given."""

    model_config = ConfigDict(extra="forbid")

    start: When = None
    end: When = None
    where: StrictStr | None = Field(None, description="Only additions that pass this condition.")
    values: dict[str, Any] = Field({}, description="What each `@name` in it stands for.")


class VertexErasure(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ids: list[StrictInt | StrictStr]


class Erased(BaseModel):
    erased: int


class Retention(BaseModel):
    model_config = ConfigDict(extra="forbid")

    duration: StrictInt | StrictStr | None = Field(
        description="Ticks, or text such as '30 days'. Null is no rule."
    )
    keep_vertices: StrictBool = Field(False, description="Whether only edges go. Left out if not.")


def _fitted(graph: Graph, value: Any, kind: Any) -> Any:
    return None if value is None else Values.of(graph).fit(value, kind)


def check_rule(graph: Graph, duration: Any) -> None:
    if duration is not None and DEFINITIONS in graph.schema.vertex_properties:
        raise Error(
            f"the graph {graph.name!r} is an ArangoDB database, whose collections would expire "
            "with its events. Erase its old edges by time instead."
        )


def note(graph: Graph, call: str, count: int | None = None) -> None:
    """Without the call's arguments, which name what is gone."""
    if call == "retain":
        return log.note("retention", graph=graph.name, duration=graph.retention or "none")
    counted: dict[str, Any] = {call.removeprefix("erase_"): count}
    log.note("erasure", graph=graph.name, call=call, **counted)


@router.post("/edge-erasures", responses=_REFUSALS)
async def erase_edges(graph: NamedGraph, which: EdgeErasure) -> Erased:
    """Removes these additions as if they had never been written, and counts them."""
    if taken := which.values.keys() & {"start", "end", "where"}:
        raise InputError(f"@{min(taken)} cannot be used here. Give the value another name.")
    start, end = (_fitted(graph, time, Time) for time in (which.start, which.end))
    erased = await graph.erase_edges(start, end, which.where, **which.values)
    note(graph, "erase_edges", erased)
    return Erased(erased=erased)


@router.post("/vertex-erasures", responses=_REFUSALS)
async def erase_vertices(engine: TheEngine, graph: NamedGraph, which: VertexErasure) -> Erased:
    """Removes them with their edges, and counts those that the graph had.

    It answers once the graph's running jobs have ended. The graph's ended jobs are deleted.
    """
    ids = await engine.off_loop(_fitted, graph, which.ids, list[VertexRef])
    erased = await graph.erase_vertices(ids)
    note(graph, "erase_vertices", erased)
    return Erased(erased=erased)


@router.get("/retention", response_model_exclude_defaults=True, responses=documented(404, 422))
async def read_retention(graph: NamedGraph) -> Retention:
    return Retention(duration=graph.retention, keep_vertices=graph.keeps_vertices)


@router.put("/retention", response_model_exclude_defaults=True, responses=_REFUSALS)
async def set_retention(graph: NamedGraph, rule: Retention) -> Retention:
    """Drops older events now, and from now on as writes go on."""
    check_rule(graph, rule.duration)
    await graph.retain(_fitted(graph, rule.duration, Duration), keep_vertices=rule.keep_vertices)
    note(graph, "retain")
    return Retention(duration=graph.retention, keep_vertices=graph.keeps_vertices)
