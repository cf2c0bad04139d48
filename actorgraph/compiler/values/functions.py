"""The plan of each of Python's own functions that numba gets wrong, or lacks."""

from __future__ import annotations

import functools
from typing import Any

from numba import types
from numba.extending import intrinsic

from . import arithmetic, dicts, lists, operators, sets, tables
from .comparing import Comparer, check_comparable, truth
from .instructions import NUMBERS, Value, item_type, wider
from .plans import Plan, bare
from .refusing import in_words, refusal
from .reversing import backwards
from .table_type import TableType


def _items(name: str, values: Any) -> Any:
    if (item := item_type(values)) is None:
        raise refusal(f"{name}() cannot go through {in_words(values)}. Make a list of one type.")
    return item


def _extreme_of_some(is_max: bool, *kinds: Any) -> Any:
    result = bare(kinds[0])
    for kind in kinds:
        check_comparable(result, kind, True)
        if (result := wider(result, bare(kind))) is None:
            raise refusal("min() and max() need values of one type.")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = Comparer(context, builder)
        best, *others = (
            code.cast(Value(*given), result) for given in zip(kinds, args, strict=True)
        )
        for other in others:
            is_better = code.less(*((best, other) if is_max else (other, best)), False)
            best = Value(result, builder.select(is_better, other.code, best.code))
        return code.keep(best)

    return result(*kinds), emit


@intrinsic
def _greater(typing: Any, a: Any, b: Any) -> Any:
    return _extreme_of_some(True, a, b)


@intrinsic
def _lesser(typing: Any, a: Any, b: Any) -> Any:
    return _extreme_of_some(False, a, b)


@intrinsic
def _nothing_yet(typing: Any, kind: Any) -> Any:
    return kind.instance_type(kind), lambda context, *_: context.get_constant_null(
        kind.instance_type
    )


def _extreme(function: Any, *kinds: Any) -> Any:
    """The first of equals, and as Python orders a NaN."""
    if len(kinds) > 1:
        return _extreme_of_some(function is max, *kinds)
    if isinstance(kinds[0], types.Tuple):
        signature, emit = _extreme_of_some(function is max, *kinds[0])

        def of_parts(context: Any, builder: Any, _: Any, args: Any) -> Any:
            parts = Comparer(context, builder).parts(Value(kinds[0], args[0]))
            return emit(context, builder, signature, [part.code for part in parts])

        return signature.return_type(*kinds), of_parts
    item, better = _items(function.__name__, *kinds), _greater if function is max else _lesser
    reason = f"{function.__name__}() of an empty sequence"

    def extreme(values: Any) -> Any:
        best, is_first = _nothing_yet(item), True
        for value in values:
            best, is_first = value if is_first else better(best, value), False
        if is_first:
            raise ValueError(reason)
        return best

    return extreme


def _extreme_or_default(function: Any, values: Any, default: Any) -> Any:
    item, better = _items(function.__name__, values), _greater if function is max else _lesser
    if wider(item, default) is None:
        raise refusal(f"the default is {in_words(default)}, and the items are {in_words(item)}.")

    def extreme(values: Any, default: Any) -> Any:
        best, is_first = _nothing_yet(item), True
        for value in values:
            best, is_first = value if is_first else better(best, value), False
        return default if is_first else best

    return extreme


def _sum(values: Any, start: Any = None) -> Any:
    if not isinstance(item := bare(_items("sum", values)), NUMBERS):
        raise refusal(f"sum() adds up numbers, not {in_words(item)}. Use a loop.")
    zero = 0.0 if isinstance(item, types.Float) else 0

    def from_start(values: Any, start: Any) -> Any:
        total = start + zero
        for value in values:
            total += value
        return total

    def from_zero(values: Any) -> Any:
        total = zero
        for value in values:
            total += value
        return total

    return from_zero if start is None else from_start


def _any(values: Any) -> bool:
    for value in values:  # noqa: SIM110
        if truth(value):
            return True
    return False


def _all(values: Any) -> bool:
    for value in values:  # noqa: SIM110
        if not truth(value):
            return False
    return True


def _sorted(values: Any, key: Any, reverse: Any) -> Any:
    item = _items("sorted", values)
    if key == types.none:
        check_comparable(item, item, True)

    def by_value(values: Any, key: None, reverse: bool) -> Any:
        items = list(values)
        lists.sort_by(items, items, bool(reverse))
        return items

    def by_key(values: Any, key: Any, reverse: bool) -> Any:
        items = list(values)
        lists.sort_by(items, [key(item) for item in items], bool(reverse))
        return items

    return by_value if key == types.none else by_key


def _rounding(function: Any, *kinds: Any) -> Any:
    if len(kinds) == 2 and function is round and isinstance(kinds[0], arithmetic.WHOLE):
        return arithmetic.round_int
    is_number = len(kinds) == 1 and isinstance(kinds[0], NUMBERS)
    return arithmetic.rounding(function, *kinds) if is_number else None


def _checked(function: Any, *kinds: Any) -> Any:
    are_numbers = all(isinstance(kind, NUMBERS) for kind in kinds) and len(kinds) in (1, 2)
    return arithmetic.checked(function, len(kinds)) if are_numbers else None


def _length(*kinds: Any) -> Any:
    return tables.length if isinstance(kinds[0], TableType) else None


def _isinstance(value: Any, sort: Any) -> Any:
    if isinstance(value, NUMBERS | types.Array):
        raise refusal(
            "isinstance() cannot tell what this is in plain code: here a variable that may be an "
            "int or a float is a float, and an id is an int. Write a function for each type."
        )


PLANS: dict[Any, Plan] = {
    bool: operators.test,
    len: _length,
    isinstance: _isinstance,
    min: functools.partial(_extreme, min),
    max: functools.partial(_extreme, max),
    sum: _sum,
    any: lambda values: _any,
    all: lambda values: _all,
    sorted: _sorted,
    reversed: backwards,
    set: sets.set_of,
    frozenset: functools.partial(sets.set_of, frozen=True),
    dict: dicts.dict_of,
    **{function: functools.partial(_rounding, function) for function in arithmetic.ROUNDINGS},
    **{function: functools.partial(_checked, function) for function in arithmetic.CHECKED},
}
WITH_DEFAULT = {
    function: functools.partial(_extreme_or_default, function) for function in (min, max)
}
