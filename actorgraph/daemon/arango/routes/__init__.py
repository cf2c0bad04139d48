"""The routes under `/_db/<name>/_api/`.

It may import the rest of the adapter and the public API.
"""

from collections.abc import Awaitable, Callable
from typing import TypeAlias

from starlette.responses import Response

from ..call import Call
from . import collections, databases, documents, graphs, pregel, queries

Handler: TypeAlias = Callable[[Call], Awaitable[Response]]

ROUTES: list[tuple[str, str, Handler]] = [
    ("GET", "database", databases.list_all),
    ("POST", "database", databases.create),
    ("DELETE", "database/{name}", databases.drop),
    ("GET", "collection", collections.list_all),
    ("POST", "collection", collections.create),
    ("GET", "collection/{collection}", collections.describe),
    ("GET", "collection/{collection}/count", collections.count),
    ("GET", "gharial", graphs.list_all),
    ("POST", "gharial", graphs.create),
    ("GET", "gharial/{graph}", graphs.describe),
    ("DELETE", "gharial/{graph}", graphs.drop),
    ("GET", "gharial/{graph}/vertex", graphs.vertex_collections),
    ("POST", "gharial/{graph}/vertex", graphs.add_vertex_collection),
    ("GET", "gharial/{graph}/edge", graphs.edge_collections),
    ("POST", "gharial/{graph}/edge", graphs.add_edge_definition),
    ("POST", "gharial/{graph}/{kind}/{collection}", documents.insert_in_graph),
    ("GET", "gharial/{graph}/{kind}/{collection}/{key}", documents.read_in_graph),
    ("POST", "document/{collection}", documents.insert),
    ("GET", "document/{collection}/{key}", documents.read),
    ("POST", "import", documents.import_all),
    ("POST", "cursor", queries.run),
    ("POST", "cursor/{id}", queries.read_on),
    ("POST", "cursor/{id}/{batch}", queries.read_on),
    ("PUT", "cursor/{id}", queries.read_on),
    ("DELETE", "cursor/{id}", queries.close),
    ("POST", "control_pregel", pregel.start),
    ("GET", "control_pregel", pregel.list_all),
    ("GET", "control_pregel/{id}", pregel.status),
    ("DELETE", "control_pregel/{id}", pregel.cancel),
]
