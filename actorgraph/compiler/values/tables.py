"""What sets and dicts both do: being made, gone through and looked in."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_builtin, overload

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import RefType, cgutils, iternext_impl

from .comparing import check_comparable, check_hashable
from .instructions import Value, can_hold
from .refusing import in_words, refusal
from .table_code import FEW, TableCode
from .table_type import TableIterator, TableType
from .text import value_type

INLINED = {"forceinline": True}


def on_table(result: Any, emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    """What an intrinsic gives, for `emit(code, *operands)`. The table is the first argument."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, *operands = map(Value, signature.args, args)
        given = emit(TableCode(context, builder, table), *operands)
        return context.get_dummy_value() if result == types.none else given

    return result(*kinds), lower


def method(name: str, *faces: str) -> Callable[[Any], Any]:
    """Register the code of a method for these faces. Two sets of them may share a name."""

    def register(typer: Any) -> Any:
        _methods.setdefault(name, {}).update(dict.fromkeys(faces, typer))
        return typer

    return register


_methods: dict[str, dict[str, Any]] = {}


def method_names() -> set[str]:
    return set(_methods)


def method_of(table: TableType, name: str) -> Any:
    """A function that takes the types of a call, and gives its code."""
    if (typer := _methods.get(name, {}).get(table.face)) is None:
        raise refusal(f"{in_words(table)} has no `{name}` in compiled code.")
    return typer


def check_changeable(table: TableType) -> None:
    if not table.mutable:
        raise refusal(f"this {in_words(table)} cannot be changed. Change a copy of it.")


def check_takes(table: TableType, *given: Any) -> None:
    check_changeable(table)
    for wanted, kind in zip(table.entry.types[1:], given, strict=True):
        if not can_hold(wanted, kind):
            raise refusal(
                f"{in_words(table)} cannot take {in_words(kind)}. Give all its items one type, "
                "or annotate the variable where it is made, as in `seen: set[float] = set()`."
            )


def check_key(table: TableType, key: Any) -> None:
    check_hashable(key)
    check_comparable(table.key_type, value_type(key), False)


@intrinsic
def new_table(typing: Any, kind: Any) -> Any:
    check_hashable(kind.instance_type.key_type)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return TableCode.new(context, builder, kind.instance_type, WORD(FEW)).table.code

    return kind.instance_type(kind), emit


@intrinsic
def seen_as(typing: Any, table: Any, kind: Any) -> Any:
    """The same table, with another face."""
    return on_table(kind.instance_type, lambda code, _: code.keep(code.table), table, kind)


@intrinsic
def length(typing: Any, table: Any) -> Any:
    return on_table(types.int64, TableCode.length, table)


@intrinsic
def find(typing: Any, table: Any, key: Any) -> Any:
    check_key(table, key)
    return on_table(types.int64, TableCode.find, table, key)


@intrinsic
def remove_at(typing: Any, table: Any, place: Any) -> Any:
    check_changeable(table)
    return on_table(types.none, lambda code, place: code.remove(place.code), table, types.int64)


@intrinsic
def last_place(typing: Any, table: Any) -> Any:
    return on_table(types.int64, TableCode.last_place, table)


@intrinsic
def key_at(typing: Any, table: Any, place: Any) -> Any:
    return on_table(
        table.key_type, lambda code, at: code.entry(at.code)[1].code, table, types.int64
    )


@intrinsic
def clear(typing: Any, table: Any) -> Any:
    check_changeable(table)
    return on_table(types.none, TableCode.clear, table)


def insert(code: TableCode, key: Value, *value: Value) -> None:
    builder, place = code.builder, code.find(key)
    with builder.if_else(cgutils.is_neg_int(builder, place)) as (is_new, is_known):
        with is_new:
            code.make_way()
            code.add_new(key, *value)
        with is_known:
            if value:
                code.set_value(place, *value)


def contains(table: TableType, key: Any) -> tuple[Any, Any]:
    """For a set, a dict or its keys."""
    check_key(table, key)

    def emit(code: TableCode, key: Value) -> Any:
        return code.builder.icmp_signed(">=", code.find(key), WORD(0))

    return on_table(types.boolean, emit, table, key)


@overload(len, strict=False, jit_options=INLINED)
def _length(table: Any) -> Any:
    return (lambda table: length(table)) if isinstance(table, TableType) else None


@overload(operator.contains, strict=False, jit_options=INLINED)
def _contains(table: Any, key: Any) -> Any:
    return (lambda table, key: find(table, key) >= 0) if isinstance(table, TableType) else None


@lower_builtin("getiter", TableType)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code = TableCode(context, builder, Value(signature.args[0], args[0]))
    iterator = context.make_helper(builder, signature.return_type)
    iterator.table, iterator.length = code.keep(code.table), code.length()
    iterator.next = code.variable(WORD(0))
    return iterator._getvalue()


@lower_builtin("iternext", TableIterator)
@iternext_impl(RefType.BORROWED)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    kind, iterator = signature.args[0].table, context.make_helper(builder, *signature.args, *args)
    code = TableCode(context, builder, Value(kind, iterator.table))
    has_changed = builder.icmp_signed("!=", code.length(), iterator.length)
    name = "Set" if kind.face == "set" else "dictionary"
    code.raise_if(has_changed, RuntimeError, f"{name} changed size during iteration")
    look, done = builder.append_basic_block("look"), builder.append_basic_block("done")
    builder.branch(look)
    builder.position_at_end(look)
    more = builder.icmp_signed("<", builder.load(iterator.next), code.places())
    result.set_valid(more)
    with builder.if_then(more):
        is_there, *held = (part.code for part in code.entry(code.increase(iterator.next, WORD(1))))
        with cgutils.if_unlikely(builder, builder.not_(is_there)):
            builder.branch(look)
        if kind.face == "items":
            result.yield_(context.make_tuple(builder, kind.dtype, held))
        else:
            result.yield_(held[kind.face == "values"])
    builder.branch(done)
    builder.position_at_end(done)


method("clear", "set", "dict")(lambda table: clear)
