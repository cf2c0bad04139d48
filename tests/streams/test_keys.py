"""Keys and amendments, against a dict of events."""

import asyncio
import contextlib
import random
import sqlite3
from datetime import UTC, datetime

import pyarrow as pa
import pytest

from actorgraph import Engine, InputError, Pattern, Row, WriteBatch
from actorgraph.runtime.ingest import durable, keys
from actorgraph.temporal.history import history
from tests.erasing.folders import graph_files, holding

COLUMNS = ("id", "amount", "status")


class Model:
    def __init__(self, chance, as_key):
        self.chance, self.as_key, self.events, self.serial = chance, as_key, {}, 0

    def draw(self):
        chance, self.serial = self.chance, self.serial + 1
        key = self.as_key(chance.randrange(self.serial + 20)) if chance.random() < 0.9 else None
        ends = {"src": chance.randrange(12), "dst": chance.randrange(12)}
        values = {"id": key, "amount": chance.randrange(100), "status": chance.choice(["a", None])}
        return {"time": chance.randrange(60)} | ends | values

    def add(self, event):
        key = object() if event["id"] is None else event["id"]
        return self.events.setdefault(key, event) is event

    def drop(self, goes):
        self.events = {key: event for key, event in self.events.items() if not goes(event)}

    def keys(self):
        return [event["id"] for event in self.events.values() if event["id"] is not None]

    def row(self, key):
        event = self.events.get(key)
        return event and {k: v for k, v in event.items() if v is not None} | {"type": None}


def given(event):
    return event["time"], event["src"], event["dst"], {name: event[name] for name in COLUMNS}


async def step(graph, model):
    chance = model.chance
    match chance.choices(["add", "load", "write", "amend", "erase", "other"], [6, 2, 1, 9, 1, 1])[
        0
    ]:
        case "add":
            await graph.add_edge(*given(event := model.draw()))
            model.add(event)
        case "load":
            events = [model.draw() for _ in range(chance.choice([3, 40]))]
            report = await graph.load_edges(pa.Table.from_pylist(events))
            written = sum(map(model.add, events))
            assert (report.rows, report.duplicates) == (written, len(events) - written)
        case "write":
            batch, events = WriteBatch(graph), [model.draw() for _ in range(6)]
            for event in events:
                batch.add_edge(*given(event))
                batch.add_vertex(1, event["src"], {"id": 1.5})
            assert await graph.write(batch) == len(events) - sum(map(model.add, events))
        case "amend" if model.keys():
            for key in chance.choices(model.keys(), k=chance.choice([1, 1, 12])):
                changes = {"amount": chance.choice([None, 7, 2.5]), "status": chance.choice("bc")}
                changes = dict(chance.sample(sorted(changes.items()), chance.choice([1, 2])))
                await graph.amend(key, changes)
                model.events[key] |= changes
        case "erase" if "amount" in graph.schema.edge_properties:
            amount, vertex = chance.choice([7, 2.5, 50]), chance.randrange(30)
            await graph.erase_edges(where="amount == @it", it=amount)
            await graph.erase_vertices([vertex])
            model.drop(lambda it: it["amount"] == amount or vertex in (it["src"], it["dst"]))
        case "other":
            await graph.count_edges()
    key = model.as_key(chance.randrange(model.serial + 20))
    assert await graph.event(key) == model.row(key)


async def compare(graph, model):
    def additions(v):
        for side, edges in enumerate((v.out_edges(), v.in_edges())):
            for x in (x for edge in edges for x in edge.explode()):
                amount, status = x.get_property("amount"), x.get_property("status")
                yield {"event": repr((side, x.time, x.src, x.dst, float(amount or 0), status))}

    events = list(model.events.values())
    expected = [
        repr((side, e["time"], e["src"], e["dst"], float(e["amount"] or 0), e["status"]))
        for e in events
        for side in (0, 1)
    ]
    assert sorted(row["event"] for row in await graph.explode_select(additions)) == sorted(expected)
    for key in model.keys()[::7]:
        assert await graph.event(key) == model.row(key)
    if "status" in graph.schema.edge_properties:
        changed = [e for e in events if e["status"] == "b"]
        view = graph.where("status == 'b'")
        assert await view.count_edges() == len({(e["src"], e["dst"]) for e in changed})
        assert await view.window(10, 40).count_events() == sum(
            10 <= e["time"] < 40 for e in changed
        )
        found = await Pattern("(a)-[p]->(b)", where="p.status == 'b'").at(graph, a=3)
        assert len(found) == sum(e["src"] == 3 != e["dst"] for e in changed)


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(history, "_FEW_AMENDMENTS", 5)
    monkeypatch.setattr(history, "_AMENDED_PART", 3)
    monkeypatch.setattr(keys, "_MOST_RECENT", 9)
    monkeypatch.setattr(durable, "SMALL_LOAD", 8)


@pytest.mark.parametrize("seed", range(4))
async def test_any_writes_leave_what_a_dict_holds(seed, tmp_path, small_limits):
    chance = random.Random(seed)
    model = Model(chance, [int, "clé {}".format][seed % 2])
    for _ in range(4):
        async with Engine(tmp_path, partitions=chance.choice([1, 2, 2, 3])) as engine:
            graph = await engine.graph("g")
            await (compare(graph, model) if model.events else graph.set_key("id"))
            for k in range(60):
                await step(graph, model)
                if k % 20 == 7:
                    await compare(graph, model)
            await engine.backup(copy := tmp_path.with_name(f"{tmp_path.name}-{model.serial}"))
        async with Engine(copy, partitions=2) as engine:  # which has a log to replay
            await compare(await engine.graph("g"), model)


async def test_partitions_that_share_nothing_agree(remote_engine, small_limits):
    graph, model = await remote_engine.graph("g"), Model(random.Random(9), str)
    await graph.set_key("id")
    for _ in range(80):
        await step(graph, model)
    await compare(graph, model)


async def test_writers_at_once_write_each_key_once(graph):
    def table(first):
        numbers = range(first, first + 300)
        return pa.table({"src": numbers, "dst": [0] * 300, "time": numbers, "id": numbers})

    async def singly(first):
        for k in range(first, first + 300):
            await graph.add_edge(k, k, 0, {"id": k})

    await graph.set_key("id")
    loads = [graph.load_edges(table(first)) for first in (0, 100, 200)]
    await asyncio.gather(singly(50), *loads, singly(250), graph.erase_edges(where="src < 0"))
    assert await graph.count_events() == 550


async def test_a_key_that_is_set_beside_a_load_is_refused_or_obeyed(graph):
    rows = pa.table({"src": [1, 2], "dst": [3, 4], "time": [1, 2], "id": [5, 5]})
    for turns in range(0, 40, 3):
        loading = asyncio.create_task(graph.load_edges(rows))
        for _ in range(turns):
            await asyncio.sleep(0.0002)
        with contextlib.suppress(InputError):
            await graph.set_key("id")
        await loading
        assert await graph.count_events() == (1 if graph.key else 2)
        await graph.set_key(None)
        await graph.erase_edges(0)


@pytest.mark.one_process
async def test_amendments_during_a_merge_are_kept(graph, monkeypatch):
    loop, merged = asyncio.get_running_loop(), history.Span.merged

    async def amend():
        await graph.amend(0, {"amount": 9})
        assert await graph.where("amount == 9").count_events() == 1

    def slowly(span):
        monkeypatch.setattr(history.Span, "merged", merged)
        asyncio.run_coroutine_threadsafe(amend(), loop).result()
        loop.call_soon_threadsafe(amended.set)
        return merged(span)

    amended = asyncio.Event()
    await graph.set_key("id")
    monkeypatch.setattr(history.Span, "merged", slowly)
    for k in range(4):
        await graph.load_edges(
            pa.table({"src": [1], "dst": [1], "id": [k], "amount": [0]}), time=None
        )
    await amended.wait()
    await graph.erase_edges(where="amount == 5")  # which waits for the merge
    assert await graph.where("amount == 9").count_events() == 1


async def test_an_event_has_its_values_as_they_were_given(graph):
    day = datetime(2024, 3, 1, tzinfo=UTC)
    values = {"id": "", "due": day, "tags": ["a"], "more": {"k": [1]}, "ok": False, "fee": 1}
    await graph.set_key("id")
    await graph.add_edge(day, "a", "b", values | {"type": "x", "type_": "y"}, "paid")
    await graph.add_edge(None, "a", "b", {"id": "later", "fee": 0.5})
    expected = Row(values, time=day, src="a", dst="b", type="paid", type__="x", type_="y")
    for _ in range(2):  # among the recent writes, and then in a run
        assert (event := await graph.event("")) == expected
        assert type(event["fee"]) is float
        assert (await graph.event("later"))["time"] is None
        await graph.load_edges(pa.table({"src": ["c"], "dst": ["d"]}), time=None)
    await graph.amend("", {"tags": ["b", "c"], "more": None, "id": "", "never": None})
    assert (await graph.edge("a", "b")).get_property("tags") == ["b", "c"]
    assert {"more", "never"} & {*await graph.event("")} == set()


async def test_mistakes_are_named_and_change_nothing(graph):
    for call in (graph.event(1), graph.amend(1, {})):
        with pytest.raises(InputError, match="has no key"):
            await call
    await graph.add_edge(1, "a", "b", {"id": 7, "batch": "x", "fee": 0.5})
    await graph.add_edge(2, "c", "d", {"id": 8, "batch": "x"})
    with pytest.raises(InputError, match="more than one event has the value 'x'"):
        await graph.set_key("batch")
    with pytest.raises(InputError, match="int or text, not float"):
        await graph.set_key("fee")
    assert graph.key is None
    await graph.set_key("id")
    version, floats = (
        graph.version,
        pa.table({"src": ["a"], "dst": ["b"], "time": [3], "id": [0.5]}),
    )
    for call, words in [
        (graph.amend(9, {"fee": 1}), "no event has the id 9"),
        (graph.amend(7, {"id": 9}), "cannot be amended"),
        (graph.amend(7, {"id": None}), "cannot be amended"),
        (graph.amend(7, {"batch": "y", "fee": "text"}), "'fee' holds float"),
        (graph.amend(7, [1]), "a dict"),
        (graph.event("7"), "'id' holds int"),
        (graph.event(7.0), "an int or text"),
        (graph.add_edge(3, "a", "b", {"id": 9.5}), "int or text, not float"),
        (graph.load_edges(floats), "int or text, not float"),
    ]:
        with pytest.raises(InputError, match=words):
            await call
    assert (graph.version, (await graph.event(7))["batch"]) == (version, "x")


async def test_what_drops_an_event_frees_its_key_and_a_deletion_does_not(graph):
    async def held():
        return [k for k in (1, 2, 50, 60, 70) if await graph.event(k)]

    await graph.set_key("id")
    for k in (1, 2, 50, 60, 70):
        await graph.add_edge(k, "a", "b", {"id": k})
    await graph.forget(5)
    await graph.add_edge(2, "a", "b", {"id": 2})  # a duplicate, though it is too old to write
    assert await held() == [2, 50, 60, 70]
    await graph.retain(15)
    await graph.delete_edge(70, "a", "b")
    assert await held() == [60, 70]
    await graph.add_edge(69, "x", "y", {"id": 1})
    assert (await graph.event(1))["src"] == "x"


async def test_a_running_job_keeps_its_snapshot(graph):
    await graph.set_key("id")
    await graph.add_edge(1, "a", "b", {"id": 1, "amount": 5})
    job = graph.select_edges("amount").start()
    await graph.amend(1, {"amount": 6})
    assert [row["amount"] for row in await graph.select_edges("amount")] == [6]
    assert [row["amount"] for row in await job] == [5]


async def test_an_amendment_adds_a_small_file_and_erasing_removes_every_key(tmp_path):
    count = 5000
    ids = [f"secret-{k}" if k < 2 else f"p{k}" for k in range(count)]
    rows = pa.table({"src": [min(k, 2) // 2 for k in range(count)], "dst": [5] * count, "id": ids})
    async with Engine(tmp_path, partitions=1) as engine:
        graph = await engine.graph("g")
        await graph.set_key("id")
        await graph.load_edges(rows, time=None)
        before = graph_files(tmp_path)
        await graph.amend("secret-0", {"memo": "secret-memo"})
        await graph.write(WriteBatch(), position={"saved": 1})
        (new,) = graph_files(tmp_path) - before
        assert before < graph_files(tmp_path)
        assert next(tmp_path.rglob(new)).stat().st_size < 2000
        await graph.amend("secret-1", {"memo": "secret-logged"})
        await graph.flush()
        await graph.erase_vertices([0])
        assert holding(tmp_path, b"secret") == []


@pytest.mark.parametrize(
    ("call", "version"),
    [
        (lambda graph: graph.retain(5), 1),
        (lambda graph: graph.write(WriteBatch(), position={}), 1),
        (lambda graph: graph.set_key("id"), 2),
        (lambda graph: graph.retain(5, keep_vertices=True), 2),
        (lambda graph: graph.load_edges(pa.table({"src": [1], "dst": [2]}), position={"a": 1}), 2),
    ],
)
async def test_a_folder_is_of_format_1_until_it_needs_more(tmp_path, call, version):
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, 1, 2, {"id": 1})
        await call(graph)
    with contextlib.closing(sqlite3.connect(tmp_path / "actorgraph.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (version,)
