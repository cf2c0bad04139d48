"""Finding additions of edges by the value of a graph's key.

Each run has a hash table of its rows, made from its own column. So a key is held once, is stored
nowhere else, and is free again as soon as its event has gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bools, Bytes, Int64s, MutBools, MutInt64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.ids import Id, hash_ids, text_buffers
from actorgraph.temporal.values.properties import INT

_LOW = 0xFFFFFFFF  # a slot has a hash's high half, and in these bits its row + 1
_AT_ONCE = 128


class Keys(NamedTuple):
    """A column as kernels read it. Integers have no offsets, and eight bytes each."""

    hashes: Int64s
    offsets: Int64s
    data: Bytes

    @classmethod
    def of(cls, column: pa.Array) -> Keys:
        if column.type != INT:
            return cls(hash_ids(column), *text_buffers(column))
        words = np.frombuffer(column.buffers()[1], np.int64, len(column), 8 * column.offset)
        return cls(hash_ids(pa.array(words)), np.zeros(0, np.int64), words.view(np.uint8))


def has_value(column: pa.Array) -> Bools:
    return np.array(column.is_valid().to_numpy(zero_copy_only=False))


class KeyIndex:
    """Of the `wanted` rows of a column. It unmarks those whose value an earlier one has."""

    def __init__(self, name: str, keys: Keys, wanted: Bools) -> None:
        self.name, self._offsets, self._data = name, keys.offsets, keys.data
        self._slots = np.zeros(int(np.count_nonzero(wanted)) * 2 + 1, np.int64)
        _probe(self._slots, self._offsets, self._data, *keys, wanted, True)

    def strike_out(self, keys: Keys, wanted: Bools) -> None:
        """Unmark those that it holds."""
        _probe(self._slots, self._offsets, self._data, *keys, wanted, False)

    def row_of(self, key: Id, hashed: int) -> int:
        """Or -1. It needs no kernel, so the loop may call it."""
        slots, tag = self._slots.data, hashed >> 32
        at = (hashed & _LOW) * len(slots) >> 32
        while slot := slots[at]:
            if slot >> 32 == tag and self._key_at(row := (slot & _LOW) - 1) == key:
                return row
            at = (at + 1) % len(slots)
        return -1

    def _key_at(self, row: int) -> Id:
        if len(self._offsets):
            return self._data[self._offsets[row] : self._offsets[row + 1]].tobytes().decode()
        return self._data.view(np.int64).item(row)


@numba.njit
def _is_same(offsets: Int64s, data: Bytes, a: int, theirs: Int64s, other: Bytes, b: int) -> bool:
    first, end = (offsets[a], offsets[a + 1]) if len(offsets) else (8 * a, 8 * a + 8)
    start, stop = (theirs[b], theirs[b + 1]) if len(theirs) else (8 * b, 8 * b + 8)
    same = end - first == stop - start
    for k in range(end - first if same else 0):
        same &= data[first + k] == other[start + k]
    return same


@kernel
def _probe(
    slots: MutInt64s,
    own_offsets: Int64s,
    own_data: Bytes,
    hashes: Int64s,
    offsets: Int64s,
    data: Bytes,
    wanted: MutBools,
    adds: bool,
) -> int:
    """Unmark the rows that the slots have. If it `adds` the others, they are its own.

    It first reads some rows' slots all at once, so that they are not awaited from memory one by
    one. What it gives only keeps the compiler from leaving that out.
    """
    seen, size = 0, len(slots)
    for first in range(0, len(hashes), _AT_ONCE):
        end = min(first + _AT_ONCE, len(hashes))
        for row in range(first, end):
            seen ^= slots[np.uint64(((hashes[row] & _LOW) * size >> 32) * wanted[row])]
        for row in range(first, end):
            tag, at = hashes[row] >> 32, (hashes[row] & _LOW) * size >> 32
            slot = slots[np.uint64(at)] if wanted[row] else 0
            while slot:
                own = (slot & _LOW) - 1
                if slot >> 32 == tag and _is_same(own_offsets, own_data, own, offsets, data, row):
                    wanted[row] = False
                    break
                at = at + 1 if at + 1 < size else 0
                slot = slots[np.uint64(at)]
            if adds and wanted[row]:
                slots[np.uint64(at)] = tag << 32 | (row + 1)
    return seen
