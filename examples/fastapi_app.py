"""A FastAPI app that embeds the engine, and answers about one account while payments stream in.

Serve it with `ACTORGRAPH_TOKEN=... uvicorn fastapi_app:app`; the graph's page is at /graph/.
Run as a script, which needs httpx, it sends itself generated payments and prints its answers.
"""

import asyncio
import contextlib
import os
import secrets
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta

from fastapi import FastAPI, HTTPException
from pydantic import BaseModel, Field

from actorgraph import EVENTS, Engine
from actorgraph.algorithms import EventFeatures, PageRank
from actorgraph.daemon import create_app

TOKEN = os.environ.get("ACTORGRAPH_TOKEN") or secrets.token_urlsafe()
FEATURES = EventFeatures({"day": "1 day"}, value="amount")

engine = Engine()  # Engine("data") would keep the graph on disk
analytics = create_app(engine, token=TOKEN)
leaders: dict[str, float] = {}


async def rank_each_minute() -> None:
    """Each window is ranked once a payment has arrived from after its end."""
    graph = await engine.graph("payments")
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


class Payment(BaseModel):
    payer: str = Field(min_length=1)
    payee: str = Field(min_length=1)
    amount: float = Field(gt=0)
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))


@app.post("/payments")
async def pay(payment: Payment) -> dict[str, float]:
    """Neither call leaves the event loop, unless an account has had a very busy day."""
    graph, event = await engine.graph("payments"), (payment.time, payment.payer, payment.payee)
    row = await FEATURES.at(graph, *event)
    await graph.add_edge(*event, {"amount": payment.amount})
    return {"payments_today": row["src_out_count_day"], "paid_today": row["src_out_sum_day"]}


class Account(BaseModel):
    counterparties: list[str]
    near_by_large_payments: list[str]


@app.get("/accounts/{id}")
async def read_account(id: str, large: float = 10_000) -> Account:
    """It sees every payment so far, and costs what this account's surroundings do."""
    graph = await engine.graph("payments")
    account = await graph.vertex(id)
    if account is None:
        raise HTTPException(404, "This account has made and received no payment.")
    near = await graph.where("amount >= @large", large=large).around([id], hops=2).select("id")
    others = sorted(row["id"] for row in near if row["id"] != id)
    return Account(counterparties=account.neighbours(), near_by_large_payments=others)


@app.get("/leaders")
async def read_leaders() -> dict[str, float]:
    return leaders


async def demonstrate() -> None:
    import httpx

    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
    noon = datetime(2024, 3, 1, 12, tzinfo=UTC)
    async with lifespan(app), client:
        for minute in range(61):
            payer, payee = f"acct{3 + minute % 7}", f"acct{minute**2 % 3}"
            amount = 25_000 if minute % 15 == 0 else 40
            time = (noon + timedelta(minutes=minute)).isoformat()
            body = {"payer": payer, "payee": payee, "amount": amount, "time": time}
            today = (await client.post("/payments", json=body)).raise_for_status().json()
            if minute % 30 == 0:
                print(f"acct3 at minute {minute}: {(await client.get('/accounts/acct3')).json()}")
        print(f"The last payer had made {today['payments_today']:.0f} payments that day.")
        async with asyncio.timeout(200):
            while not (ranks := (await client.get("/leaders")).json()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        print("The leaders of an hour of generated payments:")
        for account, rank in list(ranks.items())[:3]:
            print(f"  {account}  {rank:.3f}")
        headers = {"Authorization": f"Bearer {TOKEN}"}
        summary = await client.get("/graph/v1/graphs/payments", headers=headers)
        print(f"The mounted API sees {summary.json()['events']} payments.")


if __name__ == "__main__":
    asyncio.run(demonstrate())
