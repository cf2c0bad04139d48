import itertools
import random

import networkx as nx
import pytest

from actorgraph import InputError
from actorgraph.algorithms import CBOD, LPA, SLPA
from tests.graphs import graph_of, loaded, random_network


@pytest.mark.parametrize(
    "choices", [[1, 2, None], ["red", "blue"], [[1], [1, 2], None], [{"a": 1}, {"a": 2}]]
)
async def test_the_score_is_the_share_of_neighbours_with_another_label(remote_engine, choices):
    network, chance = random_network(2, text=True, edges=50), random.Random(1)
    graph = await loaded(remote_engine, network)
    label = {v: chance.choice(choices) for v in network}
    for v in network:
        if label[v] is not None:
            await graph.set_vertex_properties(1, v, {"team": label[v]})
    near = {v: set(nx.all_neighbors(network, v)) for v in network}
    scores = {v: sum(label[n] != label[v] for n in ns) / len(ns) for v, ns in near.items() if ns}
    assert len(scores) < len(network)
    assert (await graph.execute(CBOD("team"))).to_dict("outlier_score") == scores
    high = await graph.execute(CBOD("team", cutoff=0.5))
    assert high.to_dict("outlier_score") == {v: s for v, s in scores.items() if s >= 0.5}


@pytest.mark.parametrize(
    "algorithm",
    [LPA() >> CBOD(), CBOD(labeler=LPA()), CBOD("communities", SLPA())],
    ids=["chain", "labeler", "lists"],
)
async def test_the_ends_of_a_bridge_between_communities_stand_out(engine, algorithm):
    cliques = [itertools.combinations(range(first, first + 8), 2) for first in (0, 8)]
    graph = await loaded(engine, nx.DiGraph([*cliques[0], *cliques[1], (7, 15)]))
    scores = (await graph.execute(algorithm)).to_dict("outlier_score")
    assert scores == dict.fromkeys(range(16), 0) | {7: 1 / 8, 15: 1 / 8}


async def test_a_label_that_only_some_partitions_have_set_still_compares(any_engine):
    def mark(v):
        if v.id == "a":
            v["side"] = "left"

    graph = await graph_of(any_engine, "a>b b>c c>d")
    scores = await graph.step(mark).execute(CBOD("side"))
    assert scores.to_dict("outlier_score") == {"a": 1, "b": 0.5, "c": 0, "d": 0}


async def test_the_cutoff_drops_rows_but_not_vertices_of_a_chain(engine):
    graph = await graph_of(engine, "a>a a>b z")
    rows = await graph.transform(CBOD("name", cutoff=1)).select("id", "outlier_score")
    assert rows.to_dict("outlier_score") == {"a": 0.5, "b": 1, "z": None}


async def test_a_missing_label_is_explained(engine):
    with pytest.raises(InputError, match=r"'community'.*LPA\(\) >> CBOD\(\)"):
        await (await graph_of(engine, "a>b")).execute(CBOD())
