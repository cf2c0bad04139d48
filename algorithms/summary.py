from __future__ import annotations

import math
from typing import Any, NamedTuple

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, GlobalState, Part, Table, View, join_pieces, native

from ._timelines import TIMELESS
from ._triangles import count_triangles
from ._union_find import join_pairs

_RATIOS = ("density", "reciprocity", "transitivity", "assortativity")
_ROW = pa.struct(
    [(name, pa.int64()) for name in ("vertices", "edges", "events")]
    + [(name, pa.float64()) for name in _RATIOS]
    + [("components", pa.int64()), ("largest_component", pa.int64()), ("burstiness", pa.float64())]
)


class Sums(NamedTuple):
    """Over some vertices. A degree counts neighbours either way, but not the vertex itself."""

    edges: int
    loops: int
    events: int
    degrees: int
    squares: int
    cubes: int
    products: int  # of its degree and each neighbour's
    corners: int  # of triangles
    components: int


class Gaps(NamedTuple):
    """Between the consecutive events of some edges."""

    number: int
    mean: float
    scatter: float  # the summed squares of their differences from the mean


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

    async def summarise(self, part: Part, state: GlobalState) -> pa.Table:
        corners, own_degrees = await count_triangles(part, directed=False)
        degree, piece = np.zeros(part.size, np.int64), np.arange(part.size, dtype=np.int32)
        degree[part.own] = own_degrees
        join_pairs(piece, *part.pairs())
        (leaders,) = await part.send((await join_pieces(part, piece)).take(part.own))
        rows = *part.adjacency("out"), *part.adjacency("both"), await part.share(degree)
        edges, loops, *degrees = _of_edges(part.own, *rows, part.undirected)
        events, number, mean, scatter = _of_events(
            part.own, *part.timelines("out"), part.undirected
        )
        components, largest, corner_count = _of_groups(leaders, corners, part.size)
        mine = edges, loops, events, *map(int, degrees), corner_count, components
        told = await part.gather((mine, Gaps(number, mean, scatter), largest))
        sums, gaps, sizes = zip(*told, strict=True)
        total, n = Sums(*map(sum, zip(*sums, strict=True))), state.vertex_count
        ratios = _ratios(n, total, part.undirected) if n else [None] * len(_RATIOS)
        row = n, total.edges, total.events, *ratios, total.components, max(sizes), _burstiness(gaps)
        return pa.Table.from_struct_array(pa.array([] if part.index else [row], _ROW))


def _ratios(n: int, of: Sums, undirected: bool) -> list[float | None]:
    answered = 2 * (of.edges - of.loops) - of.degrees
    variance = of.degrees * of.cubes - of.squares**2
    return [
        (1 + undirected) * of.edges / (n * (n - 1)) if n > 1 else 0.0,
        answered / of.edges if of.edges and not undirected else None,
        2 * of.corners / (of.squares - of.degrees) if of.corners else 0.0,
        (of.degrees * of.products - of.squares**2) / variance if variance > 0 else None,
    ]


def _burstiness(parts: Any) -> float | None:
    number = sum(gaps.number for gaps in parts)
    mean = sum(gaps.number * gaps.mean for gaps in parts) / max(number, 1)
    if not mean:
        return None
    scatter = sum(gaps.scatter + gaps.number * (gaps.mean - mean) ** 2 for gaps in parts)
    deviation = math.sqrt(scatter / number)
    return (deviation - mean) / (deviation + mean)


@native
def _of_edges(
    own: np.ndarray,
    out_offsets: np.ndarray,
    out_targets: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    degree: np.ndarray,
    undirected: bool,
) -> tuple[int, int, float, float, float, float]:
    """An undirected edge counts at its smaller end. A hub's cube may be too large for an int."""
    edges, loops, degrees, squares, cubes, products = 0, 0, 0.0, 0.0, 0.0, 0.0
    for v in own:
        for at in range(out_offsets[v], out_offsets[v + 1]):
            edges += not undirected or v <= out_targets[at]
            loops += v == out_targets[at]
        d, around = float(degree[v]), 0
        for at in range(offsets[v], offsets[v + 1]):
            around += degree[targets[at]] * (targets[at] != v)
        degrees, squares, cubes = degrees + d, squares + d * d, cubes + d * d * d
        products += d * around
    return edges, loops, degrees, squares, cubes, products


@native
def _of_events(
    own: np.ndarray, offsets: np.ndarray, others: np.ndarray, times: np.ndarray, undirected: bool
) -> tuple[int, int, float, float]:
    """Their number, and their `Gaps`."""
    last, gaps = np.full(len(offsets) - 1, -1, np.int64), np.empty(len(times))
    events, number, total, scatter = 0, 0, 0.0, 0.0
    for v in own:
        for at in range(offsets[v], offsets[v + 1]):
            if undirected and others[at] < v:
                continue
            before, last[others[at]], events = last[others[at]], at, events + 1
            if before >= offsets[v] and times[before] != TIMELESS:
                gaps[number] = np.uint64(times[at]) - np.uint64(times[before])
                total, number = total + gaps[number], number + 1
    mean = total / max(number, 1)
    for k in range(number):
        scatter += (gaps[k] - mean) * (gaps[k] - mean)
    return events, number, mean, scatter


@native
def _of_groups(leaders: np.ndarray, corners: np.ndarray, size: int) -> tuple[int, int, int]:
    """The components that are led from here, the size of the largest, and the summed corners."""
    sizes, components, largest, total = np.zeros(size, np.int64), 0, 0, 0
    for leader in leaders:
        components += sizes[leader] == 0
        sizes[leader] += 1
        largest = max(largest, int(sizes[leader]))
    for count in corners:
        total += count
    return components, largest, total
