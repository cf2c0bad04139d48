"""A process that follows a stream is killed again and again. Run as a program, it is that one."""

import asyncio
import json
import random
import subprocess
import sys
import time
from pathlib import Path

from actorgraph import Engine, FileSink, KafkaSource, Pattern

KILLS, EACH = 20, 600
LARGE = Pattern("(a)-[p]->(b)", where="p.amount > 95", properties=["id"])


async def follow(folder, servers):
    async with Engine(folder / "data", partitions=2) as engine, asyncio.TaskGroup() as tasks:
        graph = await engine.graph("g")
        await graph.set_key("id")
        tasks.create_task(
            graph.watch(LARGE, "large").write_to(FileSink(folder / "alerts", "jsonl"))
        )
        await graph.ingest(KafkaSource("kills", servers), progress=lambda _: print(flush=True))


def alerted(folder):
    files = folder.glob("alerts/[0-9]*/part-*.jsonl")
    return {json.loads(line)["p_id"] for file in files for line in file.read_text().splitlines()}


async def test_each_payment_is_held_once_and_no_alert_is_lost(broker, tmp_path):
    chance, sent = random.Random(5), []

    def send(count):
        for _ in range(count):
            late = chance.choice([0, 0, 0, 500])
            ends = {"src": chance.randrange(50), "dst": chance.randrange(50, 99)}
            more = {"time": len(sent) - late, "amount": chance.randrange(100)}
            sent.append({"id": f"p{len(sent)}"} | ends | more)
        broker.send("kills", sent[-count:] + chance.choices(sent, k=count // 5))

    command = [sys.executable, "-P", __file__, tmp_path, broker.servers]
    for kill in range(KILLS):
        send(EACH)
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout.readline()
                for _ in range(chance.randrange(1, 4)):
                    send(chance.choice([20, 400]))
                    time.sleep(chance.random() * (0.2 if kill % 2 else 0.03))
            finally:
                process.kill()
    large = {payment["id"] for payment in sent if payment["amount"] > 95}
    async with Engine(tmp_path / "data") as engine:
        graph = await engine.graph("g")
        await graph.ingest(KafkaSource("kills", broker.servers, until_end=True))
        assert await graph.count_events() == len(sent)
        for payment in sent:
            assert await graph.event(payment["id"]) == payment | {"type": None}
        missing, watch = large - alerted(tmp_path), graph.watch(name="large")
        async with asyncio.timeout(120):
            while missing:
                missing.discard((await anext(watch))["p_id"])
    assert alerted(tmp_path) <= large


if __name__ == "__main__":
    asyncio.run(follow(Path(sys.argv[1]), sys.argv[2]))
