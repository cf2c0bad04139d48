"""Pieces of components, as a partition finds them among its own edges."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from actorgraph import Part, native


def distinct(values: np.ndarray) -> np.ndarray:
    """Ascending. On many ints this is several times as fast as `np.unique`."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


async def look_up(part: Part, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`part.fetch` for refs that repeat a lot: each is asked for once."""
    asked = distinct(labels)
    return (await part.fetch(asked, values))[asked.searchsorted(labels)]


@numba.njit(inline="always")
def _root(parent: np.ndarray, at: Any) -> Any:
    while parent[at] != at:
        parent[at] = parent[parent[at]]
        at = parent[at]
    return at


@native
def join_pairs(parent: np.ndarray, src: np.ndarray, dst: np.ndarray) -> None:
    """Leaves each slot with the smallest slot that it is joined to.

    It flattens the trees after ever longer rounds, so that most pairs need only a comparison.
    """
    parent, src, dst = parent.view(np.uint32), src.view(np.uint32), dst.view(np.uint32)
    first, end = 0, 2 * len(parent)
    while first < len(src):
        sources, targets = src[first:end], dst[first:end]
        for k in range(len(sources)):
            a, b = parent[sources[k]], parent[targets[k]]
            if a != b:
                a, b = _root(parent, a), _root(parent, b)
                parent[max(a, b)] = parent[sources[k]] = parent[targets[k]] = min(a, b)
        for slot in range(len(parent)):
            parent[slot] = parent[parent[slot]]
        first, end = end, 2 * end
