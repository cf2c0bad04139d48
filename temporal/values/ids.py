"""Vertex ids: their two kinds, and the stable hash that gives each its shard."""

from __future__ import annotations

import enum
from typing import TypeAlias

import numba
import numpy as np
import pyarrow as pa

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.kernels.arrays import Bytes, Int32s, Int64s, as_arrow
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import picked

Id: TypeAlias = int | str

MAX_ID_BYTES = 65_536


class IdKind(enum.Enum):
    INTEGER = "integer"
    TEXT = "text"

    @property
    def arrow_type(self) -> pa.DataType:
        return pa.large_string() if self is IdKind.TEXT else pa.int64()

    @classmethod
    def of(cls, ids: pa.Array) -> IdKind:
        return cls.INTEGER if pa.types.is_integer(ids.type) else cls.TEXT

    def holds(self, value: object) -> bool:
        """Whether a graph of this kind could have such an id."""
        try:
            return read_id(value)[0] is self
        except InputError:
            return False

    def mismatch(self, value: object) -> InputError:
        convert = "str" if self is IdKind.TEXT else "int"
        return InputError(
            f"cannot use {value!r} as an id: this graph has {self.value} ids. "
            f"Convert it with {convert}(), or use another graph."
        )


_INTEGER = IdKind.INTEGER


def read_id(value: object) -> tuple[IdKind, Id]:
    if type(value) is int and -(2**63) <= value < 2**63:
        return _INTEGER, value
    if isinstance(value, str):
        text = checked_text(value)
        if not text or (len(text) * 4 > MAX_ID_BYTES and len(text.encode()) > MAX_ID_BYTES):
            raise InputError(f"cannot use {text[:40]!r} as an id: 1 to {MAX_ID_BYTES:,} bytes fit.")
        return IdKind.TEXT, text
    if isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        if not -(2**63) <= int(value) < 2**63:
            raise InputError(f"the id {value} does not fit in 64 bits. Use text ids instead.")
        return IdKind.INTEGER, int(value)
    raise InputError(f"cannot use {value!r} as an id: expected an int or text.")


def checked_text(text: str) -> str:
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            raise InputError(f"{text!r} is not valid Unicode: it has a lone surrogate.") from None
    return text if type(text) is str else str.__str__(text)


def text_buffers(ids: pa.Array) -> tuple[Int64s, Bytes]:
    """The offsets and bytes of a large_string array, without a copy."""
    if not len(ids):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    _, offsets, data = ids.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(ids) + 1, ids.offset * 8)
    return bounds, np.frombuffer(data or b"", np.uint8)


def hash_ids(ids: pa.Array) -> Int64s:
    """The same in every process and release. No two integers share a hash."""
    if IdKind.of(ids) is IdKind.INTEGER:
        return hash_integers(ids.to_numpy())
    return _hash_texts(*text_buffers(ids))


@numba.njit(inline="always")
def mix(value: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser: a bijection on 64 bits."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def hash_integers(ids: Int64s) -> Int64s:
    hashes = np.empty(len(ids), np.int64)
    for i in range(len(ids)):
        hashes[i] = np.int64(mix(np.uint64(ids[i])))
    return hashes


@kernel
def _hash_texts(offsets: Int64s, data: Bytes) -> Int64s:
    hashes = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)  # FNV-1a
        for at in range(offsets[i], offsets[i + 1]):
            value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[i] = np.int64(mix(value))
    return hashes


@numba.njit(inline="always")
def owner_of(hashed: int, shards: int) -> int:
    """From the hash's high bits: hash tables use the low ones."""
    return (((hashed >> 32) & 0xFFFFFFFF) * shards) >> 32


@kernel
def owners(hashes: Int64s, shards: int) -> Int32s:
    """The shard of each hash."""
    owner = np.empty(len(hashes), np.int32)
    for i in range(len(hashes)):
        owner[i] = owner_of(hashes[i], shards)
    return owner


def hash_id(vertex: Id) -> int:
    """What `hash_ids` gives for one id, with no kernel to compile on the loop."""
    word = 2**64 - 1
    if isinstance(vertex, str):
        value = 0xCBF29CE484222325
        for byte in vertex.encode():
            value = (value ^ byte) * 0x100000001B3 & word
    else:
        value = vertex & word
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & word
    value = (value ^ value >> 27) * 0x94D049BB133111EB & word
    value ^= value >> 31
    return value - (value >> 63 << 64)


def shard_of(vertex: Id, shards: int) -> int:
    return (hash_id(vertex) >> 32 & 0xFFFFFFFF) * shards >> 32


def taken(ids: pa.Array, places: Int32s) -> pa.Array:
    """`ids.take(places)`, which for integers takes several times as long."""
    if IdKind.of(ids) is IdKind.TEXT:
        return ids.take(places)
    return as_arrow(picked(ids.to_numpy(), places), ids.type)


def ids_before(ids: pa.Array, probes: pa.Array) -> Int64s:
    """For each text probe, how many of the sorted text `ids` are smaller."""
    return _texts_before(*text_buffers(ids), *text_buffers(probes))


@kernel
def _texts_before(offsets: Int64s, data: Bytes, probe_offsets: Int64s, probes: Bytes) -> Int64s:
    counts = np.empty(len(probe_offsets) - 1, np.int64)
    for i in range(len(counts)):
        low, high = 0, len(offsets) - 1
        while low < high:
            middle = (low + high) >> 1
            a, a_end = offsets[middle], offsets[middle + 1]
            b, b_end = probe_offsets[i], probe_offsets[i + 1]
            while a < a_end and b < b_end and data[a] == probes[b]:
                a += 1
                b += 1
            if b < b_end and (a == a_end or data[a] < probes[b]):
                low = middle + 1
            else:
                high = middle
        counts[i] = low
    return counts
