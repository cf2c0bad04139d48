"""The methods and the operators of a set."""

from __future__ import annotations

import operator
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import call_of, cgutils

from .comparing import check_hashable
from .instructions import item_type, wider
from .refusing import in_words, refusal
from .table_code import COVERED, FEW, SPARED, TableCode
from .table_type import TableType
from .tables import (
    check_changeable,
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


@intrinsic
def add(typing: Any, table: Any, key: Any) -> Any:
    check_takes(table, key)
    return on_table(types.none, insert, table, key)


@intrinsic
def _add_new(typing: Any, table: Any, key: Any) -> Any:
    check_takes(table, key)
    return on_table(types.none, TableCode.add_new, table, key)


@intrinsic
def _goes_without_index(typing: Any, table: Any) -> Any:
    """True the first two times for a table that has none. Going through it is then cheaper."""

    def emit(code: TableCode) -> Any:
        builder = code.builder
        has_none = cgutils.is_null(builder, builder.load(code.word(COVERED)))
        is_early = builder.icmp_signed("<", code.increase(code.word(SPARED), WORD(1)), WORD(2))
        is_long = builder.icmp_signed(">", code.places(), WORD(FEW))
        return builder.and_(builder.and_(has_none, is_early), is_long)

    return on_table(types.boolean, emit, table)


def _items(values: Any) -> Any:
    if (item := item_type(values)) is None:
        raise refusal(f"cannot make a set from {in_words(values)}.")
    check_hashable(item)
    return value_type(item)


def _joint(a: Any, b: Any) -> TableType:
    """The set that can hold the items of both."""
    kinds = _items(a), _items(b)
    if (key := wider(*kinds)) is None:
        raise refusal(f"one set cannot hold both {' and '.join(map(in_words, kinds))}.")
    return TableType("set", key)


def is_set(kind: Any) -> bool:
    return isinstance(kind, TableType) and kind.is_set


def set_of(values: Any, frozen: bool = False) -> Any:
    kind = TableType("set", _items(values))
    result, put = TableType("set", kind.key_type, None, frozen), _add_new if is_set(values) else add

    def made(values: Any) -> Any:
        table = new_table(kind)
        for value in values:
            put(table, value)
        return seen_as(table, result)

    return made


@intrinsic
def _as_set(typing: Any, values: Any) -> Any:
    """The other operand of a method, which may be anything that can be gone through."""
    if is_set(values):
        return on_table(values, lambda code: code.keep(code.table), values)
    return call_of(typing, numba.njit(set_of(values)), [values])


@method("intersection", "set")
def _intersection(a: Any, b: Any) -> Any:
    kind = _joint(a, b)

    def intersection(a: Any, b: Any) -> Any:
        other, both = _as_set(b), new_table(kind)
        if length(a) <= length(other):
            goes_through_a = not _goes_without_index(other)
        else:
            goes_through_a = _goes_without_index(a)
        if goes_through_a:
            for key in a:
                if find(other, key) >= 0:
                    _add_new(both, key)
        else:
            for same in other:
                if find(a, same) >= 0:
                    _add_new(both, same)
        return both

    return intersection


@method("union", "set")
def _union(a: Any, b: Any) -> Any:
    kind = _joint(a, b)

    def union(a: Any, b: Any) -> Any:
        either = new_table(kind)
        for key in a:
            _add_new(either, key)
        for other in b:
            add(either, other)
        return either

    return union


@method("difference", "set")
def _difference(a: Any, b: Any) -> Any:
    kind = TableType("set", a.key_type)

    def difference(a: Any, b: Any) -> Any:
        other, left = _as_set(b), new_table(kind)
        for key in a:
            if find(other, key) < 0:
                _add_new(left, key)
        return left

    return difference


@method("symmetric_difference", "set")
def _symmetric_difference(a: Any, b: Any) -> Any:
    kind = _joint(a, b)

    def symmetric_difference(a: Any, b: Any) -> Any:
        other, one = _as_set(b), new_table(kind)
        for key in a:
            if find(other, key) < 0:
                _add_new(one, key)
        for only in other:
            if find(a, only) < 0:
                _add_new(one, only)
        return one

    return symmetric_difference


def _update(a: Any, b: Any) -> None:
    for key in b:
        add(a, key)


def _intersection_update(a: Any, b: Any) -> None:
    other = _as_set(b)
    for key in list(a):
        if find(other, key) < 0:
            remove_at(a, find(a, key))


def _difference_update(a: Any, b: Any) -> None:
    for key in list(b):
        place = find(a, key)
        if place >= 0:
            remove_at(a, place)


def _symmetric_difference_update(a: Any, b: Any) -> None:
    for key in list(_as_set(b)):
        place = find(a, key)
        if place >= 0:
            remove_at(a, place)
        else:
            add(a, key)


def _discard(table: Any, key: Any) -> None:
    place = find(table, key)
    if place >= 0:
        remove_at(table, place)


def _remove(table: Any, key: Any) -> None:
    place = find(table, key)
    if place < 0:
        raise KeyError("it is not in the set")
    remove_at(table, place)


def _pop(table: Any) -> Any:
    if not length(table):
        raise KeyError("pop from an empty set")
    place = last_place(table)
    remove_at(table, place)
    return key_at(table, place)


def _is_disjoint(a: Any, b: Any) -> bool:
    for key in b:  # noqa: SIM110
        if find(a, key) >= 0:
            return False
    return True


def _is_superset(a: Any, b: Any) -> bool:
    for key in b:  # noqa: SIM110
        if find(a, key) < 0:
            return False
    return True


def _is_subset(a: Any, b: Any) -> bool:
    other = _as_set(b)
    for key in a:  # noqa: SIM110
        if find(other, key) < 0:
            return False
    return True


_CHANGES = {
    "add": add,
    "discard": _discard,
    "remove": _remove,
    "update": _update,
    "intersection_update": _intersection_update,
    "difference_update": _difference_update,
    "symmetric_difference_update": _symmetric_difference_update,
}
for _name, _code in _CHANGES.items():
    method(_name, "set")(lambda table, other, code=_code: code)
method("pop", "set")(lambda table: _pop)
method("copy", "set")(lambda table: set_of(table, table.frozen))
method("isdisjoint", "set", "keys")(lambda a, b: _is_disjoint)
method("issuperset", "set")(lambda a, b: _is_superset)
method("issubset", "set")(lambda a, b: _is_subset)

_OPERATORS = {
    operator.and_: (_intersection, "intersection_update"),
    operator.or_: (_union, "update"),
    operator.sub: (_difference, "difference_update"),
    operator.xor: (_symmetric_difference, "symmetric_difference_update"),
}


def set_operator(function: Any, a: Any, b: Any, in_place: bool) -> Any:
    """The code of `a & b` and the like, or None if that is not what this is."""
    if not (function in _OPERATORS and is_set(a) and (is_set(b) or isinstance(b, types.Set))):
        return None
    typer, change = _OPERATORS[function]
    if not in_place or a.face == "keys":
        return typer(a, b)
    check_changeable(a)
    changer = numba.njit(_CHANGES[change])

    def change_in_place(a: Any, b: Any) -> Any:
        changer(a, b)
        return a

    return change_in_place
