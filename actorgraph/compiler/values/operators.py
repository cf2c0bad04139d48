"""The plan of each operator."""

from __future__ import annotations

import functools
import operator
from typing import Any

from numba import types

from actorgraph.compiler.list_view import AS_ARRAY_OR_LIST

from . import arithmetic, lists, tables
from .comparing import LISTS, Comparer, check_comparable, comparison, truth
from .declared import ListArray, as_declared, is_array
from .instructions import FALSE, NUMBERS, Value, item_type
from .items import ItemsType
from .plans import Plan, bare, identity
from .refusing import READ_ONLY, in_words, refusal
from .sets import set_operator
from .table_type import TableType
from .text import has_part, text_type

_SEQUENCES = LISTS | ListArray | types.BaseTuple
_ORDERS = operator.lt, operator.le, operator.gt, operator.ge


def _compare(function: Any, a: Any, b: Any) -> Any:
    is_number = [isinstance(kind, types.Integer | types.Float) for kind in (a, b)]
    is_declared = [isinstance(kind, ListArray) for kind in (a, b)]
    if all(is_number) or is_array(a) or is_array(b):
        return None
    if function in _ORDERS and any(is_number) and any(is_declared):  # a list cannot do that
        return None
    return comparison(function, a, b)


def _contains(values: Any, wanted: Any) -> Any:
    values = bare(values) if isinstance(values, types.Optional) else values
    if isinstance(values, TableType) and values.face not in ("values", "items"):
        return tables.contains(values, wanted)
    if isinstance(values, types.BaseTuple):
        return _in_tuple(values, wanted)
    if isinstance(values, LISTS | ListArray | TableType | types.RangeType):
        if isinstance(values, types.RangeType) and isinstance(wanted, types.Integer):
            return None
        check_comparable(values.iterator_type.yield_type, wanted, False)
        return lists.has_item
    if isinstance(values, types.Set | types.DictType):
        lists.check_takes(types.List(item_type(values)), wanted)
    return has_part if types.unliteral(values) == text_type else None


def _in_tuple(values: Any, wanted: Any) -> Any:
    for kind in values:
        check_comparable(kind, wanted, False)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, sought = Comparer(context, builder), Value(wanted, args[1])
        found = (code.equal(part, sought) for part in code.parts(Value(values, args[0])))
        return functools.reduce(builder.or_, found, FALSE)

    return types.boolean(values, wanted), emit


def _check_not_text(*kinds: Any) -> None:
    if text_type in map(types.unliteral, kinds):
        raise refusal("compiled code cannot make new text. Keep its parts in a tuple.")


def _add(a: Any, b: Any, in_place: bool) -> Any:
    _check_not_text(a, b)
    is_declared = isinstance(a, ListArray) or isinstance(b, ListArray)
    if in_place and isinstance(a, types.List) and isinstance(b, types.IterableType):
        lists.check_takes(a, b.iterator_type.yield_type)
        return lists.extended
    is_sequence = isinstance(b, types.IterableType if in_place else _SEQUENCES)
    if is_declared and isinstance(a, _SEQUENCES) and is_sequence:
        raise refusal(f"`+` {AS_ARRAY_OR_LIST}")
    if in_place and isinstance(a, ItemsType):
        raise refusal(READ_ONLY)
    return lists.concatenation(a, b) if isinstance(a, LISTS) and isinstance(b, LISTS) else None


def _multiply(a: Any, b: Any, in_place: bool) -> Any:
    _check_not_text(a, b)
    values, times = (b, a) if isinstance(a, NUMBERS) else (a, b)
    if not isinstance(times, arithmetic.WHOLE):
        return None
    if isinstance(values, ListArray):
        raise refusal(f"`*` by an int {AS_ARRAY_OR_LIST}")
    if not isinstance(values, ItemsType):
        return None
    if in_place:
        raise refusal(READ_ONLY)
    return (lambda a, b: list(a) * b) if values is a else (lambda a, b: list(b) * a)


def _shift(code: Any, a: Any, b: Any) -> Any:
    is_safe = isinstance(b, types.IntegerLiteral) and 0 <= b.literal_value < 64
    are_whole = isinstance(a, arithmetic.WHOLE) and isinstance(b, arithmetic.WHOLE)
    return code if are_whole and not is_safe else None


def _floor_division(a: Any, b: Any) -> Any:
    """numba gives 0 for the one quotient that overflows."""
    if not (types.unliteral(a) == types.int64 == types.unliteral(b)):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        quotient = Comparer(context, builder).call(
            operator.floordiv, *map(Value, signature.args, args)
        )
        negates = builder.icmp_signed("==", args[1], args[1].type(-1))
        return builder.select(negates, builder.neg(args[0]), quotient.code)

    return types.int64(types.int64, types.int64), emit


def _binary(function: Any, in_place: bool, place: str, a: Any, b: Any) -> Any:
    if function is operator.add:
        return _add(a, b, in_place)
    if function is operator.mul:
        return _multiply(a, b, in_place)
    if function is operator.floordiv:
        return _floor_division(a, b)
    if function is operator.pow:
        are_numbers = isinstance(a, NUMBERS) and isinstance(b, NUMBERS)
        return arithmetic.power(a, b, place) if are_numbers else None
    if function in (operator.lshift, operator.rshift):
        is_left = function is operator.lshift
        return _shift(arithmetic.shift_left if is_left else arithmetic.shift_right, a, b)
    return set_operator(function, a, b, in_place)


_ARITHMETIC = {
    getattr(operator, name) for name in ("add", "sub", "mul", "pow", "lshift", "rshift", "xor")
} | {operator.and_, operator.or_, operator.floordiv}


@functools.cache
def binary_plan(function: Any, in_place: bool, place: str) -> Plan | None:
    """`place` is for a refusal that only running can bring about."""
    if function in (operator.eq, operator.ne, *_ORDERS):
        return functools.partial(_compare, function)
    if function is operator.contains:
        return _contains
    return (
        functools.partial(_binary, function, in_place, place) if function in _ARITHMETIC else None
    )


def test(value: Any) -> Any:
    return None if isinstance(value, NUMBERS) else truth


def _negation(value: Any) -> Any:
    return None if isinstance(value, NUMBERS) else lambda value: not truth(value)


def _inversion(value: Any) -> Any:
    return (lambda value: ~int(value)) if isinstance(value, types.Boolean) else None


UNARY_PLANS: dict[Any, Plan] = {operator.not_: _negation, operator.invert: _inversion}


def deletion(values: Any, index: Any) -> Any:
    if isinstance(values, types.List) and isinstance(index, types.Integer):
        return lists.delete
    if isinstance(values, types.List):
        lists.check_holds_no_containers(values)
    return None


def before_slicing(values: Any) -> Any:
    """A view cannot step."""
    return (lambda values: list(values)) if isinstance(values, ItemsType) else identity(values)


def after_slicing(values: Any, part: Any) -> Any:
    """A list's slice is a copy, where an array's is a view."""
    if isinstance(values, ListArray):
        return lambda values, part: as_declared(part.copy())
    signature, emit = identity(part)
    return part(values, part), lambda c, b, _, args: emit(c, b, signature, args[1:])


def check_identity(a: Any, b: Any) -> None:
    """Of `a is b`."""
    kinds = [kind.type if isinstance(kind, types.Optional) else kind for kind in (a, b)]
    are_bools = isinstance(a, types.Boolean) and isinstance(b, types.Boolean)
    if not (types.none in kinds or are_bools or isinstance(a, types.EnumMember)):
        raise refusal(f"`is` cannot tell {in_words(a)} from {in_words(b)} here. Use ==.")
