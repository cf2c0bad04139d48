"""The events of one write, as frames: a table for each batch of like events."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.graph import Graph
from actorgraph.readers.limits import Expansion
from actorgraph.runtime.ingest.journal import Moves
from actorgraph.runtime.ingest.write_batch import WriteBatch, add_columns
from actorgraph.stream_calls import checked_moves
from actorgraph.temporal.history.batch import ADD, DELETE, SET, Batch
from actorgraph.temporal.values import properties
from actorgraph.temporal.values.clock import (
    DATE_TYPE,
    FIRST_DATE,
    LAST_DATE,
    NEVER,
    TIMELESS,
    Clock,
)
from actorgraph.temporal.values.ids import MAX_ID_BYTES
from actorgraph.temporal.values.numbers import without_nan
from actorgraph.temporal.values.properties import BOOL, EMPTY, FLOAT, INT, JSON, TEXT

from .failures import refusing_malformed
from .frames import ROWS_AT_ONCE, arrow_table, frame
from .message_size import shares_values

_ACTIONS = {"add": ADD, "delete": DELETE, "set": SET}
_CLOCKS: dict[Any, Clock] = {int: Clock.TICKS, datetime: Clock.DATES}
_OWN = ("time", "src", "dst", "type")  # the first columns; an absent one has the null type


def frames_of(
    batches: list[Batch], clock: Clock | None, moves: Moves | None = None
) -> Iterator[bytes]:
    if moves:
        yield frame({"position": moves}, pa.table({}))
    for batch in batches:
        action = next(name for name, number in _ACTIONS.items() if number == batch.action)
        own = batch.time, batch.src, batch.dst, batch.types
        columns = [pa.nulls(len(batch)) if column is None else pa.array(column) for column in own]
        table = pa.Table.from_arrays(
            [*columns, *batch.properties.values()], [*_OWN, *batch.properties]
        )
        for first in range(0, len(table), ROWS_AT_ONCE):
            header = {"action": action, "clock": clock and clock.name.lower()}
            yield frame(header, table.slice(first, ROWS_AT_ONCE))


class IncomingWrite:
    """Frames from a client, checked for all that the engine assumes of a batch. `add` blocks."""

    def __init__(self, graph: Graph) -> None:
        self.batch, self._of_graph = WriteBatch(), _CLOCKS.get(graph.schema.time_type)
        self._clock: Clock | None = None  # that its frames have named
        self._expansion = Expansion()
        self.position: Moves | None = None
        self.rows: dict[str, int] = {}  # by the kinds of the daemon's metrics

    def add(self, header: dict[str, Any], body: bytes) -> None:
        with refusing_malformed("the events"):
            if "position" in header:
                self.position = checked_moves(header["position"])
                return
            table, action = arrow_table(body, self._expansion), _ACTIONS[header["action"]]
            if not len(table):
                return
            _expect(not any(map(shares_values, table.schema.types)), "each value written out")
            time, src, dst, types, *values = (column.combine_chunks() for column in table.columns)
            keys = list(map(properties.checked_key, table.column_names[len(_OWN) :]))
            if header["clock"] is not None:
                self._clock = Clock[header["clock"].upper()]
            dst, types = (None if column.type == EMPTY else column for column in (dst, types))
            _check_times(time, self._clock or (self._of_graph if action == SET else None))
            _check_subjects(action, src, dst, types, keys)
            for column in values:
                _check_values(column)
        columns = dict(zip(keys, map(without_nan, values), strict=True))
        add_columns(
            self.batch, Batch(np.array(time), src, dst, types, columns, action), self._clock
        )
        kind = ("vertex" if dst is None else "edge") + "_deletion" * (action == DELETE)
        self.rows[kind] = self.rows.get(kind, 0) + len(table)


def _expect(holds: Any, what: str) -> None:
    if not holds:
        raise InputError(f"cannot write the events that were sent: expected {what}.")


def _check_times(column: pa.Array, clock: Clock | None) -> None:
    _expect(column.type == INT and not column.null_count, "times as int64")
    times = column.to_numpy()
    if len(times := times[times != TIMELESS]):
        low, high = (FIRST_DATE, LAST_DATE) if clock is Clock.DATES else (TIMELESS, NEVER - 1)
        _expect(clock and low <= times.min() and times.max() <= high, "times on the graph's clock")


def _check_subjects(action: int, src: pa.Array, dst: Any, types: Any, keys: list[str]) -> None:
    for ids in (src,) if dst is None else (src, dst):
        _expect(ids.type == src.type and ids.type in (INT, TEXT), "ids as int64 or large_string")
        _expect(not ids.null_count, "an id in each row")
        if ids.type == TEXT:
            least, most = pc.min_max(pc.binary_length(ids)).as_py().values()
            _expect(least and most <= MAX_ID_BYTES, f"ids of 1 to {MAX_ID_BYTES:,} bytes")
    if types is not None:
        _expect(types.type == TEXT and not pc.any(pc.equal(types, "")).as_py(), "types as names")
    _expect(len(set(keys)) == len(keys), "each property once")
    _expect(action != DELETE or not keys, "deletions without properties")
    _expect(action != SET or dst is None, "only vertices' values to be set")


def _check_values(column: pa.Array, depth: int = 0) -> None:
    kind = column.type
    if pa.types.is_large_list(kind) and depth < properties.MAX_NESTING:
        return _check_values(column.flatten(), depth + 1)
    known = kind in (BOOL, INT, FLOAT, TEXT, DATE_TYPE, JSON) or (depth and kind == EMPTY)
    _expect(known, f"values of a property's type, not {kind}")
    if kind == DATE_TYPE:
        _check_times(column.drop_null().cast(INT), Clock.DATES)
    for text in column.storage.drop_null().to_pylist() if kind == JSON else ():
        json.loads(text)
