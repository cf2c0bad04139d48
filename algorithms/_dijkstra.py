"""Shortest paths by length from one source, where an edge is as long as its least addition."""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import InputError, Part, VertexRef


def lengths_of(whole: Part, weight: str, reader: str, zero: bool) -> np.ndarray:
    """By edge. `zero` says whether an edge between two vertices may have no length."""
    offsets, targets = whole.adjacency("out")
    if not len(targets):
        return whole.weights()
    lengths, sources = whole.min_weights(weight), np.repeat(np.arange(whole.size), np.diff(offsets))
    fit = (lengths >= 0) & (lengths < np.inf) & (zero | (lengths > 0) | (sources == targets))
    if not fit.all():
        edge = fit.argmin()
        src, dst = whole.decode(whole.refs[[sources[edge], targets[edge]]], VertexRef).to_pylist()
        value = "missing" if np.isnan(lengths[edge]) else lengths[edge]
        raise InputError(
            f"{reader}: {weight!r} is {value} on the edge from {src!r} to {dst!r}, and a length "
            f"must be a finite number {'from' if zero else 'above'} 0. Leave such events out, as "
            f'in where("{weight} > 0").'
        )
    return lengths


@numba.njit
def settle(
    offsets: np.ndarray,
    targets: np.ndarray,
    lengths: np.ndarray,
    source: int,
    distance: np.ndarray,
    reached: np.ndarray,
    heap: np.ndarray,
    place: np.ndarray,
) -> int:
    """List the vertices that it reaches, nearest first, and say how many they are.

    `distance` must come infinite. `heap` is a binary one from index 1, with each vertex's `place`.
    """
    distance[source], heap[1], waiting, count = 0.0, source, 1, 0
    while waiting:
        v, last, waiting, at = heap[1], heap[waiting], waiting - 1, 1
        while 2 * at <= waiting:
            child = 2 * at
            child += distance[heap[np.uint64(child + 1)]] < distance[heap[np.uint64(child)]]
            if distance[heap[np.uint64(child)]] >= distance[last]:
                break  # at the latest when it meets its own old entry, just past the end
            heap[np.uint64(at)] = heap[np.uint64(child)]
            place[heap[np.uint64(at)]], at = at, child
        heap[at], place[last] = last, at
        reached[count], count, here = v, count + 1, distance[v]
        for edge in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            w, offer = np.uint32(targets[edge]), here + lengths[edge]
            if offer < distance[w]:
                is_new = distance[w] == np.inf
                waiting += is_new
                at, distance[w] = waiting if is_new else place[w], offer
                while at > 1 and distance[heap[np.uint64(at >> 1)]] > offer:
                    heap[np.uint64(at)] = heap[np.uint64(at >> 1)]
                    place[heap[np.uint64(at)]], at = at, at >> 1
                heap[np.uint64(at)], place[w] = w, at
    return count
