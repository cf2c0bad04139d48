"""A vertex or an edge that has left its engine, and answers from its record."""

from __future__ import annotations

import math
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError, ProgramError
from actorgraph.program.edge import Edge
from actorgraph.program.routine import Access
from actorgraph.program.vertex import Vertex
from actorgraph.program.vertex_state import UNSET
from actorgraph.temporal.values.properties import EVENTS, no_edge_has
from actorgraph.temporal.views.topology import Direction


class _Recorded:
    _record: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name in ("_context", "_slot", "_far", "_call", "_draws"):
            raise ProgramError("this was read from a view, so it can only be read. Use a step.")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def history(self) -> list[Any]:
        return list(self._record["history"])

    def deletions(self) -> list[Any]:
        return list(self._record["deletions"])

    def property_history(self, key: str) -> list[tuple[Any, Any]]:
        return list(self._record["changes"].get(key, ()))


class RecordedVertex(_Recorded, Vertex):
    def __init__(self, record: dict[str, Any]) -> None:
        self._record, self._access = record, Access.READ

    id = property(lambda self: self._record["id"])
    type = property(lambda self: self._record["type"])
    degree = property(lambda self: len(self.neighbours()))
    in_degree = property(lambda self: len(self._record["in"]))
    out_degree = property(lambda self: len(self._record["out"]))

    def _neighbours(self, direction: Direction) -> list[Any]:
        if direction == "both":
            return sorted({*self._neighbours("in"), *self._neighbours("out")})
        return [edge["dst" if direction == "out" else "src"] for edge in self._record[direction]]

    def out_edges(self) -> list[Edge]:
        return list(map(RecordedEdge, self._record["out"]))

    def in_edges(self) -> list[Edge]:
        return list(map(RecordedEdge, self._record["in"]))

    def events(self, *keys: str) -> pa.Table:
        table = self._record["events"]
        known = dict(zip(table.column_names[3:], table.columns[3:], strict=True))
        for key in keys if len(table) else ():
            if key not in known:
                raise no_edge_has(key, known)
        columns = [*table.columns[:3], *(known.get(key, pa.nulls(0)) for key in keys)]
        return pa.Table.from_arrays(columns, [*table.column_names[:3], *keys])

    def get_property(self, key: str) -> Any:
        value = self._record["values"].get(key)
        return str(self.id) if value is None and key == "name" else value

    def properties(self) -> dict[str, Any]:
        values = sorted(self._record["values"].items())
        return {key: value for key, value in values if value is not None}

    def __getitem__(self, key: str) -> Any:
        is_property = key == "name" or key in self._record["values"]
        own = key in self._record["state"] or not is_property
        return self.get_state(key) if own else self.get_property(key)

    def _state(self, key: str) -> Any:
        return self._record["state"].get(key, UNSET)

    def get_state(self, key: str) -> Any:
        if key not in (state := self._record["state"]):
            known = ", ".join(map(repr, state)) or "none"
            raise ProgramError(f"it has no state {key!r} (it has: {known}).")
        return state[key]


class BriefVertex(RecordedVertex):
    """What `vertex(id, events=False)` brings."""

    def _neighbours(self, direction: Direction) -> list[Any]:
        both = direction == "both"
        return super()._neighbours(direction) if both else list(self._record[direction])

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise InputError("this vertex was read with events=False. Read it with its events.")

    history = deletions = property_history = out_edges = in_edges = events = _refuse


class RecordedEdge(_Recorded, Edge):
    def __init__(self, record: dict[str, Any]) -> None:
        self._record, self._access = record, Access.READ

    src = property(lambda self: self._record["src"])
    dst = property(lambda self: self._record["dst"])
    types = property(lambda self: list(self._record["types"]))

    def get_property(self, key: str) -> Any:
        return self._record["values"].get(key)

    def _weight(self, key: str | None, least: bool) -> float:
        if key is None:
            return 1.0
        weights = self._record["weights"]
        usable = ", ".join(repr(name) for name, found in weights.items() if isinstance(found, list))
        lacking = f"cannot use {key!r} as a weight: no edge has it. Use one of {usable}, or None."
        if isinstance(found := weights.get(key, lacking), str):
            raise InputError(found)
        return found[least]

    def explode(self) -> list[Edge]:
        return [RecordedAddition(self._record | one) for one in self._record["additions"]]


class RecordedAddition(RecordedEdge):
    time = property(lambda self: self._record["time"])

    def __repr__(self) -> str:
        return f"Edge({self.src!r}, {self.dst!r}, time={self.time!r})"

    def _weight(self, key: str | None, least: bool) -> float:
        if key is None or key == EVENTS:
            return 1.0
        super()._weight(key, least)  # which refuses what is no weight
        return float(self.get_property_or_else(key, math.nan if least else 0.0))

    def history(self) -> list[Any]:
        return [] if self.time is None else [self.time]

    def property_history(self, key: str) -> list[tuple[Any, Any]]:
        value = self.get_property(key)
        return [] if value is None else [(time, value) for time in self.history()]

    def explode(self) -> list[Edge]:
        return [self]
