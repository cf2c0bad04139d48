from __future__ import annotations

import math
from typing import Any

import attrs
import numba
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, Part, Table, View, native

from ._timelines import TIMELESS

_SCHEMA = pa.schema(
    [(name, pa.int64()) for name in ("vertices", "edges", "events")]
    + [(name, pa.float64()) for name in ("density", "reciprocity", "transitivity", "assortativity")]
    + [("components", pa.int64()), ("largest_component", pa.int64()), ("burstiness", pa.float64())]
)


@attrs.frozen
class Summary(Algorithm):
    """Describe the whole view in one row. In a sweep each window has one, even if it is empty.

    `vertices`, `edges` and `events` are the view's counts. `density`, `reciprocity`, `transitivity`
    and `assortativity` (of degrees) are networkx's, the last two on the undirected view without
    self-loops. `components` counts the weak ones, and `largest_component` is the most vertices in
    one. `burstiness` is (sd - mean) / (sd + mean) of the gaps between each edge's consecutive
    events, pooled. What is undefined is null, as every ratio of an empty window is.

    Example:
        >>> for time, src, dst in [(1, "a", "b"), (1, "b", "a"), (3, "b", "c")]:
        ...     await graph.add_edge(time, src, dst)
        >>> rows = await graph.rolling(1).execute(Summary())
        >>> [(row["edges"], row["reciprocity"]) for row in rows]
        [(2, 1.0), (0, None), (1, 0.0)]
    """

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self.summarise)

    async def summarise(self, part: Part) -> tuple[list[Any], pa.Schema] | None:
        """One call of machine code does it all, since a sweep may have thousands of windows."""
        if part.index:
            return None
        whole, undirected = part.whole(), part.undirected
        n, arcs = len(whole.own), len(whole.adjacency("out").targets)
        given = whole.own, *whole.adjacency("both"), *whole.timelines("out"), undirected
        (loops, sums), triangles, components, (events, mean, deviation) = _measure(*given)
        degrees, squares, cubes, products = map(int, sums)  # so that the differences are exact
        edges, variance = (arcs + loops) // 2 if undirected else arcs, degrees * cubes - squares**2
        ratios = (
            (1 + undirected) * edges / (n * (n - 1)) if n > 1 else 0.0,
            (2 * (edges - loops) - degrees) / edges if edges and not undirected else None,
            6 * triangles / (squares - degrees) if triangles else 0.0,
            (degrees * products - squares**2) / variance if variance > 0 else None,
            (deviation - mean) / (deviation + mean) if mean else None,
        )
        *of_graph, burstiness = ratios if n else [None] * len(ratios)
        return [(n, edges, events, *of_graph, *components, burstiness)], _SCHEMA


@native
def _measure(
    own: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    event_offsets: np.ndarray,
    others: np.ndarray,
    times: np.ndarray,
    undirected: bool,
) -> tuple[Any, ...]:
    return (
        _degree_sums(offsets, targets),
        _triangles(offsets, targets),
        _components(own, offsets, targets),
        _gaps(event_offsets, others, times, undirected),
    )


@numba.njit
def _degree_sums(offsets: np.ndarray, targets: np.ndarray) -> tuple[int, tuple[float, ...]]:
    """The self-loops. And without those, the sums of the degrees, their squares, their cubes, and
    their products with each neighbour's. They are floats, as a hub's cube may not fit an int."""
    degree, loops = np.zeros(len(offsets) - 1), 0
    for v in range(len(degree)):
        looped = 0
        for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            looped += targets[at] == v
        degree[v], loops = offsets[v + 1] - offsets[v] - looped, loops + looped
    degrees = squares = cubes = products = 0.0
    for v in range(len(degree)):
        d = degree[v]
        degrees, squares, cubes = degrees + d, squares + d * d, cubes + d * d * d
        for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            products += d * degree[np.uint32(targets[at])] * (targets[at] != v)
    return loops, (degrees, squares, cubes, products)


@numba.njit
def _triangles(offsets: np.ndarray, targets: np.ndarray) -> int:
    """By the forward method, in which a vertex lists only its neighbours of higher degree."""
    size, count, found = len(offsets) - 1, 0, 0
    starts, higher = np.zeros(size + 1, np.uint64), np.empty(len(targets) + 1, np.uint32)
    for v in range(size):
        rank = (offsets[v + 1] - offsets[v]) << 32 | v
        for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            w = higher[np.uint64(count)] = np.uint32(targets[at])
            count += (offsets[w + 1] - offsets[w]) << 32 | np.int64(w) > rank
        starts[v + 1] = count
    listed_by = np.full(size, -1, np.int32)
    for v in range(size):
        for at in range(starts[v], starts[v + 1]):
            listed_by[higher[at]] = v
        for at in range(starts[v], starts[v + 1]):
            for far in range(starts[higher[at]], starts[higher[at] + 1]):
                found += listed_by[higher[far]] == v
    return found


@numba.njit
def _components(own: np.ndarray, offsets: np.ndarray, targets: np.ndarray) -> tuple[int, int]:
    """Their number, and the size of the largest."""
    is_new, queue = np.ones(len(offsets), np.bool_), np.empty(len(offsets), np.uint32)
    number = largest = 0
    for first in own:
        if is_new[first]:
            queue[0], is_new[first], done, size = first, False, 0, 1
            while done < size:
                v, done = queue[done], done + 1
                for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
                    w = queue[np.uint64(size)] = np.uint32(targets[at])
                    size, is_new[w] = size + is_new[w], False
            number, largest = number + 1, max(largest, size)
    return number, largest


@numba.njit
def _gaps(
    offsets: np.ndarray, others: np.ndarray, times: np.ndarray, undirected: bool
) -> tuple[int, float, float]:
    """The number of events, and the mean and the standard deviation of the gaps on each edge."""
    last, gaps = np.full(len(offsets) - 1, -1, np.int64), np.empty(len(times))
    events, number, total, scatter = 0, 0, 0.0, 0.0
    for v in range(len(last)):
        for at in range(offsets[v], offsets[v + 1]):
            w = np.uint32(others[at])
            if undirected and w < v:
                continue
            before, last[w], events = last[w], at, events + 1
            if before >= offsets[v] and times[before] != TIMELESS:
                gaps[number] = np.uint64(times[at]) - np.uint64(times[before])
                total, number = total + gaps[number], number + 1
    mean = total / max(number, 1)
    for k in range(number):
        scatter += (gaps[k] - mean) * (gaps[k] - mean)
    return events, mean, math.sqrt(scatter / max(number, 1))
