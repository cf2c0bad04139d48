"""A scheduler that goes away and comes back, and one that ends an idle cluster."""

import asyncio

import dask
from distributed import Client, Scheduler, Worker

from actorgraph import Engine
from actorgraph.cluster import cluster_group
from tests.cluster.probes import until
from tests.dask_cluster import LOOPBACK

NODE = LOOPBACK | {"protocol": "tcp"}


async def test_the_engine_goes_on_after_dask_has_given_up_its_client(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_group, "ROLL_CALL", 0.05)
    monkeypatch.setattr("actorgraph.cluster.scheduler.REACH_TIMEOUT", 0.1)
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        scheduler = await Scheduler(port=0, **NODE)
        address, port = scheduler.address, scheduler.port
        worker = await Worker(address, nthreads=1, memory_limit=0, **NODE)
        client = await Client(address, asynchronous=True, set_as_default=False)
        async with Engine(tmp_path, cluster=client) as engine:
            graph, group = await engine.graph("g"), engine._group
            await graph.add_edge(1, "a", "b")
            await graph.flush()
            assert group.trouble is None
            await worker.close()
            await scheduler.close()
            await until(lambda: client.status == "closed")
            await until(lambda: "does not answer" in str(group.trouble))
            waiting = asyncio.ensure_future(graph.count_edges())
            async with Scheduler(port=port, **NODE):
                await until(lambda: "no worker" in str(group.trouble))
                async with Worker(address, nthreads=1, memory_limit=0, **NODE):
                    assert await waiting == 1
                    assert group.trouble is None


async def test_writes_keep_the_cluster_from_counting_as_idle(monkeypatch):
    monkeypatch.setattr(cluster_group, "SIGN_OF_WORK", 0.01)
    async with (
        Scheduler(port=0, **NODE) as scheduler,
        Worker(scheduler.address, nthreads=1, memory_limit=0, **NODE),
        Engine(cluster=scheduler.address) as engine,
    ):
        graph = await engine.graph("g")
        for time in range(3):
            await until(lambda: scheduler.check_idle() is not None)
            await graph.add_edge(time, 1, 2)
            await until(lambda: scheduler.check_idle() is None)
        assert await graph.count_events() == 3
