"""Global state, and the fields and methods of `self`, in compiled code."""

from __future__ import annotations

import inspect
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import lower_builtin, overload_method

from actorgraph.program.global_state import no_such_total
from actorgraph.program.kinds import Kind
from actorgraph.program.memory import WORD, load, load_float, pointer, store, store_float

from .calls import attribute, operation
from .codec import reader, reserve
from .handles import Handle, KeyType, StateType, TotalType, make, refusal, struct_of
from .layout import FLOAT_SEEN, INT_SEEN, IS_NONE, TALLIES, VERTEX_COUNT, Layout
from .source import Source

# The rules that machine code applies itself. Additions under the others are logged for Python.
JOINS: dict[str, Any] = {
    "sum": operator.add,
    "product": operator.mul,
    "min": min,
    "max": max,
    "all": operator.and_,
    "any": operator.or_,
}


@attribute(StateType, "vertex_count")
def _vertex_count(state: Any) -> Any:
    return lambda state: load(state._table, VERTEX_COUNT)


@operation(operator.getitem)
def _total(state: Any, name: Any) -> Any:
    if not isinstance(state, StateType):
        return None
    if not isinstance(name, types.StringLiteral):
        raise TypingError("the name of a global state must be a constant")
    names = [known for known, _, _ in state.layout.totals]
    if name.literal_value not in names:
        raise refusal(no_such_total(name.literal_value, names))
    total = TotalType(state.layout, names.index(name.literal_value))
    return lambda state, name: make(total, (state._table,))


@operation(operator.setitem)
def _after_adding(state: Any, name: Any, total: Any) -> Any:
    if not isinstance(state, StateType):
        return None
    if not isinstance(total, TotalType):
        raise refusal("cannot assign to global state. Add to it with +=.")
    return lambda state, name, total: None


@attribute(TotalType, "value")
def _value(total: Any) -> Any:
    name, _, kind = total.layout.totals[total.detail]
    if kind is None:
        raise refusal(f"the value of {name!r} is not something that compiled code can hold.")
    cell, read = total.layout.need("total", name), reader(kind)
    return lambda total: read(load(total._table, cell))


@operation(operator.iadd)
def _add(total: Any, value: Any) -> Any:
    if not isinstance(total, TotalType):
        return None
    name, rule, _ = total.layout.totals[total.detail]
    given = value.type if isinstance(value, types.Optional) else value
    if rule == "constant":
        raise refusal("a constant cannot be added to. Make it with new_sum instead.")
    if not isinstance(given, types.Integer | types.Float | types.Boolean):
        raise refusal(f"compiled code adds numbers to global state, not {given}.")
    logical = rule in ("all", "any")
    floating = isinstance(given, types.Float) and not logical
    get, put = (load_float, store_float) if floating else (load, store)
    cell = total.layout.cells["total", name] + (FLOAT_SEEN if floating else INT_SEEN)
    join, convert = JOINS.get(rule), np.float64 if floating else np.int64

    def add(total: Any, value: Any) -> Any:
        table, number = total._table, convert(value != 0) if logical else convert(value * 1)
        put(table, cell + 1, join(get(table, cell + 1), number) if load(table, cell) else number)  # type: ignore[misc]
        store(table, cell, 1)
        return total

    def log(total: Any, value: Any) -> Any:
        row = reserve(total._table, TALLIES, 16)
        store(row, 0, cell)
        put(row, 1, value)
        return total

    return add if join else log


@lower_builtin(operator.is_, KeyType, types.NoneType)
def _is_none(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    table = context.make_helper(builder, kind, args[0]).table
    cell = pointer(builder, table, WORD(kind.layout.cells["text", kind.detail]))
    return builder.icmp_signed("==", builder.load(cell), WORD(IS_NONE))


def _compare_text(compare: Any) -> None:
    @operation(compare)
    def typed(field: Any, text: Any) -> Any:
        if not (isinstance(field, KeyType) and isinstance(text, types.StringLiteral)):
            return None
        cell = field.layout.cells["text", field.detail]
        constant = field.layout.key(text.literal_value)
        return lambda field, text: compare(load(field._table, cell), constant)


_compare_text(operator.eq)
_compare_text(operator.ne)


def self_type(layout: Layout, source: Source) -> Handle:
    """The type of `self`: its fields are read at run time, and its methods are compiled too."""
    kind: Any = struct_of()(type("SelfType", (Handle,), {}))

    def field(name: str, holds: Kind) -> None:
        @attribute(kind, name)
        def typed(owner: Any) -> Any:
            cell, read = layout.need("field", name), reader(holds)
            return lambda owner: read(load(owner._table, cell))

    def text_field(name: str, index: int) -> None:
        @attribute(kind, name)
        def typed(owner: Any) -> Any:
            layout.need("text", index)
            key = KeyType(layout, index)
            return lambda owner: make(key, (owner._table,))

    def helper(name: str, found: Any) -> None:
        jitted = source.copy_of(getattr(found, "__func__", found))

        def typed(*args: Any, **kwargs: Any) -> Any:
            return body

        body = (
            (lambda owner, *args: jitted(*args)) if type(found) is staticmethod else jitted.py_func
        )
        typed.__signature__ = inspect.signature(body)  # type: ignore[attr-defined]
        options = {"boundscheck": True}
        overload_method(kind, name, strict=False, prefer_literal=True, jit_options=options)(typed)

    for name, holds in layout.fields:
        field(name, holds)
    for index, key in enumerate(layout.keys):
        if key.is_field:
            text_field(key.label, index)
    for name, found in source.methods.items():
        helper(name, found)
    return kind(layout)
