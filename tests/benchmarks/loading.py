"""Loading, memory and the disk. Memory is measured in a process of its own."""

import asyncio
import gc
import json
import subprocess
import sys
import tempfile
import time

import psutil

from actorgraph import Engine
from actorgraph.algorithms import PageRank
from tests.benchmarks import peers
from tests.benchmarks.measure import at_most, faster, in_turn, row, seconds, timed
from tests.benchmarks.rmat import rmat


def resident():
    gc.collect()
    return psutil.Process().memory_info().rss


async def load_alone(who, events):
    import resource

    table = rmat(events)
    async with Engine() as engine:

        async def load(rows):
            if who == "raphtory":
                return peers.raphtory_graph(rows)
            graph = await engine.graph(str(len(rows)))
            await graph.load_edges(rows)
            return graph

        await load(table[:1000])
        before, (taken, graph) = resident(), await timed(lambda: load(table), 1)
        found = {"seconds": taken, "bytes": (resident() - before) / events}
        if who == "raphtory":
            return found | {
                "counts": [graph.count_nodes(), graph.count_edges(), graph.count_temporal_edges()]
            }
        found["counts"] = [
            await graph.count_vertices(),
            await graph.count_edges(),
            await graph.count_events(),
        ]
        await graph.execute(PageRank(iterations=1))
        found["ranks"], _ = await timed(
            lambda: graph.execute(PageRank(iterations=20, tolerance=0)), 1
        )
        return found | {"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024}


def in_own_process(who, events):
    command = [sys.executable, "-m", __spec__.name, who, str(events)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


async def loading(table):
    ours, theirs = (in_own_process(who, len(table)) for who in ("actorgraph", "raphtory"))
    assert ours["counts"] == theirs["counts"]
    faster("Bulk load from Arrow", ours["seconds"], "Raphtory", theirs["seconds"], 8)
    share = ours["bytes"] / theirs["bytes"]
    held = f"{ours['bytes']:.0f} bytes an event", f"Raphtory: {theirs['bytes']:.0f}", f"{share:.0%}"
    row("Memory held after the load", *held, "a quarter", share <= 0.25)

    import raphtory

    events = list(
        zip(*(table[:300_000][name].to_pylist() for name in ("time", "src", "dst")), strict=True)
    )

    async def ours_singly():
        async with Engine() as engine:
            graph = await engine.graph("g")
            for when, src, dst in events:
                await graph.add_edge(when, src, dst)
            await graph.flush()
            return await graph.count_edges()

    def theirs_singly():
        graph = raphtory.Graph()
        for when, src, dst in events:
            graph.add_edge(when, src, dst)
        return graph.count_edges()

    (a, count), (b, expected) = await in_turn(ours_singly, theirs_singly)
    assert count == expected
    faster("300,000 single `add_edge` calls", a, "Raphtory", b, 1)


async def growth(table):
    small, large = (in_own_process("actorgraph", len(table) * times) for times in (1, 10))
    at_most("Load of ten times the events", large["seconds"], "the usual", small["seconds"])
    at_most("20 PageRank steps on them", large["ranks"], "the usual", small["ranks"])
    peaks = [f"{found['peak'] / 2**20:,.0f} MiB" for found in (large, small)]
    row(
        "Peak memory of that process",
        peaks[0],
        f"the usual: {peaks[1]}",
        f"{large['peak'] / small['peak']:.2g}x",
    )


async def disk(table):
    async def load(path):
        async with Engine(path) as engine:
            graph = await engine.graph(str(time.perf_counter()))
            return (await timed(lambda: graph.load_edges(table), 1))[0]

    async def reopen(path):
        began = time.perf_counter()
        async with Engine(path) as engine:
            graph = await engine.graph(engine.graphs()[0])
            taken = time.perf_counter() - began
            assert await graph.count_events() == len(table)
        return taken

    with tempfile.TemporaryDirectory(dir=".") as folder:
        medians = [
            sorted([await step(path) for _ in range(5)])[2]
            for step, path in [(load, None), (load, folder), (reopen, folder)]
        ]
    at_most("Durable load", medians[1], "in memory", medians[0], 2)
    faster("Reopening, checksums included", medians[2], "loading durably", medians[1], 10)
    row(
        "The same",
        seconds(medians[2]),
        f"loading in memory: {seconds(medians[0])}",
        f"{medians[0] / medians[2]:.3g}x as fast",
    )


if __name__ == "__main__":
    print(json.dumps(asyncio.run(load_alone(sys.argv[1], int(sys.argv[2])))))
