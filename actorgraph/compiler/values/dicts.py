"""The methods and the operators of a dict."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_builtin, overload

from actorgraph.temporal.kernels.internals.lowering import AbstractTemplate, cgutils, infer_global

from .comparing import check_hashable
from .instructions import Value, item_type, wider
from .refusing import in_words, refusal
from .table_code import TableCode
from .table_type import TableType
from .tables import (
    check_key,
    check_takes,
    find,
    insert,
    key_at,
    last_place,
    length,
    method,
    new_table,
    on_table,
    remove_at,
    seen_as,
)
from .text import value_type


def is_dict(kind: Any) -> bool:
    return isinstance(kind, TableType) and kind.face == "dict"


def _get_item(table: Any, key: Any) -> Any:
    check_key(table, key)

    def emit(code: TableCode, key: Value) -> Any:
        place = code.find(key)
        code.raise_if(cgutils.is_neg_int(code.builder, place), KeyError, "it is not in the dict")
        return code.keep(code.entry(place)[2])

    return on_table(table.value_type, emit, table, key)


def _set_item(table: Any, key: Any, value: Any) -> Any:
    check_takes(table, key, value)
    return on_table(types.none, insert, table, key, value)


def _subscript(function: Any, plan: Any, operands: int) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return plan(*args)[0] if is_dict(args[0]) else None

    @lower_builtin(function, TableType, *[types.Any] * operands)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return plan(*signature.args)[1](context, builder, signature, args)


_subscript(operator.getitem, _get_item, 1)
_subscript(operator.setitem, _set_item, 2)


@intrinsic
def _value_at(typing: Any, table: Any, place: Any) -> Any:
    def emit(code: TableCode, place: Value) -> Any:
        return code.keep(code.entry(place.code)[2])

    return on_table(table.value_type, emit, table, types.int64)


def _either(table: TableType, default: Any) -> Any:
    if (result := wider(table.value_type, default)) is None:
        raise refusal(
            f"the values of {in_words(table)} and the default, {in_words(default)}, differ in "
            "type. Give a default of the same type."
        )
    return result


@intrinsic
def _get(typing: Any, table: Any, key: Any, default: Any) -> Any:
    check_key(table, key)
    result = _either(table, default)

    def emit(code: TableCode, key: Value, default: Value) -> Any:
        place = code.find(key)
        chosen = code.choose(
            cgutils.is_neg_int(code.builder, place),
            lambda: code.cast(default, result).code,
            lambda: code.cast(code.entry(place)[2], result).code,
        )
        return code.keep(Value(result, chosen))

    return on_table(result, emit, table, key, default)


@method("get", "dict")
def _typed_get(table: Any, key: Any, default: Any = None) -> Any:
    return (lambda table, key: _get(table, key, None)) if default is None else _get


def _set_default(table: Any, key: Any, default: Any) -> Any:
    if find(table, key) < 0:
        table[key] = default
    return table[key]


def _pop(table: Any, key: Any) -> Any:
    value = table[key]
    remove_at(table, find(table, key))
    return value


def _pop_or(table: Any, key: Any, default: Any) -> Any:
    value = _get(table, key, default)
    place = find(table, key)
    if place >= 0:
        remove_at(table, place)
    return value


def _pop_item(table: Any) -> Any:
    if not length(table):
        raise KeyError("popitem(): dictionary is empty")
    place = last_place(table)
    remove_at(table, place)
    return key_at(table, place), _value_at(table, place)


@overload(operator.delitem, strict=False)
def _delete(table: Any, key: Any) -> Any:
    def delete(table: Any, key: Any) -> None:
        place = find(table, key)
        if place < 0:
            raise KeyError("it is not in the dict")
        remove_at(table, place)

    return delete if is_dict(table) else None


def _view(table: TableType, face: str) -> TableType:
    return TableType(face, table.key_type, table.value_type)


@intrinsic
def _pairs(typing: Any, given: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, given, args[0])
        return args[0]

    return (_view(given, "items") if is_dict(given) else given)(given), emit


def _update(table: Any, given: Any) -> None:
    for key, value in _pairs(given):
        table[key] = value


def dict_of(given: Any) -> Any:
    pair = item_type(_view(given, "items") if is_dict(given) else given)
    if not (isinstance(pair, types.BaseTuple) and len(pair) == 2):
        raise refusal(f"cannot make a dict from {in_words(given)}. Give it pairs.")
    check_hashable(pair[0])
    kind = TableType("dict", *map(value_type, pair))

    def made(given: Any) -> Any:
        table = new_table(kind)
        for key, value in _pairs(given):
            table[key] = value
        return table

    return made


def _viewer(face: str) -> None:
    @method(face, "dict")
    def typed(table: Any) -> Any:
        kind = _view(table, face)
        return lambda table: seen_as(table, kind)


for _face in ("keys", "values", "items"):
    _viewer(_face)
method("setdefault", "dict")(lambda table, key, default: _set_default)
method("pop", "dict")(lambda table, key, default=None: _pop if default is None else _pop_or)
method("popitem", "dict")(lambda table: _pop_item)
method("update", "dict")(lambda table, given: _update)
method("copy", "dict")(dict_of)
