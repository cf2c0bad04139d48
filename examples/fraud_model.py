"""Train a fraud model on generated payments, and score a new payment in a web handler.

The same `EventFeatures` gives the training rows and describes the new payment, so the model is
served exactly what it was trained on. It needs scikit-learn, pandas, FastAPI and httpx.
"""

import asyncio
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pandas as pd
from fastapi import FastAPI
from pydantic import BaseModel
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import f1_score

from actorgraph import Engine, Graph
from actorgraph.algorithms import EventFeatures

FEATURES = EventFeatures(
    {"day": "1 day", "week": "7 days"}, value="amount", max_cycle=3, properties=["amount", "fraud"]
)
NEW_YEAR = datetime(2024, 1, 1, tzinfo=UTC)
ACCOUNTS, PAYMENTS, MULES, DAYS = 1_000, 10_000, 150, 100


class Payment(BaseModel):
    time: datetime
    src: int
    dst: int
    amount: float


def generated_payments() -> pd.DataFrame:
    """Random payments, and mules that collect six in a day and pass them on: that is the fraud."""
    chance = np.random.default_rng(1)
    ends = chance.integers(ACCOUNTS, size=(PAYMENTS, 2))
    rows = [(chance.uniform(0, DAYS), src, dst, False) for src, dst in ends]
    for _ in range(MULES):
        (mule, boss, *victims), day = chance.choice(ACCOUNTS, 8), chance.uniform(1, DAYS)
        rows += [(day - chance.uniform(0, 0.9), victim, mule, False) for victim in victims]
        rows.append((day, mule, boss, True))
    frame = pd.DataFrame(rows, columns=["time", "src", "dst", "fraud"])
    frame["time"] = NEW_YEAR + pd.to_timedelta(frame["time"], "D").dt.round("s")
    return frame.assign(amount=chance.lognormal(4, 1, len(frame)).round(2))


def inputs(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows.drop(columns=["timestamp", "time", "src", "dst", "fraud"], errors="ignore")
    return known.astype(float).fillna(0)


def train(rows: pd.DataFrame) -> RandomForestClassifier:
    """Split by time: a random split would let the model learn from the future."""
    is_early = rows["time"] < NEW_YEAR + timedelta(days=0.7 * DAYS)
    past, future = rows[is_early].sort_values(["time", "src"]), rows[~is_early]
    model = RandomForestClassifier(30, random_state=0).fit(inputs(past), past["fraud"])
    score = f1_score(future["fraud"], model.predict(inputs(future)))
    print(f"Of {len(rows):,} generated payments, the last 30 days are held out. F1: {score:.2f}")
    return model


def scoring_app(graph: Graph, model: RandomForestClassifier) -> FastAPI:
    app = FastAPI()

    @app.post("/payments")
    async def pay(payment: Payment) -> dict[str, bool]:
        event = payment.time, payment.src, payment.dst, {"amount": payment.amount}
        row = await FEATURES.at(graph, *event)
        await graph.add_edge(*event)  # both are quick, and stay on the loop; the model is not
        (fraud,) = await asyncio.to_thread(model.predict, inputs(pd.DataFrame([row.as_dict()])))
        return {"suspicious": bool(fraud)}

    return app


async def main() -> None:
    async with Engine() as engine:
        graph = await engine.graph("payments")
        await graph.load_edges(generated_payments(), time="time")
        rows = (await graph.execute(FEATURES)).to_df()
        app = scoring_app(graph, await asyncio.to_thread(train, rows))

        transport = httpx.ASGITransport(app)  # straight to the app, with no socket
        async with httpx.AsyncClient(transport=transport, base_url="http://app") as client:
            for hour, (src, dst) in enumerate([*((k, 500) for k in range(1, 7)), (500, 9)]):
                time = (NEW_YEAR + timedelta(days=DAYS, hours=hour)).isoformat()
                payment = {"time": time, "src": src, "dst": dst, "amount": 60}
                answer = await client.post("/payments", json=payment)
                print(
                    f"  {src} -> {dst}: {'suspicious' if answer.json()['suspicious'] else 'fine'}"
                )


if __name__ == "__main__":
    asyncio.run(main())
