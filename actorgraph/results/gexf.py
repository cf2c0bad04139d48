"""A view as a GEXF file with times, which networkx writes."""

from __future__ import annotations

import json
import re
from collections.abc import Generator, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.storage import disk
from actorgraph.temporal.values.clock import TIMELESS, Clock
from actorgraph.temporal.values.properties import FLOAT, INT
from actorgraph.temporal.values.python_values import to_python

from .extract import Extract

# To networkx's writer, attributes of these names are parts of the format.
_OF_BOTH = ("id", "start", "end", "spells", "slices", "viz", "key")
_OF_VERTICES, _OF_EDGES = (*_OF_BOTH, "label", "pid", "parents"), (*_OF_BOTH, "type")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def timed_network(networkx: Any, extract: Extract) -> Generator[None, None, Any]:
    """An edge is there at each of its times, and a vertex from its first time to its last.

    Whatever has a timeless addition, or none in the range, is always there.
    """
    graph = networkx.Graph() if extract.undirected else networkx.DiGraph()
    times: dict[Any, dict[int, None]] = {}
    for src, dst, time in _rows(extract.tables["times"].select(["src", "dst", "time"])):
        times.setdefault((src, dst), {})[time] = None
        yield
    spans: dict[Any, tuple[int, int]] = {}

    def see(vertex: Any, first: int, last: int) -> None:
        known = spans.get(vertex, (first, last))
        spans[vertex] = min(known[0], first), max(known[1], last)

    def spells(*ranges: tuple[int, int]) -> dict[str, Any]:
        clock, is_timed = extract.clock or Clock.TICKS, ranges[0][0] != TIMELESS
        written = [tuple(_plain(clock.decode(time)) for time in pair) for pair in ranges]
        return {"spells": written} if is_timed else {}

    for vertex, time in _rows(extract.tables["additions"].select(["id", "time"])):
        see(vertex, time, time)
        yield
    weight = extract.values("edges").get("weight")
    taken = _OF_EDGES if weight is None or weight.type in (INT, FLOAT) else (*_OF_EDGES, "weight")
    edges = []
    for (src, dst), values in _attributed(extract, "edges", ["src", "dst"], taken):
        own = list(times.get((src, dst), [TIMELESS]))
        see(src, own[0], own[-1])
        see(dst, own[0], own[-1])
        edges.append((src, dst, values | spells(*zip(own, own, strict=True))))
        yield
    for (vertex,), values in _attributed(extract, "vertices", ["id"], _OF_VERTICES):
        values["label"] = values.get("name", _plain(vertex))
        graph.add_nodes_from([(_plain(vertex), values | spells(spans[vertex]))])
        yield
    for edge in edges:
        graph.add_edges_from([edge])
        yield
    return graph


def write(networkx: Any, graph: Any, path: Path) -> None:
    """The file appears whole, or not at all. It blocks."""
    path = path.expanduser()
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}. Make it first.")
    writer = networkx.readwrite.gexf.GEXFWriter(graph)
    with disk.replacing(path) as file:
        writer.write(file)


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(1024):
        yield from zip(*map(to_python, batch.columns), strict=True)


def _attributed(
    extract: Extract, table: str, subject: list[str], taken: tuple[str, ...]
) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    values = extract.attributes(table, taken)
    keys, columns = list(map(_plain, values)), [extract.column(table, name) for name in subject]
    for row in _rows(pa.table([*columns, *values.values()], [*subject, *keys])):
        cells = zip(keys, row[len(subject) :], strict=True)
        yield row[: len(subject)], {key: _plain(cell) for key, cell in cells if cell is not None}


def _plain(value: Any) -> Any:
    """GEXF has numbers, bools and text."""
    if isinstance(value, datetime):
        return value.isoformat()
    if not (value is None or isinstance(value, str | int | float)):
        value = json.dumps(value, default=_as_text, ensure_ascii=False)
    if isinstance(value, str) and _NOT_XML.search(value):
        raise InputError(
            f"cannot write {value[:60]!r} to GEXF, as XML cannot hold its control character. "
            "Leave it out of the view, or use to_networkx() and another format."
        )
    return value


def _as_text(value: Any) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)
