"""Property values and their types. A type is an Arrow type; a dict is held as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.temporal.errors import InputError

from .clock import DATE_TYPE, Clock
from .ids import checked_text
from .numbers import as_float, float_holds

EVENTS = "#events"
VERTEX_TYPE = "#type"  # the key under which a vertex's type has its history
EDGE_TYPE = VERTEX_TYPE  # and that by which a part's events are asked for theirs

BOOL, INT, FLOAT, TEXT = pa.bool_(), pa.int64(), pa.float64(), pa.large_string()
JSON = pa.json_(TEXT)
EMPTY = pa.null()  # the items of a list that has only ever been empty
MAX_NESTING = 32
_LISTS_AT_ONCE = 128  # Arrow holds the GIL while it reads them

_NAMES = {BOOL: "bool", INT: "int", FLOAT: "float", TEXT: "text", DATE_TYPE: "datetime"}


def type_name(kind: pa.DataType) -> str:
    if pa.types.is_large_list(kind):
        return "list" if kind.value_type == EMPTY else f"list of {type_name(kind.value_type)}"
    return "dict" if kind == JSON else _NAMES[kind]


def checked_key(key: object) -> str:
    if not isinstance(key, str) or not key or key in (EVENTS, VERTEX_TYPE):
        raise InputError(
            f"cannot use {key!r} as a property's name: expected text, "
            f"other than {EVENTS!r} and {VERTEX_TYPE!r}."
        )
    return checked_text(key)


def no_edge_has(key: str, known: Iterable[str]) -> InputError:
    return InputError(f"no edge has a property {key!r}. They have: {', '.join(known) or 'none'}.")


def widened(known: pa.DataType, new: pa.DataType) -> pa.DataType | None:
    """The type that holds both, if there is one."""
    if known == new or new == EMPTY:
        return known
    if known == EMPTY:
        return new
    if known in (INT, FLOAT) and new in (INT, FLOAT):
        return FLOAT
    if pa.types.is_large_list(known) and pa.types.is_large_list(new):
        item = widened(known.value_type, new.value_type)
        return None if item is None else pa.large_list(item)
    return None


def read_value(value: object, depth: int = 0) -> tuple[pa.DataType, Any]:
    """A value's type, and a private copy in the form that `to_column` takes."""
    if isinstance(value, float | np.floating):
        return FLOAT, value if type(value) is float else as_float(value)
    if isinstance(value, bool | np.bool_):
        return BOOL, bool(value)
    if isinstance(value, int | np.integer) and not isinstance(value, np.timedelta64):
        if not -(2**63) <= int(value) < 2**63:
            raise InputError(f"{value} does not fit in 64 bits. Pass it as a float or as text.")
        return INT, int(value)
    if isinstance(value, str):
        return TEXT, checked_text(value)
    if isinstance(value, date | np.datetime64):
        return DATE_TYPE, Clock.DATES.encode(value)
    if isinstance(value, Decimal):
        return _read_decimal(value)
    if isinstance(value, dict):
        try:
            return JSON, checked_text(json.dumps(value, ensure_ascii=False))
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"a dict is kept as JSON, and this one is not: {error}.") from None
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return _read_list(value, depth)
    raise InputError(
        f"cannot store a value of type {type(value).__name__}: "
        "expected bool, int, float, text, datetime, a list of these, or a dict."
    )


def _read_decimal(value: Decimal) -> tuple[pa.DataType, int | float]:
    """As in a load, it is an int if it is written with no fraction."""
    if value.is_nan():
        return FLOAT, float("nan")
    places = value.as_tuple().exponent
    if isinstance(places, int) and places >= 0 and -(2**63) <= value < 2**63:
        return INT, int(value)
    if not float_holds(value):
        raise InputError(
            f"a decimal is kept as a float, and {value} would become {float(value)!r}. "
            "Pass float(value) to accept that, or count in the smallest unit, or pass text."
        )
    return FLOAT, float(value)


def _read_list(values: Any, depth: int) -> tuple[pa.DataType, list[Any]]:
    if depth == MAX_NESTING:
        raise InputError(f"lists nest more than {MAX_NESTING} deep.")
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.char in "dil":
        values = values.tolist()
    if len(values) > 16:  # a long list of plain numbers is checked without a call for each
        types = set(map(type, values))
        if types == {float} or (types == {int} and -(2**63) <= min(values) <= max(values) < 2**63):
            return pa.large_list(FLOAT if float in types else INT), list(values)
    common, items = EMPTY, []
    for value in values:
        kind, item = (EMPTY, None) if value is None else read_value(value, depth + 1)
        wider = widened(common, kind)
        if wider is None:
            raise InputError(f"a list mixes {type_name(common)} and {type_name(kind)}.")
        common = wider
        items.append(item)
    return pa.large_list(common), items


def _storage(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_large_list(kind):
        return pa.large_list(_storage(kind.value_type))
    return TEXT if kind == JSON else kind


def _floated(value: Any) -> Any:
    if isinstance(value, list):
        return [_floated(item) for item in value]
    return float(value) if isinstance(value, int) else value


def to_column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """A column of values from `read_value`; None where an event has none."""
    if len(values) > _LISTS_AT_ONCE and pa.types.is_large_list(kind):
        firsts = range(0, len(values), _LISTS_AT_ONCE)
        return pa.concat_arrays([to_column(values[k : k + _LISTS_AT_ONCE], kind) for k in firsts])
    try:
        column = pa.array(values, _storage(kind))
    except pa.ArrowInvalid:  # an int beyond 2**53 in a property that has widened to float
        column = pa.array([_floated(value) for value in values], _storage(kind))
    return as_type(column, kind)


def from_column(column: pa.Array) -> list[Any]:
    """The values that `to_column` would make this column of."""

    def plain(kind: pa.DataType) -> pa.DataType:
        if pa.types.is_large_list(kind):
            return pa.large_list(plain(kind.value_type))
        return INT if kind == DATE_TYPE else _storage(kind)

    return as_type(column, plain(column.type)).to_pylist()


def to_columns(
    rows: Sequence[dict[str, Any] | None], kinds: Mapping[str, pa.DataType]
) -> dict[str, pa.Array]:
    keys = dict.fromkeys(key for row in filter(None, rows) for key in row)
    return {
        key: to_column([row.get(key) if row else None for row in rows], kinds[key]) for key in keys
    }


def as_type(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """A column that was stored before its property widened, in today's type."""
    return column if column.type == kind else column.cast(kind, safe=False)
