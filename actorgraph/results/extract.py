"""A view's contents, outside its graph."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.properties import VERTEX_TYPE

VALUE = "."  # before the name of a property or of state, which sets it apart from a table's own


@attrs.frozen
class Extract:
    """Some tables of one snapshot, by the names that `jobs/extracting.py` gives them.

    Their times are ints on the `clock`. `now` is the view's last instant, or the latest activity.
    """

    tables: dict[str, pa.Table]
    undirected: bool
    clock: Clock | None
    now: int

    @classmethod
    def of(cls, read: dict[str, Any]) -> Extract:
        clock = read["clock"] and Clock[read["clock"]]
        return cls(read["tables"], read["undirected"], clock, read["now"])

    def column(self, table: str, name: str) -> pa.Array:
        return self.tables[table][name].combine_chunks()

    def values(self, table: str) -> dict[str, pa.Array]:
        """Its properties and state, without those that no row has."""
        found = self.tables[table]
        return {
            name.removeprefix(VALUE): self.column(table, name)
            for name in found.column_names
            if name.startswith(VALUE) and found[name].null_count < len(found)
        }

    def attributes(self, table: str, taken: Collection[str]) -> dict[str, pa.Array]:
        """`values` for another library. A name that is `taken` there gets an underscore."""
        values, named = self.values(table), {}
        for key, column in values.items():
            name = "type" if key == VERTEX_TYPE else key
            while name in taken or name in named or (name != key and name in values):
                name += "_"
            named[name] = column
        return named

    def ends(self, table: str, vertices: str) -> tuple[np.ndarray, np.ndarray]:
        """The sources and targets of one table, as rows of another."""
        ids = self.column(vertices, "id")
        src, dst = (pc.index_in(self.column(table, end), ids).to_numpy() for end in ("src", "dst"))
        return src, dst
