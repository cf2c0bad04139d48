"""A step on the whole view sees the same arrays, whether that was gathered or joined."""

import numpy as np
import pyarrow as pa
import pytest

from actorgraph import ProgramError, VertexRef
from actorgraph.algorithms import Degree
from tests.algorithms.event_lists import graph_from, random_events


def by_id(part):
    """All that a part offers, with ids in the place of slots."""
    ids = part.decode(part.refs, VertexRef).to_pylist()

    def rows(offsets, others, *columns):
        columns = [[ids[slot] for slot in others], *(column.tolist() for column in columns)]
        return [[column[offsets[s] : offsets[s + 1]] for column in columns] for s in part.own]

    src, dst, time, values = part.events("w")
    offsets, times = part.histories()
    return [
        [(ids[slot], part.hashes.item(slot)) for slot in part.own],
        sorted((ids[a], ids[b]) for a, b in zip(*part.pairs(), strict=True)),
        [rows(*part.adjacency(way)) for way in ("in", "both")],
        rows(*part.adjacency("out"), part.weights("w"), part.min_weights("w"), np.diff(offsets)),
        [times.tolist(), part.arrivals().tolist()],
        [[ids[slot] for slot in ends] for ends in (src, dst)] + [time.tolist(), values.to_pylist()],
        [rows(*part.timelines(way)) for way in ("out", "in")],
        [ids[slot] for slot in part.slots_of([ids[slot] for slot in part.own[::2]])],
    ]


async def weighted(engine, text):
    graph = await engine.graph("g")
    for k, (time, src, dst) in enumerate(random_events(5, text=text)):
        await graph.add_edge(time, src, dst, {"w": k})
    return graph


async def describe(part):
    seen = [by_id(part), part.get_state("degree").to_pylist(), await part.last_instant()]
    part.set_state("seen", np.array([repr(seen)] * len(part.own), str))
    part.set_state("last", np.full(len(part.own), part.refs[part.own[-1]]), VertexRef)
    part.set_state("own", part.refs, VertexRef)


@pytest.mark.only("gathered")
@pytest.mark.parametrize("text", [False, True])
async def test_a_whole_step_sees_one_view_and_sets_every_vertex(any_engine, monkeypatch, text):
    graph = await weighted(any_engine, text)
    for view in graph, graph.undirected().vertex_filter(lambda v: v.degree % 4):
        table = view.transform(Degree()).partition_step(describe, whole=True).select()
        monkeypatch.setenv("ACTORGRAPH_SPLIT", "0")
        gathered = (await table).to_arrow().sort_by("id")
        monkeypatch.setenv("ACTORGRAPH_SPLIT", "1")
        assert (await table).to_arrow().sort_by("id").to_pylist() == gathered.to_pylist()
        assert gathered["own"] == gathered["id"]
        assert set(gathered["last"].to_pylist()) == {gathered["id"][-1].as_py()}


async def test_every_partition_may_read_the_whole_but_not_its_state(engine):
    async def count(part):
        return {"edges": [len(part.whole().adjacency("out").targets)]}

    async def read(part):
        part.whole().get_state("name")

    events = random_events(6)
    graph = await graph_from(engine, events)
    edges = {row["edges"] for row in await graph.partition_select(count)}
    assert edges == {len({(src, dst) for _, src, dst in events})}
    with pytest.raises(ProgramError, match="has no state"):
        await graph.partition_select(read)


@pytest.mark.only("gathered")
async def test_the_switch_splits_even_a_tiny_view(engine, monkeypatch):
    async def parts(part):
        return {"count": [part.count]}

    table = (await graph_from(engine, [(1, 1, 2)])).partition_select(parts)
    assert [row["count"] for row in await table] == [1]
    monkeypatch.setenv("ACTORGRAPH_SPLIT", "1")
    assert [row["count"] for row in await table] == [2, 2]


async def test_rows_may_be_tuples_with_a_schema(graph):
    schema = pa.schema({"source": pa.int64(), "nothing": pa.float64()})

    async def sources(part):
        src = part.events()[0]
        return [
            (ref, None) for ref in part.refs[src[part.owner[src] == part.index]].tolist()
        ], schema

    async def too_short(part):
        return [(1,)], schema

    for time in (0, 1, 1, 3, 4, 5):
        await graph.add_edge(time, time + 10, 0)
    table = (await graph.rolling(1).partition_select(sources)).to_arrow().sort_by("start")
    assert table["source"].to_pylist() == [10, 11, 11, 13, 14, 15]
    assert (table["start"].to_pylist(), table["nothing"].type) == ([0, 1, 1, 3, 4, 5], pa.float64())
    with pytest.raises(ProgramError, match="a list of tuples"):
        await graph.rolling(1).partition_select(too_short)
