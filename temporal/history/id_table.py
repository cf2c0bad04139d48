"""A shard's own numbering of the ids that it meets."""

from __future__ import annotations

import threading

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bytes, Int32s, Int64s, MutBytes, MutInt32s, MutInt64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.ids import Id, IdKind, hash_id, hash_ids, text_buffers

_CHUNK = 65_536  # ids interned under one hold of the lock


@attrs.frozen
class KnownIds:
    """Ids and their hashes, by code."""

    ids: pa.Array
    hashes: Int64s
    in_order: bool = False  # a view's slots are to follow the codes, which need no sorting
    table: tuple[Int32s, Int64s, Bytes] | None = None  # an `IdTable`'s buckets, offsets and bytes


class IdTable:
    """Gives each id a code, counting from 0. It only grows, so codes never change.

    Ids are held as bytes, eight for an integer, so that millions make no Python objects.
    """

    def __init__(self, kind: IdKind) -> None:
        self.kind = kind
        self._count = 0
        self._buckets: Int32s = np.full(16, -1, np.int32)
        self._hashes: Int64s = np.empty(8, np.int64)
        self._offsets: Int64s = np.zeros(9, np.int64)
        self._data: Bytes = np.zeros(64, np.uint8)
        self._lock = threading.Lock()  # a load is staged beside single writes

    def intern(self, ids: pa.Array) -> Int32s:
        return self._codes(ids, add=True)

    def find(self, ids: pa.Array) -> Int32s:
        """The codes of the ids; -1 for those never met."""
        return self._codes(ids, add=False)

    def find_one(self, vertex: Id) -> int:
        """`find`, without the arrays that would take most of a point read's time."""
        hashed = hash_id(vertex)
        given = vertex.encode() if isinstance(vertex, str) else None
        with self._lock:
            buckets, offsets = self._buckets, self._offsets
            at = hashed % len(buckets)
            while (code := buckets.item(at)) >= 0:
                if self._hashes.item(code) == hashed and (
                    given is None
                    or given == self._data[offsets[code] : offsets[code + 1]].tobytes()
                ):
                    break
                at = (at + 1) % len(buckets)
        return code

    def known(self) -> KnownIds:
        with self._lock:
            buffers = [self._offsets, self._data] if self.kind is IdKind.TEXT else [self._data]
            ids = pa.Array.from_buffers(
                self.kind.arrow_type, self._count, [None, *map(pa.py_buffer, buffers)]
            )
            table = self._buckets, self._offsets, self._data
            return KnownIds(ids, self._hashes[: self._count], table=table)

    def _codes(self, ids: pa.Array, add: bool) -> Int32s:
        codes = np.empty(len(ids), np.int32)
        text = self.kind is IdKind.TEXT
        for first in range(0, len(ids), _CHUNK):
            chunk = ids.slice(first, _CHUNK)
            hashes = hash_ids(chunk)
            if text:
                offsets, data = text_buffers(chunk)
            else:
                offsets, data = np.arange(len(chunk) + 1) * 8, chunk.to_numpy().view(np.uint8)
            with self._lock:
                if add:
                    self._reserve(len(chunk), int(offsets[-1] - offsets[0]))
                table = self._buckets, self._hashes, self._offsets, self._data, self._count
                self._count = _probe(*table, hashes, offsets, data, text, add, codes[first:])
        return codes

    def _reserve(self, ids: int, size: int) -> None:
        count, used = self._count, int(self._offsets[self._count])
        if count + ids > len(self._hashes):
            capacity = 1 << (count + ids).bit_length()
            self._hashes = _grown(self._hashes[:count], capacity)
            self._offsets = _grown(self._offsets[: count + 1], capacity + 1)
            self._buckets = _rehash(self._hashes[:count], 2 * capacity)
        if used + size > len(self._data):
            self._data = _grown(self._data[:used], 2 * (used + size))


def _grown(values: np.ndarray, capacity: int) -> np.ndarray:
    # Zeros, as Arrow pads a file with what follows the ids, which must not be an erased one.
    grown = np.zeros(capacity, values.dtype)
    grown[: len(values)] = values
    return grown


@kernel
def _rehash(hashes: Int64s, size: int) -> Int32s:
    buckets = np.full(size, -1, np.int32)
    for code in range(len(hashes)):
        at = hashes[code] & (size - 1)
        while buckets[at] >= 0:
            at = (at + 1) & (size - 1)
        buckets[at] = code
    return buckets


@kernel
def _probe(
    buckets: MutInt32s,
    known_hashes: MutInt64s,
    known_offsets: MutInt64s,
    known_data: MutBytes,
    count: int,
    hashes: Int64s,
    offsets: Int64s,
    data: Bytes,
    compare_bytes: bool,
    add: bool,
    codes: MutInt32s,
) -> int:
    mask = len(buckets) - 1
    for i in range(len(hashes)):
        first, size = offsets[i], offsets[i + 1] - offsets[i]
        at = hashes[i] & mask
        code = buckets[at]
        while code >= 0:
            same = known_hashes[code] == hashes[i]
            if same and compare_bytes:
                known = known_offsets[code]
                same = known_offsets[code + 1] - known == size
                for k in range(size if same else 0):
                    same &= known_data[known + k] == data[first + k]
            if same:
                break
            at = (at + 1) & mask
            code = buckets[at]
        if code < 0 and add:
            code = count
            buckets[at] = code
            known_hashes[count] = hashes[i]
            for k in range(size):
                known_data[known_offsets[count] + k] = data[first + k]
            known_offsets[count + 1] = known_offsets[count] + size
            count += 1
        codes[i] = code
    return count
