"""Writing a result's columns back to its graph, as vertex properties."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.history.batch import SET, Batch
from actorgraph.temporal.values import properties
from actorgraph.temporal.values.clock import DATE_TYPE, TIMELESS
from actorgraph.temporal.values.numbers import as_floats, without_nan
from actorgraph.temporal.values.python_values import to_python

from .row import RESERVED

BATCH_ROWS = 2**18
_STORED = (properties.BOOL, properties.INT, properties.FLOAT, properties.TEXT, DATE_TYPE)


class Journal(Protocol):
    """That of the graph which a result came from."""

    group: Any

    def check_open(self) -> None: ...
    async def load(self, batches: list[Batch], clock: None) -> None: ...


async def store_columns(
    journal: Journal, table: pa.Table, columns: Sequence[str], rename: Mapping[str, str]
) -> None:
    journal.check_open()
    if not table.num_rows:
        return
    wanted = columns or [name for name in table.column_names if name not in ("id", *RESERVED)]
    keys = {name: properties.checked_key(rename.get(name, name)) for name in wanted}
    if len(set(keys.values())) < len(keys):
        raise InputError(f"rename gives two columns one name: {dict(rename)}.")
    await journal.load(await journal.group.pool.run(_batches, table, keys), None)


def _batches(table: pa.Table, keys: dict[str, str]) -> list[Batch]:
    ids = table["id"].combine_chunks()
    if ids.null_count or ids.type not in (properties.INT, properties.TEXT):
        raise InputError("cannot store these rows: the column 'id' must name a vertex in each.")
    time = pc.fill_null(table["timestamp"].combine_chunks().cast(pa.int64()), TIMELESS).to_numpy()
    columns = {key: as_property(name, table[name].combine_chunks()) for name, key in keys.items()}
    values = {key: column for key, column in columns.items() if column.null_count < len(table)}
    parts = [slice(first, first + BATCH_ROWS) for first in range(0, len(table), BATCH_ROWS)]
    return [
        Batch(time[rows], ids[rows], properties={k: v[rows] for k, v in values.items()}, action=SET)
        for rows in parts
    ]


def as_property(name: str, column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return without_nan(as_floats(column))
    if column.type in _STORED or column.null_count == len(column):
        return column
    nothing = properties.EMPTY, None
    try:
        read = [nothing if v is None else properties.read_value(v) for v in to_python(column)]
    except InputError as error:
        raise InputError(f"cannot store the column {name!r}: {error}") from None
    kind = reduce(properties.widened, {kind for kind, _ in read})
    return properties.to_column([value for _, value in read], kind)
