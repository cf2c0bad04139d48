"""Arrow's many types for the same values, reduced to a few."""

from __future__ import annotations

import json
import uuid
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from actorgraph.errors import InputError
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.values.numbers import as_floats, without_nan
from actorgraph.temporal.values.properties import BOOL, EMPTY, FLOAT, INT, JSON, MAX_NESTING, TEXT

from ..chunk import CELL, Column
from ..pacing import map_to_text
from ..source import Source
from .cells import written

_SETTLED = {INT, TEXT, CELL, BOOL, EMPTY, pa.uint64()}


def declared(values: pa.Array) -> pa.Array:
    """A column of a source that has types, whose strings are therefore text and not cells."""
    return values.cast(TEXT) if values.type == CELL else values


def plain(values: pa.Array, column: Column, source: Source) -> pa.Array:
    """As a property's type, or as one that would lose digits on the way there.

    Those are uint64, float32 and decimals. NaN becomes null, as it does when pandas exports it.
    """
    try:
        if not isinstance(values.type, pa.BaseExtensionType) and values.type in _SETTLED:
            return values
        if _depth(values.type) > MAX_NESTING:
            raise ValueError(f"its values nest more than {MAX_NESTING} deep, which is the limit")
        return without_nan(_plain(values))
    except (ValueError, OverflowError, pa.ArrowNotImplementedError) as error:
        way_out = ", or leave it out with properties=[...]" if column.role == "property" else ""
        raise InputError(
            f"{source.label}: cannot read column {column.label!r}: {error}. "
            f"Convert it to numbers, text or dates{way_out}."
        ) from None


def as_property(values: pa.Array) -> pa.Array:
    """A plain column in one of the properties' types. Integers too large for that become text."""
    kind = values.type
    if kind == pa.uint64() or (types.is_decimal(kind) and kind.scale <= 0):
        try:
            return values.cast(INT)
        except pa.ArrowInvalid:
            return values.cast(TEXT)
    return as_floats(values) if types.is_decimal(kind) or kind == pa.float32() else values


def _depth(kind: pa.DataType) -> int:
    depth, level = -1, [kind]
    while level:
        depth += 1
        level = [outer.field(i).type for outer in level for i in range(outer.num_fields)]
    return depth


def _plain(values: pa.Array) -> pa.Array:
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _extension(values)
    if types.is_dictionary(kind):
        return _plain(values.dictionary).take(values.indices)
    if types.is_run_end_encoded(kind):
        # Widened first: written out, the runs may pass the 2 GiB that a string array holds.
        places = pa.array(np.arange(len(values.values)))
        runs = pa.RunEndEncodedArray.from_arrays(values.run_ends, places)
        return _plain(values.values).take(pc.run_end_decode(runs.slice(values.offset, len(values))))
    if kind in (BOOL, EMPTY, FLOAT, pa.uint64()) or types.is_decimal(kind):
        return values
    if types.is_integer(kind):
        return values.cast(INT)
    if types.is_floating(kind):
        return values if kind == pa.float32() else as_floats(values).cast(pa.float32())
    if types.is_timestamp(kind) or types.is_date(kind):
        return _dates(values)
    if types.is_struct(kind) or types.is_map(kind):
        return _json(map_to_text(values, lambda item: _dumps(item, kind), TEXT))
    if hasattr(kind, "value_type"):
        return _lists(values)
    if types.is_duration(kind) or types.is_interval(kind) or types.is_union(kind):
        raise ValueError(f"a graph has no place for the type {kind}")
    return values.cast(TEXT)


def _extension(values: pa.Array) -> pa.Array:
    name = values.type.extension_name
    if name == "arrow.json":
        return _json(values.storage.cast(TEXT))
    if name == "arrow.uuid":
        return map_to_text(values.storage, lambda raw: str(uuid.UUID(bytes=raw)), TEXT)
    if name == "arrow.bool8":
        return values.storage.cast(BOOL)
    raise ValueError(f"a graph has no place for the type {name}")


def _dates(values: pa.Array) -> pa.Array:
    if types.is_timestamp(values.type) and values.type.unit == "ns":
        values = pc.floor_temporal(values.view(pa.timestamp("ns")), unit="microsecond")
    return values.cast(DATE_TYPE)


def _lists(values: pa.Array) -> pa.Array:
    lengths = pc.list_value_length(values).fill_null(0).cast(INT)
    offsets = pa.concat_arrays([pa.array([0], INT), pc.cumulative_sum(lengths)])
    items = as_property(_plain(values.flatten()))
    return pa.LargeListArray.from_arrays(offsets, items, mask=values.is_null())


def _json(text: pa.Array) -> pa.Array:
    return pa.ExtensionArray.from_storage(JSON, text)


def _dumps(item: Any, kind: pa.DataType) -> str:
    return json.dumps(_with_dicts(item, kind), ensure_ascii=False, default=written)


def _with_dicts(item: Any, kind: pa.DataType) -> Any:
    """Arrow gives a map as a list of pairs."""
    if item is None or not types.is_nested(kind):
        return item
    if types.is_map(kind):
        return {written(key): _with_dicts(value, kind.item_type) for key, value in item}
    if types.is_struct(kind):
        return {field.name: _with_dicts(item[field.name], field.type) for field in kind}
    return [_with_dicts(value, kind.value_type) for value in item]
