import asyncio
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from actorgraph import Engine, InputError
from tests.erasing.folders import events_of, graph_files, holding, size_of

ROWS = 1000


def day(number):
    """Payments among ids that no other day has."""
    ids = [f"day{number:03}-{k}" for k in range(ROWS // 2)]
    times = number * ROWS + np.arange(ROWS)
    return pa.table({"time": times, "src": ids * 2, "dst": ids[1:] + ids + ids[:1]})


async def until(holds):
    async with asyncio.timeout(60):
        while not await holds():
            await asyncio.sleep(0.01)


async def test_a_stream_with_new_ids_stays_within_twice_what_is_retained(tmp_path):
    async with Engine(tmp_path / "last", partitions=2) as engine:
        await (await engine.graph("g")).load_edges(pa.concat_tables(map(day, range(32, 40))))
    for days in (range(20), range(20, 40)):  # the rule outlives the first engine
        async with Engine(tmp_path / "all", partitions=2) as engine:
            graph = await engine.graph("g")
            if not days.start:
                await graph.retain(8 * ROWS)
            for number in days:
                await graph.load_edges(day(number))
    assert size_of(tmp_path / "all") < 2 * size_of(tmp_path / "last")
    assert holding(tmp_path / "all", b"day029", b"day000") == []
    async with Engine(tmp_path / "all", partitions=2) as engine:
        graph = await engine.graph("g")
        assert graph.retention == 8 * ROWS
        last = pa.concat_tables(map(day, range(32, 40)))
        kept = await graph.window(32 * ROWS, None).select_edges("src", "dst", events=True)
        pairs = [
            sorted((r["src"], r["dst"]) for r in t.to_pylist()) for t in (kept.to_arrow(), last)
        ]
        assert pairs[0] == pairs[1]


async def test_single_writes_expire_unasked_and_none_ends_the_rule(graph):
    await graph.retain(10)
    await graph.add_vertex(0, 1, {"name": "stays"}, "account")
    await graph.add_vertex(0, 2, {"name": "goes"})
    for time in range(100):
        await graph.add_edge(time, 1, 100 + time)

    async def dropped():
        return await graph.count_events() == 11

    await until(dropped)
    vertex = await graph.vertex(1)
    assert (vertex.get_property("name"), vertex.type) == ("stays", "account")
    assert await graph.latest_property(2, "name") is None
    await graph.retain(None)
    await graph.add_edge(1000, 1, 2)
    await graph.flush()
    await asyncio.sleep(0.1)
    assert (graph.retention, await graph.count_events()) == (None, 12)


async def test_one_mistyped_year_does_not_erase_everything(graph):
    now = datetime.now(UTC)
    times = [now - timedelta(days=70), now - timedelta(days=20), datetime(2999, 1, 1, tzinfo=UTC)]
    for time in times:
        await graph.add_edge(time, "a", "b")
    await graph.retain("2 months")
    assert graph.retention == "2 months"
    assert (await graph.edge("a", "b")).history() == times[1:]
    await graph.retain("9000 years")
    assert await graph.count_events() == 2


async def test_a_rule_fixes_the_kind_of_time_of_an_empty_graph(tmp_path):
    async with Engine(tmp_path) as engine:
        await (await engine.graph("g")).retain(timedelta(hours=36))
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        assert graph.retention == "36 hours"
        with pytest.raises(InputError, match="this graph has dates"):
            await graph.add_edge(1, "a", "b")
        await engine.drop("g")
        assert (await engine.graph("g")).retention is None


async def test_whole_runs_are_dropped_and_the_others_keep_their_files(tmp_path):
    async with Engine(tmp_path, partitions=1) as engine:
        graph = await engine.graph("g")
        for number in range(3):
            await graph.load_edges(day(0).set_column(0, "time", day(number)["time"]))
        before = graph_files(tmp_path)
        await graph.retain(2 * ROWS - 1)
        assert len(before - graph_files(tmp_path)) == 1
        assert graph_files(tmp_path) < before
        assert [time for time, _, _ in await events_of(graph)] == list(range(ROWS, 3 * ROWS))


async def test_a_live_sweep_goes_on_while_its_past_is_dropped(graph):
    await graph.retain(3 * ROWS)
    await graph.load_edges(day(0))
    windows = aiter(graph.live(ROWS).select("id"))
    for number in range(10):
        await graph.load_edges(day(number + 1))
        assert {row["id"] for row in await anext(windows)} == set(day(number)["src"].to_pylist())
    await windows.aclose()

    async def dropped():
        return await graph.earliest_time() > 5 * ROWS

    await until(dropped)


async def test_keeping_vertices_drops_only_edges(tmp_path):
    async def check(graph, now):
        vertices = await graph.select(lambda v: {"id": v.id, "has": repr((v.type, v.properties()))})
        assert vertices.to_dict("has") == {
            "blocked": "('account', {'risk': 2})",
            "dormant": "(None, {'risk': 9})",
            "back": "(None, {})",
            **dict.fromkeys(("shop", "busy"), "(None, {})"),
        }
        assert await events_of(graph) == [(now, "busy", "shop")]
        assert graph.keeps_vertices

    async with Engine(tmp_path, partitions=3) as engine:
        graph = await engine.graph("g")
        await graph.add_vertex(None, "blocked", {"risk": 1}, "account")
        await graph.set_vertex_properties(2, "blocked", {"risk": 2})
        for time, name in enumerate(["dormant", "closed", "back", "busy", "dormant"]):
            await graph.add_edge(time, name, "shop")
        await graph.set_vertex_properties(5, "dormant", {"risk": 9})
        await graph.delete_vertex(6, "closed")
        await graph.delete_vertex(6, "back")
        await graph.add_edge(7, "back", "shop")
        await graph.delete_edge(99, "dormant", "shop")
        for now in (100, 200):
            await graph.add_edge(now, "busy", "shop")
            await graph.retain(10, keep_vertices=True)
            await check(graph, now)
        assert (await graph.window(190, None).count_vertices()) == 2
    async with Engine(tmp_path, partitions=2) as engine:
        await check(graph := await engine.graph("g"), 200)
        await graph.retain(10)
        assert (await graph.count_vertices(), graph.keeps_vertices) == (2, False)
