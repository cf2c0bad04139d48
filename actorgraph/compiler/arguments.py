"""What a compiled function is given at run time, and the layout that follows from its types."""

from __future__ import annotations

import functools
from collections.abc import Sized
from typing import Any, TypeAlias

from actorgraph.errors import Error, ProgramError
from actorgraph.program.global_state import Total
from actorgraph.program.routine import PAIR_MAP, Routine
from actorgraph.program.typed.annotations import kind_of, kind_of_value
from actorgraph.program.typed.containers import Container, ListOf, holds, list_of
from actorgraph.program.typed.kinds import FLOAT, INT, REF, Kind, Maybe, Names, Product, Unset
from actorgraph.program.typed.packed import Packed
from actorgraph.program.typed.text import TEXT, Text
from actorgraph.temporal.kernels.memo import memo
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.properties import VERTEX_TYPE
from actorgraph.temporal.values.schema import Schema

from .layout import Key, Layout, property_kind
from .source import Source

Totals: TypeAlias = tuple[tuple[str, str, Kind | None], ...]  # name, rule, and the kind it reads

_PROPERTY_CALLS = {"get_property", "get_property_or_else", "property_history"}


def kind_or_none(value: Any, text: Kind = REF) -> Kind | None:
    try:
        return kind_of_value(value, text)
    except TypeError:
        return None


def _lacks_text(value: Any) -> bool:
    """For a field whose annotation has `str`. It may hold ids that are ints all the same."""
    found = kind_or_none(value, TEXT)
    is_empty = value is None or (isinstance(value, Sized) and not len(value))
    return not (is_empty or found is None or holds(found, Text))


def _as_ids(kind: Kind) -> Kind:
    if isinstance(kind, Maybe):
        return Maybe(_as_ids(kind.inner))
    if isinstance(kind, Product):
        return Product(tuple(map(_as_ids, kind.items)))
    if isinstance(kind, ListOf):
        return list_of(_as_ids(kind.item))
    if isinstance(kind, Container):
        return type(kind)(_as_ids(kind.item))
    return REF if kind == TEXT else kind


@functools.lru_cache(maxsize=1024)
def _first_equal(layout: Layout) -> Layout:
    """That one has worked out its digest and its cells already."""
    return layout


class Arguments:
    """The fields of `self` that the code names. A field's type comes from its annotation."""

    def __init__(self, routine: Routine) -> None:
        self.routine, self.source = routine, Source(routine.function)
        if routine.compiled is not None:
            self.source.files_at_hand = routine.compiled.files
        self.fields: dict[str, tuple[Kind, Any]] = {}
        self.texts: dict[str, str | None] = {}
        owner = self.source.owner
        for name in sorted(self.source.names - self.source.methods.keys()):
            if owner is not None and hasattr(owner, name):
                self._add_field(name, getattr(owner, name), routine.annotations.get(name))

    def _add_field(self, name: str, value: Any, annotation: Any) -> None:
        try:
            kind: Kind | None = kind_of(annotation)
        except TypeError:
            kind = None
        if kind is None or kind in (TEXT, Maybe(TEXT)):
            if isinstance(value, str) or (value is None and "str" in str(annotation)):
                self.texts[name] = value
                return
            kind = None
        if kind is None or (holds(kind, Text) and _lacks_text(value)):
            kind = kind_or_none(value, TEXT)
        if kind == INT and isinstance(value, float):
            kind = FLOAT
        if kind is not None:
            self.fields[name] = (
                Maybe(kind) if value is None and type(kind) is not Maybe else kind,
                value,
            )

    def packed(self, name: str, names: Names, kind: Kind) -> Packed:
        value = self.fields[name][1]
        try:
            return Packed.of(kind, [value], names)
        except (TypeError, Error) as error:
            raise ProgramError(f"cannot use {name}={value!r} as {kind}: {error}") from None

    def returns(self) -> Kind | None:
        """What a map gives: its `message`, else its return annotation."""
        spec = self.routine.compiled
        assert spec is not None
        if spec.sends is not None or self.routine.role != PAIR_MAP:
            return spec.sends
        try:
            kind = kind_of(self.routine.annotations.get("return"))
        except TypeError:
            return None
        return None if holds(kind, Text) else kind  # there, `str` may stand for an id

    def totals(self, totals: dict[str, Total]) -> Totals:
        reads = "value" in self.source.names
        return tuple(
            (name, total.rule, kind_or_none(total.value) if reads else None)
            for name, total in sorted(totals.items())
            if name in self.source.strings
        )

    def keys(self, schema: Schema) -> list[Key]:
        """Only the types that the code can see are kept, so that other graphs share its kernel."""
        names = self.source.names
        declared = {f.name for f in self.routine.fields if f.kind and type(f.kind) is not Unset}
        calls = bool(names & _PROPERTY_CALLS)

        def key(label: str, text: str | None, is_field: bool) -> Key:
            vertex = schema.vertex_properties.get(text or "")
            edge = schema.edge_properties.get(text or "") if calls else None
            optional = is_field and (
                text is None or "None" in str(self.routine.annotations.get(label))
            )
            if text in ("name", VERTEX_TYPE) and vertex is None:
                return Key(label, is_field, TEXT, property_kind(edge), True, optional)
            is_seen = calls or (label not in declared and not is_field) or label in names
            vertex = vertex if is_seen else None
            absent = (
                (vertex is None, edge is None) if "get_property_or_else" in names else (False,) * 2
            )
            is_item = vertex is not None and not is_field
            return Key(
                label,
                is_field,
                property_kind(vertex),
                property_kind(edge),
                is_item,
                optional,
                absent,
            )

        implied = {
            text for name, text in (("name", "name"), ("type", VERTEX_TYPE)) if name in names
        }
        keys = [key(text, text, False) for text in sorted(self.source.strings | implied)]
        return keys + [key(name, text, True) for name, text in self.texts.items()]

    def field_kinds(self, schema: Schema, keys: list[Key]) -> dict[str, Kind]:
        """Several texts in one field are ids, if the ids are text and the body meets no other."""
        kinds = {name: kind for name, (kind, _) in self.fields.items()}
        if schema.ids is not IdKind.TEXT or not any(holds(kind, Text) for kind in kinds.values()):
            return kinds
        spec = self.routine.compiled
        assert spec is not None
        met = [spec.reads, spec.sends, *(field.kind for field in self.routine.fields)]
        met += [kind for key in keys for kind in (key.vertex, key.edge)]
        if any(kind is not None and holds(kind, Text) for kind in met):
            return kinds
        return {name: _as_ids(kind) for name, kind in kinds.items()}

    @memo
    def layout(self, schema: Schema, totals: Totals, reads: Kind | None) -> Layout:
        routine, keys = self.routine, self.keys(schema)
        state = {field.name: field.kind for field in routine.fields if field.kind}
        layout = Layout(
            self.source.digest + ("self" if self.source.owner is not None else ""),
            routine.role,
            routine.arguments,
            tuple(state.items()),
            reads,
            self.returns(),
            tuple(self.field_kinds(schema, keys).items()),
            tuple(keys),
            totals,
            routine.compiled.changed if routine.compiled else (),
        )
        return _first_equal(layout)
