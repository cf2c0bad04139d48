import random
from collections import Counter

import networkx as nx
import pytest

from actorgraph import EVENTS, ProgramError
from actorgraph.algorithms import LPA
from tests.graphs import empty_graph, graph_of, loaded, random_network


def one_round(network, labels, weight):
    def commonest(v):
        votes = Counter()
        for _, other, edge in network.out_edges(v, data=True):
            votes[labels[other]] += edge.get(weight, 1)
        for other, _, edge in network.in_edges(v, data=True):
            votes[labels[other]] += edge.get(weight, 1)
        return min(votes, key=lambda label: (-votes[label], label), default=labels[v])

    return {v: commonest(v) for v in network}


def groups(result):
    return set(map(frozenset, nx.utils.groups(result.to_dict("community")).values()))


@pytest.mark.parametrize(("text", "weight"), [(False, None), (True, None), (True, "weight")])
async def test_without_stickiness_every_vertex_takes_the_commonest_label(
    remote_engine, both_ways, text, weight
):
    network = random_network(1, text, edges=110)
    graph, labels = await loaded(remote_engine, network), {v: v for v in network}
    for rounds in range(5):
        assert (await graph.execute(LPA(rounds, 0, weight))).to_dict("community") == labels
        labels = one_round(network, labels, weight)


@pytest.mark.parametrize("seed", range(3))
async def test_a_converged_labelling_is_one_that_no_vertex_would_change(engine, seed):
    network = random_network(seed)
    result = await (await loaded(engine, network)).execute(LPA(seed=seed))
    assert result.converged
    assert one_round(network, result.to_dict("community"), None) == result.to_dict("community")


async def test_planted_communities_are_recovered(engine):
    network = nx.planted_partition_graph(5, 30, 0.5, 0.005, seed=1, directed=True)
    planted = set(map(frozenset, network.graph["partition"]))
    assert groups(await (await loaded(engine, network)).execute(LPA())) == planted


@pytest.mark.parametrize("network", [nx.star_graph(30), nx.complete_bipartite_graph(8, 8)])
async def test_stickiness_ends_the_oscillation_of_two_sides(engine, network):
    graph = await loaded(engine, network)
    sticky, plain = await graph.execute(LPA()), await graph.execute(LPA(50, stickiness=0))
    assert (sticky.converged, len(groups(sticky))) == (True, 1)
    assert (plain.converged, len(groups(plain))) == (False, 2)


async def test_a_vertex_holds_back_with_the_given_chance(engine):
    graph = await loaded(engine, nx.DiGraph((2 * k, 2 * k + 1) for k in range(2000)))
    kept = []
    for seed in (0, 1):
        labels = (await graph.execute(LPA(1, 0.3, seed=seed))).to_dict("community")
        kept.append({v for v, label in labels.items() if v == label})
        assert len(kept[-1]) / 4000 == pytest.approx(0.3, abs=0.03)
    assert kept[0] != kept[1]


async def test_repeated_events_count_only_as_a_weight(engine):
    graph = await graph_of(engine, "a>m z>m@1 z>m@2")
    assert (await graph.execute(LPA(1, 0))).to_dict("community")["m"] == "a"
    assert (await graph.execute(LPA(1, 0, EVENTS))).to_dict("community")["m"] == "z"


async def test_rounding_in_the_weights_does_not_depend_on_the_partitions(engine, remote_engine):
    network, chance = random_network(3, edges=400), random.Random(0)
    for *_, edge in network.edges(data=True):
        edge["weight"] = chance.choice([0.1, 0.2, 0.3])
    results = [
        await (await loaded(each, network)).execute(LPA(3, weight="weight"))
        for each in (engine, remote_engine)
    ]
    assert results[0].to_dict("community") == results[1].to_dict("community")


async def test_a_weight_of_zero_is_no_vote_and_a_negative_one_is_an_error(engine):
    graph = await empty_graph(engine)
    await graph.add_edge(1, 1, 2, {"w": 0.0})
    assert (await graph.execute(LPA(weight="w"))).to_dict("community") == {1: 1, 2: 2}
    await graph.add_edge(1, 2, 3, {"w": -1.0})
    with pytest.raises(ProgramError, match=r"vertex 2 .*negative"):
        await graph.execute(LPA(weight="w"))
