"""What a graph's writes have fixed so far: its kinds of id and time, and its properties' types."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import pyarrow as pa

from actorgraph.temporal.errors import InputError

from .clock import Clock
from .ids import IdKind, checked_text
from .numbers import is_missing
from .properties import (
    BOOL,
    FLOAT,
    INT,
    TEXT,
    VERTEX_TYPE,
    checked_key,
    read_value,
    type_name,
    widened,
)

_NEVER_MISSING = frozenset([int, str, bool])
_PYTHON_TYPES = {BOOL.id: bool, INT.id: int, FLOAT.id: float, TEXT.id: str}


@attrs.frozen(eq=False)
class Schema:
    """Immutable, so a write builds the next schema and a refused one leaves no trace."""

    ids: IdKind | None = None
    clock: Clock | None = None
    vertex_properties: Mapping[str, pa.DataType] = attrs.field(factory=dict)
    edge_properties: Mapping[str, pa.DataType] = attrs.field(factory=dict)
    key: str | None = None  # the property whose value no two additions of edges share

    @functools.cached_property
    def python_types(self) -> list[dict[str, type | None]]:
        """By property of vertices, and of edges: the type of a value that is stored as it is."""
        both = self.vertex_properties, self.edge_properties
        return [
            {key: _PYTHON_TYPES.get(kind.id) for key, kind in kinds.items() if key != VERTEX_TYPE}
            for kinds in both
        ]

    def with_key(self, key: str | None) -> Schema:
        if key is not None and key in self.edge_properties:
            _check_key(key, self.edge_properties[key])
        return attrs.evolve(self, key=key)

    def with_ids(self, kind: IdKind, example: object) -> Schema:
        if self.ids is kind:
            return self
        if self.ids is not None:
            raise self.ids.mismatch(example)
        return attrs.evolve(self, ids=kind)

    def with_clock(self, clock: Clock, example: object) -> Schema:
        if self.clock is clock:
            return self
        if self.clock is not None:
            raise self.clock.mismatch(example)
        return attrs.evolve(self, clock=clock)

    def with_property(self, key: str, kind: pa.DataType, *, of_edges: bool) -> Schema:
        types = self.edge_properties if of_edges else self.vertex_properties
        known = types.get(key)
        if known is kind:
            return self
        if of_edges and key == self.key:
            _check_key(key, kind)
        wider = kind if known is None else widened(known, kind)
        if wider is None:
            raise InputError(
                f"the property {key!r} holds {type_name(known)}, so it cannot take "
                f"{type_name(kind)}. Convert the value, or give it another name."
            )
        if known is not None and wider == known:
            return self
        if of_edges:
            return attrs.evolve(self, edge_properties={**types, key: wider})
        return attrs.evolve(self, vertex_properties={**types, key: wider})


def _check_key(key: str | None, kind: pa.DataType) -> None:
    if kind not in (INT, TEXT):
        raise InputError(
            f"the key {key!r} has to hold int or text, not {type_name(kind)}. Convert the values."
        )


def checked_type(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"cannot use {name!r} as a type: expected a name, or None.")
    return checked_text(name)


def admitted(schema: Schema, properties: Any, of_edges: bool) -> tuple[Schema, dict[str, Any]]:
    """A private copy of the values, and the schema that takes them. None and NaN set nothing."""
    if type(properties) is not dict and not isinstance(properties, Mapping):
        raise InputError(f"properties are a dict of names and values, not {properties!r}.")
    values, plain = {}, schema.python_types[of_edges]
    for key, value in properties.items():
        given = type(value)
        if (
            type(key) is str
            and given is plain.get(key)
            and (value.isascii() if given is str else -(2**63) <= value < 2**63)
        ):
            values[key] = value
        elif given in _NEVER_MISSING or not is_missing(value):
            key = checked_key(key)
            try:
                kind, values[key] = read_value(value)
            except InputError as error:
                raise InputError(f"property {key!r}: {error}") from None
            schema = schema.with_property(key, kind, of_edges=of_edges)
    return schema, values
