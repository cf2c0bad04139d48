"""A Parquet file, or several. Folders named `key=value` add a column."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from actorgraph.errors import InputError

from ..bad_rows import BadRows
from ..chunk import CELL, Chunk
from ..folders import Found
from ..limits import BATCH_ROWS, Expansion, check_expansion
from ..portions import Portion
from ..source import Wanted
from ..values.arrow_types import declared
from .decompression import damaged
from .frames import TypedSource
from .parquet_int96 import doubtful_columns, mended
from .parquet_sizes import size_of

_CHUNK_BYTES = 2**24  # up to which small batches are joined


class _Group(NamedTuple):
    file: Found
    number: int
    first: int  # row, over all files
    rows: int


class Parquet(TypedSource):
    """Files are matched by column name, and their rows are numbered in the order given."""

    def __init__(self, label: str, files: Sequence[Found], portion: Portion | None) -> None:
        self.label = label
        self._expansion = Expansion()
        groups: list[_Group] = []
        size = 0
        keys: dict[str, None] = {}
        for file in files:
            with _opened(file) as parquet:
                keys |= dict.fromkeys([*parquet.schema_arrow.names, *file.keys])
                if len(set(parquet.schema_arrow.names)) < len(parquet.schema_arrow):
                    raise InputError(f"{file.name}: two columns have the same name. Rename one.")
                about, packed = parquet.metadata, file.path.stat().st_size
                found = [about.row_group(k) for k in range(about.num_row_groups)]
                unpacked = sum(group.total_byte_size for group in found)
                check_expansion(file.name, packed, max(unpacked, about.num_rows))
                self._expansion.packed += packed
                for number, group in enumerate(found):
                    groups.append(_Group(file, number, size, group.num_rows))
                    size += group.num_rows
        self._groups = [
            group
            for group in groups
            if group.rows
            and (
                portion is None
                or (group.first + group.rows // 2) * portion.of // size == portion.number
            )
        ]
        self._keys = list(keys)
        self.name_columns(self._keys)

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        positions = {key: p for p, key in enumerate(self._keys) if wanted(p)}
        count, size = 0, sum(group.rows for group in self._groups)
        first = self._groups[0].first + 1 if self._groups else 1
        for file, groups in itertools.groupby(self._groups, lambda group: group.file):
            for batch in self._batches(file, [group.number for group in groups], positions):
                lines = range(first + count, first + count + len(batch))
                count += len(batch)
                chunk = Chunk({}, lines, count / size)
                for key, value in file.keys.items():
                    if key in positions and value is not None:
                        chunk[positions[key]] = pa.repeat(pa.scalar(value, CELL), len(batch))
                for key in positions.keys() & batch.schema.names:
                    chunk[positions[key]] = declared(batch[key])
                yield chunk

    def _batches(
        self, file: Found, groups: list[int], keys: dict[str, int]
    ) -> Iterator[pa.RecordBatch]:
        """What a group expands to is worked out before it is read, and counted as it is."""
        reopened = functools.partial(_opened, file)
        with _opened(file) as parquet:
            present = [key for key in parquet.schema_arrow.names if key in keys]
            _check_descriptions(file, parquet.metadata, groups, present)
            rows, total = BATCH_ROWS, 0
            for group in groups:
                size = size_of(parquet, reopened, group, present, self._expansion.room)
                self._expansion.expect(file.name, total := total + size.least)
                rows = min(rows, size.rows_at_once)
            held: list[pa.RecordBatch] = []
            count = weight = 0
            for batch in _read(file, parquet, rows, groups, present):
                self._expansion.add(file.name, batch.nbytes)
                held.append(batch)
                count, weight = count + len(batch), weight + batch.nbytes
                if count + rows > BATCH_ROWS or weight > _CHUNK_BYTES:
                    yield _joined(held)
                    held, count, weight = [], 0, 0
            if held:
                yield _joined(held)


def _check_descriptions(file: Found, metadata: Any, groups: list[int], names: list[str]) -> None:
    """pyarrow ends the process if it is asked about a column whose description is damaged.

    Its reader raises instead, and goes through them all before it reads. With the file closed,
    that is all that it does.
    """
    from pyarrow import parquet

    with pa.OSFile(str(file.path)) as stream:
        reader = parquet.ParquetFile(stream, metadata=metadata, pre_buffer=True)
    try:
        reader.read_row_groups(groups, names, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        if "closed" not in str(error):
            raise


def _read(
    file: Found, parquet: Any, rows: int, groups: list[int], names: list[str]
) -> Iterator[pa.RecordBatch]:
    doubtful, first = [name for name in doubtful_columns(parquet) if name in names], 0
    if doubtful:
        with _opened(file, "ns") as again:
            fine = again.read_row_groups(groups, doubtful)
    for batch in filter(len, parquet.iter_batches(rows, groups, names)):
        for name in doubtful:
            times = mended(batch[name], fine[name].slice(first, len(batch)))
            batch = batch.set_column(batch.schema.get_field_index(name), name, times)
        first += len(batch)
        yield batch


def _joined(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    return batches[0] if len(batches) == 1 else pa.concat_batches(batches)


@contextlib.contextmanager
def _opened(file: Found, unit: str = "us", **options: Any) -> Iterator[Any]:
    from pyarrow import parquet

    try:
        with pa.OSFile(str(file.path)) as stream:
            # In nanoseconds, Spark's dates beyond 2262 would wrap around.
            yield parquet.ParquetFile(stream, coerce_int96_timestamp_unit=unit, **options)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise damaged(file.name, error) from None
