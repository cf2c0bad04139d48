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
        self._slots = np.zeros(int(np.count_nonzero(wanted)) * 3 // 2 + 1, np.int64)
        _fill(self._slots, *keys, wanted)

    def strike_out(self, keys: Keys, wanted: Bools) -> None:
        """Unmark those that it holds."""
        _strike_out(self._slots, self._offsets, self._data, *keys, wanted)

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


@numba.njit(inline="always")
def _seek(
    slots: Int64s, offsets: Int64s, data: Bytes, hashed: int, other: Bytes, first: int, size: int
) -> int:
    """The slot that has those bytes of `other`, or else the empty one where they belong."""
    at = (hashed & _LOW) * len(slots) >> 32
    while slots[at]:
        if slots[at] >> 32 == hashed >> 32:
            row = (slots[at] & _LOW) - 1
            own = offsets[row] if len(offsets) else 8 * row
            same = not len(offsets) or offsets[row + 1] - own == size
            for k in range(size if same else 0):
                same &= data[own + k] == other[first + k]
            if same:
                break
        at = at + 1 if at + 1 < len(slots) else 0
    return at


@kernel
def _fill(slots: MutInt64s, hashes: Int64s, offsets: Int64s, data: Bytes, wanted: MutBools) -> None:
    for row in range(len(hashes)):
        if wanted[row]:
            first = offsets[row] if len(offsets) else 8 * row
            size = offsets[row + 1] - first if len(offsets) else 8
            at = _seek(slots, offsets, data, hashes[row], data, first, size)
            if slots[at]:
                wanted[row] = False
            else:
                slots[at] = hashes[row] >> 32 << 32 | (row + 1)


@kernel
def _strike_out(
    slots: Int64s,
    own_offsets: Int64s,
    own_data: Bytes,
    hashes: Int64s,
    offsets: Int64s,
    data: Bytes,
    wanted: MutBools,
) -> None:
    for row in range(len(hashes)):
        if wanted[row]:
            first = offsets[row] if len(offsets) else 8 * row
            size = offsets[row + 1] - first if len(offsets) else 8
            if slots[_seek(slots, own_offsets, own_data, hashes[row], data, first, size)]:
                wanted[row] = False
