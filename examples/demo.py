"""A ring of accounts hides in a year of generated payments. It shows only week by week.

Over the whole year, nearly every account can reach every other, so a ring is nothing special.
Within one week, ordinary payments rarely come full circle, and money that does stands out.
"""

import asyncio
from collections import Counter

import numpy as np
import pyarrow as pa

from actorgraph import Engine
from actorgraph.algorithms import StronglyConnectedComponents

ACCOUNTS, PAYMENTS = 5_000, 100_000
NEW_YEAR = np.datetime64("2024-01-01", "s")
DAY = 86_400


def generated_payments() -> pa.Table:
    """Random payments, and twelve accounts that pass money round in the week of 10 June."""
    chance = np.random.default_rng(7)
    payer, payee = chance.integers(ACCOUNTS, size=(2, PAYMENTS))
    seconds = chance.integers(364 * DAY, size=PAYMENTS)
    ring = chance.choice(ACCOUNTS, 12, replace=False)
    return pa.table(
        {
            "payer": [f"account-{n:04}" for n in np.append(payer, ring)],
            "payee": [f"account-{n:04}" for n in np.append(payee, np.roll(ring, -1))],
            "paid_at": NEW_YEAR + np.append(seconds, 161 * DAY + np.arange(12) * DAY // 2),
        }
    )


def largest_circle(components: dict[str, str]) -> list[str]:
    ((label, _),) = Counter(components.values()).most_common(1)
    return sorted(account for account, component in components.items() if component == label)


async def main() -> None:
    async with Engine() as engine:
        graph = await engine.graph("payments")
        report = await graph.load_edges(
            generated_payments(), src="payer", dst="payee", time="paid_at"
        )
        print(
            f"{report.rows:,} generated payments among {await graph.count_vertices():,} accounts."
        )
        print("Which accounts send money round in a circle? (The first run compiles: a moment.)\n")

        year = await graph.execute(StronglyConnectedComponents())
        print(f"The whole year at once: {len(largest_circle(year.to_dict('component'))):,} do.")

        weeks = {
            week.start: largest_circle(week.to_dict("component"))
            async for week in graph.rolling("1 week").execute(StronglyConnectedComponents())
        }
        first, second, *_ = sorted(weeks, key=lambda start: len(weeks[start]), reverse=True)
        print(f"Week by week: {len(weeks[first])} do in the week of {first:%d %B %Y},")
        print(f"and at most {len(weeks[second])} in any of the other {len(weeks) - 1} weeks.\n")
        print("The ring:", ", ".join(weeks[first]))


if __name__ == "__main__":
    asyncio.run(main())
