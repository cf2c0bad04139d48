"""A shape's text, as paths are written in GQL and Cypher, and the slots that a match fills."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from actorgraph.errors import InputError
from actorgraph.temporal.conditions.syntax import MAX_LENGTH, pointing_at

MOST_EDGES = 8

_NAME = re.compile(r"[^\W\d]\w*")
_TYPE = re.compile(r"`([^`]+)`|(\w+)")
_COUNT = re.compile(r"[0-9]{1,9}")


class VertexVariable(NamedTuple):
    name: str | None
    types: list[list[str]]  # it must have one of each


class EdgeVariable(NamedTuple):
    """A walk of at most n events has n slots of edges, and n - 1 of inner vertices."""

    name: str | None
    types: list[str] | None
    left: int
    right: int
    way: int  # 1 is forwards, -1 backwards, and 0 either
    is_walk: bool
    fewest: int
    slots: range
    inner: range

    def path(self, length: int) -> list[int]:
        """The slots of its vertices, from left to right."""
        return [self.left, *self.inner[: length - 1], self.right]


class Shape(NamedTuple):
    """A vertex variable's slot is its place in `vertices`. The inner ones of walks come after."""

    vertices: list[VertexVariable]
    edges: list[EdgeVariable]

    @property
    def edge_slots(self) -> int:
        return self.edges[-1].slots.stop

    @property
    def vertex_slots(self) -> int:
        return self.edges[-1].inner.stop

    def variants(self) -> Iterator[dict[int, tuple[int, int]]]:
        """For each choice of its walks' lengths: the source and target slot of each edge's."""
        lengths = (range(edge.fewest, len(edge.slots) + 1) for edge in self.edges)
        for chosen in itertools.product(*lengths):
            yield {
                slot: (b, a) if edge.way < 0 else (a, b)
                for edge, length in zip(self.edges, chosen, strict=True)
                for slot, (a, b) in zip(edge.slots, itertools.pairwise(edge.path(length)))  # noqa: B905
            }


def parse(text: object) -> Shape:
    if not isinstance(text, str):
        raise InputError(f"a shape is text such as '(a)-[p]->(b)', not {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the shape has {len(text):,} characters, and at most {MAX_LENGTH:,} are read."
        )
    return _Reader(text).shape()


class _Reader:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._vertices: list[VertexVariable] = []
        self._edges: list[EdgeVariable] = []
        self._places: list[int] = []  # where each vertex first stands

    def shape(self) -> Shape:
        while True:
            left = self._vertex()
            while self._next() in ("-", "<"):
                left = self._edge(left)
            if not self._take(","):
                break
        if self._next():
            raise self._wrong("expected an edge such as -[p]->, a comma, or the end")
        if not self._edges:
            raise self._wrong("expected an edge such as -[p]->")
        joined = {0}
        for edge in self._edges * len(self._edges):
            joined |= {edge.left, edge.right} if joined & {edge.left, edge.right} else set()
        for slot in sorted(set(range(len(self._vertices))) - joined):
            raise self._wrong("no edge joins this path to the first", self._places[slot])
        edges, first = [], len(self._vertices)
        for edge in self._edges:
            edges.append(edge._replace(inner=range(first, first + len(edge.slots) - 1)))
            first += len(edge.slots) - 1
        return Shape(self._vertices, edges)

    def _wrong(self, reason: str, place: int | None = None) -> InputError:
        where = pointing_at(self._text, self._at if place is None else place)
        return InputError(f"cannot read the shape: {reason}, {where}")

    def _next(self) -> str:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._text[self._at : self._at + 1]

    def _take(self, mark: str) -> bool:
        found = self._next() == mark
        self._at += found
        return found

    def _expect(self, mark: str) -> None:
        if not self._take(mark):
            raise self._wrong(f"expected {mark!r}")

    def _read(self, form: re.Pattern[str]) -> str | None:
        self._next()
        if (found := form.match(self._text, self._at)) is None:
            return None
        self._at = found.end()
        return found[found.lastindex or 0]

    def _types(self) -> list[str] | None:
        types: list[str] = []
        while self._take("|" if types else ":"):
            if (name := self._read(_TYPE)) is None:
                raise self._wrong("expected a type's name")
            types.append(name)
        return types or None

    def _vertex(self) -> int:
        self._expect("(")
        place, name, types = self._at, self._read(_NAME), self._types()
        self._expect(")")
        if name and any(edge.name == name for edge in self._edges):
            raise self._wrong(f"{name} is an edge already", place)
        names = [vertex.name for vertex in self._vertices]
        if name is None or name not in names:
            self._vertices.append(VertexVariable(name, []))
            self._places.append(place - 1)
        slot = names.index(name) if name and name in names else len(names)
        self._vertices[slot].types.extend([types] if types else [])
        return slot

    def _edge(self, left: int) -> int:
        begun, backwards = self._at, self._take("<")
        self._expect("-")
        name, types = None, None
        if self._take("["):
            place, name, types = self._at, self._read(_NAME), self._types()
            self._expect("]")
            if name and name in [v.name for v in self._vertices] + [e.name for e in self._edges]:
                raise self._wrong(f"{name} stands for something else already", place)
            self._expect("-")
        else:
            self._take("-")
        forwards = self._take(">")
        if backwards and forwards:
            raise self._wrong("an edge has one arrow, or none for either way", self._at - 1)
        lengths = self._lengths()
        first = self._edges[-1].slots.stop if self._edges else 0
        fewest, most = lengths or (1, 1)
        if first + most > MOST_EDGES:
            raise self._wrong(f"a shape has at most {MOST_EDGES} edges, with its walks", begun)
        way, slots = forwards - backwards, range(first, first + most)
        edge = EdgeVariable(name, types, left, 0, way, bool(lengths), fewest, slots, range(0))
        self._edges.append(edge)
        self._edges[-1] = edge._replace(right=(right := self._vertex()))
        return right

    def _lengths(self) -> tuple[int, int] | None:
        if not self._take("{"):
            return None
        place, fewest = self._at, self._read(_COUNT)
        most = self._read(_COUNT) if self._take(",") else fewest
        if fewest is None or most is None or not 1 <= int(fewest) <= int(most):
            raise self._wrong("expected the fewest and most events, from 1, as in {1,3}", place)
        self._expect("}")
        return int(fewest), int(most)
