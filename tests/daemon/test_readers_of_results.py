"""Readers who stall in the middle of a result, and a daemon whose cluster is away."""

import asyncio
import contextlib

import httpx
import numpy as np
import pyarrow as pa
import pytest

from actorgraph import Engine
from actorgraph.daemon import create_app

ROWS = 200_000


@pytest.fixture
async def served():
    engine = Engine(partitions=2)
    app = create_app(engine, check=lambda request: True)
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
    async with engine, app.router.lifespan_context(app), client:
        yield engine, app, client


@contextlib.asynccontextmanager
async def stalled(app, path, query):
    begun = asyncio.Event()

    async def send(message):
        if message["type"] == "http.response.start":
            assert message["status"] == 200
            begun.set()
            await asyncio.Future()

    scope = {"type": "http", "method": "GET", "path": path, "query_string": query.encode()}
    scope |= {"headers": [(b"host", b"127.0.0.1")], "client": ("127.0.0.1", 1), "scheme": "http"}
    task = asyncio.create_task(app(scope, asyncio.Future, send))
    await begun.wait()
    yield
    task.cancel()
    await asyncio.wait([task])


@pytest.mark.parametrize(("differ", "copies"), [(False, 1.5), (True, 5)])
async def test_stalled_readers_share_the_rows(served, differ, copies):
    engine, app, api = served
    src, dst = np.arange(ROWS), np.random.default_rng(0).integers(ROWS, size=ROWS)
    await (await engine.graph("g")).load_edges(pa.table({"src": src, "dst": dst, "time": src}))
    id = (await api.post("/v1/jobs", json={"graph": "g", "algorithm": "degree"})).json()["id"]
    assert (await api.get(f"/v1/jobs/{id}?wait=60")).json()["state"] == "done"
    path, before = f"/v1/jobs/{id}/result", pa.total_allocated_bytes()
    async with contextlib.AsyncExitStack() as readers:
        for k in range(30):
            query = f"sort=-in_degree&where=id>={k * differ}"
            await readers.enter_async_context(stalled(app, path, query))
        assert pa.total_allocated_bytes() - before < copies * ROWS * 5 * 8
        rows = (await api.get(f"{path}?sort=-in_degree&where=id>=7&offset=3")).json()["rows"]
    degrees = np.bincount(dst, minlength=ROWS).tolist()
    assert [row["id"] for row in rows] == sorted(range(7, ROWS), key=lambda v: -degrees[v])[3:]


async def test_a_daemon_whose_engine_can_do_no_work_is_not_ready(served):
    engine, _, api = served
    for trouble, code, status in [("no worker.", 503, "disconnected"), (None, 200, "ready")]:
        engine._group.trouble = trouble
        answer = await api.get("/healthz")
        assert (answer.status_code, answer.json()) == (code, {"status": status})
