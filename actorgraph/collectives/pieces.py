"""Joining the pieces of components that each partition has found among its own edges."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from actorgraph.compiler.decorator import native
from actorgraph.program.part import Part
from actorgraph.temporal.kernels.sorting import unique

FEW_LINKS = 2**17  # between labels, over all partitions: so few are handed to each


async def join_pieces(part: Part, piece: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Give, by slot, the smallest ref in its piece or in any piece that shared vertices link to it.

    All partitions await it together. Few links are joined at once, and many by hooking and
    shortcutting (Shiloach and Vishkin, 1982), so even a long path takes few exchanges.

    Args:
        part: The step's part.
        piece: For each slot, ghosts included, the smallest slot of its piece in this partition.
        known: What an earlier call gave for the same slots, when pieces have only grown since. It
            is changed in place.

    Example:
        >>> import numpy as np
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "x", "y")
        >>> async def label(part):
        ...     piece = np.arange(part.size)
        ...     for src, dst in zip(*part.pairs()):
        ...         piece[np.isin(piece, piece[[src, dst]])] = min(piece[src], piece[dst])
        ...     part.set_state("group", await join_pieces(part, piece), VertexRef)
        >>> (await graph.partition_step(label).select()).to_dict("group")
        {'a': 'a', 'b': 'a', 'x': 'x', 'y': 'x'}
    """
    if part.count == 1:
        return part.refs.take(piece)
    label = await part.share(part.refs.take(piece)) if known is None else known
    most = FEW_LINKS // part.count
    while True:
        mine = _links(piece, label, most)
        links = await part.gather(mine if len(mine) <= most else None)
        if all(found is not None for found in links):
            _relabel(label, np.concatenate(links))
            return label
        lowest, beaten = _lowest_in_piece(piece, label)
        slots, lower = await part.send(label[beaten], lowest[beaten])
        np.minimum.at(lowest, slots, lower)
        asked = unique(lowest[part.own])
        label[part.own] = (await part.fetch(asked, lowest))[asked.searchsorted(lowest[part.own])]
        label = await part.share(label)


@numba.njit(inline="always")
def _bucket(key: int, size: int) -> np.uint64:
    return (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & np.uint64(size - 1)


@native
def _links(piece: np.ndarray, label: np.ndarray, most: int) -> np.ndarray:
    """With few repeats. It stops at one more than `most`."""
    links, count = np.empty((min(most + 1, len(piece)), 2), np.int64), 0
    recent = np.full(1024, -1, np.int32)
    for slot in range(len(piece)):
        a, b = label[slot], label[np.uint32(piece[slot])]
        if a != b:
            at = _bucket(a * 31 + b, len(recent))
            if recent[at] < 0 or links[recent[at], 0] != a or links[recent[at], 1] != b:
                links[count, 0], links[count, 1], recent[at] = a, b, count
                count += 1
                if count > most:
                    break
    return links[:count].copy()


@numba.njit(inline="always")
def _find(keys: np.ndarray, parent: np.ndarray, key: int) -> int:
    """The key's bucket, or the free one where it belongs."""
    at = np.int64(_bucket(key, len(keys)))
    while parent[at] >= 0 and keys[at] != key:
        at = (at + 1) & (len(keys) - 1)
    return int(at)


@numba.njit(inline="always")
def _root(parent: np.ndarray, at: Any) -> Any:
    while parent[at] != at:
        parent[at] = parent[parent[at]]
        at = parent[at]
    return at


@native
def _relabel(label: np.ndarray, links: np.ndarray) -> None:
    """Union-find over the linked labels, which are the keys of a hash table."""
    size = 1024
    while size < 8 * len(links):
        size *= 2
    keys, parent = np.empty(size, np.int64), np.full(size, -1, np.int32)
    for k in range(len(links)):
        first = 0
        for end in range(2):
            at = _find(keys, parent, links[k, end])
            if parent[at] < 0:
                keys[at], parent[at] = links[k, end], at
            top = _root(parent, at)
            if end == 0:
                first = top
            elif keys[top] < keys[first]:
                parent[first] = top
            else:
                parent[top] = first
    if not len(links):
        return
    lowest = np.empty(size, np.int64)
    for at in np.flatnonzero(parent >= 0):
        lowest[at] = keys[_root(parent, at)]
    for slot in range(len(label)):
        key = label[slot]
        near = _bucket(key, size)
        taken = parent[near] >= 0
        if taken & (keys[near] != key):  # rare, so the one branch here is predicted
            near = np.uint64(_find(keys, parent, key))
            taken = parent[near] >= 0
        label[slot] = key ^ (key ^ lowest[near]) * taken


@native
def _lowest_in_piece(piece: np.ndarray, label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest label in each slot's piece, and the slots whose own is higher."""
    lowest = label.copy()
    for slot in range(len(piece)):
        lowest[piece[slot]] = min(lowest[piece[slot]], label[slot])
    beaten, count = np.empty(len(piece), np.int32), 0
    for slot in range(len(piece)):
        lowest[slot] = lowest[piece[slot]]
        beaten[count] = slot
        count += lowest[slot] < label[slot]
    return lowest, beaten[:count]
