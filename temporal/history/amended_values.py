"""The properties of a run's events, of which a few have been changed since it was sealed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.kernels.memo import memo
from actorgraph.temporal.values.properties import as_type, to_column

Columns: TypeAlias = Mapping[str, pa.Array]
Changes: TypeAlias = dict[str, Any]  # as `read_value` gives them; None removes a value


class AmendedValues(Mapping[str, pa.Array]):
    """`changed` has, for each property that was amended in any of the ascending `rows`, its
    values in all of them. Such a column is put together only if it is read."""

    def __init__(self, original: Columns, length: int, rows: Int64s, changed: Columns) -> None:
        self.original, self._length, self.rows, self.changed = original, length, rows, changed
        self._keys = dict.fromkeys([*original, *changed])

    @classmethod
    def of(
        cls,
        values: Columns,
        length: int,
        changes: Mapping[int, Changes],
        kinds: Mapping[str, pa.DataType],
    ) -> AmendedValues:
        """With more changes, by row."""
        old = values if isinstance(values, cls) else cls(values, length, np.zeros(0, np.int64), {})
        rows, changed = np.union1d(old.rows, list(changes)), {}
        for key in dict.fromkeys([*old.changed, *(k for new in changes.values() for k in new)]):
            own = [row for row, new in changes.items() if key in new]
            column = to_column([changes[row][key] for row in own], kinds[key])
            now = old._taken(key, rows, kinds[key])
            changed[key] = _replaced(now, rows.searchsorted(own), column)
        return cls(old.original, length, rows, changed)

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __getitem__(self, key: str) -> pa.Array:
        return self._whole(key) if key in self.changed else self.original[key]

    @memo
    def _whole(self, key: str) -> pa.Array:
        new, old = self.changed[key], self.original.get(key)
        old = pa.nulls(self._length, new.type) if old is None else as_type(old, new.type)
        return _replaced(old, self.rows, new)

    def at(self, rows: slice | Int64s | Int32s) -> Columns:
        if not isinstance(rows, slice):
            kinds = {key: column.type for key, column in {**self.original, **self.changed}.items()}
            return {key: self._taken(key, rows, kind) for key, kind in kinds.items()}
        first, end, _ = rows.indices(self._length)
        original = {key: column[rows] for key, column in self.original.items()}
        within = slice(*self.rows.searchsorted([first, end]).tolist())
        if within.start >= within.stop:
            return original
        changed = {key: column[within] for key, column in self.changed.items()}
        return AmendedValues(original, end - first, self.rows[within] - first, changed)

    def _taken(self, key: str, rows: Int64s | Int32s, kind: pa.DataType) -> pa.Array:
        old = self.original.get(key)
        old = pa.nulls(len(rows), kind) if old is None else as_type(old.take(rows), kind)
        if key not in self.changed:
            return old
        sources = self.rows.searchsorted(rows).clip(max=len(self.rows) - 1)
        places = np.flatnonzero(self.rows[sources] == rows)
        return _replaced(old, places, as_type(self.changed[key].take(sources[places]), kind))


def _replaced(column: pa.Array, places: Int64s, values: pa.Array) -> pa.Array:
    if not len(places):
        return column
    order = np.arange(len(column))
    order[places] = np.arange(len(column), len(column) + len(places))
    return pa.concat_arrays([column, values]).take(order)
