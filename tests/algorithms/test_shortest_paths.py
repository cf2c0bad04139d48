import networkx as nx
import pytest

from actorgraph import EVENTS, Error, InputError
from actorgraph.algorithms import ShortestPaths
from tests.graphs import empty_graph, graph_of, loaded, random_network

pytestmark = pytest.mark.parametrize("mode", ["sync", "async"])


async def distances(view, mode, *arguments):
    return (await view.execute(ShortestPaths(*arguments)).start(mode=mode)).to_dict("distance")


async def assert_agrees_with_networkx(engine, mode, network):
    graph, source = await loaded(engine, network), max(network, key=network.degree)
    either = nx.MultiGraph()
    either.add_edges_from(network.edges(data=True))
    for direction, seen in {"out": network, "in": network.reverse(), "both": either}.items():
        for weight in (None, "weight"):
            lengths = nx.shortest_path_length(seen, source, weight=weight)
            found = await distances(graph, mode, source, weight, direction)
            assert found == {v: lengths.get(v) for v in network}


async def test_it_agrees_with_networkx_on_any_partitions(any_engine, mode):
    await assert_agrees_with_networkx(any_engine, mode, random_network(1))


async def test_it_agrees_with_networkx_on_text_ids_across_mailboxes(remote_engine, mode):
    await assert_agrees_with_networkx(remote_engine, mode, random_network(2, text=True))


async def test_an_edge_weighs_its_least_addition_in_the_view(engine, mode):
    graph = await empty_graph(engine)
    for time, cost in enumerate([0, 5, 3]):
        await graph.add_edge(time, "a", "b", {"cost": cost})
    assert await distances(graph, mode, "a", "cost") == {"a": 0, "b": 0}
    assert await distances(graph.window(1, None), mode, "a", "cost") == {"a": 0, "b": 3}
    assert await distances(graph, mode, "a", EVENTS) == {"a": 0, "b": 3}


@pytest.mark.parametrize("properties", [{"cost": -1}, None])
async def test_a_negative_or_missing_weight_is_an_error(engine, mode, properties):
    graph = await empty_graph(engine)
    await graph.add_edge(1, "a", "b", {"cost": 1})
    await graph.add_edge(1, "c", "d", properties)
    with pytest.raises(Error, match="negative or missing weight"):
        await distances(graph, mode, "a", "cost")


async def test_a_source_that_the_graph_never_held_is_an_error(engine, mode):
    with pytest.raises(InputError, match="never held the vertex 99"):
        await distances(await graph_of(engine, "1>2"), mode, 99)


async def test_in_a_sweep_and_a_chain_an_absent_source_reaches_nobody(engine, mode):
    graph = await graph_of(engine, "a>a@0 a>b@0 b>c@1 a@2")
    job = (
        graph.rolling(1).execute(ShortestPaths("b", EVENTS) >> ShortestPaths("a")).start(mode=mode)
    )
    found = [window.to_dict("distance") async for window in job]
    assert found == [{"a": 0, "b": 1}, {"b": None, "c": None}, {"a": 0}]


async def test_a_search_that_is_cut_short_says_so(engine, mode):
    graph = await loaded(engine, nx.path_graph(200, nx.DiGraph))
    cut = await graph.execute(ShortestPaths(0)).start(mode=mode, max_supersteps=5)
    assert (cut.converged, cut.to_dict("distance")[199]) == (False, None)
