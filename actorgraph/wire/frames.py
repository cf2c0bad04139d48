"""A stream of frames. Each is a line of JSON, then as many bytes of Arrow as its `bytes` says."""

from __future__ import annotations

import json
import struct
from collections.abc import AsyncIterable, AsyncIterator
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.readers.limits import Expansion

from .message_size import unpacked_size

MEDIA_TYPE = "application/vnd.actorgraph.frames"
ROWS_AT_ONCE = 2**16

_LONGEST_LINE = 2**24


def frame(header: dict[str, Any], table: pa.Table | None = None) -> bytes:
    body = b"" if table is None else arrow_bytes(table)
    return b"%b\n%b" % (json.dumps(header | {"bytes": len(body)}).encode(), body)


def arrow_bytes(table: pa.Table) -> bytes:
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table.combine_chunks())
    return stream.getvalue().to_pybytes()


def arrow_table(data: bytes, expansion: Expansion | None = None) -> pa.Table:
    """Checked in full: Arrow itself trusts the offsets that it reads, and so do the kernels.

    The frames of one write share an `expansion`. Any other table has no allowance of its own, since
    one request may hold many.
    """
    expansion = expansion or Expansion(free=0)
    expansion.packed += len(data)
    try:
        for message in pa.ipc.MessageReader.open_stream(data):
            expansion.add("a frame that was sent", unpacked_size(message))
        table = pa.ipc.open_stream(data).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeDecodeError, struct.error) as error:
        raise InputError(f"cannot read the rows that were sent: {error}") from None
    return table


async def frames_in(chunks: AsyncIterable[bytes]) -> AsyncIterator[tuple[dict[str, Any], bytes]]:
    held, header = bytearray(), None
    async for chunk in chunks:
        held += chunk
        while True:
            if header is None:
                if (end := held.find(b"\n", 0, _LONGEST_LINE)) < 0:
                    if len(held) >= _LONGEST_LINE:
                        raise _not_a_frame(held)
                    break
                header = _header(held[:end])
                del held[: end + 1]
            if len(held) < (size := header["bytes"]):
                break
            body = bytes(memoryview(held)[:size])
            del held[:size]
            yield header, body
            header = None
    if held or header is not None:
        raise InputError("the stream ends in the middle of a frame.")


def _header(line: bytearray) -> dict[str, Any]:
    try:
        header = json.loads(line)
        if type(header["bytes"]) is int and header["bytes"] >= 0:
            return header
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise _not_a_frame(line)


def _not_a_frame(data: bytearray) -> InputError:
    return InputError(f"expected a line of JSON that gives `bytes`, not {bytes(data[:40])!r}.")
