"""A job that outgrows the memory fails alone, and says what to narrow."""

import asyncio
import subprocess
import sys

import pytest

from actorgraph import Engine, Error, InputError
from actorgraph.program import headroom
from tests.conftest import ROOT

MIB = 2**20

pytestmark = pytest.mark.one_process

# In a process of its own, whose peak is then that of these jobs. Each would take gigabytes.
GREEDY = """
import asyncio, re, numpy as np, pyarrow as pa
from actorgraph import Engine, Error
from actorgraph.algorithms import Degree, EventFeatures, TemporalCycles
from actorgraph.program import headroom

def tables(graph, dense, size):
    windows = {f"w{k}": 1000 + k for k in range(size)}
    yield graph.rolling(900_000, 10 if size > 1 else 900_000).execute(Degree())
    yield graph.execute(EventFeatures(windows, value="amount"))
    yield dense.execute(TemporalCycles(size * size, max_length=8, limit=10**15))

async def loaded(engine, name, vertices):
    graph, random = await engine.graph(name), np.random.default_rng(1)
    src, dst = random.integers(vertices, size=(2, 50_000))
    columns = {"src": src, "dst": dst, "time": np.arange(50_000) * 20, "amount": src / 7}
    await graph.load_edges(pa.table(columns))
    return graph

async def main():
    async with Engine(partitions=2) as engine:  # compiling takes memory too
        graphs = await loaded(engine, "g", 20_000), await loaded(engine, "dense", 30)
        for table in tables(*graphs, 1):
            await table
    limit = headroom.resident() + 300 * 2**20
    async with Engine(partitions=2, memory_limit=limit) as engine:
        graphs = await loaded(engine, "g", 20_000), await loaded(engine, "dense", 30)
        for table in tables(*graphs, 500):
            try:
                await table
            except Error as error:
                print(error)
            assert len(await graphs[1].execute(Degree())) == 30
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    print((peak - limit) >> 20)

asyncio.run(main())
"""


@pytest.mark.only("gathered")
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process's memory")
def test_a_sweep_many_features_and_many_cycles_each_stop_near_the_limit():
    ran = subprocess.run([sys.executable, "-c", GREEDY], cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    *errors, beyond = ran.stdout.splitlines()
    assert len(errors) == 3 and all("out of memory" in e and "Narrow it" in e for e in errors)
    assert int(beyond) < 700


@pytest.fixture
def memory(monkeypatch):
    held = [500 * MIB]
    monkeypatch.setattr(headroom, "resident", lambda: held[0])
    return held


async def test_only_the_job_that_grew_fails_and_it_is_not_kept(tmp_path, memory):
    def endless():
        return graph.iterate(lambda v: None, None).select("id").start(checkpoint_every=10**6)

    async with Engine(tmp_path, partitions=1, memory_limit=1000 * MIB) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, "a", "b")
        earlier, greedy, waiting = endless(), endless(), graph.live(5).select("id").start()
        memory[0] = 1100 * MIB
        later = endless()
        with pytest.raises(Error, match=r"grew by 600 MiB.*limit of 1,000 MiB.*longer step"):
            await greedy
        memory[0] = 500 * MIB
        steps = later.status().superstep
        while later.status().superstep < steps + 50:
            await asyncio.sleep(0.01)
        states = [job.status().state for job in (earlier, greedy, waiting, later)]
        assert states == ["running", "failed", "running", "running"]
    assert {path.name for path in (tmp_path / "jobs").iterdir()} == {earlier.id, later.id}


async def test_a_live_sweep_that_waits_for_writes_is_not_blamed(memory):
    async with Engine(partitions=1, memory_limit=1000 * MIB) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, "a", "b")
        greedy = graph.iterate(lambda v: None, None).select("id").start()
        live = graph.live(5).select("id").start()
        window = asyncio.ensure_future(anext(aiter(live)))
        while live._surveyed is None:
            await asyncio.sleep(0.01)
        memory[0] = 1100 * MIB
        with pytest.raises(Error, match="out of memory"):
            await greedy
        await graph.add_edge(6, "b", "c")
        assert len(await window) == 2


async def test_small_jobs_run_in_a_process_that_is_over_its_limit(memory):
    async with Engine(partitions=1, memory_limit=400 * MIB) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, "a", "b")
        job = graph.iterate(lambda v: None, 300).select("id").start()
        memory[0] += MIB
        assert len(await job) == 2


@pytest.mark.parametrize(
    ("groups", "files", "allowed"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 700 * MIB}, 700),
        ("0::/", {"memory.max": 600 * MIB}, 600),
        ("4:memory:/docker/1\n3:cpu:/", {"memory/memory.limit_in_bytes": 800 * MIB}, 800),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 4096),
        ("", {}, 4096),
    ],
)
def test_a_cgroup_bounds_what_may_be_used(tmp_path, monkeypatch, memory, groups, files, allowed):
    machine = f"MemTotal: {4096 * 1024} kB\nMemAvailable: {3000 * 1024} kB\n"
    for name, text in (files | {"meminfo": machine, "self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(headroom, "_PROC", tmp_path)
    monkeypatch.setattr(headroom, "_CGROUPS", tmp_path)
    assert headroom.allowance() == allowed * MIB
    assert headroom.free_memory() == min(allowed - 500, 3000) * MIB


@pytest.mark.parametrize("limit", [0, -1, "2GB", 1.5, True])
def test_a_limit_is_a_number_of_bytes(limit):
    with pytest.raises(InputError, match="bytes"):
        Engine(memory_limit=limit)
