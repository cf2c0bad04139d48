"""The value of an `@name`, as a private scalar or array of a type that properties have."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.values.clock import DATE_TYPE, MICROSECOND
from actorgraph.temporal.values.given_collection import copied, is_collection
from actorgraph.temporal.values.numbers import EXACT_INTS, as_floats, is_missing, without_nan
from actorgraph.temporal.values.properties import (
    BOOL,
    EMPTY,
    FLOAT,
    INT,
    TEXT,
    read_value,
    type_name,
    widened,
)

DURATION = pa.duration("us")

_PLAIN = {bool: BOOL, int: INT, float: FLOAT, str: TEXT}
_KINDS = [
    (pa.types.is_null, EMPTY),
    (pa.types.is_boolean, BOOL),
    (pa.types.is_integer, INT),
    (pa.types.is_string, TEXT),
    (pa.types.is_large_string, TEXT),
    (pa.types.is_string_view, TEXT),
    (pa.types.is_timestamp, DATE_TYPE),
    (pa.types.is_date, DATE_TYPE),
    (pa.types.is_duration, DURATION),
]


def kind_name(kind: pa.DataType) -> str:
    return {DURATION: "duration", EMPTY: "None"}.get(kind) or type_name(kind)


def given_value(value: Any) -> pa.Scalar | pa.Array:
    if isinstance(value, dict) or not is_collection(value):
        return scalar_of(value)
    items = copied(value)
    if isinstance(items, tuple) or (isinstance(items, np.ndarray) and items.dtype == object):
        return _of_objects(list(items))
    return _of_column(pa.array(items) if isinstance(items, np.ndarray) else items)


def scalar_of(value: Any) -> pa.Scalar:
    kind, plain = _read(value)
    return pa.scalar(plain, kind)


def _read(value: Any) -> tuple[pa.DataType, Any]:
    if isinstance(value, pa.Scalar):
        value = (
            as_floats(pa.array([value]))[0] if pa.types.is_floating(value.type) else value
        ).as_py()
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if is_missing(value):
        return EMPTY, None
    if isinstance(value, timedelta):
        return DURATION, value // MICROSECOND
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in "YM":
        return DURATION, int(value.astype("timedelta64[us]").astype(np.int64))
    if isinstance(value, dict | list | tuple | np.ndarray):
        raise InputError(f"a condition cannot compare with a {type(value).__name__} here.")
    return read_value(value)


def _of_objects(items: Sequence[Any]) -> pa.Array:
    """Arrow would take its type from the first, and cut each datetime that follows a date."""
    classes = set(map(type, items)) - {type(None)}
    if len(classes) == 1 and (plain := _PLAIN.get(classes.pop())):
        return without_nan(pa.array(items, plain))
    read, common = list(map(_read, items)), EMPTY
    for kind in dict.fromkeys(kind for kind, _ in read):
        if (wider := widened(common, kind)) is None:
            raise InputError(f"it mixes {kind_name(common)} and {kind_name(kind)}.")
        common = wider
    if common == FLOAT and any(k == INT and abs(item) > EXACT_INTS for k, item in read):
        raise InputError("it mixes floats and ints too large for a float. Give them one type.")
    return pa.array([item for _, item in read], common)


def _of_column(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    items = pa.concat_arrays([pa.nulls(0, column.type), *getattr(column, "chunks", [column])])
    if pa.types.is_dictionary(items.type):
        return _of_column(items.dictionary).take(items.indices)
    if pa.types.is_floating(items.type):
        return without_nan(as_floats(items))
    if pa.types.is_decimal(items.type):
        return _of_objects(items.to_pylist())
    if pa.types.is_timestamp(items.type) and items.type.unit == "ns":  # as a write rounds it
        items = pc.floor_temporal(items.view(pa.timestamp("ns")), unit="microsecond")
    for holds, kind in _KINDS:
        if holds(items.type):
            return items.cast(kind)
    raise InputError(f"expected numbers, text, dates or bools, not {items.type}.")
