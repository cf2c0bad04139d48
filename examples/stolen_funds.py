"""Follow stolen funds through payments with Taint. The payments are generated, not real.

Money can only move forward in time, so far fewer accounts can have received it than a static
graph of the same payments would suggest.
"""

import asyncio
import random
from datetime import datetime, timedelta

import pyarrow as pa

from actorgraph import Engine
from actorgraph.algorithms import ShortestPaths, Taint

THIEF, EXCHANGE = "account-007", "exchange"
STOLEN_AT = datetime(2024, 3, 18, 9, 30)


def generated_payments() -> pa.Table:
    """A month of random payments, and a theft that three mules take to an exchange."""
    chance = random.Random(1)
    accounts = [f"account-{number:03}" for number in range(500)]
    payments = [
        (*chance.sample(accounts, 2), datetime(2024, 3, 1) + timedelta(minutes=minute))
        for minute in chance.choices(range(31 * 24 * 60), k=3000)
    ]
    route = [THIEF, *chance.sample(accounts, 3), EXCHANGE]
    for hop in range(len(route) - 1):
        payments.append((route[hop], route[hop + 1], STOLEN_AT + timedelta(hours=1 + 5 * hop)))
    payments += [(EXCHANGE, account, datetime(2024, 3, 25)) for account in accounts[::5]]
    columns = ("payer", "payee", "paid_at")
    return pa.Table.from_pylist([dict(zip(columns, row, strict=True)) for row in payments])


async def main() -> None:
    async with Engine() as engine:
        graph = await engine.graph("payments")
        await graph.load_edges(generated_payments(), src="payer", dst="payee", time="paid_at")
        print(f"{await graph.count_events()} generated payments; {THIEF} steals at {STOLEN_AT}.")

        # The exchange can freeze the funds, so its own payments are clean.
        taint = await graph.execute(Taint([THIEF], STOLEN_AT, stop=[EXCHANGE], strict=True))
        when, sender = taint.to_dict("tainted_at"), taint.to_dict("tainted_by")
        linked = (await graph.execute(ShortestPaths(THIEF))).to_dict("distance")
        print(f"Downstream of the thief, ignoring time: {sum(map(bool, linked.values()))} accounts")
        print(f"Can have received the funds: {sum(map(bool, sender.values()))} accounts")

        trail = [EXCHANGE]
        while sender[trail[-1]] is not None:
            trail.append(sender[trail[-1]])
        print("The first trail to the exchange:")
        for account in reversed(trail[:-1]):
            print(f"  {when[account]:%d %b %H:%M}  {sender[account]} -> {account}")


if __name__ == "__main__":
    asyncio.run(main())
