"""The LDBC Graphalytics validation set: six algorithms, on four graphs each."""

import json
import math

import networkx as nx
import pytest

from actorgraph import algorithms
from tests.graphs import loaded

PROGRAMS = {
    "bfs": lambda source: (algorithms.ShortestPaths(source), "distance"),
    "cdlp": lambda iterations: (algorithms.LPA(iterations, stickiness=0), "community"),
    "lcc": lambda: (algorithms.ClusteringCoefficient(directed=True), "clustering"),
    "pr": lambda **given: (algorithms.PageRank(**given, tolerance=0), "rank"),
    "sssp": lambda source: (algorithms.ShortestPaths(source, "weight"), "distance"),
    "wcc": lambda: (algorithms.ConnectedComponents(), "component"),
}
NAMES = ["{}-dir", "{}-undir", "example-directed-{}", "example-undirected-{}"]
UNREACHED = (2.0**63, math.inf)


def lines(path):
    return [line.split() for line in path.read_text().splitlines() if line.strip()]


def network_of(folder, case):
    network = nx.DiGraph()
    if "adjacency" in case:
        for vertex, *neighbours in lines(folder / case["adjacency"]):
            network.add_node(int(vertex))
            network.add_edges_from((int(vertex), int(other)) for other in neighbours)
    else:
        network.add_nodes_from(int(vertex) for (vertex,) in lines(folder / case["vertices"]))
        edges = lines(folder / case["edges"])
        network.add_weighted_edges_from((int(a), int(b), float(w)) for a, b, w in edges)
    return network


def groups(labels):
    return sorted(map(sorted, nx.utils.groups(labels).values()))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("program", PROGRAMS)
async def test_the_published_answer_is_given(engine, data, program, name):
    folder = data / "graphalytics"
    cases = json.loads((folder / "cases.json").read_text())
    assert len(cases) == len(PROGRAMS) * len(NAMES)
    (case,) = (case for case in cases if case["name"] == name.format(program))
    graph = await loaded(engine, network_of(folder, case))
    view = graph if case["directed"] else graph.undirected()
    algorithm, column = PROGRAMS[program](**case["params"])
    expected = {
        int(vertex): None if float(value) in UNREACHED else float(value)
        for vertex, value in lines(folder / case["expected"])
    }
    for mode in ["sync", "async"] if program in ("bfs", "sssp", "wcc") else ["sync"]:
        found = (await view.execute(algorithm).start(mode=mode)).to_dict(column)
        if case["rule"] == "equivalence":
            assert groups(found) == groups(expected)
        elif case["rule"] == "exact":
            assert found == expected
        else:
            assert found == {
                vertex: value and pytest.approx(value, rel=case["relative_tolerance"])
                for vertex, value in expected.items()
            }
