"""Between ids and vertices, by reading the shards' tables of ids as they stood."""

from __future__ import annotations

import numba
import numpy as np

from actorgraph.program.typed.memory import load, load_byte, load_int32
from actorgraph.temporal.kernels.arrays import Bytes, Int32s, Int64s, MutInt32s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.ids import mix, owner_of

from . import layout as at


@numba.njit
def _found(table: int, hashed: int, text: int, size: int) -> int:
    """-1 if its owner had no such id. An integer is told by its hash alone.

    A bucket that was filled later ends the search, as it was empty then.
    """
    stride = load(table, at.STRIDE)
    owner = owner_of(hashed, stride - 1)
    shard = load(table, at.SHARDS) + 8 * at.SHARD_WORDS * owner
    bucket = hashed & load(shard, at.MASK)
    while True:
        code = load_int32(load(shard, at.BUCKETS), bucket)
        if code < 0 or code >= load(shard, at.KNOWN):
            return -1
        if load(load(shard, at.HASHES), code) == hashed:
            known, length = _text(shard, code) if text else (0, 0)
            if compared(known, length, text, size) == 0:
                return code * stride + owner
        bucket = (bucket + 1) & load(shard, at.MASK)


@numba.njit
def _text(shard: int, code: int) -> tuple[int, int]:
    first = load(load(shard, at.OFFSETS), code)
    return load(shard, at.DATA) + first, load(load(shard, at.OFFSETS), code + 1) - first


@numba.njit
def compared(a: int, a_size: int, b: int, b_size: int) -> int:
    """Of two texts in memory: below 0 if the first comes first, and 0 if they are equal."""
    for k in range(min(a_size, b_size)):
        if load_byte(a, k) != load_byte(b, k):
            return load_byte(a, k) - load_byte(b, k)
    return a_size - b_size


@numba.njit
def id_of(table: int, vertex: int) -> tuple[int, int]:
    """The address of its id's bytes, and their number."""
    if not 0 <= vertex < load(table, at.VERTEX_LIMIT):
        raise IndexError("only a vertex that the graph has can be turned into an id.")
    stride = np.uint32(load(table, at.STRIDE))
    shard = load(table, at.SHARDS) + 8 * at.SHARD_WORDS * np.int64(np.uint32(vertex) % stride)
    code = np.int64(np.uint32(vertex) // stride)
    return _text(shard, code) if load(table, at.IS_TEXT) else (load(shard, at.DATA) + 8 * code, 8)


@numba.njit
def _find_text(table: int, text: int, size: int) -> int:
    value = np.uint64(0xCBF29CE484222325)  # as in `hash_ids`
    for k in range(size):
        value = (value ^ np.uint64(load_byte(text, k))) * np.uint64(0x100000001B3)
    return _found(table, np.int64(mix(value)), text, size)


@kernel
def find(table: int, id: int) -> int:
    """An integer id, or the text of that size in the table's scratch."""
    if load(table, at.IS_TEXT):
        return _find_text(table, table + 8 * at.SCRATCH, id)
    return _found(table, np.int64(mix(np.uint64(id))), 0, 0)


@kernel
def find_all(table: int, hashes: Int64s, offsets: Int64s, data: int, found: MutInt32s) -> None:
    """`offsets` count from the address `data`, and are empty for integers."""
    for k in range(len(hashes)):
        text, size = (data + offsets[k], offsets[k + 1] - offsets[k]) if len(offsets) else (0, 0)
        found[k] = _found(table, hashes[k], text, size)


@kernel
def find_codes(table: int, shard: int, codes: Int32s, vertices: MutInt32s) -> None:
    """The vertices that these codes of one shard stand for."""
    block = load(table, at.SHARDS) + 8 * at.SHARD_WORDS * shard
    for code in codes:
        hashed = load(load(block, at.HASHES), code)
        if owner_of(hashed, load(table, at.STRIDE) - 1) == shard:
            vertices[code] = code * load(table, at.STRIDE) + shard
        else:
            text, size = _text(block, code) if load(table, at.IS_TEXT) else (0, 0)
            vertices[code] = _found(table, hashed, text, size)


@kernel
def integers_of(table: int, vertices: Int64s) -> Int64s:
    ids = np.empty(len(vertices), np.int64)
    for k in range(len(vertices)):
        ids[k] = load(id_of(table, vertices[k])[0], 0)
    return ids


@kernel
def texts_of(table: int, vertices: Int64s) -> tuple[Int64s, Bytes]:
    """Arrow's offsets and bytes."""
    offsets, texts = np.zeros(len(vertices) + 1, np.int64), np.empty(len(vertices), np.int64)
    for k in range(len(vertices)):
        texts[k], size = id_of(table, vertices[k])
        offsets[k + 1] = offsets[k] + size
    data = np.empty(offsets[-1], np.uint8)
    for k in range(len(vertices)):
        for place in range(offsets[k], offsets[k + 1]):
            data[place] = load_byte(texts[k], place - offsets[k])
    return offsets, data
