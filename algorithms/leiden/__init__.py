from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, VertexRef, View

from .. import _validators
from .network import Network
from .phases import aggregate, connected, move_nodes, refine, shuffled

PAUSE_AFTER = 2**22  # edges read while nodes move


@attrs.frozen
class Leiden(Algorithm):
    """Find communities of high modularity, each connected and named by its smallest id.

    Leiden's method (Traag, Waltman and van Eck, 2019), on the view taken as undirected. Nodes move
    to the best neighbouring community. Each community is then refined into well-connected pieces,
    which become the nodes of a smaller graph, and so on until no node joins another. Each of the
    `iterations` begins with the last one's communities. One partition gathers the adjacency.

    Args:
        resolution: A higher one favours smaller communities.
        weight: None for 1, `EVENTS` for the number of an edge's additions, or a property to sum
            over them. It must not be negative.
        seed: It fixes the random draws.
        iterations: How often to run the whole method.

    Example:
        >>> for src, dst in ["ab", "bc", "ca", "cx", "xy", "yz", "zx"]:
        ...     await graph.add_edge(1, src, dst)
        >>> result = await graph.execute(Leiden())
        >>> result.to_dict("community")
        {'a': 'a', 'b': 'a', 'c': 'a', 'x': 'x', 'y': 'x', 'z': 'x'}
    """

    resolution: float = attrs.field(default=1.0, validator=_validators.finite(0))
    weight: str | None = attrs.field(default=None, validator=_validators.property_name)
    seed: int = attrs.field(default=0, validator=_validators.random_seed)
    iterations: int = attrs.field(default=2, validator=_validators.whole(1))

    async def improve(
        self, part: Part, graph: Network, community: np.ndarray, chance: np.ndarray
    ) -> np.ndarray:
        penalty = self.resolution / (graph.strength.sum() or 1.0)
        node = np.arange(len(community))  # that each vertex is in
        while True:
            order = shuffled(len(community), chance)
            queue, waiting, place = order.copy(), np.ones(len(order), np.bool_), (0, len(order))
            while place[1]:
                place = move_nodes(*graph, penalty, community, queue, waiting, *place, PAUSE_AFTER)
                await part.pause()
            piece, pieces = refine(*graph, penalty, community, order)
            if pieces == len(piece):
                return connected(graph.offsets, graph.targets, community)[node]
            await part.pause()
            *smaller, community = aggregate(*graph, piece, pieces, community)
            graph, node = Network(*smaller), piece[node]

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.find, whole=True)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "community")

    async def find(self, whole: Part) -> None:
        graph, refs = Network.of(whole, self.weight), whole.refs[whole.own]
        community, chance = np.arange(len(refs), dtype=np.int32), np.array([self.seed], np.uint64)
        for _ in range(self.iterations):
            community = await self.improve(whole, graph, community, chance)
        smallest = np.full(len(refs), np.iinfo(np.int64).max)
        np.minimum.at(smallest, community, refs)
        whole.set_state("community", smallest[community], VertexRef)
