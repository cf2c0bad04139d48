"""Global state, and the fields and methods of `self`, in compiled code."""

from __future__ import annotations

import inspect
import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, overload_method

from actorgraph.compiler.layout import FLOAT_SEEN, INT_SEEN, IS_NONE, TALLIES, VERTEX_COUNT, Layout
from actorgraph.compiler.values.refusing import in_words, refusal
from actorgraph.compiler.values.structs import struct_of
from actorgraph.compiler.values.text import KeyType
from actorgraph.program.global_state import no_such_total
from actorgraph.program.typed.kinds import Kind
from actorgraph.program.typed.memory import WORD, store
from actorgraph.temporal.kernels.internals.lowering import TypingError, cgutils

from .direct import Code, direct_attribute, direct_operation
from .handles import Handle, StateType, TotalType
from .held import constant
from .writing import reserve

# The rules that machine code applies itself, as the instruction for ints and that for floats.
# Additions under the others are logged for Python.
_JOINS = {
    "sum": ("add", "fadd"),
    "product": ("mul", "fmul"),
    "min": ("<", "<"),
    "max": (">", ">"),
    "all": ("and_", ""),
    "any": ("or_", ""),
}


@direct_attribute(StateType, "vertex_count")
def _vertex_count(state: Any) -> Any:
    return types.int64, lambda code: code.cell(VERTEX_COUNT)


@direct_operation(operator.getitem, StateType, 1)
def _total(state: Any, name: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        raise TypingError("the name of a global state must be a constant")
    names = [known for known, _, _ in state.layout.totals]
    if name.literal_value not in names:
        raise refusal(no_such_total(name.literal_value, names))
    total = TotalType(state.layout, names.index(name.literal_value))
    return total, lambda code, _: code.another(total)


@direct_operation(operator.setitem, StateType, 2)
def _after_adding(state: Any, name: Any, total: Any) -> Any:
    if not isinstance(total, TotalType):
        raise refusal("cannot assign to global state. Add to it with +=.")
    return types.none, lambda code, *_: code.context.get_dummy_value()


@direct_attribute(TotalType, "value")
def _value(total: Any) -> Any:
    name, _, kind = total.layout.totals[total.detail]
    if kind is None:
        raise refusal(f"the value of {name!r} is not something that compiled code can hold.")
    return constant(total.layout, ("total", name), kind)


def _log(table: int, cell: int, bits: int) -> None:
    row = reserve(table, TALLIES, 16)
    store(row, 0, cell)
    store(row, 1, bits)


@direct_operation(operator.iadd, TotalType, 1)
def _add(total: Any, given: Any) -> Any:
    name, rule, _ = total.layout.totals[total.detail]
    inner = given.type if isinstance(given, types.Optional) else given
    if rule == "constant":
        raise refusal("a constant cannot be added to. Make it with new_sum instead.")
    if not isinstance(inner, types.Integer | types.Float | types.Boolean):
        raise refusal(f"compiled code adds numbers to global state, not {in_words(inner)}.")
    via = types.boolean if rule in ("all", "any") else inner
    floating = isinstance(via, types.Float)
    seen = total.layout.cells["total", name] + (FLOAT_SEEN if floating else INT_SEEN)

    def emit(code: Code, value: Any) -> Any:
        context, builder = code.context, code.builder
        value = context.cast(builder, context.cast(builder, value, given, inner), inner, via)
        value = context.cast(builder, value, via, types.float64 if floating else types.int64)
        if rule not in _JOINS:
            arguments = [code.members.table, WORD(seen), builder.bitcast(value, WORD)]
            context.compile_internal(builder, _log, types.none(*[types.int64] * 3), arguments)
            return code.handle
        join, partial = _JOINS[rule][floating], builder.bitcast(code.cell(seen + 1), value.type)
        if join in "<>":
            compare = builder.fcmp_ordered if floating else builder.icmp_signed
            joined = builder.select(compare(join, value, partial), value, partial)
        else:
            joined = getattr(builder, join)(partial, value)
        joined = builder.select(cgutils.is_null(builder, code.cell(seen)), value, joined)
        builder.store(builder.bitcast(joined, WORD), code.place(seen + 1))
        builder.store(WORD(1), code.place(seen))
        return code.handle

    return total, emit


@lower_builtin(operator.is_, KeyType, types.NoneType)
def _is_none(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    text = Code(context, builder, kind, args[0]).cell(kind.layout.cells["text", kind.detail])
    return builder.icmp_signed("==", text, WORD(IS_NONE))


def _compare_text(function: Any, sign: str) -> None:
    @direct_operation(function, KeyType, 1)
    def compare(field: Any, text: Any) -> Any:
        if not isinstance(text, types.StringLiteral):
            return None
        cell = field.layout.cells["text", field.detail]
        constant = WORD(field.layout.key(text.literal_value))
        return types.boolean, lambda code, _: code.builder.icmp_signed(
            sign, code.cell(cell), constant
        )


_compare_text(operator.eq, "==")
_compare_text(operator.ne, "!=")


def self_type(layout: Layout, methods: dict[str, Any], copies: Any) -> Handle:
    """The type of `self`: its fields are read at run time, and its methods are compiled too."""
    kind: Any = struct_of("table")(type("SelfType", (Handle,), {"helpers": {}}))

    def field(name: str, holds: Kind) -> None:
        @direct_attribute(kind, name)
        def typed(owner: Any) -> Any:
            return constant(layout, ("field", name), holds)

    def text_field(name: str, index: int) -> None:
        @direct_attribute(kind, name)
        def typed(owner: Any) -> Any:
            layout.need("text", index)
            return KeyType(layout, index), lambda code: code.another(KeyType(layout, index))

    def helper(name: str, found: Any) -> None:
        jitted = copies.of(getattr(found, "__func__", found))
        kind.helpers[name] = jitted.py_func, type(found) is not staticmethod  # and if it takes self

        def typed(*args: Any, **kwargs: Any) -> Any:
            return body

        body = (
            (lambda owner, *args: jitted(*args)) if type(found) is staticmethod else jitted.py_func
        )
        typed.__signature__ = inspect.signature(body)  # type: ignore[attr-defined]
        overload_method(kind, name, strict=False, prefer_literal=True, jit_options=copies.options)(
            typed
        )

    for name, holds in layout.fields:
        field(name, holds)
    for index, key in enumerate(layout.keys):
        if key.is_field:
            text_field(key.label, index)
    for name, found in methods.items():
        helper(name, found)
    return kind(layout)
