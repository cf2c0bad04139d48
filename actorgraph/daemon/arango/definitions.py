"""A database's collections and named graphs, as one immutable value."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import attrs

from .errors import Code, Refusal

DOCUMENTS, EDGES = 2, 3  # ArangoDB's types of collection

NAME = r"[A-Za-z][A-Za-z0-9_-]{0,255}"
KEY = r"[A-Za-z0-9_\-:.@()+,=;$!*'%]{1,254}"


@attrs.frozen
class Definitions:
    """Both hold entries in the form in which they are stored and answered."""

    collections: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    graphs: dict[str, dict[str, Any]] = attrs.field(factory=dict)

    def collection(self, name: str, expected: int | None = None) -> dict[str, Any]:
        if name not in self.collections:
            raise Refusal(Code.NO_COLLECTION, f"there is no collection {name!r}.")
        if expected not in (None, self.collections[name]["type"]):
            kind = "an edge" if expected == EDGES else "a document"
            raise Refusal(Code.WRONG_COLLECTION_TYPE, f"{name!r} is not {kind} collection.")
        return self.collections[name]

    def holds_edges(self, name: str) -> bool:
        return self.collection(name)["type"] == EDGES

    def graph(self, name: str) -> dict[str, Any]:
        if name not in self.graphs:
            raise Refusal(Code.NO_GRAPH, f"there is no graph {name!r}.")
        return self.graphs[name]

    def edge_collections(self, graph: str) -> list[str]:
        return sorted(relation["collection"] for relation in self.graph(graph)["edgeDefinitions"])

    def vertex_collections(self, graph: str) -> list[str]:
        entry = self.graph(graph)
        return sorted({*_ends(entry["edgeDefinitions"]), *entry["orphanCollections"]})

    def with_collection(self, name: str, kind: int) -> Definitions:
        if not re.fullmatch(NAME, name):
            raise Refusal(
                Code.BAD_NAME,
                f"cannot name a collection {name!r}: expected a letter, then up to 255 letters, "
                "digits, hyphens and underscores.",
            )
        if name in self.collections:
            raise Refusal(Code.NAME_TAKEN, f"there is a collection {name!r} already.")
        id = 1 + max((int(entry["id"]) for entry in self.collections.values()), default=0)
        entry = {"id": str(id), "name": name, "isSystem": False, "type": kind}
        return attrs.evolve(self, collections=self.collections | {name: entry})

    def with_graph(
        self, name: str, relations: list[dict[str, Any]], orphans: Iterable[str]
    ) -> Definitions:
        """Define or redefine it, and make the collections that are missing."""
        if not re.fullmatch(KEY, name):
            raise Refusal(Code.BAD_KEY, f"cannot name a graph {name!r}: it must be a valid _key.")
        edges, ends = [relation["collection"] for relation in relations], _ends(relations)
        if len(set(edges)) < len(edges):
            raise Refusal(Code.DEFINED_TWICE, f"an edge collection is defined twice in {edges}.")
        for other in self.graphs.values():
            for theirs in other["edgeDefinitions"]:
                if theirs["collection"] in edges and theirs not in relations:
                    raise Refusal(
                        Code.DEFINED_OTHERWISE,
                        f"the graph {other['name']!r} gives {theirs['collection']!r} other ends.",
                    )
        result, alone = self, sorted(set(orphans) - ends)
        for kind, names in ((DOCUMENTS, [*sorted(ends), *alone]), (EDGES, edges)):
            for collection in names:
                if collection not in result.collections:
                    result = result.with_collection(collection, kind)
                result.collection(collection, kind)
        entry = {
            "_id": f"_graphs/{name}",
            "_key": name,
            "_rev": str(int(self.graphs.get(name, {}).get("_rev", 0)) + 1),
            "name": name,
            "edgeDefinitions": relations,
            "orphanCollections": alone,
        }
        return attrs.evolve(result, graphs=self.graphs | {name: entry})

    def without_graph(self, name: str) -> Definitions:
        self.graph(name)
        return attrs.evolve(self, graphs={k: v for k, v in self.graphs.items() if k != name})


def _ends(relations: list[dict[str, Any]]) -> set[str]:
    return {name for relation in relations for name in (*relation["from"], *relation["to"])}
