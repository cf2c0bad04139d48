"""Searches from every vertex: each partition has all the edges, and starts at its own vertices."""

from __future__ import annotations

import numpy as np

from actorgraph import Part

BETWEEN_PAUSES = 1 << 24  # the vertices and edges that may be visited


def own_slots(part: Part, whole: Part) -> np.ndarray:
    """The slots in `whole` of the part's own vertices."""
    return whole.refs.searchsorted(part.refs[part.own])


def batches(sources: np.ndarray, cost: int, together: int = 1) -> list[np.ndarray]:
    """What to do between pauses. `together` sources share a search, which makes `cost` visits."""
    size = together * (BETWEEN_PAUSES // (cost + 1) + 1)
    return [sources[first : first + size] for first in range(0, len(sources), size)]
