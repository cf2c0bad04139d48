"""What a partition step can learn of its view, and hand back."""

import asyncio
import threading

import numpy as np
import pytest

from actorgraph import InputError, compiled
from tests.graphs import empty_graph, graph_of


async def test_hashes_follow_the_id_alone(engine, remote_engine):
    async def note(part):
        part.set_state("hash", part.hashes[part.own])

    first = await (await graph_of(engine, "b>c")).partition_step(note).select()
    second = await (await graph_of(remote_engine, "a>b c>d")).partition_step(note).select()
    assert first.to_dict("hash").items() < second.to_dict("hash").items()
    assert len(set(second.to_dict("hash").values())) == 4


async def test_the_last_instant_is_the_end_of_the_view_or_else_its_last_event(remote_engine):
    async def note(part):
        part.set_state("last", np.full(len(part.own), await part.last_instant()))

    graph = await graph_of(remote_engine, "a>b@1 c>d@5 z@9")
    for view, last in [(graph, 9), (graph.at(3), 3), (graph.window(0, 20), 19)]:
        assert {row["last"] for row in await view.partition_step(note).select()} == {last}


async def test_text_is_read_from_types_and_set_as_state(remote_engine):
    async def shout(part):
        types = part.get_state("type").to_pylist()
        part.set_state("loud", np.array([name.upper() for name in types], str))

    graph = await empty_graph(remote_engine)
    await graph.add_vertex(1, 1, vertex_type="bank")
    await graph.add_vertex(1, 2, vertex_type="shop")
    assert (await graph.partition_step(shout).select()).to_dict("loud") == {1: "BANK", 2: "SHOP"}


async def test_an_id_of_the_wrong_kind_has_no_slot_to_look_for(engine):
    async def look(part):
        part.slots_of(["one"])

    with pytest.raises(InputError, match="'one'"):
        await (await graph_of(engine, "1>2")).partition_step(look).select()


async def test_a_step_given_to_random_stands_in_for_the_superstep(engine, both_ways):
    @compiled(message=float)
    def later(v):
        v.message_vertex(v.id, v.random(5, 0))

    def first(v):
        v["first"] = v.random(5)

    graph = await graph_of(engine, "a>b b>c")
    view = graph.step(first).step(later)
    rows = await view.select(lambda v: {"same": v.message_queue() == [v["first"]]})
    assert [row["same"] for row in rows] == [True] * 3


async def test_a_part_knows_whether_its_view_is_undirected(engine):
    async def note(part):
        part.set_state("undirected", np.full(len(part.own), part.undirected))

    graph = await graph_of(engine, "a>b")
    for view, expected in [(graph, False), (graph.reversed(), False), (graph.undirected(), True)]:
        assert {row["undirected"] for row in await view.partition_step(note).select()} == {expected}


@pytest.mark.one_process
async def test_partitions_pause_on_their_own_and_a_canceled_job_ends_there(engine):
    async def uneven(part):
        for _ in range(3 * part.index):
            await part.pause()

    async def endless(part):
        while True:
            begun.set()
            await part.pause()

    graph, begun = await graph_of(engine, "a>b"), threading.Event()
    assert len(await graph.partition_step(uneven).select("id")) == 2
    job = graph.partition_step(endless).select("id").start()
    await asyncio.to_thread(begun.wait)
    await job.cancel()
    assert job.status().state == "canceled"
