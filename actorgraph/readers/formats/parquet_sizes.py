"""What a row group of Parquet will take in memory, found without writing its values out.

The sizes that it states are those of its encoded pages, where any number of rows can share one
value of a dictionary, or the beginning of the value before them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..limits import BATCH_ROWS

BATCH_BYTES = 2**28  # Arrow cannot read a batch whose nested strings pass 2 GiB

_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}  # the others take 8
_SHORT_PATH = 64  # characters. A struct's names are written out in every row


class Size(NamedTuple):
    least: int  # bytes of the whole group
    rows_at_once: int  # that fit in a batch, however long their values are


def size_of(
    parquet: Any, reopened: Callable[..., Any], group: int, names: Sequence[str], room: int
) -> Size:
    """`reopened` takes the options of a ParquetFile. No batch can take more than `room` bytes."""
    about, wanted = parquet.metadata.row_group(group), set(names)
    least = usual = most = 0
    for leaf, path in enumerate(parquet.reader.column_paths):
        if path[0] not in wanted:
            continue
        chunk = about.column(leaf)
        width = max(_WIDTHS.get(chunk.physical_type, 8), parquet.schema.column(leaf).length or 0)
        width += max(0, sum(map(len, path[1:])) - _SHORT_PATH)
        size, longest = chunk.num_values * width, 0
        if chunk.physical_type == "BYTE_ARRAY" and _shares_values(chunk) and least + size <= room:
            longest = chunk.total_uncompressed_size
            if longest * chunk.num_values > room and not _shares_beginnings(chunk):
                options = {"metadata": parquet.metadata, "buffer_size": 2**16, "pre_buffer": False}
                with reopened(read_dictionary=[leaf], **options) as file:
                    longest, text = _measured(file, group, leaf, chunk, room)
                size += text
        least += size
        usual += max(size, chunk.total_uncompressed_size)
        most += longest * chunk.num_values
    share = min(BATCH_BYTES / (usual + 1), room / (most + 1))
    return Size(least, int(share * about.num_rows) + 1)


def _shares_beginnings(chunk: Any) -> bool:
    return "DELTA_BYTE_ARRAY" in chunk.encodings


def _shares_values(chunk: Any) -> bool:
    return _shares_beginnings(chunk) or any("DICTIONARY" in name for name in chunk.encodings)


def _measured(file: Any, group: int, leaf: int, chunk: Any, room: int) -> tuple[int, int]:
    """The length of the dictionary's longest value, and if that leaves a doubt, of all values."""

    def pieces(rows: int) -> Iterator[pa.Array]:
        for batch in file.reader.iter_batches(rows, [group], [leaf], use_threads=False):
            yield _innermost(batch.column(0))

    first = next(pieces(1), pa.nulls(0))
    if not pa.types.is_dictionary(first.type):  # Arrow writes out those of an extension type
        return chunk.total_uncompressed_size, 0
    longest = pc.max(pc.binary_length(first.dictionary)).as_py()
    if longest is not None and longest * chunk.num_values <= room:
        return longest, 0
    longest = total = 0
    for piece in pieces(BATCH_ROWS):
        lengths = pc.binary_length(piece.dictionary).take(piece.indices)
        longest = max(longest, pc.max(lengths).as_py() or 0)
        total += pc.sum(lengths).as_py() or 0
    return longest, total


def _innermost(values: pa.Array) -> pa.Array:
    while pa.types.is_nested(values.type):
        values = values.field(0) if pa.types.is_struct(values.type) else values.values
    return values
