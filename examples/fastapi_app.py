"""A FastAPI app that embeds the engine, and ranks its own users as they mention each other.

Serve it with `ACTORGRAPH_TOKEN=... uvicorn fastapi_app:app`; the graph's page is at /graph/.
Run as a script, which needs httpx, it sends itself generated mentions and prints the ranking.
"""

import asyncio
import contextlib
import os
import secrets
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta

from fastapi import FastAPI
from pydantic import BaseModel, Field

from actorgraph import EVENTS, Engine
from actorgraph.algorithms import PageRank
from actorgraph.daemon import create_app

TOKEN = os.environ.get("ACTORGRAPH_TOKEN") or secrets.token_urlsafe()

engine = Engine()  # Engine("data") would keep the graph on disk
analytics = create_app(engine, token=TOKEN)
leaders: dict[str, float] = {}


async def rank_each_minute() -> None:
    """Each window is ranked once a mention has arrived from after its end."""
    graph = await engine.graph("mentions")
    async for window in graph.live("1 hour", step="1 minute").execute(PageRank(weight=EVENTS)):
        leaders.clear()
        leaders.update(window.top(10, by="rank").to_dict("rank"))


@contextlib.asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[None]:
    async with engine, analytics.router.lifespan_context(analytics), asyncio.TaskGroup() as tasks:
        ranking = tasks.create_task(rank_each_minute())
        yield
        ranking.cancel()


app = FastAPI(lifespan=lifespan)
app.mount("/graph", analytics)


class Mention(BaseModel):
    author: str = Field(min_length=1)
    mentioned: str = Field(min_length=1)
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))


@app.post("/mentions", status_code=204)
async def mention(mention: Mention) -> None:
    graph = await engine.graph("mentions")
    await graph.add_edge(mention.time, mention.author, mention.mentioned)


@app.get("/leaders")
async def read_leaders() -> dict[str, float]:
    return leaders


async def demonstrate() -> None:
    import httpx

    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
    noon = datetime(2024, 3, 1, 12, tzinfo=UTC)
    async with lifespan(app), client:
        for minute in range(61):
            author, mentioned = f"user{3 + minute % 7}", f"user{minute**2 % 3}"
            time = (noon + timedelta(minutes=minute)).isoformat()
            body = {"author": author, "mentioned": mentioned, "time": time}
            (await client.post("/mentions", json=body)).raise_for_status()
        async with asyncio.timeout(200):
            while not (ranks := (await client.get("/leaders")).json()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        print("The leaders of an hour of generated mentions:")
        for user, rank in list(ranks.items())[:3]:
            print(f"  {user}  {rank:.3f}")
        headers = {"Authorization": f"Bearer {TOKEN}"}
        summary = await client.get("/graph/v1/graphs/mentions", headers=headers)
        print(f"The mounted API sees {summary.json()['events']} mentions.")


if __name__ == "__main__":
    asyncio.run(demonstrate())
