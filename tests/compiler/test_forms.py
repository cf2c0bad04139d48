"""Ways of writing that the generator does not draw, each held against the plain function."""

import enum
import heapq
from typing import NamedTuple

import attrs
import numba
import numpy as np
import pytest

from actorgraph import FrontierAlgorithm, ProgramError, compiled
from tests.functions import compiled_copy
from tests.graphs import graph_of

COLOURS, KEY = ("red", "green"), "w"


class Way(enum.Enum):
    IN, OUT = 1, 2


class Offer(NamedTuple):
    cost: float
    hops: int


@numba.njit
def halved(number):
    return number / 2


def weighed(edge, key):
    return edge.weight(key)


def is_named(v, name="2"):
    return v.name == name


def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def constants_and_helpers(v):
    if v.id == 9:
        raise ValueError(f"too far: {v.id}")
    v["colour"] = COLOURS[v.id % 2]
    v["letters"] = sum(len(colour) for colour in COLOURS)
    v["weight"] = sum(weighed(e, "w") + e.weight(KEY) for e in v.out_edges()) + halved(v.id)
    v["named"] = is_named(v) and (Way.IN if v.in_degree else Way.OUT) == Way.IN
    offer = min(Offer(1.5, v.id), Offer(1.5, 2))
    v["hops"] = int(offer.hops + factorial(v.id) + np.zeros(2, dtype="int64").sum())


def loops_and_closures(v):
    def scaled(n):
        return n * v.id

    heap: list[tuple[float, int]] = []
    for n in (n for n in v.neighbours() if n != 3):
        heapq.heappush(heap, (-n / 2, scaled(n)))
    else:
        v["size"] = len(heap)
    while heap and (top := heapq.heappop(heap))[1] > 2:
        v["top"] = top
    groups = {}
    for n in v.neighbours():
        groups.setdefault(n % 2, []).append(n)
    v["groups"] = groups
    v["array"] = np.arange(v.degree) * 0.5


@pytest.mark.only("gathered")
@pytest.mark.parametrize("function", [constants_and_helpers, loops_and_closures])
async def test_it_gives_what_the_plain_function_gives(engine, both_ways, function):
    graph = await graph_of(engine, "1>2 1>3 2>3 3>4 4>2 5")
    await graph.add_edge(2, 1, 2, {"w": 2.5})
    expected = await graph.step(function).select()
    found = await graph.step(compiled_copy(function)).select()
    assert sorted(found.to_arrow().column_names) == sorted(expected.to_arrow().column_names)
    for name in expected.to_arrow().column_names:
        assert found.to_dict(name) == expected.to_dict(name), name
    if function is constants_and_helpers:
        with pytest.raises(ProgramError, match="too far: 9"):
            await graph.add_vertex(1, 9)
            await graph.step(compiled_copy(function)).select()


@attrs.define
class Trail:
    names: list[str] = attrs.Factory(list)
    note: str = ""  # plain functions have always been free to keep anything here


class Trails(FrontierAlgorithm):
    state = Trail

    async def run(self, graph):
        frontier = await graph.subset([1])
        await graph.vertex_map(graph.vertices, map=lambda v: v.set_state("note", v.id))
        while frontier:
            frontier = await graph.edge_map(frontier, map=self.offer, reduce=self.take)

    @compiled(message=list[str])
    def offer(self, s, d):
        return [*s["names"], s.name]

    @compiled(message=list[str])
    def take(self, names, d):
        d["names"] += names


@pytest.mark.only("partitioned")
async def test_a_frontier_program_keeps_text(remote_engine, both_ways):
    rows = await (await graph_of(remote_engine, "1>2 2>3 3>4")).execute(Trails())
    assert rows.to_dict("names") == {1: [], 2: ["1"], 3: ["1", "2"], 4: ["1", "2", "3"]}
    assert rows.to_dict("note")[4] == 4
