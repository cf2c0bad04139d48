from __future__ import annotations

import attrs

from actorgraph import FrontierAlgorithm, FrontierGraph, GlobalState, Vertex, View, compiled


@attrs.define
class Core:
    coreness: int = 0  # until it is peeled, its neighbours that are left


@attrs.frozen
class Coreness(FrontierAlgorithm):
    """Find the largest k for which each vertex is in a subgraph where all have k neighbours.

    Direction and self-loops are ignored. Vertices with the fewest neighbours left are peeled off,
    wave by wave. No count falls below the level being peeled, so it ends as the core number.
    """

    state = Core

    def apply(self, graph: View) -> View:
        return super().apply(graph.clear_state("coreness"))

    async def run(self, graph: FrontierGraph) -> None:
        graph.set_global_state(lambda state: state.new_min("fewest"))
        left = await graph.vertex_map(graph.vertices, map=count_neighbours)
        while left:
            await graph.vertex_map(left, map=report)
            at_level = Level(int(graph.state["fewest"].value)).holds
            peeled = await graph.vertex_map(left, filter=at_level)
            while peeled and (left := left - peeled):
                touched = await graph.edge_map(peeled, "both", map=level_of, reduce=lose_neighbour)
                peeled = await graph.vertex_map(touched & left, filter=at_level)


@attrs.frozen
class Level:
    k: int

    @compiled(state=Core)
    def holds(self, v: Vertex) -> bool:
        return v["coreness"] == self.k


@compiled(state=Core)
def count_neighbours(v: Vertex) -> None:
    for neighbour in v.neighbours():
        v["coreness"] += neighbour != v.id


@compiled(state=Core)
def report(v: Vertex, state: GlobalState) -> None:
    state["fewest"] += v["coreness"]


@compiled(state=Core)
def level_of(s: Vertex, d: Vertex) -> int:
    return s["coreness"]


@compiled(state=Core, message=int)
def lose_neighbour(level: int, d: Vertex) -> None:
    if d["coreness"] > level:
        d["coreness"] -= 1
