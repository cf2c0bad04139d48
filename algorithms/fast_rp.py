from __future__ import annotations

import math
from numbers import Real

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, View, native

from . import _validators
from ._bits import below, stirred
from ._sources import batches
from ._undirected import degrees_without_loops


def _are_weights(given: tuple[object, ...]) -> bool:
    return bool(given) and all(isinstance(w, Real) and math.isfinite(w) for w in given)


@attrs.frozen
class FastRP(Algorithm):
    """Embed the vertices by random projection, after Chen, Sultan, Tian, Chen and Skiena (2019).

    Each vertex draws a vector whose entries are 1 or -1 with a chance of 1/6 each, and else 0. In
    each round it takes the mean of its neighbours' vectors, either way and without itself. The
    `embedding` is the weighted sum of the rounds' vectors, each scaled to length 1. The draws
    depend only on the id and the seed, so the embeddings of two windows can be compared.

    Args:
        dimensions: The length of an embedding.
        seed: It fixes the random draws.
        round_weights: The weight of each round, the paper's alphas.
        normalization: The power of its degree by which a vertex's draw is multiplied, the paper's
            beta. One below 0 gives hubs less say.

    Example:
        >>> await graph.add_edge(1, "a", "hub")
        >>> await graph.add_edge(1, "b", "hub")
        >>> vectors = (await graph.execute(FastRP(16))).to_dict("embedding")
        >>> len(vectors["a"]), vectors["a"] == vectors["b"]
        (16, True)
    """

    dimensions: int = attrs.field(default=128, validator=_validators.whole(1))
    seed: int = attrs.field(default=0, validator=_validators.random_seed)
    round_weights: tuple[float, ...] = attrs.field(
        default=(0.0, 1.0, 1.0),
        converter=_validators.as_tuple,
        validator=_validators.expecting("a list of one or more finite numbers", _are_weights),
    )
    normalization: float = attrs.field(default=0.0, validator=_validators.number(-4, 4))

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.project)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "embedding")

    async def project(self, part: Part) -> None:
        offsets, targets = part.adjacency("both")
        degree, width = degrees_without_loops(offsets, targets)[:-1], int(self.dimensions)
        scale = await part.share(degree.clip(min=1) ** float(self.normalization))
        before = _drawn(part.hashes, scale, width, int(self.seed))
        vectors = np.zeros_like(before)
        embedding, cost = np.zeros((len(part.own), width)), len(targets) // (part.size + 1) + 4
        for done, weight in enumerate(self.round_weights):
            before = await part.share(vectors) if done else before
            for rows in batches(np.arange(len(part.own)), cost * width // 4):
                given = offsets, targets, part.own, rows, before
                _average(*given, vectors, float(weight), embedding)
                await part.pause()
        part.set_state("embedding", embedding)


@native
def _drawn(hashes: np.ndarray, scale: np.ndarray, width: int, seed: int) -> np.ndarray:
    vectors = np.empty((len(hashes), width))
    for slot in range(len(hashes)):
        key = stirred(np.uint64(seed), hashes[slot])
        for k in range(width):
            face = below(stirred(key, k), 6)
            vectors[slot, k] = scale[slot] * (np.int64(face == 0) - np.int64(face == 1))
    return vectors


@native
def _average(
    offsets: np.ndarray,
    targets: np.ndarray,
    own: np.ndarray,
    rows: np.ndarray,
    before: np.ndarray,
    vectors: np.ndarray,
    weight: float,
    embedding: np.ndarray,
) -> None:
    """It adds four neighbours at a time, which spares most loads and stores of the sum."""
    width, total = before.shape[1], np.empty(before.shape[1])
    near = np.empty(len(before) + 1, np.uint32)
    for row in rows:
        v, count = np.uint32(own[row]), 0
        for at in range(offsets[v], offsets[v + 1]):
            if targets[at] != v:
                near[count], count = targets[at], count + 1
        total[:] = 0.0
        for at in range(0, count - 3, 4):
            a, b, c, d = near[at], near[at + 1], near[at + 2], near[at + 3]
            for k in range(width):
                total[k] += (before[a, k] + before[b, k]) + (before[c, k] + before[d, k])
        for at in range(count - count % 4, count):
            a = near[at]
            for k in range(width):
                total[k] += before[a, k]
        share, squares = 1 / max(count, 1), 0.0
        for k in range(width):
            vectors[v, k] = total[k] * share
        for k in range(width if weight else 0):
            squares += vectors[v, k] * vectors[v, k]
        factor = weight / math.sqrt(squares) if squares else 0.0
        for k in range(width):
            embedding[row, k] += factor * vectors[v, k]
