from __future__ import annotations

import random
from typing import Any

import attrs
import numba
import numpy as np

from actorgraph import Algorithm, GlobalState, Part, Table, View, native

from . import _validators

MOST_SOURCES = 1024  # of each partition in a round
ROUND_BUDGET = 1 << 24  # the vertices and edges that its searches may visit in one


@attrs.frozen
class Betweenness(Algorithm):
    """Find the share of the shortest paths between other vertices that pass through each.

    Brandes's method: a search from each source counts its shortest paths, in hops, and a pass back
    adds up what depends on each vertex. With `samples`, only that many sources are drawn, and the
    result is an unbiased estimate. It is normalised as in networkx.

    Args:
        samples: How many sources to draw. None, or as many as there are vertices, is exact.
        seed: It fixes the random draws.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "b", "c")
        >>> result = await graph.execute(Betweenness())
        >>> result.to_dict("betweenness")
        {'a': 0.0, 'b': 0.5, 'c': 0.0}
    """

    samples: int | None = attrs.field(default=None, validator=_validators.whole(1, optional=True))
    seed: int = attrs.field(default=0, validator=_validators.random_seed)

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.search_from_some, repeat=True)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "betweenness")

    async def search_from_some(self, part: Part, state: GlobalState) -> None:
        """Every partition has all the edges, and takes its share of each round's sources."""
        whole, n = part.whole(), state.vertex_count
        offsets, targets = whole.adjacency("out")
        sources, own = whole.own, whole.refs.searchsorted(part.refs[part.own])
        # A vertex is never between itself and another, so a source has had one chance fewer.
        chances: Any = n - 1
        if self.samples is not None and self.samples < n:
            sources = sources[random.Random(int(self.seed)).sample(range(n), self.samples)]
            chances = self.samples - np.isin(own, sources)
        each = part.count * min(ROUND_BUDGET // (4 * n + len(targets) + 1) + 1, MOST_SOURCES)
        share = sources[part.round * each :][:each][part.index :: part.count]
        through: Any = sum(await part.gather(_dependencies(offsets, targets, share.copy())))
        before = part.get_state("betweenness").to_numpy() if part.round else 0.0
        part.set_state("betweenness", before + through[own] / np.maximum(chances * (n - 2), 1))
        part.converged = (part.round + 1) * each >= len(sources)


@native
def _dependencies(offsets: np.ndarray, targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """By slot, the shares of the shortest paths from these sources that pass through it."""
    size = len(offsets) - 1
    depth, reached = np.zeros(size, np.int32), np.empty(size + 1, np.uint32)
    tails, heads = np.empty(len(targets) + 1, np.uint32), np.empty(len(targets) + 1, np.uint32)
    paths, beyond, through = np.zeros(size), np.zeros(size), np.zeros(size)
    for source in sources:
        vertices, edges = _search(offsets, targets, source, depth, reached, tails, heads)
        paths[source], most = 1.0, 0.0
        for k in range(edges):  # a vertex has all the paths of those before it
            paths[heads[k]] += paths[tails[k]]
            most = max(most, paths[heads[k]])
        if most > 1e300:
            _count_in_logarithms(tails[:edges], heads[:edges], paths)
        for k in range(edges - 1, -1, -1):  # each is credited by the share that it brought
            v, w = tails[k], heads[k]
            share = np.exp(paths[v] - paths[w]) if most > 1e300 else paths[v] / paths[w]
            beyond[v] += share * (1 + beyond[w])
        beyond[source] = 0.0
        for k in range(vertices):
            v = reached[k]
            through[v] += beyond[v]
            depth[v], paths[v], beyond[v] = 0, 0.0, 0.0
    return through


@numba.njit(inline="always")
def _search(
    offsets: np.ndarray,
    targets: np.ndarray,
    source: int,
    depth: np.ndarray,
    reached: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
) -> tuple[int, int]:
    """List the vertices that it reaches, and the edges on shortest paths, nearest first."""
    reached[0], depth[source] = source, 1
    done, vertices, edges = 0, 1, 0
    while done < vertices:
        v, done = reached[np.uint64(done)], done + 1
        further = depth[v] + 1
        for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            w = np.uint32(targets[at])
            known = depth[w]
            reached[np.uint64(vertices)], tails[np.uint64(edges)], heads[np.uint64(edges)] = w, v, w
            depth[w] = known + further * (known == 0)  # no branch here could be predicted
            vertices, edges = vertices + (known == 0), edges + ((known == 0) | (known == further))
    return vertices, edges


@numba.njit
def _count_in_logarithms(tails: np.ndarray, heads: np.ndarray, paths: np.ndarray) -> None:
    """For more paths than a float can count."""
    for w in heads:
        paths[w] = -np.inf
    paths[tails[0]] = 0.0
    for k in range(len(heads)):
        paths[heads[k]] = np.logaddexp(paths[heads[k]], paths[tails[k]])
