"""A named watch across restarts, kills and erasures."""

import asyncio
import json
import subprocess
import sys

import pyarrow as pa
import pytest

from actorgraph import Engine, Error, FileSink, InputError, Pattern
from tests.algorithms.test_patterns import alerts_so_far

PASSED_ON = Pattern("(a)-[p]->(m)-[q]->(b)", within=1)
BUSY = Pattern("(a)-[p]->(m)", 9, by="m", measures={"n": "count()"}, having="n >= 2")

KILLED = """
import asyncio, os, sys
from actorgraph import Engine, Pattern

async def main():
    async with Engine(sys.argv[1], partitions=2) as engine:
        graph = await engine.graph("g")
        watch = graph.watch(Pattern("(a)-[p]->(m)-[q]->(b)", within=1), "chain")
        for time in range(30):
            await graph.add_edge(time, time, time + 1)
        for k in range(12):
            alert = await anext(watch)
            print(alert["m"], alert["alert_id"], flush=True)
            await asyncio.sleep(0.8 * (k == 5))
        os.kill(os.getpid(), 9)

asyncio.run(main())
"""


async def test_it_goes_on_from_the_first_alert_that_was_not_finished(tmp_path):
    async with Engine(tmp_path / "live", partitions=2) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(0, 0, 1)
        watch = graph.window(0, 5).watch(PASSED_ON, "chain")
        for time in range(1, 7):
            await graph.add_edge(time, time, time + 1)
        _, second = await anext(watch), await anext(watch)
    async with Engine(tmp_path / "live", partitions=3) as engine:
        graph = await engine.graph("g")
        assert await graph.watches() == {"chain": 6}
        await engine.backup(tmp_path / "copy")
        await graph.erase_vertices([5])
        alerts = await alerts_so_far(watch := graph.watch(name="chain"))
        assert (alerts[0], [alert["m"] for alert in alerts]) == (second, [2, 3])
        await graph.unwatch("chain")
        with pytest.raises(Error, match="removed"):
            await anext(watch)
    async with Engine(tmp_path / "live") as engine, Engine(tmp_path / "copy") as copy:
        with pytest.raises(InputError, match="no watch 'chain'"):
            (await engine.graph("g")).watch(name="chain")
        assert len(await alerts_so_far((await copy.graph("g")).watch(name="chain"))) == 3


@pytest.mark.one_process
async def test_a_kill_loses_no_alert(tmp_path):
    command = [sys.executable, "-c", KILLED, tmp_path]
    killed = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    before = {int(m): id for m, id in map(str.split, killed.stdout.splitlines())}
    assert (killed.returncode, list(before)) == (-9, list(range(1, 13))), killed.stderr
    async with Engine(tmp_path) as engine:
        alerts = await alerts_so_far((await engine.graph("g")).watch(PASSED_ON, "chain"))
    after = {alert["m"]: alert["alert_id"] for alert in alerts}
    assert list(after) == list(range(min(after), 30)) and min(after) <= 12
    assert all(before.get(m, id) == id for m, id in after.items())


async def test_groups_remember_their_alerts_and_their_loads(tmp_path):
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        watch = graph.watch(BUSY, "busy")
        await graph.add_edge(1, 1, 0)
        await graph.add_edge(2, 2, 0)
        assert [(alert["time"], alert["n"]) for alert in await alerts_so_far(watch)] == [(2, 2)]
        await graph.load_edges(pa.table({"time": [2, 3, 3], "src": [3, 4, 5], "dst": [0] * 3}))
    async with Engine(tmp_path) as engine:
        alerts = await alerts_so_far((await engine.graph("g")).watch(name="busy"))
        assert [(alert["time"], alert["n"]) for alert in alerts] == [(3, 5)]


async def test_a_file_sink_keeps_every_batch(graph, tmp_path):
    watch = graph.watch(PASSED_ON)
    sending = asyncio.create_task(watch.write_to(FileSink(tmp_path, "jsonl")))
    for time in range(4):
        await graph.add_edge(time, time, time + 1)
        while watch.behind and not sending.done():
            await asyncio.wait([sending], timeout=0.005)
    assert sending.cancel()
    await asyncio.wait([sending])
    texts = [file.read_text() for file in sorted(tmp_path.glob("*/part-*"))]
    assert [json.loads(text)["m"] for text in texts] == [1, 2, 3]
