"""Arguments and answers as JSON. What JSON lacks is an object with one key, such as `$date`."""

from __future__ import annotations

import base64
import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.algorithm import Algorithm
from actorgraph.errors import InputError
from actorgraph.results.description import Description, PropertySummary
from actorgraph.temporal.values.clock import MICROSECOND, Clock
from actorgraph.temporal.values.given_collection import copied, is_collection
from actorgraph.temporal.values.numbers import as_float, as_floats, is_missing
from actorgraph.temporal.values.zones import iana_name, read_zone, zone_name

from . import algorithms
from .failures import cannot_send
from .frames import arrow_bytes, arrow_table
from .message_size import shares_values

_RECORDS = {kind.__name__: kind for kind in (Description, PropertySummary)}
_AS_THEY_ARE = frozenset([int, str, bool, list, dict])


def to_json(value: Any) -> Any:
    if type(value) not in _AS_THEY_ARE and not isinstance(value, float) and is_missing(value):
        return {"$float": "nan"} if isinstance(value, np.floating) else None
    if isinstance(value, np.floating):
        value = as_float(value)
    elif isinstance(value, np.datetime64):
        value = Clock.DATES.decode(Clock.DATES.encode(value))
    elif isinstance(value, np.timedelta64):
        return {"$timedelta64": [int(value.astype(np.int64)), np.datetime_data(value.dtype)]}
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, Decimal):
        return {"$decimal": str(value)}
    if isinstance(value, tzinfo):
        return {"$zone": zone_name(value)}
    if isinstance(value, datetime) and (zone := iana_name(value.tzinfo)) not in (None, "UTC"):
        return {"$zoned": [value.isoformat(), zone]}  # a sweep from this time counts in its zone
    if isinstance(value, date):
        return {"$datetime" if isinstance(value, datetime) else "$date": value.isoformat()}
    if isinstance(value, timedelta):
        return {"$timedelta": value // MICROSECOND}
    if isinstance(value, Algorithm):
        return {"$algorithm": to_json(algorithms.named(value))}
    return _composite(value)


def _composite(value: Any) -> Any:
    if isinstance(value, Mapping):
        if all(type(key) is str and not key.startswith("$") for key in value):
            return {key: to_json(item) for key, item in value.items()}
        return {"$dict": [[to_json(key), to_json(item)] for key, item in value.items()]}
    if isinstance(value, list | range):
        return list(map(to_json, value))
    if isinstance(value, tuple | set | frozenset):
        return {"$tuple" if isinstance(value, tuple) else "$set": list(map(to_json, value))}
    if isinstance(value, np.ndarray):
        if value.dtype.char not in "efMmO" and not np.ma.is_masked(value):
            return {"$ndarray": to_json(value.tolist())}
        # `tolist` would add digits to these floats, and make ints of these times.
        items = list(map(to_json, value)) if value.ndim else to_json(value[()])
        return {"$ndarray": items} if value.dtype.kind == "f" else items
    if isinstance(value, pa.Scalar):
        is_float = pa.types.is_floating(value.type)
        return to_json((as_floats(pa.repeat(value, 1))[0] if is_float else value).as_py())
    if isinstance(value, pa.Array | pa.ChunkedArray):
        if shares_values(value.type) or value.null_count == len(value):
            return to_json(value.to_pylist())
        return {"$array": to_json(pa.table({"": value}))}
    if isinstance(value, pa.Table):
        return {"$table": base64.b64encode(arrow_bytes(value)).decode()}
    if type(value) in _RECORDS.values():
        return {"$record": [type(value).__name__, to_json(attrs.asdict(value, recurse=False))]}
    if is_collection(value):
        return to_json(copied(value))
    if callable(value):
        raise cannot_send(f"the function {getattr(value, '__name__', value)}")
    raise InputError(
        f"cannot send a value of type {type(value).__name__} to the daemon: expected numbers, "
        "text, times, or collections of these. A condition is written as text."
    )


def _array(table: pa.Table) -> pa.Array:
    if shares_values(table.column(0).type):
        raise InputError("cannot read the values that were sent: expected each written out.")
    return table.column(0).combine_chunks()


_READERS: dict[str, Callable[[Any], Any]] = {
    "$algorithm": lambda named: algorithms.made(*named),
    "$array": _array,
    "$date": date.fromisoformat,
    "$datetime": datetime.fromisoformat,
    "$decimal": Decimal,
    "$dict": dict,
    "$float": float,
    "$ndarray": np.array,
    "$record": lambda record: _RECORDS[record[0]](**record[1]),
    "$set": frozenset,
    "$table": lambda text: arrow_table(base64.b64decode(text)),
    "$timedelta": lambda count: count * MICROSECOND,
    "$timedelta64": lambda length: np.timedelta64(length[0], tuple(length[1])),
    "$tuple": tuple,
    "$zone": read_zone,
    "$zoned": lambda time: datetime.fromisoformat(time[0]).astimezone(read_zone(time[1])),
}


def from_json(data: Any) -> Any:
    if isinstance(data, list):
        return list(map(from_json, data))
    if not isinstance(data, dict):
        return data
    if len(data) == 1 and (tag := next(iter(data))) in _READERS:
        return _READERS[tag](from_json(data[tag]))
    return {key: from_json(item) for key, item in data.items()}
