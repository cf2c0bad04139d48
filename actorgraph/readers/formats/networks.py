"""GraphML, GEXF, GML and Pajek, which networkx reads whole."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError, import_extra

from ..bad_rows import BadRows
from ..chunk import CELL, Chunk
from ..limits import check_width
from ..pacing import SLICE_ROWS, paced
from ..source import Request, Source, Wanted
from .decoding import DecodedText
from .python_values import as_column

_XML = rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*+<"
_REMARKS = rb"(?:\s|[#%][^\n]*\n)*+"
_BEGINNINGS = {
    "GraphML": _XML + rb"graphml\b",
    "GEXF": _XML + rb"gexf\b",
    "GML": _REMARKS + rb"(?:(?:Creator|Version)\b[^\n]*\s+)*+graph\s*\[\s",
    "Pajek": _REMARKS + rb"(?i:(?:\*network\b[^\n]*\s+)?\*vertices[ \t]+\d+(?:[ \t]+\d+)?[ \t]*\n)",
}
_UNDIRECTED = "each undirected edge was loaded once, in either direction. Use undirected()."


def network_format(head: bytes) -> str | None:
    head = head[: 2**16]
    return next((name for name, start in _BEGINNINGS.items() if re.match(start, head, re.S)), None)


class Network(Source):
    """A row for each edge, or for each vertex, with its attributes as columns."""

    def __init__(self, text: DecodedText, form: str, request: Request) -> None:
        self.label, self.unit = text.label, "edge" if request.of_edges else "vertex"
        self._text = text
        graph = _parsed(b"".join(iter(text.read, b"")), form, self.label)
        self._ends = ["source", "target"] if request.of_edges else ["id"]
        self._rows = list(
            paced(graph.edges(data=True) if request.of_edges else graph.nodes.items())
        )
        self._defaults = graph.graph.get("edge_default" if request.of_edges else "node_default", {})
        keys = dict.fromkeys(key for row in paced(self._rows) for key in row[-1]) | self._defaults
        if (form, request.of_edges) in (("GEXF", True), ("Pajek", False)):
            keys.pop("id", None)  # it only numbers them
        self._keys = list(keys)
        self.names = self._ends + [f"{k}_" if k in self._ends else str(k) for k in self._keys]
        check_width(self.label, len(self.names))
        row_bytes = 8 * len(self.names) + sum(len(str(v)) for v in self._defaults.values())
        text.file.disk.expansion.expect(self.label, row_bytes * len(self._rows))
        self.static = not (form == "GEXF" and keys.keys() & {"start", "end", "spells"})
        if request.of_edges and self._rows and not graph.is_directed():
            self.note(0, form, _UNDIRECTED)

    @property
    def encoding(self) -> str:
        return self._text.encoding or "utf-8"

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        for first in range(0, len(self._rows), SLICE_ROWS):
            rows = self._rows[first : first + SLICE_ROWS]
            last = first + len(rows)
            chunk = Chunk({}, range(first + 1, last + 1), last / len(self._rows))
            for position in filter(wanted, range(len(self._ends))):
                chunk[position] = pa.array([str(row[position]) for row in rows], CELL)
            for position, key in paced(enumerate(self._keys, len(self._ends))):
                if wanted(position):
                    default = self._defaults.get(key)
                    chunk[position] = as_column([row[-1].get(key, default) for row in rows])
            yield chunk


def _parsed(data: bytes, form: str, label: str) -> Any:
    networkx = import_extra("networkx", "networkx")
    try:
        if form == "GML":
            return _gml(networkx, data.decode())
        if form == "Pajek":
            return _pajek(networkx, data.decode())
        if b"<!ENTITY" in data:
            raise ValueError("it declares entities, which can expand without limit")
        xml = io.BytesIO(re.sub(rb"\A\s*<\?xml.*?\?>", b"", data, count=1))  # it is UTF-8 by now
        if form == "GEXF":
            return networkx.read_gexf(xml)
        return networkx.read_graphml(xml, force_multigraph=True)
    except Exception as error:  # networkx lets through whatever its parsers raise
        cause = str(error).partition("\n")[0].rstrip(".")[:200] or "it ends too soon"
        raise InputError(
            f"{label}: cannot read it as {form}: {cause}. Export its edges as CSV instead."
        ) from None


def _gml(networkx: Any, text: str) -> Any:
    """Many a file repeats an edge without saying that it may. Labels name vertices if they can."""
    text = re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = networkx.parse_gml(text, label="id")
    labels = dict(graph.nodes(data="label"))
    if None in labels.values() or len(set(map(str, labels.values()))) < len(labels):
        return graph
    for _, attributes in graph.nodes(data=True):
        del attributes["label"]
    return networkx.relabel_nodes(graph, labels)


def _pajek(networkx: Any, text: str) -> Any:
    """networkx knows one plain section of edges, and would read any other kind as if it were so."""
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] not in "%#"]
    heading, *rest = itertools.dropwhile(lambda line: line.lower().startswith("*network"), lines)
    count = int(heading.split()[1])
    if count > len(text) * 100:
        raise ValueError(f"it claims {count:,} vertices")
    listed = list(itertools.takewhile(lambda line: line[0] != "*", rest))
    links = rest[len(listed) :]
    sections = [line for line in links if line[0] == "*"]
    for line in sections:
        if line.lower() not in ("*arcs", "*edges"):
            raise ValueError(f"a section such as {line[:40]!r} is not supported")
    if any(re.search(r"\s\[[\d,*\s-]+\]$", line) for line in rest):
        raise ValueError("its intervals of time are not supported")
    # A vertex that is not listed, or has no label, goes by its number.
    named = {line.split()[0]: line for line in listed if len(line.split()) > 1}
    vertices = [named.get(str(k), f"{k} {k}") for k in range(1, count + 1)]
    kind = "*arcs" if "*arcs" in map(str.lower, sections) else "*edges"
    arcs = [line for line in links if line[0] != "*"]
    graph = networkx.parse_pajek([f"*vertices {count}", *vertices, kind, *arcs])
    if len(graph) != count or graph.number_of_edges() != len(arcs):
        raise ValueError(f"its edges do not join {count:,} vertices that have distinct labels")
    return graph
