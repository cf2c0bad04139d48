"""A failure at every write, sync and commit of a removal; and real kills at random moments.

Run as a program, it adds and erases for ever, and prints each step that is acknowledged.
"""

import asyncio
import itertools
import random
import shutil
import subprocess
import sys
import time

import pyarrow as pa
import pytest

from actorgraph import Engine, StorageError
from tests.conftest import ROOT
from tests.durability.test_faults import FaultyDisk
from tests.erasing.folders import events_of, holding

EVENTS = [(k, f"payer-{k % 5}", f"shop-{k % 7}") for k in range(20)]
REMOVALS = {
    "edges": (lambda graph: graph.erase_edges(5, 12), [e for e in EVENTS if not 5 <= e[0] < 12]),
    "vertices": (
        lambda graph: graph.erase_vertices(["payer-1"]),
        [e for e in EVENTS if e[1] != "payer-1"],
    ),
    "retention": (lambda graph: graph.retain(4), EVENTS[15:]),
}


@pytest.mark.one_process
@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize("what", REMOVALS)
async def test_a_failure_at_any_point_removes_all_or_nothing(tmp_path, monkeypatch, what, lasting):
    remove, left = REMOVALS[what]
    async with Engine(tmp_path / "start", partitions=2) as engine:
        graph = await engine.graph("g")
        for event in EVENTS:
            await graph.add_edge(*event)
    for at in itertools.count():
        folder, possible = shutil.copytree(tmp_path / "start", tmp_path / str(at)), [EVENTS, left]
        with monkeypatch.context() as patch:
            async with Engine(folder, partitions=2) as engine:
                graph = await engine.graph("g")
                faults = FaultyDisk(patch, at, lasting)
                try:
                    await remove(graph)
                    possible = [left]
                except StorageError as error:
                    assert "the disk is full" in str(error)
        async with Engine(folder, partitions=2 + at % 2) as engine:
            graph = await engine.graph("g")
            assert await events_of(graph) in possible
            await remove(graph)
            assert await events_of(graph) == left
            assert what != "vertices" or holding(folder, b"payer-1") == []
        if not faults.failed:
            break
    assert at > 8


@pytest.mark.one_process
@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize("earlier", [None, 100])
async def test_a_rule_that_was_refused_is_not_kept(tmp_path, monkeypatch, earlier, lasting):
    async with Engine(tmp_path / "start", partitions=2) as engine:
        graph = await engine.graph("g")
        for event in EVENTS:
            await graph.add_edge(*event)
        await graph.retain(earlier)
    for at in itertools.count():
        folder, expected = shutil.copytree(tmp_path / "start", tmp_path / str(at)), (4, EVENTS[15:])
        with monkeypatch.context() as patch:
            async with Engine(folder, partitions=2) as engine:
                graph = await engine.graph("g")
                faults = FaultyDisk(patch, at, lasting)
                try:
                    await graph.retain(4)
                except StorageError:
                    expected = earlier, EVENTS
                assert graph.retention == expected[0]
        async with Engine(folder, partitions=2) as engine:
            graph = await engine.graph("g")
            assert (graph.retention, await events_of(graph)) == expected
        if not faults.failed:
            break
    assert at > 8


def batch(k):
    return [(10 * k + row, f"p{k}", f"q{k}-{row}") for row in range(10)]


def states():
    """After each step: a load; some erased by time; some expired; the rest erased by its vertex."""
    for k in itertools.count():
        yield from (batch(k), batch(k)[3:], batch(k)[6:], batch(k)[6:], [])


async def step_for_ever(folder):
    async with Engine(folder, partitions=2) as engine:
        graph = await engine.graph("g")
        for k in itertools.count():
            rows = [{"time": t, "src": src, "dst": dst} for t, src, dst in batch(k)]
            await graph.load_edges(pa.Table.from_pylist(rows))
            print(5 * k, flush=True)
            await graph.erase_edges(end=10 * k + 3)
            print(5 * k + 1, flush=True)
            await graph.retain(3)
            print(5 * k + 2, flush=True)
            await graph.retain(None)
            print(5 * k + 3, flush=True)
            await graph.erase_vertices([f"p{k}"])
            print(5 * k + 4, flush=True)


@pytest.mark.parametrize("steps", [6, 7, 9], ids=["by time", "by retention", "by vertex"])
async def test_a_killed_process_leaves_each_removal_whole(tmp_path, steps):
    command = [sys.executable, "-m", "tests.erasing.test_crashes", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as child:
        lines = [child.stdout.readline() for _ in range(steps)]
        time.sleep(random.Random(steps).random() / 100)
        child.kill()
        acknowledged = int((lines + child.stdout.readlines())[-1])
    async with Engine(tmp_path, partitions=3) as engine:
        possible = list(itertools.islice(states(), acknowledged, acknowledged + 2))
        assert await events_of(await engine.graph("g")) in possible


if __name__ == "__main__":
    asyncio.run(step_for_ever(sys.argv[1]))
