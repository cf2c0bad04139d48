"""Words whose 64 bits each stand for one search, and words as random numbers."""

from __future__ import annotations

import numba
import numpy as np

WORD = 64


@numba.njit(inline="always")
def bit(place: int) -> np.uint64:
    return np.uint64(1) << np.uint64(place)


@numba.njit
def count_bits(word: np.uint64) -> np.int64:
    """The compiler knows this sum of ever wider fields, and makes one instruction of it."""
    pairs, nibbles = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word = word - (word >> np.uint64(1) & pairs)
    word = (word & nibbles) + (word >> np.uint64(2) & nibbles)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(word * np.uint64(0x0101010101010101) >> np.uint64(56))


@numba.njit
def stirred(bits: np.uint64, key: int) -> np.uint64:
    """A hash of both. Epidemics draw from it, so a change would alter their results."""
    step, shift = np.uint64(0x9E3779B97F4A7C15), np.uint64(31)
    bits = bits + np.uint64(np.int64(key)) + step
    bits = (bits ^ bits >> shift) * np.uint64(0xBF58476D1CE4E5B9) + step
    return (bits ^ bits >> shift) * np.uint64(0x94D049BB133111EB)


@numba.njit
def below(bits: np.uint64, count: int) -> np.int64:
    """A number from 0 up to `count`, which is under 2**32, by the high bits of a hash."""
    return np.int64((bits >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))
