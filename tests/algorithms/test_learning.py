"""Random walks, FastRP and neighbour samples."""

import itertools
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from actorgraph import Engine, InputError
from actorgraph.algorithms import FastRP, RandomWalks, random_walks
from tests.algorithms.event_lists import dated, day, graph_from, random_events, vertices_of
from tests.graphs import empty_graph, graph_of, loaded, random_network, sorted_rows


async def test_walks_follow_edges_until_their_length_or_a_dead_end(engine, monkeypatch):
    monkeypatch.setattr(random_walks, "STEPS_AT_ONCE", 100)
    network = random_network(2, text=True)
    rows = await (await loaded(engine, network)).execute(RandomWalks(6, count=3))
    assert Counter(row["id"] for row in rows) == dict.fromkeys(network, 3)
    for row in rows:
        walk = row["walk"]
        assert walk[0] == row["id"] and nx.is_path(network, walk)
        assert len(walk) == 7 or (len(walk) < 7 and not network.out_degree(walk[-1]))


async def test_walks_in_time_order_go_on_for_as_long_as_there_is_a_later_event(engine):
    events = dated(random_events(3))
    rows = await (await graph_from(engine, events)).execute(RandomWalks(10**12, 4, 0, True))
    assert max(len(row["times"]) for row in rows) > 2
    for row in rows:
        walk, times = row["walk"], row["times"]
        assert {*zip(times, walk[:-1], walk[1:], strict=True)} <= {*events}
        assert times == sorted({*times})
        last = max(times, default=day(-99))
        assert not [e for e in events if e[0] > last and e[1] == walk[-1] != e[2]]


async def test_a_step_is_even_among_neighbours_or_in_time_order_among_events(engine):
    graph = await graph_of(engine, "a>b@1 a>b@2 a>b@3 a>c@4 b>x@0 b>y@9 b>z@9")
    for in_time_order, shares in [
        (False, {"abx": 1 / 6, "aby": 1 / 6, "abz": 1 / 6, "ac": 1 / 2}),
        (True, {"aby": 3 / 8, "abz": 3 / 8, "ac": 1 / 4}),
    ]:
        rows = await graph.execute(RandomWalks(2, 3000, in_time_order=in_time_order))
        walks = ["".join(walk) for walk in rows.to_arrow()["walk"].to_pylist() if walk[0] == "a"]
        assert {w: n / 3000 for w, n in Counter(walks).items()} == pytest.approx(shares, abs=0.03)


async def test_the_draws_depend_on_the_seed_but_not_on_partitions_or_the_order_of_loading():
    events, found = random_events(6, span=6, text=True), []
    for partitions, given in [(1, events), (3, events[::-1])]:
        async with Engine(partitions=partitions) as engine:
            graph = await graph_from(engine, given)
            for seed in (0, 1):
                kinds = RandomWalks(5, 2, seed), RandomWalks(5, 2, seed, True), FastRP(8, seed)
                found.append([sorted_rows(await graph.execute(kind)) for kind in kinds])
    assert found[:2] == found[2:]
    assert all(a != b for a, b in zip(*found[:2], strict=True))


async def test_an_embedding_is_the_papers_product_of_matrices(engine):
    network, width = random_network(7), 300
    ids = sorted(network)
    # After one round, the only neighbour of a vertex shows that vertex's draw.
    shown = await loaded(engine, nx.DiGraph([(v, v + 10_000) for v in ids]))
    seen = (await shown.execute(FastRP(width, 4, [1]))).to_dict("embedding")
    drawn = np.sign([seen[v + 10_000] for v in ids])
    assert [(drawn == k).mean() for k in (-1, 0, 1)] == pytest.approx(
        [1 / 6, 2 / 3, 1 / 6], abs=0.02
    )
    assert abs(np.corrcoef(drawn) - np.eye(len(ids))).max() < 0.3

    adjacency = nx.to_numpy_array(network.to_undirected(), ids, weight=None)
    np.fill_diagonal(adjacency, 0)
    degree = adjacency.sum(axis=1, keepdims=True).clip(min=1)
    vectors, expected = drawn * degree**-0.7, 0
    for weight in (0.5, 0, 2):
        vectors = adjacency / degree @ vectors
        expected += weight * vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-99)
    rows = await (await loaded(engine, network)).execute(FastRP(width, 4, [0.5, 0, 2], -0.7))
    np.testing.assert_allclose([rows.to_dict("embedding")[v] for v in ids], expected, atol=1e-12)


def latest_events(events, ids, times, k, direction):
    """`events` are in the order of writing."""
    rows, latest_first = [], sorted(events, key=lambda event: event[0])[::-1]
    for question, (vertex, before) in enumerate(zip(ids, times, strict=True)):
        own = [
            (question, dst if src == vertex else src, time)
            for time, src, dst in latest_first
            if time < before
            and vertex in {"out": [src], "in": [dst], "both": [src, dst]}[direction]
        ]
        rows += own[:k]
    return rows


async def sampled(view, *asked):
    return [tuple(row.values()) for row in await view.sample_neighbours(*asked)]


@pytest.mark.only("gathered")
@pytest.mark.parametrize("text", [False, True])
async def test_samples_are_the_latest_events_of_loads_and_single_writes(engine, text):
    events, chance = random_events(8, vertices=12, count=260, text=text), random.Random(0)
    events.append((3, "new" if text else 777, events[0][1]))
    graph, known = await graph_from(engine, events[:120]), vertices_of(events)
    frame = pd.DataFrame(events[120:240], columns=["time", "src", "dst"])
    await graph.load_edges(frame, edge_type="second")
    await graph.sample_neighbours(known, 0, 1)  # so that the next writes are in the index's tail
    for event in events[240:]:
        await graph.add_edge(*event)
    await graph.add_edge(None, *known[:2])
    turned = [(time, dst, src) for time, src, dst in events]
    for count, k, direction in [(5, 2, "both"), (600, 3, "both"), (9, 4, "out"), (9, 10**30, "in")]:
        ids = chance.choices([*known, "nobody" if text else 9999], k=count)
        asked = ids, [chance.randrange(-6, 23) for _ in ids], k
        for view, seen, way in [
            (graph, events, direction),
            (graph.reversed(), turned, direction),
            (graph.undirected(), events, "both"),
            (graph.window(0, 9), [e for e in events if 0 <= e[0] < 9], direction),
            (graph.edge_types("second"), events[120:240], direction),
            (graph.where("time != 7"), [e for e in events if e[0] != 7], direction),
        ]:
            assert await sampled(view, *asked, direction) == latest_events(seen, *asked, way)
    await graph.delete_vertex(50, known[0])
    left, asked = (
        [e for e in events if known[0] not in e[1:]],
        (known, [30] * len(known), 5, "both"),
    )
    assert await sampled(graph, *asked) == latest_events(left, *asked)


@pytest.mark.only("gathered")
async def test_questions_come_in_any_form_and_bad_ones_are_refused(engine):
    graph = await graph_from(engine, dated([(1, "a", "b"), (2, "c", "a")]))
    stamps, naive = pd.Series([day(2)]), np.array(["2024-01-03"], "datetime64[ns]")
    forms = [["a"], np.array(["a"]), pd.Series(["a"], dtype="category")]
    for ids, times in zip(itertools.cycle(forms), [day(2), ["2024-01-03"], stamps, naive]):
        assert await sampled(graph, ids, times, 5) == [(0, "b", day(1))]
    assert (await graph.sample_neighbours([], [], 1)).columns == ["question", "neighbour", "time"]
    assert await sampled(await empty_graph(engine), ["a"], [day(1)], 1) == []
    for asked, reason in [
        (("a", day(2), 1), "a list or an array of ids"),
        ((["a"], [day(1), day(2)], 1), "1 ids and 2 times"),
        ((["a"], [3], 1), "dates"),
        (([1], day(2), 1), "text"),
        ((["a", 1], day(2), 1), "all ints or all text"),
        ((["a"], [None], 1), "not None"),
        ((["a"], day(2), 0), "k is a whole number"),
        ((["a"], day(2), 1, "up"), "direction"),
    ]:
        with pytest.raises(InputError, match=reason):
            await graph.sample_neighbours(*asked)
