import networkx as nx
import pyarrow as pa
import pytest

from actorgraph import Engine
from actorgraph.algorithms import Coreness
from actorgraph.algorithms.coreness import estimates, peeling
from actorgraph.program import headroom

pytestmark = pytest.mark.only("partitioned")


async def loaded(engine, network):
    """Every tenth vertex also gets a self-loop, which counts for nothing."""
    src, dst = zip(*network.edges, *((v, v) for v in network if v % 10 == 0), strict=True)
    graph = await engine.graph("g")
    await graph.load_edges(pa.table({"src": src, "dst": dst, "time": [1] * len(src)}))
    return graph


def layered(seed):
    network = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=seed)
    network.add_edges_from(nx.gnm_random_graph(40, 300, seed=seed).edges)
    nx.add_path(network, range(199, 230))
    return network


@pytest.mark.parametrize("partitions", [1, 2, 3])
async def test_a_long_path_takes_one_step(partitions):
    network = layered(partitions)
    nx.add_path(network, range(229, 5000))
    async with Engine(partitions=partitions) as engine:
        result = await (await loaded(engine, network)).execute(Coreness()).start(max_supersteps=1)
    assert result.converged
    assert result.to_dict("coreness") == nx.core_number(network)


@pytest.mark.one_process
@pytest.mark.parametrize("partitions", [2, 3])
async def test_without_room_to_gather_estimates_fall_to_the_same_cores(monkeypatch, partitions):
    monkeypatch.setattr(headroom, "limit", 1)
    monkeypatch.setattr(peeling, "ALWAYS_ROOM", 0)
    monkeypatch.setattr(estimates, "LEAST_ROUND", 1)
    expected = nx.core_number(network := layered(partitions))
    async with Engine(partitions=partitions) as engine:
        table = (await loaded(engine, network)).execute(Coreness())
        early, whole = await table.start(max_supersteps=1), await table
    assert not early.converged
    assert all(bound >= expected[v] for v, bound in early.to_dict("coreness").items())
    assert whole.converged
    assert whole.to_dict("coreness") == expected
