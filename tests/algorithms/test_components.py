import random

import networkx as nx
import pytest

from actorgraph.algorithms import (
    ConnectedComponents,
    StronglyConnectedComponents,
    strongly_connected_components,
)
from actorgraph.algorithms.strongly_connected_components import shrinking
from actorgraph.collectives import pieces
from tests.graphs import empty_graph, graph_of, loaded, random_network


def smallest_of(components):
    return {v: smallest for members in components for smallest in [min(members)] for v in members}


async def weak(view, mode):
    return (await view.execute(ConnectedComponents()).start(mode=mode)).to_dict("component")


@pytest.mark.parametrize("mode", ["sync", "async"])
async def test_weak_components_do_not_depend_on_partitions_or_order(any_engine, mode):
    for text in ("a>b c>d d>e", "d>e a>b c>d", "c>d d>e a>b"):
        found = await weak(await graph_of(any_engine, text), mode)
        assert found == {"a": "a", "b": "a", "c": "c", "d": "c", "e": "c"}
    assert await weak(await graph_of(any_engine, "z a>b"), mode) == {"a": "a", "b": "a", "z": "z"}
    assert await weak(await empty_graph(any_engine), mode) == {}


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("text", [False, True])
async def test_weak_components_of_a_sparse_graph_agree_with_networkx(remote_engine, mode, text):
    network = random_network(1, text, vertices=300, edges=220)
    found = await weak(await loaded(remote_engine, network), mode)
    assert found == smallest_of(nx.weakly_connected_components(network))


@pytest.mark.parametrize("few", [0, 30])
async def test_many_links_are_thinned_out_first_in_a_sweep_too(remote_engine, monkeypatch, few):
    monkeypatch.setattr(pieces, "FEW_LINKS", few)
    edges, graph = (
        list(random_network(1, vertices=300, edges=280).edges),
        await empty_graph(remote_engine),
    )
    for time, edge in enumerate(edges):
        await graph.add_edge(time, *edge)
    async for window in graph.expanding(20).execute(ConnectedComponents()):
        expected = smallest_of(nx.connected_components(nx.Graph(edges[: window.end])))
        assert window.to_dict("component") == expected


def rings_in_a_row(seed):
    """Directed rings of many sizes, with edges only from earlier rings to later ones."""
    chance, network, rings = random.Random(seed), nx.DiGraph(), []
    ids = iter(chance.sample(range(-5000, 5000), 2000))
    for _ in range(40):
        ring = [next(ids) for _ in range(chance.choice([1, 1, 2, 3, 5, 20]))]
        nx.add_cycle(network, ring)
        for earlier in chance.sample(rings, min(len(rings), 8)):
            network.add_edge(chance.choice(earlier), chance.choice(ring))
        rings.append(ring)
    return network


@pytest.mark.parametrize(
    "shortcuts",
    [-1, 1, shrinking.MOST_SHORTCUTS, None],
    ids=["split", "both", "bypass", "few edges"],
)
@pytest.mark.parametrize("seed", range(2))
async def test_strong_components_are_right_by_any_move(remote_engine, monkeypatch, shortcuts, seed):
    if shortcuts is not None:
        monkeypatch.setattr(strongly_connected_components, "FEW_EDGES", 0)
        monkeypatch.setattr(shrinking, "MOST_SHORTCUTS", shortcuts)
    for network in rings_in_a_row(seed), random_network(seed, True, vertices=150, edges=220):
        graph = await loaded(remote_engine, network)
        found = await graph.execute(StronglyConnectedComponents())
        assert found.to_dict("component") == smallest_of(nx.strongly_connected_components(network))
