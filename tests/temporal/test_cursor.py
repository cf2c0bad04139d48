"""What a cursor finds, between writes of every kind, against the model."""

import asyncio
import math
import random
import threading

import numpy as np
import pyarrow as pa
import pytest

from actorgraph import Engine, InputError, cursor, native
from actorgraph.algorithms import Degree, EventFeatures, TemporalPaths
from actorgraph.index import layout
from actorgraph.jobs import nearby, paging, questions
from actorgraph.runtime.ingest import journal, present
from actorgraph.temporal.history import history
from tests.model import Event, Model
from tests.model_checks import check, view_of, write

pytestmark = pytest.mark.only("gathered")

FIRST, LAST = -(2**63), 2**63 - 1
KINDS = [None, "x", "y"]


@pytest.fixture(autouse=True)
def cursors_at_once(monkeypatch):
    monkeypatch.setattr(questions, "READS_BEFORE_INDEX", 0)
    for kernel in nearby.KERNELS:
        kernel.warm()


@native
def visit(table, vertex, side, start, end):
    c = cursor.new(table)
    found, count = np.empty((cursor.count(c, vertex, side, start, end), 5), np.int64), 0
    cursor.seek(c, vertex, side, start, end)
    while cursor.step(c):
        event = cursor.event(c)
        found[count, 0], found[count, 1], found[count, 2] = cursor.time(c), cursor.other(c), event
        found[count, 3] = cursor.edge_type(table, event)
        found[count, 4] = (
            cursor.integer(table, event, 0) if cursor.has_value(table, event, 0) else -1
        )
        count += 1
    return found[:count]


async def events_at(view, id, side, start=FIRST, end=LAST):
    def question(index):
        found = visit(index.table, index.vertex(id), side, start, end)
        kinds = {index.type_code(kind): kind for kind in KINDS}
        values = index.values("w", found[:, 2].copy()).to_pylist()
        assert [-1 if value is None else value for value in values] == found[:, 4].tolist()
        times = [-math.inf if time == FIRST else time for time in found[:, 0].tolist()]
        others = index.ids(found[:, 1]).to_pylist()
        return list(zip(times, others, map(kinds.get, found[:, 3].tolist()), values, strict=True))

    return sorted(await view.ask(question, ["w"]), key=repr)


def expected_at(model, id, side, start=-math.inf, end=math.inf):
    found = [
        (event.time, pair[1 - side], event.type, event.value)
        for pair in model.edges
        if pair[side] == id
        for event in model.additions(pair)
        if max(start, model.start) <= event.time < end
    ]
    return sorted(found, key=repr)


def random_event(chance, ids, deletes):
    time, (src, dst) = chance.choice([-math.inf, *range(12)]), chance.choices(ids, k=2)
    kind, value, draw = chance.choice(KINDS), chance.choice([None, 1, 2, 7]), chance.random()
    if draw < deletes:
        return (
            Event(time, "delete", src, dst, kind)
            if draw < deletes / 2
            else Event(time, "delete", src)
        )
    if draw > 0.9:
        return Event(time, "add", src, None, kind, value)
    return Event(time, "add", src, dst, kind, value)


def random_view(chance, ids):
    view = {
        "start": chance.choice([None, 2, 6]),
        "end": chance.choice([None, 9]),
        "persistent": False,
    }
    options = {"edge_types": {"x", None}, "reversed": True, "undirected": True}
    options |= {"persistent": True, "subgraph": set(ids[1:]), "vertex_types": {None, "y"}}
    return view | {name: value for name, value in options.items() if chance.random() < 0.18}


async def compare(graph, events, ids, chance):
    view, id, side = random_view(chance, ids), chance.choice(ids), chance.randrange(2)
    ours, bounds = view_of(graph, **view), chance.choice([(), (3, 8), (5, 6)])
    if chance.random() < 0.15:
        ours = ours.where("w >= 2")
        is_left_out = lambda e: e.action == "add" and e.dst is not None and (e.value or 0) < 2  # noqa: E731
        events = [event for event in events if not is_left_out(event)]
    model = Model(events, **view)
    assert await events_at(ours, id, side, *bounds) == expected_at(model, id, side, *bounds), view
    assert await ours.ask(lambda index: index.holds(id)) == (id in model.vertices), view
    near = sorted({pair[1 - k] for pair in model.edges for k in (0, 1) if pair[k] == id})
    vertex = await ours.vertex(id)
    assert (vertex and vertex.neighbours()) == (near if id in model.vertices else None), view
    if chance.random() < 0.3 and id in model.vertices:
        inside = {id, *near}
        degrees = {v: sum(a == v and b in inside for a, b in model.edges) for v in inside}
        assert (await ours.around([id]).execute(Degree())).to_dict("out_degree") == degrees, view


@pytest.mark.parametrize("seed", range(6))
async def test_a_cursor_agrees_with_the_model_between_writes(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "TAIL_LIMIT", 5)
    monkeypatch.setattr(history, "MERGE_WIDTH", 3)
    monkeypatch.setattr(journal, "BATCH_WRITES", 4)
    monkeypatch.setattr(present, "MOST_WRITES", 25)
    monkeypatch.setattr(questions, "BUDGET", [20_000, 4][seed % 3 == 2])
    monkeypatch.setattr(paging, "MOST_ROUNDS", [32, 1][seed == 4])
    chance, deletes = random.Random(seed), [0, 0.08][seed >= 3]
    ids = [f"v\u00e9{k}" if seed % 2 else k * 1000 - 7 for k in range(8)]
    events = [Event(3, "add", ids[0], ids[1], None, 5)]
    for life in range(2):
        async with Engine(tmp_path, partitions=1 + seed % 3) as engine:
            graph = await engine.graph("model")
            if not life:
                await write(graph, events[0], False)
            for step in range(45):
                known = ids[: 3 + (45 * life + step) // 12]
                events.append(random_event(chance, known, deletes))
                await write(graph, events[-1], in_bulk=chance.random() < 0.1)
                if step == 30:
                    await graph.erase_vertices([ids[2]])
                    events = [event for event in events if ids[2] not in event[2:4]]
                await compare(graph, events, known, chance)
            view = random_view(chance, ids)
            await check(view_of(graph, **view), Model(events, **view), ids)


@pytest.mark.one_process
async def test_a_small_question_stays_on_the_loop_and_a_large_one_leaves_it(graph):
    count = 2 * questions.BUDGET
    await graph.load_edges(
        pa.table({"time": range(count), "src": range(count), "dst": [0] * count})
    )

    def asker(start):
        def question(index):
            found = visit(index.table, index.vertex(0), cursor.IN, start, LAST)
            return len(found), threading.current_thread()

        return graph.ask(question, ["w"])

    await asker(0)
    await graph.add_edge(count, 7, 0)
    assert await asker(count - 9) == (10, threading.current_thread())
    found, thread = await asker(0)
    assert (found, thread is threading.current_thread()) == (count + 1, False)


@native
def endless(table, vertex):
    c, total = cursor.new(table), 0
    while cursor.spend(table, 1):
        total += cursor.count(c, vertex, cursor.OUT, 0, 9)
    return total


async def test_a_large_question_can_be_canceled(graph):
    await graph.add_edge(1, "a", "b")
    began, loop = asyncio.Event(), asyncio.get_running_loop()

    def question(index):
        loop.call_soon_threadsafe(began.set)
        return endless(index.table, index.vertex("a"))

    task = asyncio.create_task(graph.ask(question, large=True))
    await began.wait()
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert await graph.count_edges() == 1


@pytest.mark.one_process
async def test_questions_see_every_write_when_the_tail_fills_up(graph):
    features = EventFeatures({"all": 10**6})
    for time in range(layout.TAIL_CAPACITY + 700):
        await graph.add_edge(time, time + 1, 0)
        if time % 97 == 0 or abs(time - layout.TAIL_CAPACITY) < 3:
            assert (await features.at(graph, time + 1, 0, 1))["src_in_count_all"] == time + 1


async def test_concurrent_handlers_see_their_own_writes(tmp_path):
    features = EventFeatures({"all": 1000}, value="amount")

    async def handler(payer):
        for time in range(12):
            row = await features.at(graph, time, payer, "shop")
            assert (row["src_out_count_all"], row["src_out_sum_all"]) == (time, 2.0 * time)
            await graph.add_edge(time, payer, "shop", {"amount": 2})

    async with Engine(tmp_path, partitions=2) as engine:
        graph = await engine.graph("payments")
        await asyncio.gather(*(handler(f"payer {k}") for k in range(16)))


async def test_many_events_get_the_rows_of_each_alone(graph):
    chance = random.Random(1)
    rows = [
        {"time": chance.randrange(40), "src": f"v{a}", "dst": f"v{b}", "amount": chance.random()}
        for a, b in (chance.choices(range(9), k=2) for _ in range(150))
    ]
    await graph.load_edges(pa.Table.from_pylist(rows[:100]))
    asked = [*rows[80:], {"time": 7, "src": "new", "dst": "v1", "amount": 1.0}]
    features = EventFeatures({"short": 4, "long": 30}, "amount", 4, ["amount"])
    for view in (graph, graph.where("amount > 0.3")):
        alone = [await features.at(view, r["time"], r["src"], r["dst"], r) for r in asked]
        assert list(await features.at_many(view, pa.Table.from_pylist(asked))) == alone
    assert len(await features.at_many(graph, [])) == 0
    with pytest.raises(InputError, match="needs a column 'dst'"):
        await features.at_many(graph, {"time": [1], "src": ["v1"]})


async def test_paths_carry_properties_and_end_at_a_stop(graph):
    for time, src, dst in ["1ab", "2bc", "3cd", "4ae", "5ef"]:
        await graph.add_edge(int(time), src, dst, {"note": src + dst})
    paths = TemporalPaths("a", properties=["note"], stop=["c"])
    notes = {"a": [], "b": ["ab"], "c": ["ab", "bc"], "e": ["ae"], "f": ["ae", "ef"]}
    assert (await graph.execute(paths)).to_dict("note") == notes
    assert (await graph.transform(paths).vertex("c"))["note"] == notes["c"]


async def test_a_vertex_or_a_property_that_is_not_there_is_an_error(graph):
    await graph.add_edge(1, "a", "b", {"w": 1})
    with pytest.raises(IndexError, match="only the properties"):
        await graph.ask(lambda index: visit(index.table, index.vertex("a"), cursor.OUT, 0, 9))
    with pytest.raises(IndexError, match="only a vertex"):
        await graph.ask(lambda index: index.ids([-1]))


async def test_a_question_that_is_none_is_refused(graph):
    async def awaited(index):
        return 1

    for wrong in (awaited, 3):
        with pytest.raises(InputError, match="a plain function"):
            await graph.ask(wrong)
