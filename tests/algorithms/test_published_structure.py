"""Published degrees, components, triangles, ranks and cores: data/lotr and data/small."""

import csv
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

from actorgraph.algorithms import (
    HITS,
    ConnectedComponents,
    Coreness,
    Degree,
    PageRank,
    ShortestPaths,
    TriangleCount,
    WeightedDegree,
)

DEGREES = "in_degree", "out_degree", "degree"
STRENGTHS = "in_strength", "out_strength", "strength"


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))


def by_id(result, *columns):
    return {row["id"]: [row[column] for column in columns] for row in result}


@pytest.fixture
async def lotr(graph, data):
    await graph.load_edges(data / "lotr" / "lotr.csv")
    return graph


def windows(graph, path):
    answers = defaultdict(dict)
    for last, width, vertex, *values in rows(path):
        answers[int(last), int(width)][vertex] = list(map(int, values))
    assert len(answers) > 1
    return [(graph.window(t - w + 1, t + 1), answer) for (t, w), answer in answers.items()]


@pytest.mark.parametrize(
    ("algorithm", "columns", "file"),
    [(Degree(), DEGREES, "degree.csv"), (TriangleCount(), ["triangles"], "triangle_count.csv")],
)
async def test_counts_in_every_window_of_lotr(lotr, data, algorithm, columns, file):
    for view, expected in windows(lotr, data / "lotr" / "expected" / file):
        assert by_id(await view.execute(algorithm), *columns) == expected


@pytest.mark.parametrize("mode", ["sync", "async"])
async def test_components_in_every_window_of_lotr(lotr, data, mode):
    for view, labels in windows(lotr, data / "lotr" / "expected" / "connected_components.csv"):
        members = nx.utils.groups({vertex: label for vertex, (label,) in labels.items()})
        found = await view.execute(ConnectedComponents()).start(mode=mode)
        assert found.to_dict("component") == {v: min(c) for c in members.values() for v in c}


async def test_the_totals_of_lotr(lotr):
    assert sum((await lotr.execute(TriangleCount())).to_dict("triangles").values()) == 3 * 1619
    components = nx.utils.groups((await lotr.execute(ConnectedComponents())).to_dict("component"))
    assert sorted(map(len, components.values())) == [2, 3, 134]


@pytest.mark.parametrize("mode", ["sync", "async"])
async def test_ranks_and_separation_in_lotr(lotr, data, mode):
    folder = data / "lotr" / "expected"
    ranks = await lotr.execute(PageRank(tolerance=1e-8)).start(mode=mode)
    expected = {vertex: float(rank) for vertex, rank in rows(folder / "pagerank_networkx.csv")}
    assert ranks.to_dict("rank") == pytest.approx(expected, abs=1e-8)
    hops = await lotr.execute(ShortestPaths("Gandalf", direction="both")).start(mode=mode)
    assert hops.to_dict("distance") == {
        vertex: None if count == "-1" else int(count)
        for _, vertex, count in rows(folder / "gandalf_separation.csv")
    }


@pytest.fixture
def small(graph, data):
    async def run(source, answers, algorithm, *columns):
        for src, dst, time, *weight in rows(data / "small" / source):
            properties = {"weight": int(weight[0])} if weight else None
            await graph.add_edge(int(time), int(src), int(dst), properties)
        lines = rows(data / "small" / answers)
        expected = {int(vertex): list(map(float, values)) for _, vertex, *values in lines}
        found = by_id(await graph.at(int(lines[0][0])).execute(algorithm), *columns)
        assert found.keys() == expected.keys()
        return np.array([found[vertex] for vertex in expected]), np.array([*expected.values()])

    return run


@pytest.mark.parametrize(
    ("source", "answers", "algorithm", "columns"),
    [
        ("Degree/degreeTest.csv", "Degree/unweightedResult.csv", Degree(), DEGREES),
        ("Degree/degreeTest.csv", "Degree/countedResult.csv", WeightedDegree(), STRENGTHS),
        ("Degree/degreeTest.csv", "Degree/weightedResult.csv", WeightedDegree("weight"), STRENGTHS),
        ("KCore/CorenessInput.csv", "KCore/CorenessResults.csv", Coreness(), ["coreness"]),
        (
            "MotifCount/motiftest.csv",
            "TriangleCount/triangleCorrectResult.csv",
            TriangleCount(),
            ["triangles"],
        ),
    ],
)
async def test_small_counts(small, source, answers, algorithm, columns):
    found, expected = await small(source, answers, algorithm, *columns)
    assert found.tolist() == expected.tolist()


async def test_small_ranks_which_sum_to_the_number_of_vertices(small):
    files = "MotifCount/motiftest.csv", "PageRank/pagerankresult.csv"
    found, expected = await small(*files, PageRank(), "rank")
    assert found * len(found) == pytest.approx(expected, rel=1e-4)


async def test_small_hubs_and_authorities_which_peak_at_one(small):
    found, expected = await small("HITS/inHITS.csv", "HITS/outHITS.csv", HITS(), "hub", "authority")
    assert found / found.max(axis=0) == pytest.approx(expected, abs=1e-5)
