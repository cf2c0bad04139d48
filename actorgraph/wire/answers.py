"""The calls that are made in the daemon and answered at once, and what they give."""

from __future__ import annotations

from typing import Any

from actorgraph.errors import import_extra
from actorgraph.program.edge import Edge
from actorgraph.program.records import edge_record, vertex_record
from actorgraph.program.routine import Sliced
from actorgraph.program.vertex import Vertex
from actorgraph.results.result import Result
from actorgraph.results.row import Row

from . import questions
from .recorded import BriefVertex, RecordedEdge, RecordedVertex
from .values import from_json, to_json

# Of a view, and of a sweep, whose answer is a list.
READS = {
    *("count_vertices", "count_edges", "count_events", "earliest_time", "latest_time"),
    *("describe", "vertex", "edge", "to_networkx"),
}
OF_VIEWS = {"sample_neighbours", "_tables"}  # which a sweep does not have
# Of a graph. The client may ask again for those that change nothing.
GRAPH_CHANGES = {"forget", "erase_edges", "erase_vertices", "retain"}
WRITES = {"unwatch", "set_key", "amend"}
OF_GRAPHS = {"latest_property", "flush", "watches", "event", *WRITES, *GRAPH_CHANGES}


def written(call: str, value: Any, events: bool = True) -> Sliced[Any]:
    if call == questions.CALL:
        return questions.answer_json(value)
    if isinstance(value, Result):
        return to_json(value.to_arrow())
    if isinstance(value, Vertex):
        return (yield from vertex_record(value, events, to_json))
    if isinstance(value, Edge):
        return (yield from edge_record(value, to_json))
    if call in READS and isinstance(value, list):
        items = []
        for item in value:
            items.append((yield from written(call, item, events)))
            yield
        return items
    if call == "to_networkx":
        parts: dict[str, Any] = {"nodes": [], "edges": []}
        for name, rows in parts.items():
            for row in getattr(value, name)(data=True):
                rows.append(to_json(list(row)))
                yield
        return parts | {"directed": value.is_directed()}
    return to_json(value)


def read(call: str, data: Any) -> Any:
    """The reverse of `written`. It blocks."""
    if call in READS and isinstance(data, list):
        return [read(call, item) for item in data]
    value = from_json(data)
    if call == "to_networkx":
        networkx = import_extra("networkx", "networkx")
        graph = networkx.DiGraph() if value["directed"] else networkx.Graph()
        graph.add_nodes_from(map(tuple, value["nodes"]))
        graph.add_edges_from(map(tuple, value["edges"]))
        return graph
    if call == "event" and value is not None:
        return Row(value)
    if call in ("vertex", "edge") and value is not None:
        whole = RecordedVertex if call == "vertex" else RecordedEdge
        return (whole if "history" in value else BriefVertex)(value)
    return value
