"""Named graphs, which are saved choices of collections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pydantic import Field
from starlette.responses import Response

from ..call import Call, reply
from ..definitions import Definitions
from ..errors import Code, Refusal
from ..options import Options
from .collections import PLACEMENT


class _Placement(Options):
    hints = (*PLACEMENT, "isSmart", "isDisjoint", "smartGraphAttribute", "satellites")


class _Member(Options):
    collection: str
    options: _Placement | None = None


class _Relation(_Member):
    sources: list[str] = Field(alias="from", min_length=1)
    to: list[str] = Field(min_length=1)

    def entry(self) -> dict[str, Any]:
        ends = {"from": sorted(set(self.sources)), "to": sorted(set(self.to))}
        return {"collection": self.collection, **ends}


class _Creation(Options):
    hints = _Placement.hints

    name: str
    edge_definitions: list[_Relation] = Field(default_factory=list)
    orphan_collections: list[str] = Field(default_factory=list)
    options: _Placement | None = None


class _Dropping(Options):
    drop_collections: bool = False


async def list_all(call: Call) -> Response:
    return reply(graphs=list((await call.definitions()).graphs.values()))


async def create(call: Call) -> Response:
    body = await call.body(_Creation)

    def change(known: Definitions) -> Definitions:
        if body.name in known.graphs:
            raise Refusal(Code.GRAPH_EXISTS, f"there is a graph {body.name!r} already.")
        relations = [relation.entry() for relation in body.edge_definitions]
        return known.with_graph(body.name, relations, body.orphan_collections)

    return reply(202, graph=(await call.redefine(change)).graph(body.name))


async def describe(call: Call) -> Response:
    return reply(graph=(await call.definitions()).graph(call["graph"]))


async def drop(call: Call) -> Response:
    (await call.definitions()).graph(call["graph"])
    if call.flags(_Dropping).drop_collections:
        raise Refusal(
            Code.NOT_IMPLEMENTED,
            "collections cannot be dropped. Delete the graph alone, or its whole database.",
        )
    await call.redefine(lambda known: known.without_graph(call["graph"]))
    return reply(202, removed=True)


async def vertex_collections(call: Call) -> Response:
    return reply(collections=(await call.definitions()).vertex_collections(call["graph"]))


async def edge_collections(call: Call) -> Response:
    return reply(collections=(await call.definitions()).edge_collections(call["graph"]))


async def add_vertex_collection(call: Call) -> Response:
    return await _extend(call, orphans=[(await call.body(_Member)).collection])


async def add_edge_definition(call: Call) -> Response:
    return await _extend(call, relations=[(await call.body(_Relation)).entry()])


async def _extend(
    call: Call, relations: Sequence[dict[str, Any]] = (), orphans: Sequence[str] = ()
) -> Response:
    name = call["graph"]

    def change(known: Definitions) -> Definitions:
        old = known.graph(name)
        return known.with_graph(
            name, [*old["edgeDefinitions"], *relations], [*old["orphanCollections"], *orphans]
        )

    return reply(202, graph=(await call.redefine(change)).graph(name))
