"""Arithmetic where machine code would give a number, and Python another or an error."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import types

from actorgraph.errors import CompileError

WHOLE = types.Integer | types.Boolean


def shift_left(a: int, b: int) -> int:
    if b < 0:
        raise ValueError("negative shift count")
    return a << b if b < 64 else a << 63 << 1


def shift_right(a: int, b: int) -> int:
    if b < 0:
        raise ValueError("negative shift count")
    return a >> b if b < 64 else a >> 63 >> 1


def power(a: Any, b: Any, place: str) -> Any:
    """The type of a power can depend on the values, so it may be refused only as it is run."""
    fraction = f"{place}: an int to a negative power is a float. Write float(a) ** b."
    imaginary = f"{place}: a negative number to a fractional power is complex. Use abs(a) ** b."

    def of_ints(a: int, b: int) -> Any:
        if b < 0 and a == 0:
            raise ZeroDivisionError("zero to a negative power")
        if b < 0:
            raise CompileError(fraction)
        result, factor, left = np.int64(1), np.int64(a), np.int64(b)
        while left:
            result, factor, left = (
                result * factor if left & 1 else result,
                factor * factor,
                left >> 1,
            )
        return result

    def of_floats(a: float, b: float) -> float:
        x, y = float(a), float(b)
        if x == 0 and -math.inf < y < 0:
            raise ZeroDivisionError("zero to a negative power")
        if -math.inf < x < 0 and math.isfinite(y) and y != np.floor(y):
            raise CompileError(imaginary)
        result = x**y
        if math.isinf(result) and math.isfinite(x) and math.isfinite(y):
            raise OverflowError("Numerical result out of range")
        return result

    is_negative = isinstance(b, types.IntegerLiteral) and b.literal_value < 0
    return (
        of_ints if isinstance(a, WHOLE) and isinstance(b, WHOLE) and not is_negative else of_floats
    )


@numba.njit
def to_int(number: float) -> int:
    if abs(number) < 2.0**63:
        return int(number)
    if number != number:
        raise ValueError("cannot convert float NaN to integer")
    if math.isinf(number):
        raise OverflowError("cannot convert float infinity to integer")
    fraction, exponent = math.frexp(number)
    return int(fraction * 2.0**53) << (exponent - 53) if exponent - 53 < 64 else 0


_ROUNDINGS = {int: np.trunc, math.trunc: np.trunc, math.floor: np.floor, math.ceil: np.ceil}
ROUNDINGS = (*_ROUNDINGS, round)


def rounding(function: Any, number: Any) -> Any:
    if isinstance(number, WHOLE):
        return lambda number: np.int64(number)
    whole = _ROUNDINGS.get(function, np.rint)
    return lambda number: to_int(whole(np.float64(number)))


def round_int(number: int, digits: int) -> int:
    if digits >= 0 or digits < -18:
        return number if digits >= 0 else 0
    unit = 10**-digits
    units, left = divmod(number, unit)
    return (units + (2 * left > unit or (2 * left == unit and units % 2 == 1))) * unit


_POLES = {"log", "log2", "log10", "log1p", "atanh"}
_OF_ONE = "sqrt exp expm1 sin cos tan asin acos acosh sinh cosh gamma lgamma"
CHECKED = {getattr(math, name) for name in (*_OF_ONE.split(), *_POLES, "pow", "fmod")}


def checked(function: Any, count: int) -> Any:
    """A function of `math`, which raises where C's gives a NaN or an infinity."""
    has_pole, has_poles = function.__name__ in _POLES, function in (math.gamma, math.lgamma)
    two = np.fmod if function is math.fmod else function

    def of_one(number: float) -> float:
        x = float(number)
        result = function(x)
        if not math.isfinite(result) and x == x:
            is_pole = has_pole or (has_poles and x <= 0 and x == np.floor(x))
            if result != result or (is_pole and math.isfinite(x)):
                raise ValueError("math domain error")
            if math.isfinite(x):
                raise OverflowError("math range error")
        return result

    def of_two(a: float, b: float) -> float:
        x, y = float(a), float(b)
        result = two(x, y)
        if result != result and x == x and y == y:
            raise ValueError("math domain error")
        if math.isinf(result) and math.isfinite(x) and math.isfinite(y):
            if x == 0:
                raise ValueError("math domain error")
            raise OverflowError("math range error")
        return result

    if function is math.log and count == 2:
        log = numba.njit(of_one)
        return lambda a, b: log(a) / log(b)
    return of_one if count == 1 else of_two
