import asyncio
import tracemalloc
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pytest

from actorgraph import EVENTS, Error, InputError
from tests.graphs import graph_of


async def edges_of(view):
    return sorted((await view.to_networkx()).edges)


async def test_history_does_not_leak_out_of_the_view(graph):
    for time in (1, 5, 9):
        await graph.add_edge(time, "a", "b", {"w": time})
    view = graph.window(4, 6)
    for edge in (await view.edge("a", "b"), *(await view.vertex("a")).out_edges()):
        assert (edge.history(), edge.get_property("w")) == ([5], 5)


async def test_an_endpoint_is_not_pulled_back_in_time(any_engine):
    graph = await graph_of(any_engine, "a@0 c@1 a>c@2")
    assert list(await graph.window(0, 1).to_networkx()) == ["a"]


async def test_zero_is_a_bound_like_any_other(engine):
    assert await edges_of((await graph_of(engine, "a>b@-1 b>c@0")).window(None, 0)) == [("a", "b")]


async def test_events_at_one_time_are_ordered_by_arrival(graph):
    await graph.add_edge(4, "a", "b")
    await graph.delete_edge(4, "a", "b")
    await graph.delete_edge(4, "c", "d")
    await graph.add_edge(4, "c", "d")
    assert await edges_of(graph) == [("c", "d")]


async def test_a_deletion_may_arrive_before_its_addition(graph):
    await graph.delete_edge(5, "a", "b")
    await graph.add_edge(2, "a", "b")
    assert [t for t in range(8) if await graph.at(t).count_edges()] == [2, 3, 4]


async def test_deleting_a_vertex_deletes_its_edges(any_engine):
    graph = await graph_of(any_engine, "h>a h>b c>h h>h")
    await graph.delete_vertex(2, "h")
    later = await graph.at(3).to_networkx()
    assert (sorted(later), list(later.edges), await graph.at(1).count_edges()) == (
        list("abc"),
        [],
        4,
    )


async def test_a_second_event_at_one_time_is_kept(graph):
    await graph.add_edge(7, "a", "b", {"amount": 3})
    await graph.add_edge(7, "a", "b", {"amount": 4})
    edge = await graph.edge("a", "b")
    assert (await graph.count_events(), await graph.count_edges()) == (2, 1)
    assert (edge.weight("amount"), edge.weight(EVENTS), edge.get_property("amount")) == (7, 2, 4)


async def test_text_ids_that_look_like_numbers_stay_apart(graph, tmp_path):
    (tmp_path / "ids.csv").write_text("7,07,1\n007,7,2\n")
    await graph.load_edges(tmp_path / "ids.csv")
    assert await edges_of(graph) == [("007", "7"), ("7", "07")]


@pytest.mark.one_process
async def test_memory_does_not_follow_the_largest_id(engine):
    await (await graph_of(engine, "1>2")).count_vertices()
    tracemalloc.start()
    count = await (await graph_of(engine, f"5>{2**62}")).count_vertices()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2
    assert peak < 500_000


@pytest.mark.parametrize(
    ("write", "reason"),
    [
        (lambda g: g.add_edge(1, 2**70, 1), "does not fit in 64 bits"),
        (lambda g: g.add_edge(1, 3, "b"), "this graph has integer ids"),
        (lambda g: g.add_edge(1, 3, None), "expected an int or text"),
        (lambda g: g.add_edge(1, 3, True), "expected an int or text"),
        (lambda g: g.add_edge("2024-01-01", 3, 4), "this graph has integer ticks"),
        (lambda g: g.add_edge(1.5, 3, 4), "cannot use 1.5 as a time"),
        (lambda g: g.add_edge(np.datetime64("NaT", "s"), 3, 4), "missing"),
        (lambda g: g.add_edge(9, 3, 4, {"k": 1, "w": object()}), "property 'w'.*object"),
        (lambda g: g.add_edge(9, 3, 4, {"k": 1, "n": "text"}), "'n' holds int"),
        (lambda g: g.add_edge(9, 3, 4, {"k": 1, "w": [1, "a"]}), "mixes int and text"),
        (lambda g: g.add_edge(9, 3, 4, {"k": 1, "w": "\ud800"}), "not valid Unicode"),
        (lambda g: g.add_edge(9, 3, 4, {"k": 1}, edge_type=5), "as a type"),
        (
            lambda g: g.load_edges(
                pa.table({"src": [3], "dst": [4], "time": [9], "k": [1], "n": ["a"]})
            ),
            "'n' holds int",
        ),
    ],
)
async def test_a_refused_write_leaves_no_trace(graph, write, reason):
    await graph.add_edge(1, 1, 2, {"n": 1})
    with pytest.raises(InputError, match=reason):
        await write(graph)
    assert (await graph.count_vertices(), await graph.latest_time()) == (2, 1)
    await graph.add_edge(2, 1, 2, {"k": "s"})
    assert (await graph.edge(1, 2)).get_property("k") == "s"


async def test_every_type_of_property_comes_back_and_int_widens_to_float(graph):
    moment = datetime(2024, 3, 1, 12, tzinfo=UTC)
    values = {"b": True, "i": 2**60 + 1, "t": "é", "d": moment, "j": {"a": [1, None]}}
    values |= {"l": [[1], []], "ld": [moment], "lj": [{"k": 1}], "empty": []}
    await graph.add_vertex(1, "a", values | {"n": 1, "ns": [1]}, "person")
    await graph.add_edge(1, "a", "b", values)
    assert (await graph.vertex("a")).get_property("n") == 1
    await graph.set_vertex_properties(2, "a", {"n": 2.5, "ns": [0.5]})
    vertex, edge = await graph.vertex("a"), await graph.edge("a", "b")
    for key, value in values.items():
        assert vertex.get_property(key) == edge.get_property(key) == value
    assert repr(vertex.property_history("n")) == "[(1, 1.0), (2, 2.5)]"
    assert (vertex.type, vertex.name, vertex["ns"], await graph.latest_time()) == (
        "person",
        "a",
        [0.5],
        1,
    )


async def test_a_dated_graph_takes_every_form_of_date_and_gives_aware_ones(graph):
    forms = [
        date(2024, 3, 1),
        datetime(2024, 3, 1),
        datetime(2024, 3, 1, 2, tzinfo=timezone(timedelta(hours=2))),
        np.datetime64("2024-03-01T00:00:00.000000000"),
        "2024-03-01",
        "2024-02-29T19:00-05:00",
    ]
    for form in forms:
        await graph.add_vertex(form, 1)
    assert (await graph.vertex(1)).history() == [datetime(2024, 3, 1, tzinfo=UTC)] * 6
    with pytest.raises(InputError, match="this graph has dates"):
        await graph.window(0, 5).count_edges()


async def test_a_static_graph_has_no_windows_and_an_empty_one_has_empty_ones(graph):
    assert await graph.window("2024-01-01", None).count_edges() == 0
    assert len(await graph.rolling("1 day").select("id")) == 0
    await graph.add_edge(None, "a", "b")
    (row, _) = await graph.select("id")
    assert (row["timestamp"], await graph.earliest_time(), await graph.count_events()) == (
        None,
        None,
        1,
    )
    for bounded in (graph.at(3), graph.window(None, 3), graph.rolling(1)):
        with pytest.raises(InputError, match="has no times"):
            await bounded.count_edges()


async def test_vertices_load_with_types_and_properties(any_engine, data):
    graph = await any_engine.graph("lotr")
    await graph.load_edges(data / "lotr/lotr.csv")
    people = pa.table(
        {
            "id": ["Frodo", "Bilbo", "Gandalf"],
            "race": ["hobbit", "hobbit", None],
            "age": [50, None, 2019],
        }
    )
    await graph.load_vertices(people, time=None, vertex_type_column="race")
    rows = await graph.window(0, 200).vertex_types("hobbit").select("id", "type", "age")
    assert sorted((r[0], r[1], r[2]) for r in rows) == [
        ("Bilbo", "hobbit", None),
        ("Frodo", "hobbit", 50),
    ]


async def test_a_canceled_load_happens_whole_or_not_at_all(engine):
    table = pa.table(
        {"src": np.arange(600_000), "dst": np.arange(600_000) % 9, "time": np.arange(600_000)}
    )
    counts = set()
    for delay in (0, 0.002, 0.01, 0.03, 60):
        graph = await engine.graph(str(delay))
        load = asyncio.create_task(graph.load_edges(table))
        await asyncio.wait([load], timeout=delay)
        load.cancel()
        await asyncio.wait([load])
        counts.add(count := await graph.count_events())
        if not count:
            await graph.add_edge("2024-01-01", "text", "ids")
            assert await edges_of(graph) == [("text", "ids")]
    assert counts == {0, 600_000}


async def test_progress_is_reported_on_the_loop(graph):
    seen = []
    table = pa.table({"src": [1, 2], "dst": [2, 3]})
    await graph.load_edges(
        table, progress=lambda p: seen.append((p.rows, asyncio.get_running_loop()))
    )
    assert seen[-1] == (2, asyncio.get_running_loop())


async def test_graphs_are_opened_listed_and_dropped(engine):
    graph = await engine.graph("b")
    await graph.add_edge(1, 1, 2)
    assert await asyncio.gather(engine.graph("b"), engine.graph("a")) == [
        graph,
        await engine.graph("a"),
    ]
    assert engine.graphs() == ["a", "b"]
    job = graph.select("id").start()
    await engine.drop("b")
    assert len(await job) == 2
    with pytest.raises(Error, match="has been dropped"):
        await graph.add_edge(1, 1, 2)
    assert await (await engine.graph("b")).count_vertices() == 0
    with pytest.raises(Error, match=r"Write `await engine\.graph\('a'\)`"):
        engine.graph("a").add_edge(1, 1, 2)
