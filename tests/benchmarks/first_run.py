"""What a user meets with an empty cache. Each run is a process of its own."""

import asyncio
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import attrs
import numpy as np
import pyarrow.csv

from actorgraph import Engine, compiled
from actorgraph.algorithms import ConnectedComponents, PageRank
from actorgraph.catalogue import entries
from tests.benchmarks.interactions import Shape, interactions
from tests.benchmarks.measure import at_most, in_turn, lateness, row, seconds, timed
from tests.benchmarks.rmat import rmat

SMALL = Shape(3_000, 300, 1_200, 0.64, 30, 1.0, 400)


def started(arguments, cache=None):
    """With no `cache`, in an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"ACTORGRAPH_CACHE_DIR": cache or empty}
        del environment["ACTORGRAPH_COMPILE_IN_PROCESS"]
        command = [sys.executable, "-m", *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def command(name, file, source):
    values = {"source": source, "seeds": source, "start": 0, "probability": 0.5}
    values |= {"duration": 86_400, "delta": 3600, "windows": '{"day": 86400}'}
    values |= {"length": 10, "pairs": f"[[{source}, {source}]]"}
    values |= {"shape": "(a)-[p]->(b)-[q]->(a)", "amount": "amount"}
    values |= {"seeds": f'{{"{source}": 100}}'} if name == "trace-funds" else {}
    required = [p.name for p in entries.find(name).parameters.values() if p.required]
    flags = [flag for key in required for flag in ("--param", f"{key}={values[key]}")]
    chain = f"lpa,{name}" if name in ("cbod", "modularity") else name
    return ["actorgraph", "run", chain, file, "--time-format", "ticks", *flags]


def check_same(ours, theirs):
    a, b = (pyarrow.csv.read_csv(io.BytesIO(rows)) for rows in (ours, theirs))
    for x, y in zip(a.columns, b.columns, strict=True):
        assert x.equals(y) or np.allclose(x, y, rtol=1e-9, atol=0)


async def first_run(_):
    with tempfile.TemporaryDirectory() as folder:
        cache, file, events = f"{folder}/cache", Path(folder, "events.csv"), interactions(SMALL)
        taken, _ = await timed(lambda: started(["actorgraph", "warm", "--all"], cache), 1)
        row("`actorgraph warm --all`", seconds(taken))
        pyarrow.csv.write_csv(events, file)
        times = {}
        for name in entries.names():
            run = command(name, file, events["src"][0])
            runs = (lambda run=run: started(run)), (lambda run=run: started(run, cache))
            (cold, rows), (warm, expected) = await in_turn(*runs, repeats=1)
            check_same(rows, expected)
            times[name] = cold, warm
        ranked = sorted(times, key=lambda name: times[name][0] / times[name][1])
        shown = {"pagerank": "", ranked[len(ranked) // 2]: ", the median built-in"}
        over = [name for name in ranked if times[name][0] > 3 * times[name][1]]
        shown |= dict.fromkeys(over, "") | {ranked[-1]: ", the worst"}
        for name, remark in shown.items():
            cold, warm = times[name]
            at_most(f"A first `run {name}` on 3,000 events{remark}", cold, "warm", warm, 3)
    for work, (p99, worst, taken) in json.loads(started([__name__])).items():
        late = f"p99 {seconds(p99)}, worst {seconds(worst)}"
        met = p99 <= 0.005 and worst <= 0.04
        row(f"Lateness of a 1 ms timer: {work}", late, "", seconds(taken), "5 and 40 ms", met)


@attrs.define
class Heard:
    heard: int = 0


@compiled(state=Heard, message=int, combine="sum")
def tell_degree(v):
    v["heard"] += sum(v.message_queue())
    v.message_all_neighbours(v.degree)


async def while_compiling():
    found, small, large = {}, interactions(SMALL), rmat(400_000)
    async with Engine(partitions=2) as engine:

        async def built_ins(name, events):
            graph = await engine.graph(name)
            await graph.load_edges(events, time_format="ticks")
            await graph.execute(PageRank() >> ConnectedComponents())

        async def own_function():
            await (await engine.graph("large")).iterate(tell_degree, 3).select("heard")

        works = {
            "two built-ins on 3,000 events, interpreted": lambda: built_ins("small", small),
            "those and the kernels compile for 400,000 events": lambda: built_ins("large", large),
            "a user's function compiles": own_function,
        }
        for name, work in works.items():
            async with lateness() as late:
                began = time.perf_counter()
                await work()
            found[name] = np.percentile(late, 99), max(late), time.perf_counter() - began
    return found


if __name__ == "__main__":
    print(json.dumps(asyncio.run(while_compiling())))
