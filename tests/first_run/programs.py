"""Programs that the tests start with an empty cache. Each prints one value as JSON."""

import asyncio
import json
import random
import sys
from datetime import datetime, timedelta

import pyarrow as pa

from actorgraph import Engine, algorithms
from actorgraph.catalogue import entries
from actorgraph.temporal.kernels.compiling.background import background
from tests.graphs import own_arguments

ON_CURSORS = "pattern", "temporal-paths"  # which read raw memory, and so wait for machine code


def events(text, count=600, vertices=300):
    """Ids and times far from 0, and more vertices than a byte can count."""
    chance, rows = random.Random(5), []
    name = "compte-é{}".format if text else lambda k: (k - 40) * 2**40
    for _ in range(count):
        src = int(vertices * chance.random() ** 2)
        dst = (src + chance.randrange(-4, 9)) % vertices
        second = chance.randrange(200)
        time = datetime(2024, 5, 1) + timedelta(seconds=second) if text else second + 2**40
        rows.append({"src": name(src), "dst": name(dst), "time": time, "w": chance.randrange(1, 9)})
    return pa.Table.from_pylist(rows), name(0), min(row["time"] for row in rows)


def every_built_in(source, start, dated):
    length = "40s" if dated else 40
    values = {"source": source, "seeds": [source], "start": start, "probability": 0.7}
    values |= {"duration": length, "delta": length, "windows": {"w": length}, "max_cycle": 3}
    values |= {"iterations": 4, "samples": 20, "labeler": algorithms.LPA(iterations=2)}
    values |= {"weight": "w", "value": "w"} if dated else {}
    for entry in map(entries.find, entries.names()):
        if entry.name in ON_CURSORS:
            continue
        given = {k: v for k, v in values.items() if k in entry.parameters}
        made = entry.algorithm(**given | own_arguments(entry.name, source, "w"))
        yield (
            entry.name,
            algorithms.LPA(iterations=2) >> made if entry.name == "modularity" else made,
        )


async def rows_of_every_built_in(text):
    table, source, start = events(text)
    found = {}
    async with Engine(partitions=2) as engine:
        graph = await engine.graph("g")
        await graph.load_edges(table, **({} if text else {"time_format": "ticks"}))
        await graph.delete_edge(start, *(table[end][0].as_py() for end in ("src", "dst")))
        view = graph if text else graph.rolling(120)
        for name, algorithm in every_built_in(source, start, text):
            result = await view.execute(algorithm)
            found[name] = result.converged, result.to_arrow().to_pylist()
        near = await graph.where("w > 2").around([source]).execute(algorithms.Degree())
        found["around"] = True, near.to_arrow().to_pylist()
        found["vertex"] = True, [{"near": (await graph.vertex(source)).neighbours()}]
    return json.loads(json.dumps(found, default=str))


def with_no_machine_code(text):
    """The compiler takes every order, and whoever waits for one fails."""

    def refuse(order, seconds):
        raise AssertionError(f"it waits for {order.recipe.key}")

    background.take, background.wait_for = lambda order, urgent: True, refuse
    return asyncio.run(rows_of_every_built_in(text == "True"))


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
