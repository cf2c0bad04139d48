"""A source, read whole into batches of events."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.batch import Batch
from actorgraph.temporal.clock import DATE_TYPE, NEVER, TIMELESS, Clock
from actorgraph.temporal.ids import IdKind
from actorgraph.temporal.properties import BOOL, FLOAT, INT, TEXT, checked_key
from actorgraph.temporal.schema import Schema

from .options import EdgeOptions, VertexOptions, check_options
from .report import Loaded, LoadProgress, LoadReport

Watch = Callable[[LoadProgress], None]
_USUAL = {
    "src": ("src", "source", "from"),
    "dst": ("dst", "target", "to"),
    "id": ("id",),
    "time": ("time", "timestamp", "date"),
}


def read_edges(source: object, schema: Schema, options: EdgeOptions, watch: Watch) -> Loaded:
    check_options(options, EdgeOptions.__optional_keys__)
    return _read(_table(source), schema, options, watch, ["src", "dst"], "edge_type")


def read_vertices(source: object, schema: Schema, options: VertexOptions, watch: Watch) -> Loaded:
    check_options(options, VertexOptions.__optional_keys__)
    return _read(_table(source), schema, options, watch, ["id"], "vertex_type")


def _table(source: Any) -> pa.Table:
    if hasattr(source, "__arrow_c_stream__"):
        return pa.RecordBatchReader.from_stream(source).read_all()
    from pyarrow import csv, parquet

    path = os.fspath(source)
    try:
        if os.path.isdir(path) or path.endswith(".parquet"):
            return parquet.read_table(path)
        with open(path, errors="replace") as file:
            first = file.readline().strip().split(",")
        headerless = any(cell.lstrip("-").isdigit() for cell in first)
        return csv.read_csv(path, csv.ReadOptions(autogenerate_column_names=headerless))
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path}: {error}") from None


def _property(column: pa.Array) -> pa.Array:
    for test, kind in [
        (pa.types.is_boolean, BOOL),
        (pa.types.is_integer, INT),
        (pa.types.is_floating, FLOAT),
        (pa.types.is_temporal, DATE_TYPE),
    ]:
        if test(column.type):
            return column.cast(kind)
    return column.cast(TEXT)


def _read(
    table: pa.Table,
    schema: Schema,
    options: Mapping[str, Any],
    watch: Watch,
    ends: list[str],
    type_key: str,
) -> Loaded:
    if not table.num_rows:
        return Loaded([], None, LoadReport(0))
    names = table.column_names

    def named(column: str | int) -> str:
        if column not in names and column not in range(len(names)):
            raise InputError(f"there is no column {column!r}. The columns are {names}.")
        return names[column] if isinstance(column, int) else column

    taken: dict[str, str] = {}
    for place, role in enumerate([*ends, "time"]):
        usual = [name for name in names if name.lower() in _USUAL[role]]
        if options.get(role) is not None:
            taken[role] = named(options[role])
        elif role == "time" and role in options:
            continue
        elif usual:
            taken[role] = usual[0]
        elif role == "time" and (len(ends) == 1 or len(names) == 2):
            continue
        elif names[0] == "f0":
            taken[role] = named(place)
        else:
            raise InputError(f"cannot find the {role} among {names}. Pass {role}=.")
    typed = options.get(f"{type_key}_column")
    typed = None if typed is None else named(typed)
    keys = options.get("properties")
    keys = [n for n in names if n not in (*taken.values(), typed)] if keys is None else keys
    keys = [key for key in map(named, keys) if table[key].null_count < table.num_rows]
    for name in taken.values():
        if table[name].null_count:
            raise InputError(f"a value is missing in column {name!r}.")
    whole = all(pa.types.is_integer(table[taken[end]].type) for end in ends)
    kind = IdKind.INTEGER if whole and schema.ids is not IdKind.TEXT else IdKind.TEXT
    clock, batches, rows = None, [], 0
    for chunk in table.to_batches(262_144):
        time = np.full(len(chunk), TIMELESS) if "time" not in taken else None
        if time is None:
            column = chunk[taken["time"]]
            if options.get("time_unit"):
                column = column.cast(INT).cast(pa.timestamp(options["time_unit"]))
            clock = Clock.TICKS if pa.types.is_integer(column.type) else Clock.DATES
            time = column.cast(clock.arrow_type).view(INT).to_numpy()
            if time.min() == TIMELESS or time.max() == NEVER:
                raise InputError("a time is out of range: ticks lie within ±(2**63 - 2).")
        ids = [chunk[taken[end]].cast(kind.arrow_type) for end in ends]
        types = None if typed is None else chunk[typed].cast(TEXT)
        if options.get(type_key):
            types = pa.repeat(pa.scalar(options[type_key], TEXT), len(chunk))
        values = {checked_key(key): _property(chunk[key]) for key in keys}
        batches.append(Batch(time, ids[0], ids[1] if ids[1:] else None, types, values))
        rows += len(chunk)
        watch(LoadProgress(rows, rows / table.num_rows))
    return Loaded(batches, clock, LoadReport(rows, 0, (), **taken))
