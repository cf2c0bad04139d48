"""The summary, closeness, betweenness by length and link scores, against networkx."""

import itertools
import math
import pickle
import statistics
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from actorgraph import EVENTS, InputError
from actorgraph.algorithms import (
    SIR,
    SIS,
    Betweenness,
    Closeness,
    LinkScores,
    Summary,
    TemporalMotifs,
    _sources,
    link_scores,
)
from tests.algorithms.event_lists import graph_from, random_events
from tests.graphs import empty_graph, graph_of, loaded, random_network

SCORES = "common_neighbours", "jaccard", "adamic_adar", "preferential_attachment"


def simple(network):
    network = nx.Graph(network)
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    return network


def summary_of(events, kind=nx.DiGraph):
    network, times = kind([event[1:] for event in events]), {}
    for time, *ends in sorted(events):
        times.setdefault(tuple(ends if kind is nx.DiGraph else sorted(ends)), []).append(time)
    gaps = [b - a for own in times.values() for a, b in itertools.pairwise(own)] or [0]
    mean, deviation = statistics.fmean(gaps), statistics.pstdev(gaps)
    sizes = [len(piece) for piece in nx.connected_components(simple(network))]
    with warnings.catch_warnings(action="ignore"):
        mixing = nx.degree_assortativity_coefficient(simple(network)) if events else math.nan
    return {
        "vertices": len(network),
        "edges": network.number_of_edges(),
        "events": len(events),
        "density": nx.density(network) if events else None,
        "reciprocity": nx.reciprocity(network) if events and kind is nx.DiGraph else None,
        "transitivity": nx.transitivity(simple(network)) if events else None,
        "assortativity": mixing if math.isfinite(mixing) else None,
        "components": len(sizes),
        "largest_component": max(sizes, default=0),
        "burstiness": (deviation - mean) / (deviation + mean) if mean else None,
    }


def measured(row):
    return {key: row[key] for key in summary_of([])}


async def test_every_window_has_networkxs_summary_even_if_it_is_empty(engine):
    events = [e for e in random_events(1, 25, 200, 40, text=True) if not 5 <= e[0] < 15]
    events += [(36, "p", "q"), (36, "q", "r"), (37, "r", "p"), (41, "loop", "loop")]
    graph = await graph_from(engine, events)
    for view, kind in [(graph, nx.DiGraph), (graph.undirected(), nx.Graph)]:
        rows = await view.window(-5, None).rolling(5).execute(Summary())
        assert [row["start"] for row in rows] == list(range(-5, 45, 5))
        for row in rows:
            inside = [event for event in events if row["start"] <= event[0] < row["end"]]
            assert measured(row) == pytest.approx(summary_of(inside, kind))
        (whole,) = await view.execute(Summary())
        assert measured(whole) == pytest.approx(summary_of(events, kind))


async def test_a_summary_counts_what_the_view_counts(engine):
    graph = await graph_of(engine, "a>b@1 a>b@3 b>c@2 c>d@6 alone@2 x>y@1")
    await graph.add_edge(None, "a", "b")
    await graph.delete_edge(4, "x", "y")
    narrow = graph.vertex_filter(lambda v: v.id != "b")
    for view, pieces in [(graph, 4), (graph.window(5, 9, persistent=True), 4), (narrow, 5)]:
        (row,), about = await view.execute(Summary()), await view.describe()
        counts = row["vertices"], row["edges"], row["events"], row["components"]
        assert counts == (about.vertices, about.edges, about.events, pieces)
    assert (await graph.execute(Summary()))[0]["burstiness"] == -1  # of the one gap, from 1 to 3
    (row,) = await (await empty_graph(engine)).execute(Summary())
    assert measured(row) == summary_of([])


@pytest.mark.parametrize("weight", [None, "weight"])
async def test_closeness_and_betweenness_are_networkxs(engine, monkeypatch, weight):
    monkeypatch.setattr(_sources, "BETWEEN_PAUSES", 1)
    network = random_network(3, text=bool(weight), vertices=150, edges=330)
    graph = await loaded(engine, network)
    for src, dst in list(network.edges)[::3]:  # an edge is as long as its least addition
        await graph.add_edge(2, src, dst, {"weight": 99.0})
    both_ways = nx.Graph()
    both_ways.add_nodes_from(network)
    both_ways.add_edges_from(sorted(network.edges(data=True), key=lambda e: -e[2]["weight"]))
    kept = sorted(network)[20:]
    for view, same in [
        (graph, network),
        (graph.undirected(), both_ways),
        (graph.vertex_filter(lambda v: v.id >= kept[0]), network.subgraph(kept).copy()),
    ]:
        rows = await view.execute(Closeness(weight))
        closeness = nx.closeness_centrality(same, distance=weight)
        assert rows.to_dict("closeness") == pytest.approx(closeness)
        harmonic = nx.harmonic_centrality(same, distance=weight)
        assert rows.to_dict("harmonic") == pytest.approx(harmonic)
        between = (await view.execute(Betweenness(weight=weight))).to_dict("betweenness")
        assert between == pytest.approx(nx.betweenness_centrality(same, weight=weight))


async def test_a_length_that_cannot_be_used_is_refused_with_its_edge(graph):
    await graph.add_edge(1, "a", "b", {"km": 0.0})
    await graph.add_edge(1, "b", "c", {"km": 2.0})
    rows = await graph.execute(Closeness("km"))
    assert rows.to_dict("closeness") == {"a": 0, "b": 0, "c": 0.5}
    assert rows.to_dict("harmonic") == {"a": 0, "b": 0, "c": 1}
    assert (await graph.execute(Betweenness(weight=EVENTS))).to_dict("betweenness")["b"] == 0.5
    with pytest.raises(InputError, match=r"'km' is 0\.0 on the edge from 'a' to 'b'.*above 0"):
        await graph.execute(Betweenness(weight="km"))
    await graph.add_edge(2, "b", "c")
    with pytest.raises(InputError, match="'km' is missing on the edge from 'b' to 'c'"):
        await graph.execute(Closeness("km"))


async def test_link_scores_are_networkxs_in_the_order_of_the_pairs(engine, monkeypatch):
    monkeypatch.setattr(link_scores, "PAIRS_AT_ONCE", 100)
    network = random_network(5, text=True, vertices=25, edges=80)
    graph, network = await loaded(engine, network), simple(network)
    network.add_node("new")
    pairs = list(itertools.permutations(network, 2))
    indexes = nx.jaccard_coefficient, nx.adamic_adar_index, nx.preferential_attachment
    expected = [[len(list(nx.common_neighbors(network, *pair))) for pair in pairs]]
    expected += [[score for *_, score in index(network, pairs)] for index in indexes]
    frame = pd.DataFrame(pairs, columns=["src", "dst"]).astype("category")
    assert LinkScores(frame) == LinkScores(pairs) == LinkScores(frame.to_dict("records"))
    assert LinkScores(iter(pairs)) == LinkScores(np.array(pairs)) == LinkScores(pairs)
    rows = await graph.execute(LinkScores(frame))
    assert [(row["src"], row["dst"]) for row in rows] == pairs
    for name, scores in zip(SCORES, expected, strict=True):
        assert [row[name] for row in rows] == pytest.approx(scores)


async def test_odd_pairs_get_an_answer_or_a_reason(engine):
    graph = await graph_of(engine, "a>b a>c")
    (row,) = await graph.execute(LinkScores([("a", "a")]))
    assert [row[name] for name in SCORES] == [2, 1, None, 4]
    assert (await graph.execute(LinkScores([]))).columns[-4:] == list(SCORES)
    (row,) = await graph.window(5, 6).execute(LinkScores([("b", "c")]))
    assert [row[name] for name in SCORES] == [0, 0, 0, 0]
    with pytest.raises(InputError, match="text"):
        await graph.execute(LinkScores([(1, 2)]))
    for pairs in [
        5,
        "ab",
        ["ab"],
        [(1, 2, 3)],
        [(1, "b")],
        [(1.5, 2.5)],
        [(1, None)],
        {"src": [1]},
    ]:
        with pytest.raises(InputError, match="LinkScores takes a table of src and dst"):
            LinkScores(pairs)


@pytest.mark.parametrize(
    ("algorithm", "later"),
    [
        (Betweenness(5), ["weight"]),
        (SIR("a", 0.5, 3), ["runs", "per_run"]),
        (SIS("a", 0.5, 3), ["runs", "per_run"]),
        (TemporalMotifs(3), ["ties"]),
    ],
)
def test_a_job_stored_before_a_parameter_was_added_takes_its_default(algorithm, later, monkeypatch):
    earlier = {key: v for key, v in algorithm.__getstate__().items() if key not in later}
    monkeypatch.setattr(type(algorithm), "__getstate__", lambda _: earlier)
    assert pickle.loads(pickle.dumps(algorithm)) == algorithm
