"""Find who strays from their community, week by week, with `LPA() >> CBOD()`.

The messages are generated, not real: six teams mostly write among themselves, until one member
starts to write to everybody. The plot is saved as weekly_outliers.png, and needs matplotlib.
"""

import asyncio
import random
from collections import defaultdict
from datetime import datetime, timedelta

import pyarrow as pa
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from actorgraph import Engine
from actorgraph.algorithms import CBOD, LPA


def generated_messages() -> pa.Table:
    chance = random.Random(1)
    teams = [[f"{team}{number:02}" for number in range(20)] for team in "ABCDEF"]
    everybody = [member for team in teams for member in team]
    rows = []
    for week in range(12):
        pairs = [chance.sample(team, 2) for team in teams for _ in range(300)]
        pairs += [chance.sample(everybody, 2) for _ in range(40)]
        if 5 <= week < 9:
            pairs += [["C07", other] for other in chance.sample(everybody, 40)]
        for src, dst in pairs:
            time = datetime(2024, 1, 1) + timedelta(weeks=week + chance.random())
            rows.append({"src": src, "dst": dst, "time": time})
    return pa.Table.from_pylist(rows)


def plot(scores: dict[str, dict[datetime, float]], path: str) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    *others, top = sorted(scores, key=lambda member: max(scores[member].values()))
    for member in others:
        (grey,) = axes.plot(*zip(*scores[member].items(), strict=True), color="0.75", lw=0.5)
    (red,) = axes.plot(*zip(*scores[top].items(), strict=True), "o-", color="crimson")
    axes.legend([red, grey], [top, "everybody else"], frameon=False)
    axes.set(title="Outliers in generated messages", xlabel="Week beginning", ylim=(0, 1))
    axes.set(ylabel="Share of contacts in other communities", xticks=list(scores[top]))
    axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    figure.savefig(path, dpi=120)


async def main() -> None:
    scores: dict[str, dict[datetime, float]] = defaultdict(dict)
    async with Engine() as engine:
        graph = await engine.graph("messages")
        await graph.load_edges(generated_messages())
        print("The highest outlier score of each week, in generated messages:")
        async for week in graph.rolling("1 week").execute(LPA() >> CBOD()):
            assert isinstance(week.start, datetime)
            for row in week:
                scores[row["id"]][week.start] = row["outlier_score"]
            (top,) = week.top(1, "outlier_score")
            print(f"  {week.start:%d %b}  {top['id']}  {top['outlier_score']:.2f}")
    plot(scores, "weekly_outliers.png")
    print("Saved weekly_outliers.png")


if __name__ == "__main__":
    asyncio.run(main())
