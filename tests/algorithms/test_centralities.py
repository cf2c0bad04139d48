"""The parameters, limits and estimates of the centralities other than PageRank."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from actorgraph import Chain, Engine
from actorgraph.algorithms import (
    HITS,
    Betweenness,
    EffectiveCloseness,
    EigenvectorCentrality,
    LineRank,
    betweenness,
)
from tests.graphs import empty_graph, graph_of, loaded, random_network


async def test_the_defaults_agree_with_networkx(engine):
    network = nx.gnm_random_graph(60, 300, seed=1, directed=True)
    graph, (hubs, authorities) = await loaded(engine, network), nx.hits(network)
    found = await graph.execute(HITS())
    assert found.to_dict("hub") == pytest.approx(hubs, abs=1e-6)
    assert found.to_dict("authority") == pytest.approx(authorities, abs=1e-6)
    found = await graph.execute(EigenvectorCentrality())
    assert found.to_dict("eigenvector") == pytest.approx(nx.eigenvector_centrality(network))


async def test_the_eigenvector_of_a_star_does_not_oscillate(engine):
    star = (await graph_of(engine, "0>1 0>2 0>3 0>4")).undirected()
    found = await star.execute(EigenvectorCentrality())
    expected = {0: math.sqrt(1 / 2), **dict.fromkeys(range(1, 5), math.sqrt(1 / 8))}
    assert found.converged
    assert found.to_dict("eigenvector") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "column", "expected"),
    [
        (EigenvectorCentrality, "eigenvector", np.array([1, 2, 3]) / math.sqrt(14)),
        (HITS, "authority", [0, 1 / 3, 2 / 3]),
        (HITS, "hub", [3 / 5, 2 / 5, 0]),
    ],
)
async def test_one_round_by_hand_is_not_converged(engine, algorithm, column, expected):
    found = await (await graph_of(engine, "a>b a>c b>c")).execute(algorithm(iterations=1))
    assert not found.converged
    assert found.to_dict(column) == pytest.approx(dict(zip("abc", expected, strict=True)))


async def test_linerank_takes_a_damping_and_says_when_it_is_cut_short(engine):
    network = random_network(5)
    graph, ranks = (
        await loaded(engine, network),
        nx.pagerank(nx.line_graph(network), 0.5, tol=1e-12),
    )
    expected = {v: sum(rank * edge.count(v) for edge, rank in ranks.items()) for v in network}
    found = await graph.execute(LineRank(damping=0.5))
    assert found.to_dict("linerank") == pytest.approx(expected, abs=1e-6)
    cut = await graph.execute(LineRank(iterations=2))
    assert (found.converged, cut.converged) == (True, False)
    assert sum(cut.to_dict("linerank").values()) == pytest.approx(2)


@pytest.mark.parametrize("samples", [1, 7, 1000])
async def test_sampled_betweenness_is_the_mean_over_the_other_sources(
    remote_engine, monkeypatch, samples
):
    """That is how networkx scales it from its release 3.5 on."""
    monkeypatch.setattr(betweenness, "MOST_SOURCES", 15)
    network = random_network(8, text=True, edges=120)
    sources = set(random.Random(3).sample(sorted(network), min(samples, len(network))))
    through = nx.betweenness_centrality_subset(network, sources, network)
    expected = {v: x / max(len(sources - {v}) * (len(network) - 2), 1) for v, x in through.items()}
    found = await (await loaded(remote_engine, network)).execute(Betweenness(samples, seed=3))
    assert any(expected.values())
    assert found.to_dict("betweenness") == pytest.approx(expected)


def mean_distances(network):
    hops = {v: nx.shortest_path_length(network, target=v) for v in network}
    return {v: sum(found.values()) / max(len(found) - 1, 1) for v, found in hops.items()}


@pytest.mark.parametrize("buckets", [64, 1024])
@pytest.mark.parametrize(
    "network",
    [
        nx.gnm_random_graph(400, 900, seed=2, directed=True),
        nx.path_graph(60, nx.DiGraph),
        nx.barabasi_albert_graph(300, 2, seed=1).to_directed(),
    ],
    ids=["random", "path", "scale-free"],
)
async def test_mean_distance_is_within_the_error_of_the_counters(engine, network, buckets):
    found = await (await loaded(engine, network)).execute(EffectiveCloseness(buckets))
    exact, errors = mean_distances(network), []
    for row in found:
        if exact[row["id"]] == 0:
            assert row["mean_distance"] == row["closeness"] == 0
        else:
            errors.append(row["mean_distance"] / exact[row["id"]] - 1)
            assert row["closeness"] == pytest.approx(1 / row["mean_distance"])
    standard_error = 1.04 / math.sqrt(buckets)
    assert found.converged
    assert math.sqrt(np.mean(np.square(errors))) < standard_error
    assert max(map(abs, errors)) < 4 * standard_error


async def test_one_hop_is_exact_and_a_loop_is_no_hop_in_a_sweep_or_an_empty_graph(engine):
    graph = await graph_of(engine, "a>a@0 a>b@0 a>b@0 c>b@0 z@0 b>a@2")
    sweep = graph.rolling(1).execute(EffectiveCloseness(2) >> EffectiveCloseness(2))
    assert [window.to_dict("closeness") async for window in sweep] == [
        {"a": 0, "b": 1, "c": 0, "z": 0},
        {},
        {"a": 1, "b": 0},
    ]
    assert len(await (await empty_graph(engine)).execute(EffectiveCloseness())) == 0


async def test_the_estimate_depends_on_the_seed_and_not_on_partitions_or_chain(remote_engine):
    async def estimate(engine, seed=0, *before):
        graph = await loaded(engine, random_network(1, text=True))
        return (await graph.execute(Chain(*before, EffectiveCloseness(seed=seed)))).to_dict(
            "mean_distance"
        )

    first = await estimate(remote_engine)
    assert await estimate(remote_engine, seed=1) != first
    assert await estimate(remote_engine, 0, EffectiveCloseness(seed=1)) == first
    for partitions in (1, 2, 7):
        async with Engine(partitions=partitions) as engine:
            assert await estimate(engine) == first


@pytest.mark.parametrize("algorithm", [Betweenness(), EffectiveCloseness(), HITS()])
async def test_max_supersteps_is_reported(engine, algorithm):
    size = 10 * betweenness.MOST_SOURCES  # each partition takes so many sources in a step
    graph = await loaded(engine, nx.gnm_random_graph(size, size, seed=1, directed=True))
    assert not (await graph.execute(algorithm).start(max_supersteps=4)).converged


async def test_betweenness_counts_more_paths_than_a_float_can(engine):
    """In a chain of diamonds, each joint lies between all before it and all after it."""
    diamonds = 1100
    edges = [
        (3 * k + a, 3 * k + b) for k in range(diamonds) for a, b in [(0, 1), (0, 2), (1, 3), (2, 3)]
    ]
    graph = await loaded(engine, nx.DiGraph(edges))
    found, n = (await graph.execute(Betweenness())).to_dict("betweenness"), 3 * diamonds + 1
    for joint in 3, 1500, n - 4:
        assert found[joint] == pytest.approx(joint * (n - 1 - joint) / (n - 1) / (n - 2))
