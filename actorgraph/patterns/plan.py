"""A rule on one graph's kinds of values: its checked conditions, and the words of its search."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.program.typed.memory import address_of
from actorgraph.temporal.conditions.condition import Condition, Predicate
from actorgraph.temporal.conditions.given_values import kind_name
from actorgraph.temporal.conditions.operations import Operation
from actorgraph.temporal.conditions.translation import unknown_name
from actorgraph.temporal.values.clock import DATE_TYPE, NEVER, TIMELESS
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.properties import (
    BOOL,
    EMPTY,
    FLOAT,
    INT,
    TEXT,
    VERTEX_TYPE,
    no_edge_has,
)
from actorgraph.temporal.values.schema import Schema

from . import words as at
from .assembly import Assembly, Read
from .rule import Name, Rule, clock_of, length_of
from .shape import MOST_EDGES

_SUMMABLE = INT, FLOAT, BOOL, EMPTY


class Test(NamedTuple):
    """A part of the condition, for one slot of each edge that it names."""

    predicate: Predicate
    slots: dict[str, int]  # by name
    edges: int  # a mask of them
    is_native: bool


def keys_of(rule: Rule) -> tuple[str, ...]:
    """The properties of edges that it reads."""
    named = [name.key for name in map(rule.name, sorted(rule.names)) if name.edge and name.key]
    return tuple(
        dict.fromkeys([*rule.properties, *(k for k in named if k not in ("time", "type"))])
    )


class Plan:
    """A property that the graph lacks is null here, and has its error in `lacking`."""

    def __init__(self, rule: Rule, schema: Schema) -> None:
        self.rule, self.schema, self.keys = rule, schema, keys_of(rule)
        self.clock = schema.clock or clock_of(rule.within)
        self.id_type = (schema.ids or IdKind.INTEGER).arrow_type
        self.within = -1 if rule.within is None else length_of(rule.within, self.clock, "within")
        self.edge_slots, self.vertex_slots = rule.shape.edge_slots, rule.shape.vertex_slots
        self.width = at.MATCH_VERTICES + self.vertex_slots + 3 * self.edge_slots
        self.lacking: list[InputError] = []
        self.no_rows: pa.Table | None = None  # once it has been asked for
        self.kinds = {text: self._kind(text) for text in sorted(rule.names)}
        self.key_kinds = [self._edge_kind(key, key) for key in self.keys]
        self._assembly = Assembly()
        self.tests = [test for part in self._parts() for test in self._tests(part)]
        self.measure_kinds = self._measure_kinds()
        self.having = rule.having.on(self.kinds | self.measure_kinds) if rule.having else None
        self.reads_types = any(edge.types for edge in rule.shape.edges) or any(
            name.edge and name.key == "type" for name in map(rule.name, rule.names)
        )
        self.vertex_keys = {self.vertex_key(name) for name in map(rule.name, self.kinds)} - {""}
        self._lay_out()

    def vertex_key(self, name: Name) -> str:
        """The key of the history that holds it, or "" if it is no property of a vertex."""
        if name.edge or name.key is None:
            return ""
        is_type = name.key == "type" and "type" not in self.schema.vertex_properties
        return VERTEX_TYPE if is_type else name.key

    def _edge_kind(self, text: str, key: str) -> pa.DataType:
        known = self.schema.edge_properties
        if key not in known:
            prefix = text.removesuffix(key)
            names = [prefix + k for k in (*known, *["time", "type"] * bool(prefix))]
            self.lacking.append(unknown_name(text, names) if prefix else no_edge_has(key, names))
        return known.get(key, EMPTY)

    def _kind(self, text: str) -> pa.DataType:
        name, known = self.rule.name(text), self.schema.vertex_properties
        if name.key is None:
            return self.id_type if self.schema.ids else EMPTY
        if name.edge:
            own = {"time": self.clock.arrow_type if self.schema.clock else EMPTY, "type": TEXT}
            return own[name.key] if name.key in own else self._edge_kind(text, name.key)
        if (key := self.vertex_key(name)) == VERTEX_TYPE:
            return TEXT
        if key not in known:
            prefix = text.removesuffix(key)
            self.lacking.append(
                unknown_name(text, [prefix + k.lstrip("#") for k in {*known, VERTEX_TYPE}])
            )
        return known.get(key, EMPTY)

    def _measure_kinds(self) -> dict[str, pa.DataType]:
        kinds = {"time": self.clock.arrow_type if self.schema.clock else EMPTY}
        for label, (function, text) in self.rule.measures.items():
            kind = self.kinds.get(text, self.id_type)
            if text and kind not in _SUMMABLE + (TEXT, DATE_TYPE) * (function != "sum"):
                raise InputError(
                    f"cannot take the {function} of {text}, which is {kind_name(kind)}."
                )
            summed = FLOAT if kind in (FLOAT, EMPTY) else INT
            kinds[label] = (
                kind if function in ("min", "max") else summed if function == "sum" else INT
            )
        return kinds

    def _parts(self) -> Iterator[Operation]:
        """What must all hold: the types of vertices, and the two sides of each `and`."""
        for slot, vertex in enumerate(self.rule.shape.vertices):
            for types in vertex.types:
                self.kinds[text := f"#{slot}"] = TEXT
                yield Operation("among", pa.array(types, TEXT), (Operation("column", text),))
        where: Condition | None = self.rule.where
        left: list[Any] = [where.on(self.kinds).expression] if where else []
        while left:
            node = left.pop()
            if node.name == "arrow" and node.detail == "and_kleene":
                left += node.operands[::-1]
            else:
                yield node

    def _tests(self, part: Operation) -> Iterator[Test]:
        names = {text: self.rule.name(text) for text in _columns(part)}
        edges = {name.edge.slots for name in names.values() if name.edge}
        for chosen in itertools.product(*edges):
            slot_of, slots, reads, needs = dict(zip(edges, chosen, strict=True)), {}, {}, 0
            for text, (vertex, edge, key) in names.items():
                slots[text] = slot = slot_of[edge.slots] if edge else vertex or 0
                needs |= 1 << (slot if edge else MOST_EDGES + slot)
                if edge and key not in ("time", "type"):
                    reads[text] = Read(at.PROPERTY, slot, self.keys.index(key), self.kinds[text])
                elif edge or key is None:
                    operation = {"time": at.TIME, "type": at.TYPE, None: at.ID}[key]
                    reads[text] = Read(operation, slot, 0, self.kinds[text])
            is_native = bool(needs) and self._assembly.add(part, reads, needs)
            yield Test(Predicate(part, tuple(names), b""), slots, needs % 2**MOST_EDGES, is_native)

    def _lay_out(self) -> None:
        rule, assembly, variants = self.rule, self._assembly, list(self.rule.shape.variants())
        self.variants = np.zeros((len(variants), at.VARIANT_WORDS), np.int64)
        for block, ends in zip(self.variants, variants, strict=True):
            for slot, pair in ends.items():
                block[at.FULL] |= 1 << slot
                block[at.ENDS + 2 * slot :][:2] = pair
        self._tables = np.array(assembly.tests, np.int64), np.array(assembly.steps, np.int64)
        either = sum(1 << slot for edge in rule.shape.edges if not edge.way for slot in edge.slots)
        earliest = TIMELESS + (rule.ordered or self.within >= 0)
        self._words = np.array([[0] * at.PLAN_WORDS] * 2, np.int64)
        self._words[:] = (
            *(self.within, rule.ordered, rule.strict, earliest, either),
            *(self.edge_slots, self.vertex_slots, address_of(self.variants), len(variants)),
            *(address_of(self._tables[0]), len(assembly.tests), address_of(self._tables[1])),
        )
        self._words[1, at.EITHER_WAY] = 0  # an undirected view gives each event both ways itself
        self.addresses = [address_of(words) for words in self._words]
        given = [(at.NULL, 0, 0)] * (1 + len(self.keys))
        registers = np.array([*assembly.registers, *given], np.int64).ravel()
        self.blank = np.append(np.zeros(at.REGISTERS, np.int64), registers)
        self.blank[[at.STRIDE, at.START_EVENT, at.FROM]] = 1, at.GIVEN, earliest
        self.blank[[at.GIVEN_VALUES, at.LEVELS + at.MOST]] = len(assembly.registers), TIMELESS
        self.blank[[at.CEILING, at.TO, at.LEVELS + at.LEAST]] = NEVER


def _columns(node: Operation) -> dict[str, None]:
    own = {node.detail: None} if node.name == "column" else {}
    return own | {name: None for operand in node.operands for name in _columns(operand)}
