import asyncio
import random

import networkx as nx
import pyarrow as pa
import pytest

from actorgraph import EVENTS, Engine, Error, InputError
from actorgraph.algorithms import CBOD, LPA, Degree, Leiden, Modularity, leiden
from actorgraph.program import headroom
from tests.graphs import empty_graph, graph_of, loaded, random_network


def groups(result, column="community"):
    found = {}
    for vertex, label in result.to_dict(column).items():
        found.setdefault(label, set()).add(vertex)
    return found


def undirected(network):
    """As a view has it: the weights of a pair's two directions add up."""
    joined = nx.Graph()
    joined.add_nodes_from(network)
    for a, b, weight in network.edges(data="weight"):
        joined.add_edge(a, b, weight=weight + joined.get_edge_data(a, b, {"weight": 0})["weight"])
    return joined


async def test_the_karate_clubs_optimum_is_found_within_five_seeds(engine):
    graph = await loaded(engine, nx.karate_club_graph())
    scores = [(await graph.execute(Leiden(seed=seed) >> Modularity()))[0] for seed in range(5)]
    best = max(scores, key=lambda row: row["modularity"])
    assert (round(best["modularity"], 7), best["communities"]) == (0.4197896, 4)


async def test_planted_groups_are_found_and_named_by_their_smallest_id(engine):
    network = nx.planted_partition_graph(8, 30, 0.4, 0.01, seed=1)
    found = groups(await (await loaded(engine, network)).execute(Leiden()))
    assert found == {min(group): group for group in network.graph["partition"]}


@pytest.mark.parametrize(
    ("weight", "resolution"), [(None, 1), ("weight", 1), ("weight", 3), (None, 0)]
)
async def test_communities_are_connected_and_as_good_as_louvains(
    engine, monkeypatch, weight, resolution
):
    monkeypatch.setattr(leiden, "PAUSE_AFTER", 50)
    network = random_network(3, text=True, vertices=200, edges=500)
    simple = undirected(network)
    found = groups(await (await loaded(engine, network)).execute(Leiden(resolution, weight)))
    assert all(name == min(g) and nx.is_connected(simple.subgraph(g)) for name, g in found.items())
    rival = nx.community.louvain_communities(simple, weight, resolution, seed=0)
    ours, theirs = (
        nx.community.modularity(simple, c, weight, resolution) for c in (found.values(), rival)
    )
    assert ours > 0.98 * theirs


async def test_the_seed_alone_decides_whatever_the_partitions_and_the_order_of_loading():
    chance, answers = random.Random(1), []
    rows = [
        {
            "src": chance.randrange(150),
            "dst": chance.randrange(150),
            "time": 1,
            "w": chance.random(),
        }
        for _ in range(400)
    ]
    rows += [row | {"w": chance.random()} for row in rows[:100] * 3]
    for partitions in (1, 2, 5):
        chance.shuffle(rows)
        async with Engine(partitions=partitions) as engine:
            graph = await empty_graph(engine)
            await graph.load_edges(pa.Table.from_pylist(rows))
            answers.append([groups(await graph.execute(Leiden(1, "w", seed))) for seed in (1, 2)])
    assert answers[0] == answers[1] == answers[2]
    assert answers[0][0] != answers[0][1]


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("text", [False, True])
async def test_modularity_is_that_of_networkx(remote_engine, weight, text):
    network = random_network(5, text, edges=160)
    graph = await loaded(remote_engine, network)
    for view in graph, graph.undirected():
        labelled = groups(await view.execute(LPA(2))).values()
        (row,) = await view.execute(LPA(2) >> Modularity(weight=weight, resolution=0.7))
        expected = nx.community.modularity(undirected(network), labelled, weight, 0.7)
        assert (row["modularity"], row["communities"]) == (pytest.approx(expected), len(labelled))


async def test_modularity_reads_a_property_and_leaves_the_unlabelled_alone(any_engine):
    graph = await graph_of(any_engine, "1>2@1 2>3@1 3>4@1 4>5@1 5>5@1 7@5")
    for vertex, team in ((1, "a"), (2, "a"), (3, "b")):
        await graph.set_vertex_properties(0, vertex, {"team": team})
    network = nx.Graph([(1, 2), (2, 3), (3, 4), (4, 5), (5, 5)])
    expected = nx.community.modularity(network, [{1, 2}, {3}, {4}, {5}])
    rows = await graph.window(0, None).rolling(2).execute(Modularity("team", EVENTS))
    found = [(row["modularity"], row["communities"]) for row in rows]
    assert found == [(pytest.approx(expected), 4), (None, 0), (None, 1)]
    with pytest.raises(InputError, match="no vertex has state or a property named 'community'"):
        await graph.execute(Modularity())


async def test_it_chains_and_leaves_the_view_directed(engine):
    graph = await graph_of(engine, "1>2 2>3 3>1 4>5 5>6 6>4 3>4 9")
    scores = (await graph.execute(Leiden() >> CBOD())).to_dict("outlier_score")
    assert scores == pytest.approx({1: 0, 2: 0, 3: 1 / 3, 4: 1 / 3, 5: 0, 6: 0})
    assert (await graph.execute(Leiden() >> Degree())).to_dict("out_degree")[1] == 1
    assert groups(await graph.vertex_filter(lambda v: v.id != 1).execute(Leiden())) == {
        2: {2, 3},
        4: {4, 5, 6},
        9: {9},
    }
    assert not await graph.window(7, 8).execute(Leiden())


@pytest.mark.parametrize("algorithm", [Leiden(weight="w"), LPA() >> Modularity(weight="w")])
async def test_a_negative_weight_is_refused(engine, algorithm):
    graph = await graph_of(engine, "1>2 2>3")
    await graph.add_edge(1, 3, 1, {"w": -2})
    with pytest.raises(InputError, match=r"'w' adds up to -2\.0, and a weight must be"):
        await graph.execute(algorithm)


async def test_it_can_be_canceled(engine):
    graph = await loaded(engine, nx.karate_club_graph())
    await graph.execute(Leiden())
    job = graph.execute(Leiden(iterations=10**12)).start()
    await asyncio.sleep(0.05)
    await asyncio.wait_for(job.cancel(), 30)
    assert job.status().state == "canceled"


@pytest.mark.one_process
@pytest.mark.only("partitioned")
async def test_a_view_that_cannot_fit_in_one_worker_is_refused(engine, monkeypatch):
    monkeypatch.setattr(headroom, "limit", 1)
    monkeypatch.setattr(leiden.network, "ALWAYS_ROOM", 0)
    with pytest.raises(Error, match=r"its 78 edges need about .* where 0 MiB are free"):
        await (await loaded(engine, nx.karate_club_graph())).execute(Leiden())
