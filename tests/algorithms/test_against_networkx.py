"""The algorithms that read only the shape of a view, against networkx on every sort of view."""

import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from actorgraph import Chain, Engine
from actorgraph import algorithms as built_in
from tests.graphs import empty_graph, graph_of, random_network


def simple(network):
    plain = nx.Graph(network)
    plain.remove_edges_from(list(nx.selfloop_edges(plain)))
    return plain


def around(network, v):
    return {*network.succ[v], *network.pred[v]}


def degrees(network):
    return {
        "in_degree": dict(network.in_degree),
        "out_degree": dict(network.out_degree),
        "degree": {v: len(around(network, v)) for v in network},
    }


def strengths(network, weight):
    whole = nx.Graph(network) if network.graph.get("undirected") else network
    return {
        "in_strength": dict(network.in_degree(weight=weight)),
        "out_strength": dict(network.out_degree(weight=weight)),
        "strength": dict(whole.degree(weight=weight)),
    }


def neighbour_degrees(network):
    both_ways = nx.Graph(network).to_directed()  # in which a self-loop adds one out-neighbour
    return {"average_neighbour_degree": nx.average_neighbor_degree(both_ways, "out", "out")}


def directed_clustering(network):
    loopless = nx.restricted_view(network, [], list(nx.selfloop_edges(network)))
    return {"clustering": {v: nx.density(loopless.subgraph(around(loopless, v))) for v in network}}


def smallest_of(components):
    return {"component": {v: min(members) for members in components for v in members}}


def pagerank(network):
    return nx.pagerank(network, weight=None, tol=1e-14, max_iter=1000)


def eigenvector(network):
    if not network:
        return {"eigenvector": {}}
    return {"eigenvector": nx.eigenvector_centrality(network, max_iter=10_000, tol=1e-4)}


def hits(network):
    """Where the top singular value repeats, networkx gives any vector of its space. Ours is the
    projection of equal hubs onto that space; `test_centralities` compares with `nx.hits` itself."""
    if not network.number_of_edges():
        equal = {v: 1 / len(network) for v in network}
        return {"hub": equal, "authority": equal}
    matrix = nx.to_numpy_array(network, weight=None)
    values, vectors = np.linalg.eigh(matrix @ matrix.T)
    top = vectors[:, values > values[-1] - 1e-9]
    hub = top @ top.sum(axis=0)
    scores = {"hub": hub, "authority": hub @ matrix}
    return {name: dict(zip(network, x / x.sum(), strict=True)) for name, x in scores.items()}


def linerank(network):
    total = dict.fromkeys(network, 0.0)
    for (src, dst), rank in pagerank(nx.line_graph(network)).items():
        total[src] += rank
        total[dst] += rank
    return {"linerank": total}


ORACLES = {
    built_in.Degree(): degrees,
    built_in.WeightedDegree(): lambda network: strengths(network, "events"),
    built_in.WeightedDegree(None): lambda network: strengths(network, None),
    built_in.WeightedDegree("weight"): lambda network: strengths(network, "weight"),
    built_in.AverageNeighbourDegree(): neighbour_degrees,
    built_in.TriangleCount(): lambda network: {"triangles": nx.triangles(simple(network))},
    built_in.ClusteringCoefficient(): lambda net: {"clustering": nx.clustering(simple(net))},
    built_in.ClusteringCoefficient(directed=True): directed_clustering,
    built_in.ConnectedComponents(): lambda net: smallest_of(nx.weakly_connected_components(net)),
    built_in.StronglyConnectedComponents(): lambda network: smallest_of(
        nx.strongly_connected_components(network)
    ),
    built_in.PageRank(): lambda network: {"rank": pagerank(network)},
    built_in.EigenvectorCentrality(tolerance=1e-4): eigenvector,
    built_in.HITS(): hits,
    built_in.LineRank(): linerank,
    built_in.Betweenness(): lambda network: {"betweenness": nx.betweenness_centrality(network)},
    built_in.Coreness(): lambda network: {"coreness": nx.core_number(simple(network))},
}
each_algorithm = pytest.mark.parametrize("algorithm", ORACLES, ids=lambda a: type(a).__name__)


def assert_agrees(result, algorithm, network):
    assert result.converged
    assert len(result) == len(network)
    for column, expected in ORACLES[algorithm](network).items():
        assert result.to_dict(column) == pytest.approx(expected, abs=1e-5), column


def network_of(events, vertices=()):
    network = nx.DiGraph()
    network.add_nodes_from(vertices)
    for event in events:
        before = network.get_edge_data(event["src"], event["dst"], {"weight": 0, "events": 0})
        weight, count = before["weight"] + event["weight"], before["events"] + 1
        network.add_edge(event["src"], event["dst"], weight=weight, events=count)
    return network


async def random_graph(engine, seed, text):
    """Edges are added up to three times, at times 0 to 8, in no order. Isolated vertices, at 0."""
    chance, shape = random.Random(seed), random_network(seed, text, vertices=30, edges=100)
    events = [
        {"src": src, "dst": dst, "time": chance.randrange(9), "weight": weight}
        for src, dst, weight in shape.edges(data="weight")
        for _ in range(chance.randint(1, 3))
    ]
    chance.shuffle(events)
    graph, alone = await empty_graph(engine), ["alone" if text else 2**62, *nx.isolates(shape)]
    await graph.load_edges(pa.Table.from_pylist(events))
    for vertex in alone:
        await graph.add_vertex(0, vertex)
    return graph, events, alone


@each_algorithm
async def test_rows_are_right_and_the_same_on_any_partitions(remote_engine, algorithm):
    async def run(engine):
        graph, events, alone = await random_graph(engine, 1, text=True)
        return await graph.execute(algorithm), network_of(events, alone)

    first, network = await run(remote_engine)
    assert_agrees(first, algorithm, network)
    assert first.columns == ["timestamp", "id", *ORACLES[algorithm](network)]
    for partitions in (1, 2, 7):
        async with Engine(partitions=partitions) as engine:
            result, _ = await run(engine)
        for column in first.columns[2:]:
            rows = first.to_dict(column)
            same = rows if column == "component" else pytest.approx(rows, rel=1e-9)
            assert result.to_dict(column) == same


@each_algorithm
async def test_the_smallest_graphs(engine, algorithm):
    for text in ("", "1", "1 2 3", "1>1", "1>2 1>2 2>1", "1>1 2>3 3>2 4"):
        graph, words = await empty_graph(engine), [word.split(">") for word in text.split()]
        events = [{"src": w[0], "dst": w[1], "weight": 0.5} for w in words if len(w) == 2]
        for word in words:
            await (graph.add_edge if len(word) == 2 else graph.add_vertex)(
                1, *word, {"weight": 0.5}
            )
        network = network_of(events, [word[0] for word in words])
        assert_agrees(await graph.execute(algorithm), algorithm, network)


@each_algorithm
async def test_reversed_undirected_and_filtered_views(engine, algorithm):
    graph, events, alone = await random_graph(engine, 2, text=False)
    network = network_of(events, alone)
    flipped = [{**e, "src": e["dst"], "dst": e["src"]} for e in events if e["src"] != e["dst"]]
    undirected = network_of(events + flipped, alone)
    undirected.graph["undirected"] = True
    kept = [v for v in network if v % 5]
    for view, expected in [
        (graph.reversed(), network.reverse()),
        (graph.undirected(), undirected),
        (graph.vertex_filter(lambda v: v.id % 5), network.subgraph(kept).copy()),
    ]:
        assert_agrees(await view.execute(algorithm), algorithm, expected)


@each_algorithm
async def test_every_window_of_a_sweep_the_empty_one_too(engine, algorithm):
    graph, events, alone = await random_graph(engine, 3, text=True)
    events.append({"src": "late", "dst": "late", "time": 15, "weight": 1.0})
    await graph.add_edge(15, "late", "late", {"weight": 1.0})
    results = [result async for result in graph.rolling(5).execute(algorithm)]
    assert [result.start for result in results] == [0, 5, 10, 15]
    for result in results:
        inside = [event for event in events if result.start <= event["time"] < result.end]
        assert_agrees(result, algorithm, network_of(inside, alone if result.start == 0 else ()))


async def test_a_chain_keeps_every_column_and_no_scratch_and_a_second_run_starts_afresh(engine):
    graph, events, alone = await random_graph(engine, 4, text=True)
    network = network_of(events, alone)
    last_of_each = {tuple(oracle(network)): algorithm for algorithm, oracle in ORACLES.items()}
    chain = Chain(*ORACLES)
    view = graph.transform(chain).reversed().transform(chain)
    result = await view.select()
    assert set(result.columns[2:]) == {column for columns in last_of_each for column in columns}
    for algorithm in last_of_each.values():
        assert_agrees(result, algorithm, network.reverse())


async def test_a_self_loop_is_an_edge_and_no_side_of_a_triangle(any_engine):
    graph = await graph_of(any_engine, "a>b b>a b>c c>a a>a")
    triangles = await graph.execute(built_in.TriangleCount())
    assert triangles.to_dict("triangles") == {"a": 1, "b": 1, "c": 1}
    assert await graph.count_edges() == 5
