import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import time

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph import Engine, Error
from actorgraph.algorithms import ConnectedComponents
from actorgraph.cluster import cluster_group
from tests.cluster.probes import hosts_on, kill_partitions, on_workers, until
from tests.conftest import PATHS, ROOT
from tests.dask_cluster import Cluster
from tests.graphs import loaded, random_network


@pytest.fixture(scope="module")
def mortal():
    with Cluster(workers=0) as cluster:
        yield cluster


@pytest.fixture
def cluster(mortal):
    """Each test kills one worker, so it needs one more."""
    mortal.add_workers(2 - len(mortal.workers))
    return mortal


def newest(cluster):
    return list(cluster.workers)[-1]


def fatal_once(log):
    """Least ids spread along edges of weight over 1. The first worker to reach step 7 dies.

    A small view is gathered on any one of the workers, so the victim cannot be chosen beforehand.
    """

    def spread(v):
        with open(log, "a") as file:
            file.write(f"{v.superstep}\n")
        if v.superstep == 7:
            with contextlib.suppress(FileExistsError):
                log.with_name("victim").symlink_to(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
        v["least"] = min([v.get_state_or_else("least", v.id), *v.message_queue()])
        v["weight"] = sum(edge.weight("weight") for edge in v.out_edges())
        v.message_all_neighbours(v["least"])

    def table(view):
        view = view.edge_filter(lambda edge: edge.weight("weight") > 1)
        return view.iterate(spread, 30).select("id", "least", "weight")

    return table


def victim_of(cluster, log):
    pid = int(log.with_name("victim").readlink().name)
    return next(address for address, process in cluster.workers.items() if process.pid == pid)


gathered_and_split = pytest.mark.parametrize("view_path", PATHS, indirect=True)


@gathered_and_split
async def test_with_a_folder_the_job_recovers_from_its_checkpoint_on_its_snapshot(
    cluster, tmp_path
):
    network, log = random_network(3), tmp_path / "steps"
    async with Engine(tmp_path / "data", cluster=cluster.address, partitions=3) as engine:
        graph = await engine.graph("g")
        for k, (src, dst, values) in enumerate(network.edges(data=True)):
            await graph.add_edge(-k, src, dst, values)
            if k % 9 == 0:  # many runs, which the log replays as others
                await graph.count_edges()
        job = fatal_once(log)(graph).start(checkpoint_every=3)
        await graph.add_edge(1, -1000, src, {"weight": 9.0})
        await until(lambda: job.status().state == "recovering")
        await graph.add_edge(2, 1000, 1001)
        result = await job
        cluster.kill(victim_of(cluster, log))
        assert await graph.count_edges() == network.number_of_edges() + 2
    kept = nx.DiGraph(edge for edge in network.edges(data=True) if edge[2]["weight"] > 1)
    kept.add_nodes_from(v for edge in network.edges for v in edge)
    least = {v: min(part) for part in nx.weakly_connected_components(kept) for v in part}
    assert result.to_dict("least") == least
    assert result.to_dict("weight") == dict(kept.out_degree(weight="weight"))
    steps = log.read_text().split()
    assert steps.count("5") == len(kept) < steps.count("6")


@gathered_and_split
async def test_without_a_folder_the_loss_is_an_error_and_new_graphs_work(cluster, tmp_path):
    network, log = random_network(3), tmp_path / "steps"
    async with Engine(cluster=cluster.address) as engine:
        graph, idle = await loaded(engine, network, "g"), await loaded(engine, network)
        job = fatal_once(log)(graph).start(checkpoint_every=1)
        await until(lambda: job.status().state == "failed")
        victim = victim_of(cluster, log)
        for attempt in (job, graph.count_edges(), idle.add_edge(1, 2, 3)):
            with pytest.raises(Error, match=rf"worker {victim} was lost.*Engine\(path\).*Drop"):
                await attempt
        cluster.kill(victim)
        await engine.drop("g")
        assert await (await loaded(engine, network, "g")).count_edges() == len(network.edges)


async def test_an_interrupted_load_writes_nothing_and_the_last_worker_is_waited_for(
    cluster, tmp_path
):
    path, rows = tmp_path / "edges.parquet", 100_000
    pq.write_table(pa.table({"src": range(rows), "dst": [0] * rows, "x": [1] * rows}), path, 1000)

    def kill_all(_):
        for worker in list(cluster.workers):
            cluster.kill(worker)

    async with Engine(tmp_path / "data", cluster=cluster.address) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, -1, -2)
        with pytest.raises(Error, match=r"was lost\. Nothing of this load was written"):
            await graph.load_edges(path, time=None, progress=kill_all)
        await graph.add_edge(2, -2, -3, {"x": "text"})
        await graph.flush()
        job = graph.execute(ConnectedComponents()).start()
        await asyncio.to_thread(cluster.add_workers, 1)
        assert (await job).to_dict("component") == {-1: -3, -2: -3, -3: -3}


async def test_a_partition_that_dies_on_a_living_worker_keeps_its_shard(cluster, tmp_path):
    def wait(v):
        (tmp_path / "begun").touch()
        while not (tmp_path / "go").exists():
            time.sleep(0.005)

    network = random_network(3)
    async with Engine(cluster=cluster.address) as engine:
        job = (await loaded(engine, network)).step(wait).select("id").start()
        await until((tmp_path / "begun").exists)
        await on_workers(cluster, kill_partitions)
        await until(lambda: job._supervisor.job.endswith("'"))  # it has been restarted
        (tmp_path / "go").touch()
        assert (await job).to_dict("id").keys() == set(network)


async def test_a_frozen_worker_is_lost_once_the_scheduler_gives_it_up(cluster, monkeypatch):
    monkeypatch.setattr(cluster_group, "ROLL_CALL", 0.1)
    victim = newest(cluster)
    async with Engine(cluster=cluster.address) as engine:
        graph = await loaded(engine, random_network(3))
        cluster.workers[victim].send_signal(signal.SIGSTOP)
        job = graph.select("id").start()
        scheduler = engine._group._scheduler._client.scheduler
        await scheduler.unregister(address=victim, stimulus_id="as after its worker-ttl")
        with pytest.raises(Error, match=f"worker {victim} was lost"):
            await job
    cluster.kill(victim)


async def test_a_client_that_is_killed_leaves_nothing_on_the_workers(cluster):
    code = f"""
import asyncio, actorgraph
async def main():
    async with actorgraph.Engine(cluster={cluster.address!r}) as engine:
        graph = await engine.graph("g")
        await graph.add_edge(1, 2, 3)
        job = graph.iterate(lambda v: None, None).select("id").start()
        while not job.status().superstep:
            await asyncio.sleep(0.01)
        print("running", flush=True)
        await job
asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, cwd=ROOT) as client:
        try:
            assert client.stdout.readline() == b"running\n"
            assert await hosts_on(cluster) == [1, 1]
        finally:
            client.kill()
    async with asyncio.timeout(60):
        while await hosts_on(cluster) != [0, 0]:
            await asyncio.sleep(0.05)
