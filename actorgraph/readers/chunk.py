"""Some rows of a source, as Arrow columns."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools, Int64s

# Text whose type is still to be found, as in a CSV cell. Text that a source declares to be text is
# a large_string, like the graph's.
CELL = pa.string()


class Column(NamedTuple):
    """A source's column in one role. One column may have several."""

    role: str
    position: int
    label: str | int  # its name, or its position if it has none


@attrs.define
class Chunk:
    """Some rows. A format keys the columns by position; a load keys them by `Column`."""

    columns: dict[Any, pa.Array]
    lines: Int64s | range
    fraction: float | None = None
    file: int = 0  # its number, among several

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, key: int | Column) -> pa.Array:
        return self.columns[key] if key in self.columns else pa.nulls(len(self))

    def __setitem__(self, key: int | Column, values: pa.Array) -> None:
        self.columns[key] = values

    def drop(self, rows: Bools) -> None:
        kept = pa.array(~rows)
        self.columns = {key: values.filter(kept) for key, values in self.columns.items()}
        if isinstance(self.lines, range):
            self.lines = np.arange(self.lines.start, self.lines.stop)
        self.lines = self.lines[~rows]
