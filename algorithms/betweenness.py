from __future__ import annotations

import random

import attrs
import numpy as np
from numpy.typing import NDArray

from actorgraph import (
    FrontierAlgorithm,
    FrontierGraph,
    GlobalState,
    Vertex,
    VertexRef,
    VertexSubset,
    View,
    compiled,
)

from . import _ranges

MOST_LANES = 128
LANE_BUDGET = 1 << 24  # numbers that the lanes may keep on vertices and edges together


@attrs.define
class Searches:
    """Several sources are searched from at once. Each has a *lane*: its place in the arrays."""

    betweenness: float = 0.0
    _lanes: NDArray[np.float64] = attrs.Factory(lambda: np.zeros(0))  # see DEPTH, PATHS and HEARD
    _wave: NDArray[np.float64] = attrs.Factory(lambda: np.zeros(0))  # what it tells its neighbours


DEPTH, PATHS, HEARD = range(3)  # the three numbers of a lane; PATHS is 0 until it is reached


@attrs.frozen
class Betweenness(FrontierAlgorithm):
    """Find the share of the shortest paths between other vertices that pass through each.

    Brandes's method: a search from each source counts its shortest paths, in hops, and a pass back
    adds up what depends on each vertex. With `samples`, only that many sources are drawn, and the
    result is an unbiased estimate. It is normalised as in networkx.
    """

    state = Searches
    samples: int | None = attrs.field(default=None, validator=_ranges.whole(1, optional=True))
    seed: int = attrs.field(default=0, validator=_ranges.random_seed)

    def apply(self, graph: View) -> View:
        graph = super().apply(graph.clear_state("betweenness", "_lanes", "_wave"))
        return graph.clear_state("_lanes", "_wave")

    async def run(self, graph: FrontierGraph) -> None:
        sources, n = await graph.ids(graph.vertices), len(graph.vertices)
        if n < 3:
            return
        if self.samples is not None and self.samples < n:
            sources = random.Random(int(self.seed)).sample(sources, self.samples)
        graph.set_global_state(lambda state: state.new_sum("numbers"))
        await graph.vertex_map(graph.vertices, map=count_numbers)
        lanes = min(max(LANE_BUDGET // graph.state["numbers"].value, 1), MOST_LANES)
        for first in range(0, len(sources), lanes):
            await search(graph, Batch(tuple(sources[first : first + lanes])))

        # A vertex is never between itself and another, so a source has had one chance fewer.
        drawn, k = await graph.subset(sources), len(sources)
        for subset, chances in (drawn, max(k - 1, 1)), (graph.vertices - drawn, k):
            await graph.vertex_map(subset, map=Scale(chances * (n - 2)).divide)


async def search(graph: FrontierGraph, batch: Batch) -> None:
    levels: list[VertexSubset] = []
    reached = await graph.vertex_map(graph.vertices, map=batch.begin)
    while frontier := await graph.vertex_map(reached, is_new, Level(len(levels)).advance):
        levels.append(frontier)
        reached = await graph.edge_map(frontier, "out", map=wave, reduce=hear)
    await graph.vertex_map(graph.vertices, map=Level(len(levels)).advance)  # all forget the waves
    for depth in range(len(levels) - 1, 0, -1):
        await graph.vertex_map(levels[depth], map=Level(depth).retreat)
        if depth > 1:
            await graph.edge_map(levels[depth], "in", map=wave, reduce=hear)


@attrs.frozen
class Batch:
    sources: tuple[VertexRef, ...]

    @compiled(state=Searches)
    def begin(self, v: Vertex) -> None:
        lanes = np.zeros(3 * len(self.sources))
        for lane in range(len(self.sources)):
            lanes[3 * lane + HEARD] = self.sources[lane] == v.id
        v["_lanes"], v["_wave"] = lanes, np.zeros(len(self.sources))


@attrs.frozen
class Level:
    depth: int

    @compiled(state=Searches)
    def advance(self, v: Vertex) -> None:
        lanes, wave = v["_lanes"], v["_wave"]
        for at in range(0, len(lanes), 3):
            wave[at // 3] = 0.0
            if lanes[at + PATHS] == 0 and lanes[at + HEARD] > 0:
                lanes[at + DEPTH] = self.depth
                lanes[at + PATHS] = wave[at // 3] = lanes[at + HEARD]
            lanes[at + HEARD] = 0.0

    @compiled(state=Searches)
    def retreat(self, v: Vertex) -> None:
        """No edge skips a level, so all that a lane has heard so far is from the next one."""
        lanes, wave = v["_lanes"], v["_wave"]
        for at in range(0, len(lanes), 3):
            wave[at // 3] = 0.0
            if lanes[at + DEPTH] == self.depth:
                v["betweenness"] += lanes[at + PATHS] * lanes[at + HEARD]
                wave[at // 3] = 1 / lanes[at + PATHS] + lanes[at + HEARD]


@attrs.frozen
class Scale:
    pairs: int

    @compiled(state=Searches)
    def divide(self, v: Vertex) -> None:
        v["betweenness"] /= self.pairs


@compiled
def count_numbers(v: Vertex, state: GlobalState) -> None:
    state["numbers"] += 4 + v.out_degree


@compiled(state=Searches)
def is_new(v: Vertex) -> bool:
    lanes = v["_lanes"]
    return any(lanes[at + PATHS] == 0 < lanes[at + HEARD] for at in range(0, len(lanes), 3))


@compiled(state=Searches)
def wave(s: Vertex, d: Vertex) -> NDArray[np.float64]:
    return s["_wave"]


@compiled(state=Searches, message=NDArray[np.float64])
def hear(wave: NDArray[np.float64], d: Vertex) -> None:
    lanes = d["_lanes"]
    for lane in range(len(wave)):
        lanes[3 * lane + HEARD] += wave[lane]
