import asyncio
import contextlib
import shutil
import sqlite3
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actorgraph import Engine, InputError, StorageError
from actorgraph.runtime.partition.partition import Partition
from tests.durability.script import perform, prefix_held, shrink_thresholds
from tests.model import Event, Model
from tests.model_checks import IDS, check, events, view_of, views, write

counts = st.sampled_from([1, 2, 3, 7])


@settings(max_examples=12)
@given(events, st.lists(views, min_size=2, max_size=2), counts, counts, counts)
def test_a_folder_opens_with_any_number_of_partitions(tmp_path_factory, events, views, a, b, c):
    folder, events = tmp_path_factory.mktemp("folder"), [Event(3, "add", 0, 1, None, 5), *events]

    async def run():
        for partitions, part in [(a, events[:8]), (b, events[8:])]:
            async with Engine(folder, partitions=partitions) as engine:
                graph = await engine.graph("g")
                for k, event in enumerate(part):
                    await write(graph, event, in_bulk=k % 6 == 0)
        async with Engine(folder, partitions=c) as engine:
            for view in views:
                await check(view_of(await engine.graph("g"), **view), Model(events, **view), IDS)

    asyncio.run(run())


@settings(max_examples=40)
@given(events, events, st.lists(views, min_size=3, max_size=3), st.integers(0, 6), counts)
def test_forgetting_leaves_later_windows_as_they_were(events, later, views, before, partitions):
    events = [Event(before, "add", 0, 1, None, 5), *events]
    later = [event for event in later if event.time >= before][:6]

    async def run():
        async with Engine(partitions=partitions) as engine:
            graph = await engine.graph("g")
            for event in events:
                await write(graph, event, in_bulk=False)
            await graph.forget(before - 2)
            await graph.forget(before)
            for event in later:
                await write(graph, event, in_bulk=False)
            for view in views:
                view = view | {"start": before + abs(view["start"] or 0) // 3}
                await check(view_of(graph, **view), Model(events + later, **view), IDS)
            alive = await graph.at(before).to_networkx()
            model = Model(events + later, end=before + 1)
            assert (set(alive), set(alive.edges)) == (model.vertices, model.edges)

    asyncio.run(run())


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


async def test_forgetting_frees_the_disk_keeps_the_grid_and_refuses_older_writes(tmp_path):
    times = np.arange(3, 200_000)
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        await graph.load_edges(pa.table({"src": times % 9, "dst": times % 7, "time": times}))
        size, counts = size_of(tmp_path), await graph.rolling(10_000).count_events()
        await graph.forget(before=190_003)
        assert size_of(tmp_path) < size / 10
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        assert (await graph.rolling(10_000).count_events())[19:] == counts[19:] == [9997]
        old = pa.table({"src": [1, 1], "dst": [2, 2], "time": [190_003, 190_002]})
        for refused in (
            graph.add_edge(190_002, 1, 2),
            graph.add_vertex(None, 1),
            graph.load_edges(old),
        ):
            with pytest.raises(InputError, match="history before 190003 has been forgotten"):
                await refused


def contents_of(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.stat().st_size
    }


async def refused_untouched(folder, reason):
    before = contents_of(folder)
    with pytest.raises(StorageError, match=reason):
        async with Engine(folder, partitions=2) as engine:
            await engine.graph("g")
    assert contents_of(folder) == before


@pytest.fixture
async def stored(tmp_path, loads_write_files):
    """A folder with files, and with writes in its log."""
    async with Engine(tmp_path / "live", partitions=2) as engine:
        graph = await engine.graph("g")
        for k in range(9):
            await perform(graph, k)
        await engine.backup(tmp_path / "stored")
    return tmp_path / "stored"


async def test_any_damaged_or_missing_file_is_an_error_and_nothing_is_changed(stored):
    files = sorted(stored.glob("graphs/*/*"))
    assert len(files) >= 4
    for path in [*files, stored / "actorgraph.sqlite"]:
        data = path.read_bytes()
        at = len(data) // 2 if path in files else data.rindex(b'"writes":[[') + 11
        for damaged in (data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :], data[:at], b""):
            path.write_bytes(damaged)
            await refused_untouched(stored, f"{path.name} is damaged")
        path.unlink()
        await refused_untouched(stored, f"{path.name} is missing")
        path.write_bytes(data)
    async with Engine(stored) as engine:
        assert await prefix_held(await engine.graph("g")) == 9


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("PRAGMA user_version=3", "format version 3.*Upgrade actorgraph"),
        ("DELETE FROM log", "logged writes are missing"),
    ],
)
async def test_a_newer_format_or_a_lost_record_is_an_error(stored, statement, reason):
    with contextlib.closing(sqlite3.connect(stored / "actorgraph.sqlite")) as database, database:
        database.execute(statement)
    await refused_untouched(stored, reason)


async def test_a_second_engine_on_one_folder_is_refused(stored):
    async with Engine(stored):
        with pytest.raises(StorageError, match="another engine has this folder open"):
            await Engine(stored).__aenter__()


async def test_a_backup_is_a_prefix_while_writes_go_on(tmp_path, monkeypatch):
    shrink_thresholds(monkeypatch.setattr)
    done = []

    async def keep_writing():
        for k in range(100_000):
            await perform(graph, k)
            done.append(k)

    async with Engine(tmp_path / "live") as engine:
        graph, least = await engine.graph("g"), []
        writer = asyncio.create_task(keep_writing())
        for copy in range(5):
            await asyncio.sleep(0.03)
            least.append(len(done))
            await engine.backup(tmp_path / str(copy))
        writer.cancel()
        with pytest.raises(InputError, match="not empty"):
            await engine.backup(tmp_path / "0")
    for copy, count in enumerate(least):
        async with Engine(tmp_path / str(copy)) as engine:
            assert await prefix_held(await engine.graph("g")) >= count


async def test_graphs_are_listed_and_dropped_and_their_names_are_never_paths(tmp_path):
    async with Engine(tmp_path / "data") as engine:
        for name in ("../outside", "kept"):
            await perform(await engine.graph(name), 0)
    async with Engine(tmp_path / "data") as engine:
        assert engine.graphs() == ["../outside", "kept"]
        await engine.drop("../outside")
    async with Engine(tmp_path / "data") as engine:
        assert (engine.graphs(), await prefix_held(await engine.graph("kept"))) == (["kept"], 1)
    assert (len(list(tmp_path.glob("*"))), len(list(tmp_path.glob("data/graphs/*")))) == (1, 1)


@pytest.mark.parametrize("partitions", [2, 3])
async def test_a_folder_of_format_1_opens_whole(tmp_path, partitions):
    """The fixture was generated by the release that introduced the format, and is never remade."""
    shutil.copytree(__file__.replace("test_folder.py", "format_1"), tmp_path / "copy")
    async with Engine(tmp_path / "copy", partitions=partitions) as engine:
        assert engine.graphs() == ["dated", "forgetful", "g"]
        assert await prefix_held(await engine.graph("g")) == 9

        dated, day = await engine.graph("dated"), lambda d: datetime(2024, 1, d, tzinfo=UTC)
        values = {"b": True, "f": 1.5, "t": "é", "d": day(9), "l": [[1], []], "j": {"k": [None]}}
        for src in (1, 3):  # in the files, and in the log
            vertex, edge = (
                await dated.at(day(2)).vertex(src),
                await dated.at(day(2)).edge(src, src + 1),
            )
            for subject in (vertex, edge):
                assert {key: subject.get_property(key) for key in values} == values
            assert (vertex.type, vertex.history(), edge.types) == ("account", [day(2)], ["pays"])
        assert sorted(await dated.to_networkx()) == [1, 3]

        forgetful = await engine.graph("forgetful")
        alive = forgetful.window(5, 6, persistent=True)
        assert [await alive.edge_types(name).count_vertices() for name in "xy"] == [2, 0]
        with pytest.raises(InputError, match="forgotten"):
            await forgetful.add_vertex(4, 1)

        (job,) = engine.jobs()
        rows = await (await engine.resume(job.id))
        assert [(row["id"], row["start"]) for row in rows if row["id"] == "w1"] == [("w1", 0)]


async def test_a_merge_that_opening_sets_off_keeps_its_file(
    tmp_path, monkeypatch, loads_write_files
):
    monkeypatch.setattr("actorgraph.runtime.partition.shard_handle._WRITE_AHEAD", 1)
    with monkeypatch.context() as patch:
        patch.setattr("actorgraph.temporal.history.history.MERGE_WIDTH", 99)
        async with Engine(tmp_path, partitions=1) as engine:
            graph = await engine.graph("g")
            for time in range(4):
                await graph.load_edges(pa.table({"src": [1], "dst": [2], "time": [time]}))

    async def open_and_merge(partition, graph, *arguments, real=Partition.open):
        await real(partition, graph, *arguments)
        await partition.handle(graph)._merging

    with monkeypatch.context() as patch:
        patch.setattr(Partition, "open", open_and_merge)
        async with Engine(tmp_path, partitions=1) as engine:
            await (await engine.graph("g")).add_edge(9, 1, 2)
    async with Engine(tmp_path, partitions=1) as engine:
        assert await (await engine.graph("g")).count_events() == 5
