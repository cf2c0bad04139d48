"""Matches as columns: finding them, judging what the search could not, and making them rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from actorgraph.program.typed.memory import address_of
from actorgraph.temporal.kernels.arrays import Bools, Int64s
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.properties import EMPTY, TEXT, as_type

from . import words as at
from .assembly import register_of
from .plan import Plan
from .rule import Name
from .search import find
from .shape import MOST_EDGES, EdgeVariable

_MOST_ROOM = 2**16  # matches that the search gives at a time


class Source(Protocol):
    """What stands behind the ints of a table."""

    table: int
    undirected: bool

    @property
    def type_names(self) -> Sequence[str | None]: ...
    def ids(self, vertices: Int64s) -> pa.Array: ...
    def values(self, key: str, events: Int64s) -> pa.Array: ...
    def types(self, events: Int64s) -> pa.Array: ...
    def in_force(self, key: str, vertices: Int64s, times: Int64s) -> pa.Array: ...


class Search:
    """`words` are its state, in which the caller says where it starts."""

    def __init__(self, plan: Plan, source: Source, kind: int, seeded: int, count: int) -> None:
        self.plan, self.source, self.held = plan, source, list[Any]()
        self._state, self._starts = plan.blank.copy(), plan.blank
        self.words = words = self._state.data
        words[at.KIND], words[at.SEEDED], words[at.END_START] = kind, seeded, count
        words[at.UNDIRECTED] = source.undirected
        if plan.reads_types:
            names = source.type_names
            words[at.GIVEN_TYPE] = len(names) - 1
            words[at.TYPE_NAMES] = self.hold(
                np.array([register_of(n, self.held.append) for n in names])
            )
            for edge in plan.rule.shape.edges:
                admitted = edge.types and self.hold(np.array([n in edge.types for n in names]))
                for slot in edge.slots:
                    words[at.ADMITTED + slot] = admitted or 0

    def hold(self, array: np.ndarray) -> int:
        self.held.append(array)
        return address_of(array)

    def starting_at(self, starts: np.ndarray) -> Search:
        self._starts = starts.ravel()
        return self

    def __iter__(self) -> Iterator[Matches]:
        """Some at a time, and perhaps none."""
        plan, source, room = self.plan, self.source, 32
        given = source.table, plan.addresses[source.undirected], self._state, self._starts
        while True:
            out = np.empty((plan.width, room), np.int64)
            if count := find(*given, out):
                yield Matches(plan, source, out[:, :count]).judged()
            if count < room:
                return
            room = min(8 * room, _MOST_ROOM)


class Matches:
    def __init__(self, plan: Plan, source: Source, words: np.ndarray) -> None:
        self.plan, self.source, self.words = plan, source, words
        first, edges = at.MATCH_VERTICES + plan.vertex_slots, plan.edge_slots
        self.vertices = words[at.MATCH_VERTICES : first]
        self.events, self.times, self.arrivals = (
            words[first + k * edges : first + (k + 1) * edges] for k in range(3)
        )

    @classmethod
    def joined(cls, plan: Plan, source: Source, parts: Sequence[Matches]) -> Matches:
        if len(parts) == 1:
            return parts[0]
        none = np.zeros((plan.width, 0), np.int64)
        return cls(plan, source, np.concatenate([none, *(part.words for part in parts)], axis=1))

    def __len__(self) -> int:
        return self.words.shape[1]

    def take(self, rows: np.ndarray) -> Matches:
        return Matches(self.plan, self.source, self.words.take(rows, axis=1))

    @lazy
    def latest(self) -> Int64s:
        return self.times.max(axis=0)

    @lazy
    def _masks(self) -> Int64s:
        return self.plan.variants[:, at.FULL].take(self.words[at.MATCH_VARIANT])

    def filled(self, edges: int) -> Bools:
        """Which of them fill every slot in this mask."""
        return self._masks & edges == edges

    def judged(self) -> Matches:
        """Those that pass the tests which the search has left open."""
        found, has_doubt = self, self.words[at.MATCH_DOUBT].any()
        for test in self.plan.tests:
            if len(found) and (has_doubt or not test.is_native):
                rows = np.flatnonzero(found.filled(test.edges))
                some = found if len(rows) == len(found) else found.take(rows)
                passed = np.ones(len(found), np.bool_)
                passed[rows] = test.predicate.passes(
                    len(rows),
                    lambda text, s=some, t=test: s.column(text, t.slots[text]),  # type: ignore[misc]
                )
                found = found if passed.all() else found.take(np.flatnonzero(passed))
        return found

    def column(self, text: str, slot: int | None = None) -> pa.Array:
        """The values of a name. For a walk, `slot` says of which event."""
        name = self.plan.rule.name(text)
        if name.edge:
            slot = name.edge.slots[0] if slot is None else slot
            if name.key == "type":
                return self.source.types(self.events[slot])
            return self.of_events(name.key or "", self.events[slot], self.times[slot])
        return self._of_vertices(name, self.plan.kinds.get(text, EMPTY))

    def of_events(self, key: str, events: Int64s, times: Int64s) -> pa.Array:
        if key == "time":
            return self.plan.clock.to_arrow(times)
        kind = self.plan.key_kinds[self.plan.keys.index(key)]
        return as_type(self.source.values(key, events), kind) if len(events) else pa.nulls(0, kind)

    def ids(self, vertices: Int64s) -> pa.Array:
        return self.source.ids(vertices) if len(vertices) else pa.nulls(0, self.plan.id_type)

    def _of_vertices(self, name: Name, kind: pa.DataType) -> pa.Array:
        vertices = self.vertices[name.vertex or 0]
        if name.key is None:
            return self.ids(vertices)
        times = np.where(self.latest == TIMELESS, NEVER, self.latest)
        found = self.source.in_force(self.plan.vertex_key(name), vertices, times)
        return found.cast(TEXT) if kind == TEXT else as_type(found, kind)

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """By slot, the source and the target of each event."""
        slots = np.arange(self.plan.edge_slots)[:, None]
        pairs = self.plan.variants[:, at.ENDS :].reshape(-1, MOST_EDGES, 2)
        flipped, every = self.words[at.MATCH_FLIPS] >> slots & 1, np.arange(len(self))
        variant = self.words[at.MATCH_VARIANT]
        src, dst = (self.vertices[pairs[variant, slots, side ^ flipped], every] for side in (0, 1))
        return src, dst

    def columns(self) -> dict[str, pa.Array]:
        """Those of the variables that the rule shows."""
        rule, columns = self.plan.rule, {}
        for text in rule.shown:
            vertex, edge, _ = rule.variables[text]
            if edge is None:
                columns[text] = self.ids(self.vertices[vertex or 0])
            elif edge.is_walk:
                columns |= self._walk(text, edge)
            else:
                own = self.events[edge.slots[0]], self.times[edge.slots[0]]
                for key in ("time", *rule.properties):
                    columns[f"{text}_{key}"] = self.of_events(key, *own)
        return columns

    def _walk(self, text: str, edge: EdgeVariable) -> dict[str, pa.Array]:
        filled = np.column_stack([self.filled(1 << slot) for slot in edge.slots])
        ends, slots = np.append(0, filled.sum(axis=1).cumsum()), list(edge.slots)
        own = self.events[slots].T[filled], self.times[slots].T[filled]
        columns = {
            f"{text}_{key}": pa.LargeListArray.from_arrays(ends, self.of_events(key, *own))
            for key in ("time", *self.plan.rule.properties)
        }
        on_path = np.column_stack([filled, np.ones(len(self), np.bool_)])
        path = self.ids(self.vertices[edge.path(len(slots))].T[on_path])
        offsets = ends + np.arange(len(ends))
        return columns | {f"{text}_path": pa.LargeListArray.from_arrays(offsets, path)}


def table_of(columns: dict[str, pa.Array], size: int) -> pa.Table:
    """A shape with no name has rows all the same."""
    if not columns:
        return pa.table({"": pa.nulls(size)}).select([])
    return pa.Table.from_arrays(list(columns.values()), list(columns))
