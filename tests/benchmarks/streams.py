"""Keys, amendments and Kafka, on payments with text keys."""

import asyncio
import contextlib
import gc
import json
import sqlite3
import statistics
import tempfile
import time
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import Engine, KafkaSource
from actorgraph.sources import reading
from tests.benchmarks.measure import at_most, faster, in_turn, lateness, row, seconds
from tests.benchmarks.payments import payments
from tests.benchmarks.serving import medians
from tests.streams.kafka import running_broker

ROUND = 100_000  # messages; the mock cluster keeps about 5 MB of each partition


def with_keys(table):
    numbers = pa.array(np.random.default_rng(0).permutation(len(table)) + 10**11)
    return table.append_column(
        "id", pc.binary_join_element_wise("pay", numbers.cast(pa.string()), "-")
    )


async def filled(engine, table, key):
    """A first lookup makes the index, so that its cost is counted."""
    graph = await engine.graph(str(len(engine.graphs())))
    await graph.set_key(key)
    await graph.load_edges(table)
    assert not key or await graph.event(table["id"][0].as_py())
    return graph


async def _loads(table):
    async def load(key):
        async with Engine() as engine:
            return (await filled(engine, table, key)).version

    async def held(key):
        async with Engine() as engine:
            tracemalloc.start()
            await filled(engine, table, key)
            gc.collect()
            size = tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes()
            tracemalloc.stop()
            return size

    (ours, count), (plain, _) = await in_turn(lambda: load("id"), lambda: load(None), repeats=5)
    assert count == len(table)
    at_most("A load with a key", ours, "without", plain, 2)
    extra = (await held("id") - await held(None)) / len(table)
    row("Memory for the key", f"{extra:.1f} bytes an event", target="24", met=extra <= 24)


async def _lookups(table, keys):
    database = sqlite3.connect(":memory:", check_same_thread=False)
    database.execute("CREATE TABLE e (time, src, dst, amount, id TEXT PRIMARY KEY) WITHOUT ROWID")
    database.executemany(
        "INSERT INTO e VALUES (?, ?, ?, ?, ?)", zip(*table.to_pydict().values(), strict=True)
    )

    def select(key):
        return database.execute("SELECT * FROM e WHERE id = ?", (key,)).fetchone()

    async with Engine() as engine:
        graph = await filled(engine, table, "id")
        (ours, theirs), (rows, expected) = await medians(
            keys, graph.event, lambda key: asyncio.to_thread(select, key)
        )
    assert [tuple(it[name] for name in table.column_names) for it in rows] == expected
    faster("`event(key)`", ours, "SQLite through a thread", theirs, 1)


async def _amendments(table, folder):
    async def flushed(graph, write):
        await write
        await graph.flush()

    keys = [(key,) for key in table["id"][: len(table) // 10 : 200].to_pylist()]
    async with Engine(folder) as engine:
        large = await filled(engine, table, "id")
        small = await filled(engine, table[: len(table) // 10], "id")
        plain = await filled(engine, table, None)
        (ours, tenth, single), _ = await medians(
            keys,
            lambda key: flushed(large, large.amend(key, {"amount": 1.5})),
            lambda key: flushed(small, small.amend(key, {"amount": 1.5})),
            lambda key: flushed(plain, plain.add_edge(1, 2, 3, {"amount": 1.5, "id": key})),
        )
        assert await large.where("amount == 1.5").count_events() >= len(keys)
    at_most("`amend`, flushed", ours, "a single write", single, 5)
    at_most("`amend`, flushed", ours, "on a tenth of the history", tenth)

    async def reopen(name):
        async with Engine(folder) as engine:
            graph = await engine.graph(name)
            assert not graph.key or await graph.event(*keys[0])

    (ours, _), (theirs, _) = await in_turn(lambda: reopen("0"), lambda: reopen("2"), repeats=5)
    at_most("Reopening with a key, and one lookup", ours, "without", theirs, 3)


def _parsing_time(consumer, count):
    json.loads(_first_message(consumer).value())
    began, count = time.perf_counter(), count - 1
    while count:
        for message in consumer.consume(min(count, 1000), 0.005):
            if not message.error():
                json.loads(message.value())
                count -= 1
    return time.perf_counter() - began


def _first_message(consumer):
    while (message := consumer.poll(60)).error():
        pass
    return message


async def _ingesting_time(graph, topic, servers):
    moments, decoded = [], reading.decoded

    def noting_the_first(*arguments):
        moments.append(time.perf_counter())
        reading.decoded = decoded
        return decoded(*arguments)

    reading.decoded, source = noting_the_first, KafkaSource(topic, servers, until_end=True)
    await graph.ingest(source, progress=lambda _: moments.append(time.perf_counter()))
    return moments[-1] - moments[0]


async def _kafka(table, folder):
    """Both clocks run from a round's first message to its last, so connecting is left out."""
    ours, theirs, late = [], [], []
    with running_broker() as broker:
        async with Engine(folder) as engine:
            graph = await engine.graph("kafka")
            await graph.set_key("id")
            for first in range(0, len(table), ROUND):
                topic, rows = f"round{first}", table[first : first + ROUND]
                broker.send(topic, rows.to_pylist())
                with contextlib.closing(broker.consumer(topic)) as consumer:
                    theirs.append(_parsing_time(consumer, len(rows)))
                async with lateness() as found:
                    ours.append(await _ingesting_time(graph, topic, broker.servers))
                late += found
            assert await graph.count_events() == len(table)
    work = f"{ROUND:,} JSON messages from Kafka into a folder"
    faster(work, statistics.median(ours), "parsing them", statistics.median(theirs), 0.5)
    row("A 1 ms timer meanwhile", f"{seconds(np.quantile(late, 0.99))} late at the 99th percentile")


async def streams(_):
    table = with_keys(payments())
    await _loads(table)
    await _lookups(table, [(key,) for key in table["id"][::500].to_pylist()])
    with tempfile.TemporaryDirectory() as folder:
        await _amendments(table, f"{folder}/amended")
        await _kafka(table, f"{folder}/kafka")
