import networkx as nx
import pytest

from actorgraph import InputError
from actorgraph.algorithms import Leiden, Modularity

PAIRS = ["ab", "bc", "ca", "cx", "xy", "yz", "zx"]


@pytest.mark.parametrize("unit", [1e-170, 1e170])
async def test_modularity_does_not_depend_on_the_weights_unit(graph, unit):
    network = nx.Graph()
    for weight, (src, dst) in enumerate(PAIRS, 1):
        network.add_edge(src, dst, weight=weight)
        await graph.add_edge(1, src, dst, {"w": weight * unit})
        await graph.add_vertex(1, src, {"side": src < "x"})
    (row,) = await graph.execute(Modularity("side", "w"))
    assert row["modularity"] == pytest.approx(nx.community.modularity(network, ["abc", "xyz"]))


async def test_a_sum_that_only_rounding_makes_negative_is_no_weight(graph):
    for src, dst in PAIRS:
        for amount in [0.3, -0.1, -0.2] if src + dst == "cx" else [1.0]:
            await graph.add_edge(1, src, dst, {"w": amount})
    for view in (graph, graph.undirected(), graph.reversed()):
        found = (await view.execute(Leiden(weight="w"))).to_dict("community")
        assert found == dict.fromkeys("abc", "a") | dict.fromkeys("xyz", "x")
    await graph.add_edge(1, "a", "z", {"w": -1e-20})
    with pytest.raises(InputError, match="-1e-20"):
        await graph.execute(Leiden(weight="w"))
