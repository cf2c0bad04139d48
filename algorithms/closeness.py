from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, GlobalState, Part, Table, View, native

from . import _validators
from ._bits import WORD, bit, count_bits
from ._dijkstra import lengths_of, settle
from ._sources import batches, own_slots

_COUNT, _SUM, _INVERSES = range(3)  # of the distances to a vertex


@attrs.frozen
class Closeness(Algorithm):
    """Find how near each vertex is to those that reach it, exactly as networkx does.

    If r of the n - 1 others reach it, at distances that sum to s, its `closeness` is
    (r / s) * (r / (n - 1)), or 0 if s is. `harmonic` is the sum of the inverses of those distances
    that are not 0. For the distances *from* each vertex, use a `reversed()` view.

    Args:
        weight: None for hops, `EVENTS`, or a property's name. An edge is as long as the least of
            its additions' values, and a negative, infinite or missing one is an error.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "b", "c")
        >>> (await graph.execute(Closeness())).to_dict("harmonic")
        {'a': 0.0, 'b': 1.0, 'c': 1.5}
    """

    weight: str | None = attrs.field(default=None, validator=_validators.property_name)

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.search_from_all)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "closeness", "harmonic")

    async def search_from_all(self, part: Part, state: GlobalState) -> None:
        whole = part.whole()
        offsets, targets = whole.adjacency("out")
        own, tallies = own_slots(part, whole), np.zeros((whole.size, 3))
        if self.weight is None:
            for sources in batches(own, 8 * (whole.size + len(targets)), WORD):
                _by_hops(offsets, targets, sources, tallies)
                await part.pause()
        else:
            lengths = lengths_of(whole, self.weight, "Closeness", zero=True)
            for sources in batches(own, 16 * whole.size + len(targets)):
                _by_length(offsets, targets, lengths, sources, tallies)
                await part.pause()
        count, total, inverses = np.sum([t[own] for t in await part.gather(tallies)], axis=0).T
        near = np.divide(count, total, out=np.zeros(len(own)), where=total > 0)
        part.set_state("closeness", near * count / max(state.vertex_count - 1, 1))
        part.set_state("harmonic", inverses)


@native
def _by_hops(
    offsets: np.ndarray, targets: np.ndarray, sources: np.ndarray, tallies: np.ndarray
) -> None:
    """Breadth-first from 64 sources at once. A vertex passes on the bits that are new to it."""
    size = len(tallies)
    new, offered = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
    level, touched = np.empty(size, np.uint32), np.empty(size + 1, np.uint32)
    for first in range(0, len(sources), WORD):
        seen, width, hops = np.zeros(size, np.uint64), min(WORD, len(sources) - first), 0
        for k in range(width):
            level[k] = sources[first + k]
            seen[level[k]] = new[level[k]] = bit(k)
        while width:
            count, hops = 0, hops + 1
            for k in range(width):
                v = level[k]
                for edge in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
                    w = np.uint32(targets[edge])
                    touched[np.uint64(count)] = w
                    count += offered[w] == 0
                    offered[w] |= new[v]
            width = 0
            for k in range(count):
                w = touched[k]
                new[w], offered[w] = offered[w] & ~seen[w], 0
                if new[w]:
                    seen[w] |= new[w]
                    level[width], width, arrivals = w, width + 1, count_bits(new[w])
                    tallies[w, _COUNT] += arrivals
                    tallies[w, _SUM] += arrivals * hops
                    tallies[w, _INVERSES] += arrivals / hops


@native
def _by_length(
    offsets: np.ndarray,
    targets: np.ndarray,
    lengths: np.ndarray,
    sources: np.ndarray,
    tallies: np.ndarray,
) -> None:
    size = len(tallies)
    distance, reached = np.full(size, np.inf), np.empty(size, np.uint32)
    heap, place = np.zeros(size + 2, np.uint32), np.empty(size, np.int32)
    for source in sources:
        for k in range(settle(offsets, targets, lengths, source, distance, reached, heap, place)):
            w = reached[k]
            tallies[w, _COUNT] += k > 0
            tallies[w, _SUM] += distance[w]
            tallies[w, _INVERSES] += 1 / distance[w] if distance[w] else 0.0
            distance[w] = np.inf
