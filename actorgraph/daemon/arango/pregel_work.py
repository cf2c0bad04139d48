"""From a request for a Pregel job to work for the daemon's queue."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
from pydantic import Field

from actorgraph import Engine, Result

from ..queued_job import JobSpec
from .algorithms import PageRank, Parameters, ShortestPaths
from .bodies import Sliced
from .database import Database
from .definitions import DOCUMENTS, EDGES, Definitions
from .errors import Code, Refusal
from .layout import SEED, Document
from .options import Options
from .serials import serial

_NO_SEED = -1.0  # PageRank starts a vertex with a negative value at 1/n


class JobRequest(Options):
    algorithm: str
    graph_name: str | None = None
    vertex_collections: list[str] | None = None
    edge_collections: list[str] | None = None
    params: dict[str, Any] = Field(default_factory=dict)

    def collections(self, definitions: Definitions) -> tuple[list[str], list[str]]:
        vertices, edges, graph = self.vertex_collections, self.edge_collections, self.graph_name
        if graph and not vertices and not edges:
            vertices = definitions.vertex_collections(graph)
            edges = definitions.edge_collections(graph)
        if not vertices or edges is None:
            raise Refusal(
                Code.BAD_PARAMETER,
                "a job needs the graphName of a graph that has vertex collections, or both "
                "vertexCollections and edgeCollections.",
            )
        for kind, names in ((DOCUMENTS, vertices), (EDGES, edges)):
            for name in names:
                definitions.collection(name, kind)
        return vertices, edges


@attrs.define
class Measures:
    """What a job's status tells beyond the engine's. Moments are those of `time.monotonic`."""

    asked: float = attrs.field(factory=time.monotonic)
    begun: float | None = None
    storage_time: float = 0.0
    vertices: int = 0
    edges: int = 0


async def prepare(
    database: Database, request: JobRequest, parameters: Parameters, measures: Measures
) -> JobSpec:
    vertices, edges = request.collections(await database.definitions())
    more = {}
    if isinstance(parameters, ShortestPaths):
        collection, _, key = parameters.source.partition("/")
        if collection not in vertices or await database.document(collection, key) is None:
            raise Refusal(
                Code.BAD_PARAMETER,
                f"source is the _id of a document in {vertices}, and {parameters.source!r} is not.",
            )
    if isinstance(parameters, PageRank) and parameters.source_field:
        more["initial"] = await _seeds(database, vertices, parameters.source_field)
    algorithm = await database.engine.off_loop(functools.partial(parameters.algorithm, **more))
    view = database.graph.vertex_types(*vertices).edge_types(*edges)
    table = view.transform(algorithm).select("id", *parameters.columns)

    version = database.graph.version
    measures.vertices, measures.edges = await view.count_vertices(), await view.count_events()

    async def finish(result: Result) -> None:
        measures.vertices = len(result)
        if len(result) and database.graph.version != version:  # it may have waited in the queue
            measures.edges = await view.at(result[0]["timestamp"]).count_events()
        if parameters.store:
            began = time.monotonic()
            await store(result)
            measures.storage_time = time.monotonic() - began

    async def store(result: Result) -> None:
        results = await database.engine.off_loop(parameters.results, result.to_arrow())
        async with database.lock:
            revising = _revised(await database.documents(*vertices), results)
            await Engine.finish(database.revise(await database.engine.off_loop(revising)))

    return JobSpec(
        database.graph.name,
        parameters.name,
        table,
        parameters.options(),
        finish,
        stores=parameters.store,
    )


def _revised(
    documents: Iterable[Document], results: Iterable[tuple[str, dict[str, Any]]]
) -> Sliced[list[Document]]:
    by_id, revised = {}, []
    for id, fields in results:
        by_id[id] = fields
        yield
    for document in documents:
        if document["_id"] in by_id:
            revised.append(document | by_id[document["_id"]] | {"_rev": serial()})
        yield
    return revised


async def _seeds(database: Database, collections: list[str], field: str) -> str:
    """Write the field's numbers to a property of their own, and name it. The plain property would
    not do: it may hold another type, or a value that its document has since lost."""
    async with database.lock:
        documents = await database.documents(*collections)
        await database.set_properties(_numbers(documents, field))
    return SEED + field


def _numbers(documents: Iterable[Document], field: str) -> Iterator[tuple[str, Document]]:
    for document in documents:
        seed = document.get(field)
        is_number = isinstance(seed, int | float) and not isinstance(seed, bool)
        if is_number and not 0 <= document[field] < 1e300:
            raise Refusal(
                Code.BAD_PARAMETER,
                f"sourceField: {document['_id']} has {seed!r:.60}, and a rank is a number from 0.",
            )
        yield document["_id"], {SEED + field: float(document[field]) if is_number else _NO_SEED}
