import networkx as nx
import pytest

from actorgraph.algorithms import WattsCascade
from tests.algorithms.event_lists import graph_from, read_events
from tests.graphs import graph_of, loaded, random_network


def infected(result):
    return {row["id"] for row in result if row["infected"]}


async def test_the_published_answer(any_engine, data):
    graph = await graph_from(any_engine, read_events(data / "small/MotifCount/motiftest.csv"))
    lines = (data / "small/WattsCascade/wattsResults.csv").read_text().split()
    expected = {int(v): turned == "true" for _, v, turned in (line.split(",") for line in lines)}
    assert (await graph.execute(WattsCascade([1], 0.5))).to_dict("infected") == expected


@pytest.mark.parametrize("threshold", [0, 1 / 3, 0.5, 1])
async def test_it_ends_where_no_more_vertices_would_turn(remote_engine, both_ways, threshold):
    network = random_network(4, text=True, edges=80)
    seeds = list(network)[:5]
    expected = set(seeds)
    for _ in network:
        for v, sources in network.pred.items():
            if (count := len(expected & set(sources))) and count / len(sources) >= threshold:
                expected.add(v)
    result = await (await loaded(remote_engine, network)).execute(WattsCascade(seeds, threshold))
    assert (infected(result), result.converged) == (expected, True)


async def test_drawn_thresholds_are_uniform_and_drawn_once(engine):
    """Half of each leaf's sources turn, one after the other."""
    network = nx.DiGraph((source, leaf) for source in range(4) for leaf in range(10, 2010))
    network.add_edge(0, 1)
    graph = await loaded(engine, network)
    first, second = [infected(await graph.execute(WattsCascade(0, seed=s))) for s in (0, 1)]
    assert len(first) / 2000 == pytest.approx(0.5, abs=0.04)
    assert first != second


async def test_a_cascade_cut_short_says_so(engine):
    graph = await graph_of(engine, "1>2 2>3 3>4 4>5 5>6")
    result = await graph.execute(WattsCascade([1], 1)).start(max_supersteps=3)
    assert not result.converged
    assert 6 not in infected(result)
