"""Python's arithmetic on columns, with SQL's nulls. Where Python has no number to give, it is null.

Arrow and numpy do the work wherever they give Python's answer. The few columns for which they
would round, or which hold a power beyond 64 bits, go through Python itself.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.numbers import EXACT_INTS, without_nan
from actorgraph.temporal.values.properties import BOOL, FLOAT, INT
from actorgraph.temporal.values.python_values import to_python

# One value alone stands for every row. A list has numbers that no Arrow type holds together.
Numbers: TypeAlias = "pa.Array | list[int | float | None]"

_MAX_BITS = 1024  # of a power, as for a float
_IN_PYTHON: dict[str, Callable[[Any, Any], Any]] = {
    **{"add": operator.add, "subtract": operator.sub, "multiply": operator.mul},
    **{"divide": operator.truediv, "floor_divide": operator.floordiv, "mod": operator.mod},
    **{"equal": operator.eq, "not_equal": operator.ne, "less": operator.lt},
    **{"less_equal": operator.le, "greater": operator.gt, "greater_equal": operator.ge},
    "power": operator.pow,
}


def called(function: str, *columns: pa.Array) -> pa.Array:
    """One of Arrow's functions."""
    if all(len(column) == 1 for column in columns):
        return pc.call_function(function, list(columns))
    return pc.call_function(function, [c[0] if len(c) == 1 else c for c in columns])


def computed(name: str, left: Numbers, right: Numbers) -> Numbers:
    """It raises OverflowError, or Arrow's own, if a sum, product or quotient leaves 64 bits."""
    if not isinstance(left, list) and not isinstance(right, list):
        if not left.type == right.type == INT:
            return _of_floats(name, _floats(left), _floats(right))
        if (found := _of_ints(name, left, right)) is not None:
            return found
    values = [None if None in pair else _in_python(name, *pair) for pair in _pairs(left, right)]
    if all(value is None or _fits(value) for value in values):
        return pa.array(values, INT)
    return pa.array(values, FLOAT) if int not in set(map(type, values)) else values


def compared(name: str, left: Numbers, right: Numbers) -> pa.Array:
    if not isinstance(left, list) and not isinstance(right, list):
        if left.type == right.type:
            return called(name, left, right)
        # Rounding an int cannot carry it past a float that is small.
        if any(map(_is_small, sorted((left, right), key=len))):
            return called(name, _floats(left), _floats(right))
    holds = _IN_PYTHON[name]
    return pa.array([None if None in pair else holds(*pair) for pair in _pairs(left, right)], BOOL)


def among(numbers: Numbers, items: pa.Array) -> pa.Array:
    """Whether each equals one of the items. For a null, the answer means nothing."""
    if isinstance(numbers, list):
        wanted = set(to_python(items))
        return pa.array([number in wanted for number in numbers], BOOL)
    if numbers.type != items.type:
        items = _held_exactly(items.drop_null(), numbers.type)
    if numbers.type == FLOAT:  # Arrow looks up their bits, and adding zero makes -0.0 into 0.0
        numbers, items = pc.add(numbers, 0.0), pc.add(items, 0.0)
    return pc.is_in(numbers, items)


def is_valid(numbers: Numbers) -> pa.Array:
    if isinstance(numbers, list):
        return pa.array([number is not None for number in numbers], BOOL)
    return numbers.is_valid()


def _held_exactly(items: pa.Array, kind: pa.DataType) -> pa.Array:
    """Those of the ints that are floats too, or the other way round."""
    given, floats = items.to_numpy(), _floats(items).to_numpy()
    whole = (floats >= -(2.0**63)) & (floats < 2.0**63) & (floats == np.floor(floats))
    ints = floats[whole].astype(np.int64)
    return pa.array(ints if kind == INT else floats[whole][ints == given[whole]], kind)


def _of_ints(name: str, left: pa.Array, right: pa.Array) -> pa.Array | None:
    """None if it takes Python."""
    if name == "divide":
        exact = _is_small(left) and _is_small(right)
        return _of_floats(name, _floats(left), _floats(right)) if exact else None
    if name == "power":
        with contextlib.suppress(pa.ArrowInvalid):  # it is too large, or a fraction
            return called("power_checked", left, right)
        return None
    if name == "floor_divide" and pc.min(left).as_py() == -(2**63):
        return None
    if name in ("floor_divide", "mod"):
        return _by_numpy(name, left, right)
    return called(f"{name}_checked", left, right)


def _of_floats(name: str, left: pa.Array, right: pa.Array) -> pa.Array:
    if name in ("divide", "floor_divide", "mod"):
        return without_nan(_by_numpy(name, left, right))
    values = called(name, left, right)
    if name == "power":
        below = called("and", pc.less(right, 0), pc.is_finite(right))
        by_zero = called("and", pc.equal(left, 0), below)
        values = pc.if_else(by_zero, pa.scalar(None, FLOAT), values)
    return without_nan(values)


def _by_numpy(name: str, left: pa.Array, right: pa.Array) -> pa.Array:
    a, b = left.fill_null(0).to_numpy(), right.fill_null(0).to_numpy()
    with np.errstate(all="ignore"):
        values = getattr(np, name)(a, b)
    return pa.array(values, mask=left.is_null().to_numpy(zero_copy_only=False) | (b == 0))


def _in_python(name: str, a: Any, b: Any) -> int | float | None:
    if name == "power" and (type(a) is float or type(b) is float):
        return _of_floats(name, pa.array([float(a)]), pa.array([float(b)]))[0].as_py()
    if name == "power" and abs(a) > 1 and b * math.log2(abs(a)) > _MAX_BITS:
        raise OverflowError("overflow")
    try:
        value = _IN_PYTHON[name](a, b)
    except ZeroDivisionError:
        return None
    if name != "power" and type(value) is int and not _fits(value) and _fits(a) and _fits(b):
        raise OverflowError("overflow")
    return value if value == value else None


def _pairs(left: Numbers, right: Numbers) -> Any:
    size = max(len(left), len(right))
    sides = (side if isinstance(side, list) else to_python(side) for side in (left, right))
    return itertools.islice(zip(*map(itertools.cycle, sides), strict=False), size)


def _fits(value: object) -> bool:
    return type(value) is int and -(2**63) <= value < 2**63


def _floats(numbers: pa.Array) -> pa.Array:
    return numbers if numbers.type == FLOAT else numbers.cast(FLOAT, safe=False)


def _is_small(numbers: pa.Array) -> bool:
    return all(abs(end or 0) < EXACT_INTS for end in pc.min_max(numbers).as_py().values())
