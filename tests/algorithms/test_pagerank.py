import networkx as nx
import pytest

from actorgraph import EVENTS, Error, InputError
from actorgraph.algorithms import PageRank
from tests.graphs import empty_graph, graph_of, loaded, random_network

both_modes = pytest.mark.parametrize("mode", ["sync", "async"])


async def ranks(view, mode="sync", **given):
    return (await view.execute(PageRank(**given)).start(mode=mode)).to_dict("rank")


def exact(network, **given):
    return nx.pagerank(network, **{"weight": None, "tol": 1e-14, "max_iter": 1000, **given})


def distance(found, expected):
    assert found.keys() == expected.keys()
    return sum(abs(found[v] - expected[v]) for v in expected)


@both_modes
async def test_a_sink_loses_no_rank(any_engine, mode):
    found = await ranks(await graph_of(any_engine, "a>b"), mode)
    assert found == pytest.approx({"a": 20 / 57, "b": 37 / 57}, abs=1e-6)


@both_modes
async def test_damping_weight_and_personalization_agree_with_networkx(remote_engine, mode):
    network = random_network(1, text=True)
    nx.set_edge_attributes(network, dict.fromkeys(list(network.edges)[::6], 0.0), "weight")
    graph = await loaded(remote_engine, network)
    liked = {v: float(k) for k, v in enumerate(sorted(network)[:9])}
    for v, liking in liked.items():
        await graph.set_vertex_properties(1, v, {"liked": liking})
    for ours, theirs in [
        ({}, {}),
        ({"damping": 0.3}, {"alpha": 0.3}),
        ({"damping": 0}, {"alpha": 0}),
        ({"weight": "weight"}, {"weight": "weight"}),
        ({"personalization": liked}, {"personalization": liked}),
        ({"personalization": "liked"}, {"personalization": liked}),
    ]:
        found = await ranks(graph, mode, **ours)
        assert distance(found, exact(network, **theirs)) < (1e-5 if mode == "sync" else 1e-6)
        assert sum(found.values()) == pytest.approx(1, abs=1e-12)


@both_modes
async def test_events_as_weights_count_repeats(engine, mode):
    found = await ranks(await graph_of(engine, "a>b a>b a>b a>c c>a"), mode, weight=EVENTS)
    repeated = nx.MultiDiGraph([("a", "b")] * 3 + [("a", "c"), ("c", "a")])
    assert distance(found, exact(repeated)) < 1e-5


@both_modes
async def test_dropping_loses_what_reaches_a_sink(engine, mode):
    found = await ranks(await graph_of(engine, "a>b"), mode, dangling="drop")
    assert found == pytest.approx({"a": 0.075, "b": 0.075 + 0.85 * 0.075}, abs=1e-6)


async def test_it_starts_from_the_initial_property_where_that_is_a_number(engine):
    graph = await graph_of(engine, "a>b b>a")
    await graph.set_vertex_properties(1, "a", {"start": 1.5, "word": "high"})
    assert await ranks(graph, initial="start", iterations=0) == {"a": 0.75, "b": 0.25}
    assert await ranks(graph, initial="start", iterations=1, damping=1) == {"a": 0.25, "b": 0.75}
    assert await ranks(graph, initial="word", iterations=0) == {"a": 0.5, "b": 0.5}
    assert await ranks(graph, initial="start") == pytest.approx({"a": 0.5, "b": 0.5}, abs=1e-6)


async def test_it_stops_at_the_first_change_under_the_tolerance_in_either_norm(engine):
    """On a>b, a's rank goes 0.5, 0.2875, 0.3778125, 0.3394296875, and b's moves as far."""
    graph = await graph_of(engine, "a>b")
    assert (await ranks(graph, tolerance=0.1, norm="max"))["a"] == pytest.approx(0.3778125)
    assert (await ranks(graph, tolerance=0.1, norm="l1"))["a"] == pytest.approx(0.3394296875)
    cut = await graph.execute(PageRank(iterations=2, tolerance=0))
    assert (cut.to_dict("rank")["a"], cut.converged) == (pytest.approx(0.3778125), False)


@both_modes
async def test_a_chosen_vertex_may_be_absent_from_the_window_but_not_from_the_graph(engine, mode):
    graph = await graph_of(engine, "a>b@1 c>d@2")
    assert await ranks(graph.at(1), mode, personalization={"c": 1}) == {"a": 0, "b": 0}
    with pytest.raises(InputError, match="never held the vertex 'x'"):
        await ranks(graph, mode, personalization={"x": 1})
    assert await ranks(await empty_graph(engine), mode) == {}


async def test_what_cannot_give_ranks_is_an_error(engine):
    graph = await empty_graph(engine)
    await graph.add_edge(1, "a", "b", {"weight": -1})
    await graph.add_vertex(1, "a", {"liked": -1})
    with pytest.raises(Error, match="negative"):
        await ranks(graph, weight="weight")
    with pytest.raises(Error, match="'liked' must be a number from 0"):
        await ranks(graph, personalization="liked")
    with pytest.raises(Error, match="needs tolerance > 0"):
        await ranks(graph, "async", tolerance=0)


async def test_a_running_job_keeps_its_snapshot(engine):
    graph = await graph_of(engine, "a>b b>a")
    job = graph.execute(PageRank(iterations=50, tolerance=0)).start()
    await graph.add_edge(1, "b", "c")
    assert (await job).to_dict("rank") == pytest.approx({"a": 0.5, "b": 0.5})
    assert (await ranks(graph)).keys() == {"a", "b", "c"}
