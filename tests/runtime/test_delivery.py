"""However combined messages travel, pushed, pulled or broadcast, each vertex reads the same."""

import math
import random

import attrs
import networkx as nx
import pytest

from actorgraph import compiled
from tests.graphs import loaded

RULES = {"sum": sum, "min": min, "max": max}


@attrs.define
class Nothing:
    pass


def speaker(kind, combine):
    @compiled(state=Nothing, message=kind, combine=combine)
    def speak(v):
        for _ in range(v.get_property_or_else("times", 0)):
            v.message_out_neighbours(v.get_property_or_else("says", 0))

    return speak


@pytest.mark.parametrize(
    ("kind", "combine", "values"),
    [
        (int, "sum", [-1, 0, 1]),
        (int, "min", [2**63 - 1, 2**63 - 1, 5, -7]),
        (float, "max", [-math.inf, -math.inf, 0.5, -2.0]),
    ],
)
async def test_a_message_that_changes_nothing_still_arrives(any_engine, kind, combine, values):
    network, chance = nx.gnm_random_graph(300, 700, seed=1, directed=True), random.Random(0)
    graph = await loaded(any_engine, network)
    table = graph.step(speaker(kind, combine)).select(
        lambda v: {"id": v.id, "q": v.message_queue()}
    )
    # All speak; half; a few; and one twice, so that its partition alone sends rows.
    for share, twice in [(1, None), (0.5, None), (0.03, None), (1, 17)]:
        said = {v: [chance.choice(values)] * (chance.random() < share) for v in network}
        said[twice] = said.get(twice, []) * 2
        for v in network:
            says = {"times": len(said[v]), "says": said[v][0] if said[v] else values[0]}
            await graph.set_vertex_properties(1, v, says)
        heard = {v: [m for u in network.predecessors(v) for m in said[u]] for v in network}
        expected = {v: [RULES[combine](queue)] if queue else [] for v, queue in heard.items()}
        assert (await table).to_dict("q") == expected
