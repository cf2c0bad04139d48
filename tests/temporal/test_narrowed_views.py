"""`where`, `where_vertex` and `around`, against a second graph and against networkx."""

import asyncio
import contextlib

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actorgraph import Engine, InputError
from actorgraph.algorithms import Degree, ShortestPaths
from actorgraph.temporal.history import history, run
from actorgraph.temporal.history.contents import Contents
from actorgraph.temporal.history.id_table import IdTable
from actorgraph.temporal.kernels.vertex_index import (
    BOTH,
    EITHER,
    NO_INDEX,
    SOURCE,
    TARGET,
    VertexIndex,
    find_rows,
)
from actorgraph.temporal.values.ids import IdKind, hash_ids, owners, shard_of
from actorgraph.temporal.views import landmarks
from tests.model import Event, Model
from tests.model_checks import IDS, check, events, seen, vertex, view_of, views, write

CONDITIONS = {
    "w >= 4": lambda e: e.value is not None and e.value >= 4,
    "not w < 4": lambda e: e.value is not None and e.value >= 4,
    "w is None or type == 'x'": lambda e: e.value is None or e.type == "x",
    "src < dst or 0 <= time < 5": lambda e: e.src < e.dst or 0 <= e.time < 5,
}


@contextlib.asynccontextmanager
async def graphs_of(*lists):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(history, "TAIL_LIMIT", 5)
        patch.setattr(run, "_SHORT", 4)
        patch.setattr(landmarks, "NEAR", 2)
        async with Engine(partitions=3) as engine:
            graphs = [await engine.graph(f"g{k}") for k in range(len(lists))]
            for graph, written in zip(graphs, lists, strict=True):
                for event in written:
                    await write(graph, event, in_bulk=False)
            yield graphs


def nothing(v):
    pass


async def all_seen(view):
    return (await view.select(lambda v: {"id": v.id, "seen": repr(seen(v))})).to_arrow().to_pylist()


async def same(view, other):
    rows = await all_seen(view), await all_seen(other)
    assert sorted(rows[0], key=str) == sorted(rows[1], key=str)


FIRST = Event(3, "add", 0, 1, None, 5)


@settings(max_examples=25)
@given(events, views, st.sampled_from(list(CONDITIONS)))
def test_where_is_a_graph_that_was_given_only_the_passing_events(events, view, condition):
    events = [FIRST, *events]
    passing = [e for e in events if e.action != "add" or e.dst is None or CONDITIONS[condition](e)]

    async def compare():
        async with graphs_of(events, passing) as (graph, second):
            await check(view_of(graph.where(condition), **view), Model(passing, **view), IDS)
            await same(view_of(graph, **view).where(condition), view_of(second, **view))
            await same(
                view_of(graph, **view).step(nothing).where(condition), view_of(second, **view)
            )
            ours, theirs = (g.window(-2, 4).rolling(3, 1) for g in (graph.where(condition), second))
            await same(ours, theirs)

    asyncio.run(compare())


@settings(max_examples=25)
@given(
    events,
    views,
    st.sets(vertex, max_size=2),
    st.integers(0, 3),
    st.sampled_from(["out", "in", "both"]),
)
def test_around_is_the_subgraph_of_a_breadth_first_search(events, view, seeds, hops, direction):
    events = [FIRST, *events]
    model, network = Model(events, **view), nx.DiGraph()
    network.add_nodes_from(model.vertices)
    network.add_edges_from(model.edges)
    network = {"out": network, "in": network.reverse(), "both": network.to_undirected()}[direction]
    near = {v for seed in seeds & model.vertices for v in nx.ego_graph(network, seed, hops)}

    async def compare():
        async with graphs_of(events) as (graph,):
            base, asked = view_of(graph, **view), ([*seeds, 99], hops, direction)
            await check(base.around(*asked), Model(events, **view | {"subgraph": near}), IDS)
            await same(base.step(nothing).around(*asked), base.subgraph(near))

    asyncio.run(compare())


@settings(max_examples=15)
@given(events, views)
def test_where_vertex_keeps_those_whose_values_pass_at_the_end(events, view):
    events = [FIRST, Event(0, "set", 1, None, None, 7), *events]
    model = Model(events, **view)
    value = {v: [0, *(e.value for e in model.settings(v))][-1] for v in model.vertices}
    kept = {v for v in model.vertices if value[v] > 3 or model.vertex_type(v) == "x" or v == 0}

    async def compare():
        async with graphs_of(events) as (graph,):
            base, condition = view_of(graph, **view), "w > 3 or type == 'x' or id == 0"
            narrowed = base.where_vertex(condition)
            await check(narrowed, Model(events, **view | {"subgraph": kept}), IDS)
            await same(base.step(nothing).where_vertex(condition), narrowed)
            await same(narrowed.around([0], 2), base.subgraph(kept).around([0], 2))

    asyncio.run(compare())


@settings(max_examples=15)
@given(events, views)
def test_reads_after_each_write_see_it(events, view):
    view = {key: value for key, value in view.items() if key not in ("subgraph", "vertex_types")}
    events = [FIRST, *events]

    async def compare():
        async with graphs_of(events[:1]) as (graph,):
            for count, event in enumerate(events[1:], 2):
                await write(graph, event, in_bulk=False)
                model, now = Model(events[:count], **view), view_of(graph, **view)
                found = await now.vertex(0)
                out = sorted(b for a, b in model.edges if a == 0) if 0 in model.vertices else None
                assert (found and found.out_neighbours()) == out
                pairs = [p for p in model.edges if "undirected" not in view or p[0] <= p[1]]
                assert await now.count_edges() == len(pairs)

    asyncio.run(compare())


async def payments(engine):
    graph = await engine.graph("payments")
    for time, src, dst, amount in [(1, "a", "b", 5), (2, "b", "c", 900), (3, "a", "b", 900)]:
        await graph.add_edge(time, src, dst, {"amount": amount})
    await graph.add_edge(4, "a", "d", {"amount": 700})
    return graph


async def ids_by_window(table):
    return [sorted(result.to_arrow()["id"].to_pylist()) async for result in table]


async def test_a_neighbourhood_is_that_of_the_view_it_is_called_on(remote_engine):
    graph = await payments(remote_engine)
    each_own = graph.rolling(1).around(["a"]).select("id")
    assert await ids_by_window(each_own) == [["a", "b"], [], ["a", "b"], ["a", "d"]]
    fixed = graph.around(["a"]).rolling(1).select("id")
    assert await ids_by_window(fixed) == [["a", "b"], ["b"], ["a", "b"], ["a", "d"]]
    large = graph.where("amount > @least", least=800)
    search = large.around(["a"], 1, "out").execute(ShortestPaths("a"))
    assert (await search).to_dict("distance") == {"a": 0, "b": 1}
    assert (await large.vertex("a")).neighbours() == ["b"]


async def test_a_live_sweep_narrows_each_window(engine):
    graph = await payments(engine)
    await graph.add_edge(9, "x", "y")
    live = graph.window(1, 5).where("amount > 100").live(2).where_vertex("id != 'd'").around(["b"])
    assert await ids_by_window(live.execute(Degree())) == [["b", "c"], ["a", "b"]]


@pytest.mark.parametrize("arguments", [(["a"], -1), (["a"], 1.5), (["a"], 1, "up"), ("a",), ([1],)])
async def test_around_refuses_bad_arguments(engine, arguments):
    graph = await payments(engine)
    with pytest.raises(InputError):
        await graph.around(*arguments).count_vertices()


@pytest.mark.only("gathered")
@pytest.mark.one_process
async def test_local_questions_read_few_events(engine, graph, monkeypatch):
    """A leaf hangs on a hub of 100,000 edges, and of 1,500 others all but the last are deleted."""
    spokes = np.arange(1, 100_001)
    await graph.load_edges(pa.table({"src": spokes * 0, "dst": spokes, "time": spokes}))
    churn = await engine.graph("churn")
    for time in range(1500):
        await churn.delete_edge(time, 0, (time - 1) % 5 + 1)
        await churn.add_edge(time, 0, time % 5 + 1)
    late = churn.window(1490, 1491, persistent=True)
    monkeypatch.setattr(landmarks, "NEAR", 16)
    assert (await graph.count_edges(), await late.count_edges()) == (100_000, 1)

    read, real = [], Contents.among
    monkeypatch.setattr(Contents, "among", lambda *a: read.append(len(a[2])) or real(*a))
    await graph.add_edge(5, 7, 8)
    await churn.add_edge(2000, 7, 8)
    assert (await graph.around([7]).execute(Degree())).to_dict("degree") == {0: 2, 7: 2, 8: 2}
    assert await graph.subgraph([0, 3, 4]).count_edges() == 2
    assert (await graph.count_edges(), await late.count_edges()) == (100_001, 1)
    assert 0 < max(read) < 50


@pytest.mark.only("gathered")
@pytest.mark.parametrize("ends", [SOURCE, TARGET, EITHER, BOTH])
def test_the_index_finds_the_rows_that_a_scan_does(ends):
    src, dst = np.random.default_rng(0).zipf(1.3, (2, 5000)).clip(max=300).astype(np.int32)
    time, index = np.arange(5000), VertexIndex.of(src, dst)
    for codes in ([1], [1, 2, 40, 300], [77, 999], []):
        out, into = np.isin(src, codes), np.isin(dst, codes)
        wanted = {SOURCE: out, TARGET: into, EITHER: out | into, BOTH: out & into}[ends]
        for way in (index, NO_INDEX):
            asked = 100, 4000, np.array(codes, np.int32), ends
            rows = find_rows(time, src, dst, way.by_src, way.by_dst, way.loops, *asked)
            assert sorted(rows) == (100 + np.flatnonzero(wanted[100:4000])).tolist()


@pytest.mark.only("gathered")
@pytest.mark.parametrize("ids", [[0, -1, 7, 2**63 - 1, -(2**63)], ["a", "acct-17", "Ørsted"]])
def test_one_id_has_the_owner_and_code_that_an_array_of_them_has(ids):
    array = pa.array(ids, pa.large_string() if isinstance(ids[0], str) else pa.int64())
    assert [shard_of(v, 1000) for v in ids] == owners(hash_ids(array), 1000).tolist()
    table = IdTable(IdKind.of(array))
    table.intern(array[1:])
    assert list(map(table.find_one, ids)) == list(range(-1, len(ids) - 1))
