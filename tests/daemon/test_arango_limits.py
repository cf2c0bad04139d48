"""The adapter keeps to the daemon's limits, here set low in an app of the test's own."""

import asyncio

import httpx
import pytest

from actorgraph.daemon import create_app

JOB = {"algorithm": "pagerank", "graphName": "web"}


@pytest.fixture
async def client(engine):
    app = create_app(engine, token="t", max_jobs=1, max_queued=1, max_body=1000)
    options = {"base_url": "http://127.0.0.1/_db/site/_api/", "auth": ("root", "t")}
    async with (
        app.router.lifespan_context(app),
        httpx.AsyncClient(transport=httpx.ASGITransport(app), **options) as opened,
    ):
        await opened.post("gharial", json={"name": "web", "orphanCollections": ["pages"]})
        await opened.post("document/pages", json={})
        yield opened


async def test_a_body_over_the_limit_is_refused(client):
    answer = await client.post("document/pages", json={"text": "x" * 1000})
    assert (answer.status_code, answer.json()["error"]) == (413, True)
    assert (await client.get("collection/pages/count")).json()["count"] == 1


async def test_jobs_wait_in_the_queue_and_a_failed_one_shows_as_canceled(engine, client):
    endless = JOB | {"params": {"threshold": 0, "maxGSS": 10**9}}
    first = (await client.post("control_pregel", json=endless)).json()
    second = (await client.post("control_pregel", json=JOB)).json()
    assert (await client.post("control_pregel", json=JOB)).status_code == 429
    await engine.drop("site")
    assert (await client.delete(f"control_pregel/{first}")).json() == ""
    while (status := (await client.get(f"control_pregel/{second}")).json())["state"] == "running":
        await asyncio.sleep(0.01)
    assert status["state"] == "canceled"
    assert "has been dropped" in status["reports"][0]["msg"]


async def test_a_graph_of_integer_ids_takes_no_collection(engine, client):
    await (await engine.graph("numbers")).add_edge(1, 2, 3)
    answer = await client.post("http://127.0.0.1/_db/numbers/_api/collection", json={"name": "c"})
    assert answer.status_code == 400
    assert "integer ids" in answer.json()["errorMessage"]
