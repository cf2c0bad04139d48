"""A sweep shares work between its windows, and must equal those windows run one by one."""

import random

import pyarrow as pa
import pytest

from actorgraph import EVENTS, Algorithm, Engine
from actorgraph.algorithms import (
    CBOD,
    HITS,
    LPA,
    ConnectedComponents,
    Modularity,
    PageRank,
    ShortestPaths,
    StronglyConnectedComponents,
    TriangleCount,
)
from actorgraph.catalogue import entries
from actorgraph.jobs import scheduler
from tests.graphs import graph_of, own_arguments
from tests.model_checks import seen

ORDER = ("id", "src", "dst", "time", "path", "times", "a", "b", "c", "p_time", "q_time")


class Everything(Algorithm):
    def tabularise(self, graph):
        return graph.select(lambda v: {"id": v.id, "seen": repr(seen(v))})


async def busy_history(engine, seed):
    """Two loads that overlap in time, single writes, and for odd seeds a late deletion."""
    graph, chance = await engine.graph(str(seed)), random.Random(seed)
    name = "v{}".format if seed % 3 else int

    def event():
        return {
            "src": name(chance.randrange(40)),
            "dst": name(chance.randrange(40)),
            "time": chance.randrange(12),
            "w": 1,
        }

    for kind in "xy":
        await graph.load_edges(pa.Table.from_pylist([event() for _ in range(35)]), edge_type=kind)
    for _ in range(6):
        await graph.add_vertex(chance.randrange(12), name(chance.randrange(50)), vertex_type="t")
    await graph.add_edge(0, name(0), name(1))
    if seed % 2:
        await graph.delete_vertex(8, name(1))
    return graph, name(0)


def every_built_in(source):
    """Some of them once more, stopped before they have converged."""
    required = {"source": source, "seeds": [source], "start": 0, "probability": 0.7}
    required |= {"duration": 3, "delta": 6, "labeler": LPA(), "iterations": 25}
    required |= {"windows": {"short": 2, "long": 5}, "max_cycle": 3, "strict": False}
    for entry in map(entries.find, entries.names()):
        given = {name: required[name] for name in entry.parameters if name in required}
        algorithm = entry.algorithm(**given | own_arguments(entry.name, source, "w"))
        yield LPA() >> algorithm if isinstance(algorithm, Modularity) else algorithm
    yield from (PageRank(), PageRank(iterations=5), LPA(iterations=1), HITS(iterations=2))


def rows_of(result):
    rows = result.to_arrow().to_pylist()
    rows.sort(key=lambda row: [row.get(name, 0) for name in ORDER])
    return result.converged, rows


def close_to(expected):
    converged, rows = expected
    return converged, [{k: pytest.approx(v, abs=1e-9) for k, v in row.items()} for row in rows]


async def assert_equals_its_windows(sweep, view, algorithm, monkeypatch):
    """The windows alone are run on all partitions, whichever way the sweep goes."""
    results = [result async for result in sweep.execute(algorithm)]
    assert sum(map(len, results)) or isinstance(algorithm, CBOD)
    with monkeypatch.context() as patch:
        patch.setenv("ACTORGRAPH_SPLIT", "1")
        for result in results:
            expected = await view.window(result.start, result.end).execute(algorithm)
            assert rows_of(result) == close_to(rows_of(expected)), (algorithm, result.start)


@pytest.mark.only("gathered")
@pytest.mark.parametrize(
    ("seed", "small"), [(0, -1), (1, 10**6), (2, 22)], ids=["large", "small", "both"]
)
@pytest.mark.timeout(900)
async def test_every_built_in_gives_a_sweep_the_rows_of_its_windows(
    engine, monkeypatch, seed, small
):
    """With 22, the windows in the middle are large, and those at both ends are small."""
    graph, source = await busy_history(engine, seed)
    monkeypatch.setattr(scheduler, "SMALL_VIEW", small)
    for algorithm in every_built_in(source):
        sweep = graph.window(-6, None).rolling(8, 2 if small < 0 else 4)
        await assert_equals_its_windows(sweep, graph, algorithm, monkeypatch)


@pytest.mark.parametrize(("seed", "partitions"), [(0, 1), (1, 2), (2, 2), (3, 3)])
async def test_a_sweep_of_any_view_equals_its_windows(monkeypatch, seed, partitions):
    async with Engine(partitions=partitions) as engine:
        graph, source = await busy_history(engine, seed)
        view = [graph, graph.undirected(), graph.edge_types("x").reversed(), graph][seed]
        structural = ConnectedComponents(), StronglyConnectedComponents(), TriangleCount()
        typed = view.vertex_types(None)
        sweeps = view.window(-4, None).expanding(4), view.rolling(6, 2), typed.expanding(3)
        for alone, sweep in zip((view, view, typed), sweeps, strict=True):
            for algorithm in (Everything(), ShortestPaths(source, EVENTS), *structural):
                await assert_equals_its_windows(sweep, alone, algorithm, monkeypatch)


def count(v):
    v["windows"] = v.get_state_or_else("windows", 0) + 1


@pytest.mark.only("partitioned")
async def test_state_is_carried_only_for_vertices_that_stay_and_only_as_allowed(any_engine):
    graph = await graph_of(any_engine, "a@0 b@3 c@6 a@7 z@12")

    async def counts(sweep, **options):
        table = sweep.recall("windows", **options).step(count).remember("windows").select()
        return [result.to_dict("windows") async for result in table][:4]

    rolling = graph.rolling(6, 1)
    assert await counts(rolling) == [
        {"a": 1, "b": 1},
        {"b": 2, "c": 1},
        {"a": 1, "b": 3, "c": 2},
        {"a": 2, "b": 4, "c": 3},
    ]
    assert {n for window in await counts(rolling, while_growing=True) for n in window.values()} == {
        1
    }
    growing = await counts(graph.window(-6, None).expanding(3), while_growing=True)
    assert growing[2:] == [{"a": 1}, {"a": 2, "b": 1}]
