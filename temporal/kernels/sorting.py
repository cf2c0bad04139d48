"""Sorting and grouping for arrays of integers."""

from __future__ import annotations

import numba
import numpy as np

from .arrays import Bools, Int32s, Int64s
from .jit import kernel


def stable_order(keys: Int64s | Int32s) -> Int64s:
    """A stable argsort."""
    return radix_order(np.ascontiguousarray(keys, np.int64))


def unique(*arrays: np.ndarray) -> np.ndarray:
    """Their distinct integers, ascending.

    A plain `np.unique` hashes since NumPy 2.3, which is slower and keeps the GIL from the loop.
    `np.union1d` and `np.isin` call it.
    """
    ordered = np.concatenate(arrays)
    ordered.sort()
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def is_in(values: np.ndarray, candidates: np.ndarray) -> Bools:
    if not len(candidates):
        return np.zeros(values.shape, np.bool_)
    ordered = np.sort(candidates)
    return ordered.take(ordered.searchsorted(values), mode="clip") == values


@kernel
def is_sorted(keys: Int64s) -> bool:
    for at in range(1, len(keys)):  # noqa: SIM110
        if keys[at] < keys[at - 1]:
            return False
    return True


@kernel
def radix_order(keys: Int64s) -> Int64s:
    """Least significant digit first, over only the bits in which the keys differ."""
    order, count = np.arange(len(keys)), len(keys)
    low, high, ordered = 2**63 - 1, -(2**63 - 1) - 1, True
    for key in keys:
        ordered &= key >= high
        low, high = min(low, key), max(high, key)
    if ordered:
        return order
    span, width, place_bits = np.uint64(high) - np.uint64(low), 0, 0
    while width < 64 and span >> np.uint64(width):
        width += 1
    while count >> place_bits:
        place_bits += 1
    # A word holds a place below as many of its key's bits as fit, so only one array is moved.
    words, spare = order.view(np.uint64), np.empty(count, np.uint64)
    places = (np.uint64(1) << np.uint64(place_bits)) - np.uint64(1)
    for done in range(0, width, 64 - place_bits):
        for at in range(count):
            place = words[at] & places
            key_bits = (np.uint64(keys[place]) - np.uint64(low)) >> np.uint64(done)
            words[at] = key_bits << np.uint64(place_bits) | place
        held = min(width - done, 64 - place_bits)
        passes = -(-held // (11 if count > 256 else 4))
        bits = -(-held // passes)
        for shift in range(place_bits, place_bits + held, bits):
            _distribute(words, spare, np.uint64(shift), bits)
            words, spare = spare, words
    words &= places
    return words.view(np.int64)


@numba.njit
def _distribute(words: np.ndarray, into: np.ndarray, shift: np.uint64, bits: int) -> None:
    firsts, mask = np.zeros(2**bits, np.uint64), np.uint64(2**bits - 1)
    for word in words:
        firsts[word >> shift & mask] += np.uint64(1)
    total = np.uint64(0)
    for digit in range(len(firsts)):
        firsts[digit], total = total, total + firsts[digit]
    for word in words:
        at = firsts[word >> shift & mask]
        into[at], firsts[word >> shift & mask] = word, at + np.uint64(1)


@kernel
def picked(values: Int64s, places: Int32s) -> Int64s:
    """`values[places]`, at twice numpy's speed. No place is checked."""
    found = np.empty(len(places), np.int64)
    for k in range(len(places)):
        found[k] = values[np.uint32(places[k])]
    return found


def pair_keys(first: Int32s, second: Int32s) -> Int64s:
    return (first.astype(np.int64) << 32) | second


@kernel
def group(keys: Int32s, count: int) -> tuple[Int64s, Int32s]:
    """A stable counting sort: key k has the places `order[offsets[k]:offsets[k + 1]]`."""
    offsets = np.zeros(count + 2, np.int64)
    for key in keys:
        offsets[np.uint64(key + 2)] += 1
    for key in range(count):
        offsets[key + 2] += offsets[key + 1]
    order = np.empty(len(keys), np.int32)
    for place in range(len(keys)):
        row = np.uint64(keys[place] + 1)
        order[np.uint64(offsets[row])] = place
        offsets[row] += 1
    return offsets[: count + 1], order


@kernel
def renumber(codes: Int32s, limit: int) -> tuple[Int32s, Int32s]:
    """Number the distinct codes below `limit` from 0, as (each one's number, the codes by number).

    Few codes go through a hash table, so a small window allocates nothing of the graph's size.
    """
    size = 16
    while size < 2 * len(codes) and size < limit:
        size *= 2
    direct = size >= limit
    table = np.full(size, -1, np.int32)
    numbers = np.empty(len(codes), np.int32)
    distinct = np.empty(min(len(codes), limit), np.int32)
    count = 0
    for i in range(len(codes)):
        code = codes[i]
        at = code
        if not direct:
            at = (code * 0x9E3779B97F4A7C1 >> 28) & (size - 1)
            while table[at] >= 0 and distinct[table[at]] != code:
                at = (at + 1) & (size - 1)
        if table[at] < 0:
            table[at] = count
            distinct[count] = code
            count += 1
        numbers[i] = table[at]
    return numbers, distinct[:count]


@kernel
def spread(firsts: Int64s, ends: Int64s) -> tuple[Int64s, Int32s]:
    """Every place in the ranges `firsts[k]:ends[k]`, and the k that each came from."""
    total = 0
    for k in range(len(firsts)):
        total += ends[k] - firsts[k]
    places = np.empty(total, np.int64)
    origins = np.empty(total, np.int32)
    at = 0
    for k in range(len(firsts)):
        for place in range(firsts[k], ends[k]):
            places[at] = place
            origins[at] = k
            at += 1
    return places, origins


@kernel
def merge_order(time: Int64s, number: Int64s, left: Int64s, right: Int64s) -> Int64s:
    """Merge two lists of rows, each in order of time and then of arrival."""
    merged = np.empty(len(left) + len(right), np.int64)
    i = j = 0
    for at in range(len(merged)):
        from_left = j == len(right)
        if i < len(left) and not from_left:
            a, b = left[i], right[j]
            from_left = time[a] < time[b] or (time[a] == time[b] and number[a] < number[b])
        if from_left:
            merged[at] = left[i]
            i += 1
        else:
            merged[at] = right[j]
            j += 1
    return merged
