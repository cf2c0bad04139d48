"""Small windows run in batches on one partition, and must look as if each had run alone on all."""

import asyncio
import math
import random

import attrs
import numpy as np
import pytest

from actorgraph import Engine, FileSink, ProgramError, VertexRef, compiled
from actorgraph.algorithms import (
    Betweenness,
    Coreness,
    Degree,
    PageRank,
    ShortestPaths,
    betweenness,
)
from actorgraph.compiler.layout import FLOAT_SEEN, INT_SEEN
from actorgraph.jobs import scheduler
from actorgraph.program.global_state import NOTHING, Total
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.coordinator import interpreter
from actorgraph.runtime.worker import rounds, total_words, worker
from tests.algorithms.event_lists import graph_from, random_events
from tests.graphs import graph_of, sorted_rows
from tests.model_checks import seen

pytestmark = pytest.mark.only("gathered")


async def outcome(table, **options):
    job = table.start(**options)
    windows = [(result.start, result.converged, sorted_rows(result)) async for result in job]
    status = job.status()
    return windows, status.superstep, status.aggregators, status.sent, status.received


async def assert_as_when_partitioned(table, monkeypatch, **options):
    awaited, iterated = sorted_rows(await table.start(**options)), await outcome(table, **options)
    with monkeypatch.context() as patch:
        patch.setenv("ACTORGRAPH_SPLIT", "1")
        expected = await outcome(table, **options)
    assert iterated == expected
    assert awaited == sorted((row for _, _, rows in expected[0] for row in rows), key=repr) != []


@attrs.define
class Heard:
    total: int = 0
    least: VertexRef | None = None


def declare(state):
    state.new_sum("calls", retain=True)
    state.new_min("first")
    state.new_max("most", 0)
    state.new_any("heard")


@compiled(state=Heard, message=tuple[int, VertexRef])
def gossip(v, state):
    for count, sender in v.message_queue():
        v["total"] += count
        v["least"] = min(sender, v.get_state_or_else("least", sender))
    state["calls"] += 1
    state["first"] += v.id
    state["most"] += v["total"] / 2
    state["heard"] += len(v.message_queue()) > 0
    if state["most"].value < 4:
        v.message_out_neighbours((v.superstep + v.degree, v.id))
        v.message_vertex(v.id, (1, v.id))


def many_calls(state):
    return state["calls"].value > 2 * state.vertex_count + 3


@compiled
def many_calls_compiled(state):
    return state["calls"].value > 2 * state.vertex_count + 3


@compiled
def cannot_be_compiled(state):
    return many_calls(state) and isinstance(state["first"].value, int | str)


def tell(v):
    v["told"] = sorted(map(repr, v.message_queue()))
    v.message_all_neighbours((2, v.id))


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("until", [None, many_calls, many_calls_compiled, cannot_be_compiled])
async def test_each_window_keeps_its_own_totals_steps_and_end(engine, monkeypatch, text, until):
    sweep = (await graph_from(engine, random_events(1, text=text))).rolling(3, 2)
    table = sweep.set_global_state(declare).iterate(gossip, 4, until=until).select()
    await assert_as_when_partitioned(table, monkeypatch)
    await assert_as_when_partitioned(table, monkeypatch, max_supersteps=2)


@pytest.mark.one_process
async def test_the_native_loop_may_pause_after_any_round(engine, monkeypatch):
    real = rounds._run
    monkeypatch.setattr(
        rounds, "_run", lambda worker, *rest: worker.alarm.fill(1) or real(worker, *rest)
    )
    sweep = (await graph_from(engine, random_events(2))).rolling(3)
    table = sweep.set_global_state(declare).iterate(gossip, 4, until=many_calls_compiled).select()
    await assert_as_when_partitioned(table, monkeypatch)


@pytest.mark.parametrize("text", [False, True])
async def test_messages_cross_plain_steps_filters_and_turns(engine, monkeypatch, text):
    sweep = (await graph_from(engine, random_events(3, text=text))).rolling(4, 3)
    sweep = sweep.set_global_state(declare).step(tell).vertex_filter(lambda v: v.degree != 2)
    sweep = sweep.step(gossip).edge_filter(lambda edge: edge.src < edge.dst).reversed().step(tell)
    table = sweep.select(
        lambda v: {
            "id": v.id,
            "all": repr((v["told"], v["total"], v["least"], sorted(v.message_queue()))),
        }
    )
    await assert_as_when_partitioned(table.filter(lambda row: len(row["all"]) % 5), monkeypatch)


@pytest.mark.parametrize("seed", range(3))
async def test_values_from_before_a_window_are_in_force_in_it(any_engine, monkeypatch, seed):
    graph, chance = await any_engine.graph("g"), random.Random(seed)
    for _ in range(150):
        time, a, b = chance.randrange(30), chance.randrange(6), chance.randrange(6)
        values, kind, roll = (
            {"w": chance.randrange(99)},
            chance.choice([None, "x"]),
            chance.random(),
        )
        if roll < 0.7:
            await graph.add_edge(time, a, b, values if roll < 0.15 else None, kind)
        elif roll < 0.9:
            await graph.set_vertex_properties(time, a, values)
        elif seed:
            await (graph.delete_edge(time, a, b) if roll < 0.97 else graph.delete_vertex(time, a))
    for sweep in graph.rolling(2, 3), graph.undirected().rolling(5, 2), graph.rolling(9, 9, True):
        everything = sweep.select(lambda v: {"id": v.id, "seen": repr(seen(v))})
        for table in everything, sweep.select("id", "w"), sweep.select_edges("src", "dst", "w"):
            await assert_as_when_partitioned(table, monkeypatch)


async def test_a_message_to_a_vertex_of_another_window_is_refused(engine):
    @compiled(message=int)
    def to_two(v):
        v.message_vertex(2, 0)

    graph = await graph_of(engine, "1>2@0 1>2@1 2@2 1@3 2@4")
    for function in to_two, lambda v: v.message_vertex(2, 0):
        job, given = graph.rolling(1).step(function).step(function).select("id").start(), []
        await asyncio.wait([job._task])
        with pytest.raises(ProgramError, match="sent to 2, which is not a vertex of this view"):
            async for result in job:
                given.append(result.start)
        assert given == [0, 1, 2]


async def test_the_windows_before_a_failure_are_given_and_it_names_its_vertex(engine):
    @compiled(state=Heard)
    def divide(v):
        v["total"] = 7 // (v.id - 30)

    graph, given = await graph_of(engine, " ".join(f"{k}@{k}" for k in range(50))), []
    with pytest.raises(ProgramError, match="divide failed at vertex 30 in step 0: ZeroDivision"):
        async for result in graph.rolling(1).step(divide).select():
            given.append(result[0]["total"])
    assert given == [7 // (k - 30) for k in range(30)]


async def test_a_sink_gets_each_row_from_its_vertexs_partition(engine, monkeypatch, tmp_path):
    sweep = (await graph_from(engine, random_events(4))).rolling(5)
    tables = (
        sweep.execute(Degree()),
        sweep.select_edges(),
        sweep.explode_select(lambda v: [{"id": v.id}] * 2),
    )

    async def files(table):
        await table.write_to(FileSink(tmp_path))
        return {path.name: sorted(path.read_text().splitlines()) for path in tmp_path.iterdir()}

    gathered = [await files(table) for table in tables]
    monkeypatch.setenv("ACTORGRAPH_SPLIT", "1")
    assert gathered == [await files(table) for table in tables]
    assert all(len(lines) > 3 for parts in gathered for lines in parts.values())


@pytest.fixture
def thread_calls(monkeypatch):
    calls, real = [], Pool._submit
    monkeypatch.setattr(Pool, "_submit", lambda *args: calls.append(1) or real(*args))
    return calls


@pytest.mark.one_process
async def test_a_long_sweep_of_small_windows_takes_few_calls_of_a_thread(engine, thread_calls):
    graph = await graph_of(engine, " ".join(f"{k}>{k + 1}@{k}" for k in range(900)))
    table = graph.rolling(1).execute(Degree())
    await table
    thread_calls.clear()
    assert [result.start async for result in table] == list(range(900))
    assert len(thread_calls) < 90


@pytest.mark.one_process
@pytest.mark.parametrize("every", [None, 5])
async def test_a_small_job_after_a_write_is_one_call_of_a_thread(
    engine, monkeypatch, thread_calls, every
):
    monkeypatch.setattr(worker, "PAUSE_AFTER", 1e3)  # however slow this machine is
    monkeypatch.setattr(worker, "SLICE", 1e3)
    monkeypatch.setattr(interpreter, "CHEAP_TO_REDO", 1e3)
    graph = await graph_of(engine, "1>2@1 2>3@2")
    await graph.execute(PageRank())
    await graph.add_edge(3, 3, 1)
    thread_calls.clear()
    ranks = (await graph.execute(PageRank()).start(checkpoint_every=every)).to_dict("rank")
    assert ranks == pytest.approx(dict.fromkeys([1, 2, 3], 1 / 3))
    assert len(thread_calls) == 1


@compiled
def add_much(v, state):
    state["much"] += 2**62


@pytest.mark.parametrize("split", "01")
@pytest.mark.parametrize("every", [None, 1])
async def test_a_retained_sum_is_exact_beyond_64_bits(engine, monkeypatch, split, every):
    monkeypatch.setenv("ACTORGRAPH_SPLIT", split)
    view = (await graph_of(engine, "1")).set_global_state(lambda s: s.new_sum("much", retain=True))
    job = view.iterate(add_much, 9).select("id").start(checkpoint_every=every)
    await job
    assert job.status().aggregators == {"much": 9 * 2**62}


def test_the_native_loop_publishes_totals_as_python_does():
    chance = random.Random(0)
    ints = [0, 1, -7, 2**53 + 1, 2**62, -(2**62), 2**63 - 1, -(2**63)]
    floats = [0.0, 0.1, -2.5, 2.0**53, 2.0**63, -(2.0**63), math.inf, -math.inf]
    for _ in range(3000):
        rule, start = chance.choice(["sum", "min", "max"]), chance.choice(ints + floats)
        total = Total(rule, start, start, retain=chance.random() < 0.7)
        words, table = total_words.as_words([{"x": total}]), np.zeros(6, np.int64)
        for _ in range(3):
            partial = NOTHING
            for lane, added in (INT_SEEN, chance.choice(ints)), (FLOAT_SEEN, chance.choice(floats)):
                if chance.random() < (0.8 if lane == INT_SEEN else 0.2):
                    table[1 + lane], partial = 1, total.add(partial, added)
                    table.view(type(added))[2 + lane] = added
            total = total.after_step([] if partial is NOTHING else [partial])
            total_words.publish(words.ctypes.data, table.ctypes.data, 1)
            (value,) = total_words.values_of(words, None)
            assert type(value) is type(total.value)
            exact = rule != "sum" or type(value) is int
            assert value == (total.value if exact else pytest.approx(total.value, nan_ok=True))


async def test_a_search_20_000_hops_deep_counts_every_step(engine):
    graph = await graph_from(engine, [(1, k, k + 1) for k in range(20_000)])
    job = graph.execute(ShortestPaths(0)).start()
    assert (await job).to_dict("distance") == {k: k for k in range(20_001)}
    assert (job.status().superstep, job.status().sent) == (20_003, 20_001)


async def test_an_endless_iterate_shows_progress_and_can_be_canceled(engine):
    graph = await graph_of(engine, "1>2 2>3 3>1")
    job = graph.execute(PageRank(iterations=10**15, tolerance=0)).start()
    while job.status().superstep < 1000:
        await asyncio.sleep(0.01)
    await job.cancel()
    assert job.status().state == "canceled"


@pytest.mark.one_process
@pytest.mark.parametrize("small", [-1, 1000])
async def test_a_repeated_partition_step_obeys_the_jobs_limit(monkeypatch, small):
    monkeypatch.setattr(scheduler, "SMALL_VIEW", small)
    monkeypatch.setattr(betweenness, "MOST_SOURCES", 1 if small < 0 else 2)
    async with Engine(partitions=2) as engine:
        graph = await graph_of(engine, "0>1@0 1>2@1 2>3@2 3>4@3 4>5@4")
        job = graph.expanding(1).execute(Betweenness()).start(max_supersteps=2)
        results = [result async for result in job]
        assert [result.converged for result in results] == [True, True, True, False, False]
        assert results[2].to_dict("betweenness") == pytest.approx({0: 0, 1: 1 / 3, 2: 1 / 3, 3: 0})
        assert job.status().superstep == 2
        whole = graph.execute(Coreness() >> Betweenness())
        assert sorted_rows(await whole.start(checkpoint_every=1)) == sorted_rows(await whole)
