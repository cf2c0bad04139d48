"""The kinds of number that a graph holds as int64 or float64, and what means no value."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

EXACT_INTS = 2**53  # a float holds every int below it


def is_missing(value: object) -> bool:
    """None, and what numpy and pandas put in its place: NaN, NaT, NA and a masked value."""
    if isinstance(value, float | np.floating | date | np.datetime64 | np.timedelta64):
        return bool(value != value)
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or type(value).__name__ in ("NAType", "MaskedConstant")


def without_nan(values: pa.Array) -> pa.Array:
    """With a null for each NaN."""
    if not pa.types.is_floating(values.type) or not len(values):
        return values
    is_plain = isinstance(values, pa.Array) and not values.null_count
    if is_plain and not np.isnan(values.to_numpy().max()):  # which is several times as fast
        return values
    if not pc.any(nan := pc.is_nan(values)).as_py():
        return values
    return pc.if_else(nan, pa.scalar(None, values.type), values)


def as_float(value: float | np.floating) -> float:
    """A narrower float becomes that of its shortest decimal, so that 19.99 stays 19.99."""
    if isinstance(value, np.float32 | np.float16):
        return float(np.format_float_scientific(value, unique=True))
    return float(value)


def as_floats(values: pa.Array) -> pa.Array:
    """Floats as `as_float` gives them, and decimals rounded to the nearest."""
    if values.type == pa.float64():
        return values
    if values.type == pa.float16():  # Arrow writes these with the digits of a float32
        halves, places = np.unique(values.to_numpy(zero_copy_only=False), return_inverse=True)
        floats = np.array(list(map(as_float, halves)), np.float64)[places]
        return pa.array(floats, mask=values.is_null().to_numpy(zero_copy_only=False))
    return values.cast(pa.large_string()).cast(pa.float64())


def float_holds(value: Decimal) -> bool:
    """Whether the nearest float reads as the same number."""
    return Decimal(repr(float(value))) == value
