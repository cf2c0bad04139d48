"""A web app whose workers each hold the whole graph, by following one Kafka topic.

Serve it with `KAFKA_SERVERS=HOST:PORT uvicorn two_workers:app --workers 2`.
Run as a script, which needs httpx, it does so against librdkafka's mock cluster, to which it sends
generated payments, and prints what each worker answers.
"""

import asyncio
import contextlib
import itertools
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request

from actorgraph import Engine, KafkaSource, StorageError


async def first_free_folder(stack: contextlib.AsyncExitStack) -> Engine:
    """An engine locks its folder, so each worker gets one of its own, also after a restart."""
    for number in itertools.count():
        try:
            return await stack.enter_async_context(Engine(f"data/worker-{number}", partitions=1))
        except StorageError as error:
            if "another engine has this folder open" not in str(error):
                raise
    raise AssertionError


@contextlib.asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
    async with contextlib.AsyncExitStack() as stack:
        engine = await first_free_folder(stack)
        graph = await engine.graph("payments")
        await graph.set_key("payment_id")
        source = KafkaSource("payments", os.environ["KAFKA_SERVERS"])
        following = asyncio.create_task(graph.ingest(source, src="payer", dst="payee"))
        yield {"engine": engine, "graph": graph, "following": following}
        following.cancel()
        await asyncio.wait([following])


app = FastAPI(lifespan=lifespan)


@app.get("/payments/{payment_id}")
async def read_payment(request: Request, payment_id: str) -> dict[str, Any]:
    """Another worker may have seen a payment that this one has yet to read."""
    state = request.state
    if state.following.done():  # its graph would only grow older
        raise HTTPException(503, f"the stream has stopped: {state.following.exception()}")
    if (payment := await state.graph.event(payment_id)) is None:
        raise HTTPException(404, "this worker has no such payment yet")
    return {"worker": state.engine.path.name, "held": state.graph.version, **payment}


def try_it() -> None:
    import httpx
    from confluent_kafka import Producer

    kafka = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = kafka.list_topics(timeout=60).brokers.values()
    for k in [*range(50), *range(40, 100)]:  # ten are delivered twice
        payment = {"payment_id": f"p{k}", "payer": f"acct{k % 7}", "payee": "shop", "time": k}
        kafka.produce("payments", json.dumps(payment))
    kafka.flush()

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "uvicorn", "two_workers:app", "--workers=2", f"--port={port}"]
    command += ["--app-dir", str(Path(__file__).parent), "--log-level=warning"]
    variables = os.environ | {"KAFKA_SERVERS": f"{broker.host}:{broker.port}"}
    answers: dict[str, Any] = {}
    with subprocess.Popen(command, env=variables) as server:
        try:
            while len(answers) < 2 and server.poll() is None:
                time.sleep(0.02)
                with contextlib.suppress(httpx.TransportError):
                    found = httpx.get(f"http://127.0.0.1:{port}/payments/p45", trust_env=False)
                    if found.is_success and found.json()["held"] >= 100:
                        answers[found.json()["worker"]] = found.json()
        finally:
            server.terminate()
    for worker, answer in sorted(answers.items()):
        print(f"{worker} holds {answer['held']} payments, and p45 is from {answer['src']}.")


if __name__ == "__main__":
    try_it()
