"""What a shard can say about a graph's key. It answers for the edges that leave its vertices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools
from actorgraph.temporal.values.ids import Id, hash_id
from actorgraph.temporal.values.properties import FLOAT, INT, TEXT, from_column

from .amended_values import AmendedValues
from .batch import ADD, Write
from .key_index import KeyIndex, Keys, has_value
from .run import Run
from .shard import Shard
from .snapshot import Snapshot


def _own_rows(run: Run, name: str, shard: Shard) -> Bools:
    wanted = has_value(run.values[name])
    return wanted if shard.count == 1 else wanted & shard.owns(run.src)


def index_of(run: Run, name: str, shard: Shard) -> KeyIndex:
    index = next((index for index in run.keys[:] if index.name == name), None)
    if index is None:
        index = KeyIndex(name, Keys.of(run.values[name]), _own_rows(run, name, shard))
        run.keys[:] = [index]
    return index


class KeyedEvents:
    """Making one blocks. `find` does not."""

    def __init__(self, snapshot: Snapshot, shard: Shard, name: str) -> None:
        self._snapshot = snapshot
        runs = sorted((run for run in snapshot.edges if name in run.values), key=len, reverse=True)
        self.indexes = [(index_of(run, name, shard), run) for run in runs]

    def find(self, key: Id, hashed: int) -> Write | None:
        for index, run in self.indexes:
            if (row := index.row_of(key, hashed)) >= 0:
                return self._written(run, row)
        return None

    def _written(self, run: Run, row: int) -> Write:
        ids, columns, at = self._snapshot.known.ids, run.values, row
        if isinstance(columns, AmendedValues):
            columns, at = columns.at(slice(row, row + 1)), 0
        found = ((key, _value(column, at)) for key, column in columns.items())
        return (
            run.time.item(row),
            run.number.item(row) + run.base,
            ADD,
            ids[run.src.item(row)].as_py(),
            ids[run.dst.item(row)].as_py(),
            None if run.type is None else self._snapshot.type_names[run.type.item(row)],
            {key: value for key, value in found if value is not None},
        )


def _value(column: pa.Array, row: int) -> Any:
    is_plain = column.type.id in (INT.id, FLOAT.id, TEXT.id)
    return column[row].as_py() if is_plain else from_column(column.slice(row, 1))[0]


def event_in(snapshot: Snapshot, shard: Shard, name: str, key: Id) -> Write | None:
    return KeyedEvents(snapshot, shard, name).find(key, hash_id(key))


def absent_from(snapshot: Snapshot, shard: Shard, name: str, keys: Keys, wanted: Bools) -> Bools:
    wanted = np.array(wanted)
    for index, _ in KeyedEvents(snapshot, shard, name).indexes:
        index.strike_out(keys, wanted)
    return wanted


def keys_in(snapshot: Snapshot, shard: Shard, name: str) -> list[pa.Array]:
    runs = (run for run in snapshot.edges if name in run.values)
    return [run.values[name].filter(_own_rows(run, name, shard)) for run in runs]
