"""Follow a stream of generated requests, and name each minute's busiest service as it closes."""

import asyncio
import random
from datetime import datetime, timedelta

from actorgraph import EVENTS, Engine, Graph
from actorgraph.algorithms import WeightedDegree

START = datetime(2024, 5, 1, 9)
SERVICES = ["auth", "billing", "catalogue", "mail", "search"]


async def produce(graph: Graph) -> None:
    """Most requests are on time. A few are half a minute late, and revise their minute."""
    chance = random.Random(1)
    for second in range(7 * 60):
        delay = 30 if chance.random() < 0.02 else chance.randrange(3)
        target = "billing" if 120 <= second < 180 else chance.choice(SERVICES)
        await graph.add_edge(START + timedelta(seconds=second - delay), "gateway", target)
        await asyncio.sleep(0.001)


async def main() -> None:
    async with Engine() as engine:
        graph = await engine.graph("requests")
        # A view with an end lets the sweep finish. Without one, it follows the stream for ever.
        minutes = graph.window(START, START + timedelta(minutes=5)).live("1 minute", lateness="5s")
        producer = asyncio.create_task(produce(graph))
        async for minute in minutes.execute(WeightedDegree(EVENTS)):
            (top,) = minute.top(1, by="in_strength")
            revised = f" (revision {minute.revision})" if minute.revision else ""
            print(f"{minute.start:%H:%M} {top['id']}: {top['in_strength']:.0f} requests{revised}")
        await producer


if __name__ == "__main__":
    asyncio.run(main())
