from __future__ import annotations

import random
from typing import Any

import attrs
import numba
import numpy as np

from actorgraph import Algorithm, GlobalState, Part, Table, View, native

from . import _validators
from ._dijkstra import lengths_of, settle
from ._sources import own_slots
from ._stored import with_later_defaults

MOST_SOURCES = 1024  # of each partition in a round
ROUND_BUDGET = 1 << 24  # the vertices and edges that its searches may visit in one


@with_later_defaults
@attrs.frozen
class Betweenness(Algorithm):
    """Find the share of the shortest paths between other vertices that pass through each.

    Brandes's method: a search from each source counts its shortest paths, and a pass back adds up
    what depends on each vertex. With `samples`, only that many sources are drawn, and the
    result is an unbiased estimate. It is normalised as in networkx.

    Args:
        samples: How many sources to draw. None, or as many as there are vertices, is exact.
        seed: It fixes the random draws.
        weight: None for hops, `EVENTS`, or a property's name. An edge is as long as the least of
            its additions' values, which must be finite and above 0.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "b", "c")
        >>> result = await graph.execute(Betweenness())
        >>> result.to_dict("betweenness")
        {'a': 0.0, 'b': 0.5, 'c': 0.0}
    """

    samples: int | None = attrs.field(default=None, validator=_validators.whole(1, optional=True))
    seed: int = attrs.field(default=0, validator=_validators.random_seed)
    weight: str | None = attrs.field(default=None, validator=_validators.property_name)

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.search_from_some, repeat=True)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "betweenness")

    async def search_from_some(self, part: Part, state: GlobalState) -> None:
        """Every partition has all the edges, and takes its share of each round's sources."""
        whole, n = part.whole(), state.vertex_count
        offsets, targets = whole.adjacency("out")
        sources, own = whole.own, own_slots(part, whole)
        # A vertex is never between itself and another, so a source has had one chance fewer.
        chances: Any = n - 1
        if self.samples is not None and self.samples < n:
            sources = sources[random.Random(int(self.seed)).sample(range(n), self.samples)]
            chances = self.samples - np.isin(own, sources)
        each = part.count * min(ROUND_BUDGET // (4 * n + len(targets) + 1) + 1, MOST_SOURCES)
        share = sources[part.round * each :][:each][part.index :: part.count].copy()
        if self.weight is None:
            found = _by_hops(offsets, targets, share)
        else:
            lengths = lengths_of(whole, self.weight, "Betweenness", zero=False)
            found = _by_length(offsets, targets, lengths, share)
        through: Any = sum(await part.gather(found))
        before = part.get_state("betweenness").to_numpy() if part.round else 0.0
        part.set_state("betweenness", before + through[own] / np.maximum(chances * (n - 2), 1))
        part.converged = (part.round + 1) * each >= len(sources)


@native
def _by_hops(offsets: np.ndarray, targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """By slot, the shares of the shortest paths from these sources that pass through it."""
    size = len(offsets) - 1
    depth, reached = np.zeros(size, np.int32), np.empty(size + 1, np.uint32)
    tails, heads = np.empty(len(targets) + 1, np.uint32), np.empty(len(targets) + 1, np.uint32)
    paths, beyond, through = np.zeros(size), np.zeros(size), np.zeros(size)
    for source in sources:
        vertices, edges = _search(offsets, targets, source, depth, reached, tails, heads)
        _credit(reached, vertices, tails, heads, edges, paths, beyond, through)
        for k in range(vertices):
            depth[reached[k]] = 0
    return through


@native
def _by_length(
    offsets: np.ndarray, targets: np.ndarray, lengths: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """Likewise. Paths tie only if their lengths are the same float, as in networkx."""
    size = len(offsets) - 1
    distance, reached = np.full(size, np.inf), np.empty(size + 1, np.uint32)
    heap, place = np.zeros(size + 2, np.uint32), np.empty(size, np.int32)
    tails, heads = np.empty(len(targets) + 1, np.uint32), np.empty(len(targets) + 1, np.uint32)
    paths, beyond, through = np.zeros(size), np.zeros(size), np.zeros(size)
    for source in sources:
        vertices = settle(offsets, targets, lengths, source, distance, reached, heap, place)
        edges = 0
        for k in range(vertices):
            v = reached[k]
            # No edge leads back to it, not even one that is too short to change a float.
            here, distance[v] = distance[v], np.nan
            for at in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
                w = np.uint32(targets[at])
                if here + lengths[at] == distance[w] < np.inf:
                    tails[edges], heads[edges], edges = v, w, edges + 1
        _credit(reached, vertices, tails, heads, edges, paths, beyond, through)
        for k in range(vertices):
            distance[reached[k]] = np.inf
    return through


@numba.njit(inline="always")
def _credit(
    reached: np.ndarray,
    vertices: int,
    tails: np.ndarray,
    heads: np.ndarray,
    edges: int,
    paths: np.ndarray,
    beyond: np.ndarray,
    through: np.ndarray,
) -> None:
    """Add one search's shares to `through`. It leaves `paths` and `beyond` at zero."""
    paths[reached[0]], most = 1.0, 0.0
    for k in range(edges):  # a vertex has all the paths of those before it
        paths[heads[k]] += paths[tails[k]]
        most = max(most, paths[heads[k]])
    if most > 1e300:
        _count_in_logarithms(tails[:edges], heads[:edges], paths)
    for k in range(edges - 1, -1, -1):  # each is credited by the share that it brought
        v, w = tails[k], heads[k]
        share = np.exp(paths[v] - paths[w]) if most > 1e300 else paths[v] / paths[w]
        beyond[v] += share * (1 + beyond[w])
    beyond[reached[0]] = 0.0
    for k in range(vertices):
        v = reached[k]
        through[v] += beyond[v]
        paths[v], beyond[v] = 0.0, 0.0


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
