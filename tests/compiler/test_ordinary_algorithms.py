"""Each is compiled by adding the decorator alone."""

import collections
import itertools

import networkx as nx
import pytest

from actorgraph import Engine
from tests.compiler.ordinary import Katz, Labels, Truss, Walks, with_decorator
from tests.durability.test_recovery import trap  # noqa: F401
from tests.graphs import loaded, random_network

TEAMS = [
    "red",
    "blue",
    "a name of more than seven bytes",
    "a name of more than seven bites",
    "vért",
]


@pytest.fixture(params=[False, True], ids=["int ids", "text ids"])
def network(request):
    return random_network(4, request.param, vertices=30, edges=160)


async def test_katz(remote_engine, both_ways, network):
    graph = await loaded(remote_engine, network)
    found = await graph.execute(with_decorator(Katz)(rounds=40))
    expected = nx.katz_centrality_numpy(network, 0.05, normalized=False)
    assert found.to_dict("katz") == pytest.approx(expected)


async def test_a_truss(remote_engine, both_ways, network):
    found = await (await loaded(remote_engine, network)).execute(with_decorator(Truss)())
    simple = nx.Graph(network)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    truss = nx.k_truss(simple, 4)
    assert 0 < truss.number_of_edges() < simple.number_of_edges()
    assert found.to_dict("friends") == {v: sorted(truss[v]) if v in truss else [] for v in network}


async def test_random_walks(remote_engine, both_ways, network):
    graph = await loaded(remote_engine, network)
    found = (await graph.execute(with_decorator(Walks)())).to_dict("walks")
    assert found == (await graph.execute(Walks())).to_dict("walks")
    walks = [walk for ended in found.values() for walk in ended]
    assert sorted(walk[0] for walk in walks) == sorted([*network] * 2)
    assert all(network.has_edge(*pair) for walk in walks for pair in itertools.pairwise(walk))


async def test_text_labels(any_engine, both_ways, network):
    graph, simple = await loaded(any_engine, network), nx.Graph(network)
    labels = dict(zip(list(network)[::3], itertools.cycle(TEAMS)))
    for vertex, team in labels.items():
        await graph.add_vertex(1, vertex, {"team": team})
    for _ in range(2):
        votes = {
            v: collections.Counter(labels[n] for n in simple[v] if n in labels) for v in simple
        }
        labels |= {v: max((n, text) for text, n in c.items())[1] for v, c in votes.items() if c}
    found = await graph.execute(with_decorator(Labels)(rounds=2))
    assert found.to_dict("label") == {v: labels.get(v, "unknown") for v in network}
    assert len(set(labels.values())) > 2


@pytest.mark.only("partitioned")
@pytest.mark.one_process
async def test_text_comes_back_from_a_checkpoint(trap):  # noqa: F811
    network = random_network(4, vertices=30, edges=50)
    async with Engine(partitions=2) as engine:
        graph = await loaded(engine, network)
        for vertex, team in zip(list(network)[::5], itertools.cycle(TEAMS)):
            await graph.add_vertex(1, vertex, {"team": team})
        expected = await graph.execute(Labels(rounds=6))
        trap.arm(lambda number, letter: trap.steps == 7 and not trap.deaths)
        found = await graph.execute(with_decorator(Labels)(rounds=6)).start(checkpoint_every=2)
    assert (trap.deaths, found.to_dict("label")) == (1, expected.to_dict("label"))
