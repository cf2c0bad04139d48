"""The whole view as the weighted, undirected graph that Leiden's phases work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from actorgraph import Error, Part, native

from .._undirected import Undirected

BYTES_PER_EDGE, BYTES_PER_VERTEX = 80, 160  # at the peak: as received, as merged, and two levels
ALWAYS_ROOM = 2**24  # bytes


class Network(NamedTuple):
    """Without self-loops and weightless edges. `strength` counts a self-loop at both its ends."""

    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    strength: np.ndarray

    @classmethod
    def of(cls, whole: Part, weight: str | None) -> Network:
        """Node k is the vertex `whole.own[k]`."""
        _check_room(whole)
        offsets, targets, weights = Undirected.of(whole, weight, "Leiden")
        # In single precision, the order in which an edge's events were summed makes no difference.
        weights = np.ldexp(weights, -np.frexp(weights.max(initial=0.0))[1]).astype(np.float32)
        return cls(*_rows(offsets, targets, weights, whole.own))


def _check_room(whole: Part) -> None:
    edges = len(whole.adjacency("both").targets) // 2
    needed = BYTES_PER_EDGE * edges + BYTES_PER_VERTEX * whole.size
    free = whole.free_memory() if needed > ALWAYS_ROOM else None
    if free is not None and needed > free:
        raise Error(
            f"Leiden gathers the view in one partition, and its {edges:,} edges need about "
            f"{needed / 2**20:,.0f} MiB there, where {free / 2**20:,.0f} MiB are free. Take a "
            "smaller view, give the workers more memory, or use LPA, which gathers nothing."
        )


@native
def _rows(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    node_of = np.empty(len(offsets), np.int32)
    for node, slot in enumerate(own):
        node_of[slot] = node
    ends, strength, count = np.zeros(len(own) + 1, np.int64), np.zeros(len(own)), 0
    nodes, kept = np.empty(len(targets) + 1, np.int32), np.empty(len(targets) + 1, np.float32)
    for node, slot in enumerate(own):
        for at in range(offsets[slot], offsets[slot + 1]):
            other, weight = np.uint32(targets[at]), weights[at]
            strength[node] += weight * (1 + (other == slot))
            nodes[count], kept[count] = node_of[other], weight
            count += other != slot and weight > 0
        ends[node + 1] = count
    return ends, nodes[:count], kept[:count], strength
