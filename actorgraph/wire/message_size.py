"""How large a message of Arrow's stream is once it is read, which pyarrow does not tell before.

The numbers of the fields are those of Arrow's Message.fbs.
"""

from __future__ import annotations

import struct

import pyarrow as pa

_HEADER = 2  # of a Message
_DATA = 1  # of a DictionaryBatch
_NODES, _BUFFERS, _COMPRESSION = 1, 2, 3  # of a RecordBatch
_SHARING = [
    *(pa.types.is_dictionary, pa.types.is_run_end_encoded, pa.types.is_union),
    *(pa.types.is_string_view, pa.types.is_binary_view),
    *(pa.types.is_list_view, pa.types.is_large_list_view),
]


def shares_values(kind: pa.DataType) -> bool:
    """Whether many rows of this type can point to one value, and so be far larger written out."""
    kind = getattr(kind, "storage_type", kind)
    inner = (kind.field(k).type for k in range(kind.num_fields))
    return any(shares(kind) for shares in _SHARING) or any(map(shares_values, inner))


def unpacked_size(message: pa.ipc.Message) -> int:
    """Its buffers, and at least a bit for each value. It raises `struct.error` for nonsense."""
    if message.type == "schema":
        return 0
    if message.metadata_version < pa.ipc.MetadataVersion.V5:  # it marks compression otherwise
        raise struct.error("expected the format of Arrow 1.0 or later.")
    data = message.metadata.to_pybytes()
    batch = _field(data, _pointed_to(data, 0), _HEADER)
    if message.type == "dictionary":
        batch = _field(data, batch, _DATA)
    values = sum(max(length, 0) for length, _ in _pairs(data, _field(data, batch, _NODES)))
    buffers = [pair for pair in _pairs(data, _field(data, batch, _BUFFERS)) if pair[1] > 0]
    size = sum(length for _, length in buffers)
    if _field(data, batch, _COMPRESSION):  # each buffer then begins with its own size
        body = memoryview(message.body or b"")
        size += sum(max(struct.unpack_from("<q", body, start)[0], 0) for start, _ in buffers)
    return max(size, values // 8)


def _pointed_to(data: bytes, place: int) -> int:
    return place + struct.unpack_from("<I", data, place)[0]


def _field(data: bytes, table: int, number: int) -> int:
    """Where a flatbuffer's table keeps the table or the vector of that number; 0 if it has none."""
    index = table - struct.unpack_from("<i", data, table)[0]
    entry = 4 + 2 * number
    if not table or entry >= struct.unpack_from("<H", data, index)[0]:
        return 0
    (offset,) = struct.unpack_from("<H", data, index + entry)
    return offset and _pointed_to(data, table + offset)


def _pairs(data: bytes, vector: int) -> list[tuple[int, int]]:
    count = struct.unpack_from("<I", data, vector)[0] if vector else 0
    return list(struct.iter_unpack("<qq", data[vector + 4 : vector + 4 + 16 * count]))
