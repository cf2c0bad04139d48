"""A table of events that a caller asks about."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import InputError, Time, View

_DATES = pa.timestamp("us", "UTC")


def read_events(view: View, events: Any, reader: str) -> tuple[pa.Table, np.ndarray]:
    """With its times and ids in the graph's own types; and those times as ints on its clock."""
    try:
        is_rows = isinstance(events, list)
        table = pa.Table.from_pylist(events) if is_rows else pa.table(events)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{reader} takes a table of time, src and dst: {error}") from None
    if is_rows and not events:
        table = pa.table({name: pa.array([], pa.int64()) for name in ("time", "src", "dst")})
    for name in ("time", "src", "dst"):
        if name not in table.column_names or table[name].null_count:
            raise InputError(f"{reader} needs a column {name!r}, with a value in every row.")
        column = table[name].combine_chunks()
        try:
            column = _times(view, _plain(column)) if name == "time" else read_ids(column)
        except pa.ArrowException as error:
            raise InputError(f"{reader} cannot read the column {name!r}: {error}") from None
        table = table.set_column(table.column_names.index(name), name, column)
    return table, np.array(table["time"].combine_chunks().view(pa.int64()))


def _plain(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def read_ids(column: pa.Array) -> pa.Array:
    """Ints and text in the types that a graph's ids have. Anything else stays as it is."""
    column = _plain(column)
    if pa.types.is_integer(column.type) or not len(column):
        return column.cast(pa.int64())
    is_text = column.type in (pa.string(), pa.string_view())
    return column.cast(pa.large_string()) if is_text else column


def _times(view: View, column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_integer(kind) or not len(column):
        times = column.cast(pa.int64())
    elif pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        times = column.cast(pa.timestamp("us", getattr(kind, "tz", None)), safe=False).view(_DATES)
    else:
        return pa.array([view.encode(time, Time) for time in column.to_pylist()], _DATES)
    for extreme in pc.min_max(times).as_py().values() if len(times) else ():
        view.encode(extreme, Time)  # which refuses those of another clock
    return times
