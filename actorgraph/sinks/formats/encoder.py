"""What every output format does."""

from __future__ import annotations

import abc
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

ROWS_AT_ONCE = 65_536


class Encoder(abc.ABC):
    """Writes tables to a stream, which need not be seekable and is left open.

    The work is done by Arrow, without the GIL.
    """

    def __init__(self, stream: BinaryIO, schema: pa.Schema) -> None:
        self._stream, self._schema = stream, schema

    def write(self, rows: pa.Table) -> None:
        """The rows may lack columns of the schema, or hold them in narrower types."""
        for first in range(0, rows.num_rows, ROWS_AT_ONCE):
            self._write(rows.slice(first, ROWS_AT_ONCE))

    @abc.abstractmethod
    def _write(self, rows: pa.Table) -> None: ...

    def finish(self) -> None:
        """Write what is held back, and the format's ending."""
        self._stream.flush()

    def abandon(self) -> None:  # noqa: B027
        """Let go of the stream, whatever state it is in."""

    def takes(self, schema: pa.Schema) -> bool:
        """Whether rows of this wider schema can follow in the same stream."""
        return True

    def read_back(self, path: Path) -> Iterator[pa.Table]:
        """What it wrote and finished, for another of its kind to write under a wider schema."""
        raise NotImplementedError("a format that takes every schema is never read back")


def column_or_nulls(rows: pa.Table, name: str) -> pa.Array:
    return rows[name].combine_chunks() if name in rows.column_names else pa.nulls(len(rows))
