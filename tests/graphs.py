"""Small graphs for tests, written as text: `a>b@3` adds an edge at time 3."""

import itertools
import random

import networkx as nx
import pyarrow as pa

_names = itertools.count()


async def empty_graph(engine):
    return await engine.graph(f"graph {next(_names)}")


async def graph_of(engine, text):
    """`a>b@3` is an edge, `a@3` a vertex; the time is 1 if left out. Digits make integer ids."""
    graph = await empty_graph(engine)
    for event in text.split():
        ends, _, time = event.partition("@")
        ids = [int(end) if end.isdigit() else end for end in ends.split(">")]
        await (graph.add_edge if len(ids) == 2 else graph.add_vertex)(int(time or 1), *ids)
    return graph


async def loaded(engine, network, name=None):
    """A networkx graph's vertices and edges, with the edges' attributes, all at time 1."""
    graph = await (empty_graph(engine) if name is None else engine.graph(name))
    if network.number_of_edges():
        rows = [{"src": a, "dst": b, "time": 1, **more} for a, b, more in network.edges(data=True)]
        await graph.load_edges(pa.Table.from_pylist(rows))
    for vertex in nx.isolates(network):
        await graph.add_vertex(1, vertex)
    return graph


def random_network(seed, text=False, vertices=40, edges=70):
    """Directed, with self-loops, isolated vertices, several components and a `weight`."""
    chance = random.Random(seed)
    ids = chance.sample(range(-500, 500), vertices)
    ids = [f"v{number}" for number in ids] if text else ids
    network = nx.DiGraph()
    network.add_nodes_from(ids)
    halves = ids[: vertices * 2 // 3], ids[vertices * 2 // 3 :]
    for _ in range(edges):
        half = halves[chance.random() < 0.2]
        network.add_edge(chance.choice(half), chance.choice(half), weight=chance.randint(1, 20) / 4)
    return network


def sorted_rows(result):
    return sorted((tuple(row.values()) for row in result), key=repr)


def own_arguments(algorithm, source, amount):
    """Those of a built-in that mean something else to the others."""
    return {
        "fastrp": {"dimensions": 4},
        "link-scores": {"pairs": [(source, source)]},
        "pattern": {"shape": "(a)-[p]->(b)-[q]->(c)"},
        "random-walks": {"length": 3},
        "trace-funds": {"seeds": {source: 100.0}, "amount": amount},
    }.get(algorithm, {})
