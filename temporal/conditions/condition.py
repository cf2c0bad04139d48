"""A condition as a user gave it, and the predicate that it is on one graph's properties."""

from __future__ import annotations

import ast
import pickle
import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import _acero as acero  # `pyarrow.acero` adds half a second of datasets and pandas

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.kernels.arrays import Bools, as_bools
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.numbers import without_nan
from actorgraph.temporal.values.properties import BOOL, TEXT, VERTEX_TYPE
from actorgraph.temporal.values.schema import Schema

from . import syntax
from .given_values import given_value
from .operations import Operation
from .translation import Translation, unknown_name


@attrs.frozen
class Predicate:
    """A test of the columns `names`. Equal ones pass the same rows."""

    expression: Operation | pc.Expression = attrs.field(eq=False)
    names: tuple[str, ...]
    key: bytes = attrs.field(repr=False)

    def passes(self, size: int, column: Callable[[str], pa.Array]) -> Bools:
        """A row for which it is null does not."""
        if not size:
            return np.zeros(0, np.bool_)
        # Earlier releases stored a NaN that was written singly.
        columns = {name: without_nan(column(name)) for name in self.names}
        try:
            if isinstance(self.expression, Operation):
                found: pa.Array = self.expression.values(columns)
            else:
                table = pa.table(columns or {"": pa.nulls(size)})
                found = _projected(table, self.expression).combine_chunks()
        except (pa.ArrowException, OverflowError) as error:
            on = f" on {', '.join(map(repr, self.names))}" if self.names else ""
            raise InputError(f"the condition{on} cannot be computed: {error}.") from None
        passed = as_bools(found.fill_null(False) if found.null_count else found)
        return passed if len(passed) == size else np.repeat(passed, size)


def _projected(table: pa.Table, expression: pc.Expression) -> pa.ChunkedArray:
    steps = [
        acero.Declaration("table_source", acero.TableSourceNodeOptions(table)),
        acero.Declaration("project", acero.ProjectNodeOptions([expression])),
    ]
    return acero.Declaration.from_sequence(steps).to_table(use_threads=False).column(0)


@attrs.frozen(eq=False)
class Condition:
    """Its syntax has been checked. Its names and types wait for a graph's schema."""

    source: str | pc.Expression
    values: dict[str, pa.Scalar | pa.Array]  # private copies
    tree: ast.expr | None

    @classmethod
    def of(cls, source: object, values: Mapping[str, Any], dotted: bool = False) -> Condition:
        if isinstance(source, pc.Expression):
            if values:
                raise InputError("values go with a condition in text. An expression holds its own.")
            return cls(source, {}, None)
        if not isinstance(source, str):
            raise InputError(
                "a condition is text such as 'amount > 100', or a pyarrow.compute.Expression, "
                f"not {type(source).__name__}. For a function, use edge_filter or vertex_filter."
            )
        tree = syntax.parse(source, dotted)
        copies: dict[str, Any] = {}
        for name in syntax.given_names(tree):
            if name not in values:
                raise InputError(f"the condition uses @{name}, which has no value. Pass {name}=...")
            try:
                copies[name] = copies[name] if name in copies else given_value(values[name])
            except (InputError, pa.ArrowException, OverflowError, UnicodeError) as error:
                raise InputError(f"cannot use the value of @{name}: {error}") from None
        return cls(source, copies, tree)

    def on_edges(self, schema: Schema) -> Predicate:
        ids, time = (schema.ids or IdKind.INTEGER).arrow_type, schema.clock or Clock.TICKS
        own = {"src": ids, "dst": ids, "time": time.arrow_type}
        return self.on({"type": TEXT, **schema.edge_properties, **own})

    def on_vertices(self, schema: Schema) -> Predicate:
        kinds = {key: kind for key, kind in schema.vertex_properties.items() if key != VERTEX_TYPE}
        return self.on({"type": TEXT, **kinds, "id": (schema.ids or IdKind.INTEGER).arrow_type})

    def on(self, kinds: dict[str, pa.DataType]) -> Predicate:
        if self.tree is None:
            expression, names = self.source, _names_in(self.source, kinds)
        else:
            translation = Translation(kinds, self.values)
            expression, names = translation.test(self.tree).operation, tuple(translation.names)
        return Predicate(expression, names, pickle.dumps(expression))


def _names_in(expression: pc.Expression, kinds: dict[str, pa.DataType]) -> tuple[str, ...]:
    """Arrow does not list an expression's fields, but it names the first that a table lacks."""
    names: list[str] = []
    while True:
        try:
            table = pa.table({name: pa.nulls(0, kinds[name]) for name in names})
            kind = _projected(table, expression).type
        except pa.ArrowException as error:
            lacking = re.match(r"No match for FieldRef\.Name\((.*?)\) in ", str(error), re.DOTALL)
            if lacking is None or lacking[1] in names:
                on = ", ".join(map(repr, names))
                raise InputError(f"cannot use the expression on {on}: {error}") from None
            if lacking[1] not in kinds:
                raise unknown_name(lacking[1], list(kinds)) from None
            names.append(lacking[1])
            continue
        if kind != BOOL:
            raise InputError(f"the expression gives {kind}, not true or false. Compare it.")
        return tuple(names)
