"""Find laundering that was planted in generated payments, and then catch it as it happens.

One rule does both: five senders pay an account within a day, and it passes most of that on.
"""

import asyncio
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from actorgraph import Engine, Pattern

COLLECTED = Pattern(
    "(a)-[p]->(m)-[w]->(boss)",
    within="1 day",
    by=["m", "w", "boss"],
    properties=["amount"],
    measures={"senders": "distinct(a)", "received": "sum(p.amount)"},
    having="senders >= 5 and 0.9 * received <= w.amount <= received",
)
NEW_YEAR = datetime(2024, 1, 1, tzinfo=UTC)
ACCOUNTS, PAYMENTS, DAYS = 5_000, 50_000, 90


def scheme(mule: int, day: int) -> list[tuple[datetime, int, int, float]]:
    start = NEW_YEAR + timedelta(days=day)
    paid = [(start + timedelta(hours=k), 100 + k, mule, 900.0) for k in range(6)]
    return [*paid, (start + timedelta(hours=8), mule, 4_999, 5_200.0)]


def generated_payments() -> pa.Table:
    chance = np.random.default_rng(1)
    times = [
        NEW_YEAR + timedelta(seconds=s)
        for s in chance.integers(DAYS * 86_400, size=PAYMENTS).tolist()
    ]
    src, dst = chance.integers(ACCOUNTS, size=(2, PAYMENTS)).tolist()
    rows = [*zip(times, src, dst, chance.lognormal(4, 1, PAYMENTS).round(2).tolist(), strict=True)]
    rows += scheme(1_234, 20) + scheme(777, 61)
    return pa.table(list(zip(*rows, strict=True)), ["time", "src", "dst", "amount"])


async def main() -> None:
    async with Engine() as engine:
        graph = await engine.graph("payments")
        await graph.load_edges(generated_payments())
        for row in sorted(await graph.execute(COLLECTED), key=lambda row: row["time"]):
            print(f"In the history: {row['m']} paid {row['w_amount']:,.0f} on {row['time']:%d %b}")

        alerts = graph.watch(COLLECTED)
        for time, src, dst, amount in scheme(4_242, DAYS + 2):
            if await COLLECTED.completed_by(graph, time, src, dst, {"amount": amount}):
                print(f"Before it is accepted: {src} -> {dst} would complete a scheme")
            await graph.add_edge(time, src, dst, {"amount": amount})
        alert = await anext(alerts)
        print(f"Alert: {alert['m']} collected from {alert['senders']} senders for {alert['boss']}")


if __name__ == "__main__":
    asyncio.run(main())
