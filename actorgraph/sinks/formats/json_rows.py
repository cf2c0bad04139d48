"""JSON Lines."""

from __future__ import annotations

import pyarrow as pa

from .encoder import Encoder
from .text import bytes_of, joined, json_objects


def json_rows(rows: pa.Table) -> pa.Array:
    """The text of one JSON object for each row."""
    return json_objects(rows.column_names, [column.combine_chunks() for column in rows.columns])


class JsonLinesEncoder(Encoder):
    """Each line names its own columns, so the schema may change freely."""

    def _write(self, rows: pa.Table) -> None:
        self._stream.write(bytes_of(joined(json_rows(rows), "\n")))
