import itertools
import math
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest

from actorgraph.algorithms import TemporalMotifs, TwoEdgeMotifs
from actorgraph.algorithms.temporal_motifs import triangles
from tests.algorithms.event_lists import (
    by_id,
    dated,
    graph_from,
    random_events,
    read_events,
    vertices_of,
)
from tests.graphs import empty_graph

PAIRS = "in_out", "out_in", "in_in", "out_out"
TRIANGLES = ["kj ik", "kj ki", "jk ik", "jk ki", "ki jk", "ki kj", "ik jk", "ik kj"]


def in_order(events, key=None):
    return sorted((event for event in events if event[1] != event[2]), key=key)


def every_pair(events, delta):
    counts = {v: dict.fromkeys(PAIRS, 0) for v in vertices_of(events)}
    for (t1, *first), (t2, *second) in itertools.combinations(in_order(events), 2):
        shared = set(first) & set(second)
        if len(shared) == 1 and t1 < t2 and (delta is None or t2 - t1 <= delta):
            (v,) = shared
            counts[v]["_".join("out" if src == v else "in" for src, _ in (first, second))] += 1
    return {v: tuple(row.values()) for v, row in counts.items()}


def every_triple(events, delta, key=None):
    counts = {v: [0] * 40 for v in vertices_of(events)}
    for triple in itertools.combinations(in_order(events, key), 3):
        arcs = [event[1:] for event in triple]
        touched = set().union(*arcs)
        if triple[2][0] - triple[0][0] > delta or len(touched) > 3:
            continue
        centres = touched.intersection(*arcs)
        for v in centres:
            a, b, c = (dst if src == v else src for src, dst in arcs)
            group = 3 if a == b == c else 0 if a == b else 1 if a == c else 2
            counts[v][8 * group + int("".join(str(int(src == v)) for src, _ in arcs), 2)] += 1
        if not centres:
            letter = dict.fromkeys(touched, "k") | dict(zip(arcs[0], "ij", strict=True))
            shape = " ".join(letter[src] + letter[dst] for src, dst in arcs[1:])
            for v in touched:
                counts[v][32 + TRIANGLES.index(shape)] += 1
    return counts


async def test_pairs_agree_with_listing_them_all(any_engine):
    for seed, delta in enumerate([None, 0, 1, 4, 11]):
        events = random_events(seed, text=seed % 2)
        result = await (await graph_from(any_engine, events)).execute(TwoEdgeMotifs(delta))
        assert by_id(result, *PAIRS) == every_pair(events, delta)


@pytest.mark.parametrize(
    ("vertices", "span", "delta"), [(9, 25, 6), (14, 9, 100), (4, 30, 5), (5, 3, 0), (3, 40, 9)]
)
async def test_triples_agree_with_listing_them_all(any_engine, monkeypatch, vertices, span, delta):
    monkeypatch.setattr(triangles, "BATCH", 1)
    events = random_events(delta, vertices, 55, span, text=delta % 2)
    expected = every_triple(events, delta)
    assert any(any(row[32:]) for row in expected.values())
    result = await (await graph_from(any_engine, events)).execute(TemporalMotifs(delta))
    assert result.to_dict("motifs") == expected


async def test_ties_by_arrival_keep_the_order_of_writing_whatever_the_ids(engine, monkeypatch):
    monkeypatch.setattr(triangles, "BATCH", 1)
    events = random_events(4, 6, 45, span=5, text=True)
    graph = await graph_from(engine, events[:40])
    for event in [*events[40:], (None, *events[0][1:])]:
        await graph.add_edge(*event)
    rows = await graph.execute(TemporalMotifs(2, ties="arrival"))
    assert (
        rows.to_dict("motifs") == every_triple(events, 2, lambda e: e[0]) != every_triple(events, 2)
    )
    async for rows in graph.window(-5, 1).rolling(2).execute(TemporalMotifs(2, ties="arrival")):
        inside = [event for event in events if rows.start <= event[0] < rows.end]
        assert rows.to_dict("motifs") == every_triple(inside, 2, lambda e: e[0])


@pytest.mark.parametrize(
    ("events", "name"),
    [("ja ak aj", "star_jkj_ioo"), ("aj ja ja", "pair_oii"), ("aj ka jk", "triangle_ij_ki_jk")],
)
async def test_a_slots_name_spells_its_events(engine, events, name):
    graph = await graph_from(engine, [(t, *ends) for t, ends in enumerate(events.split())])
    counts = (await graph.execute(TemporalMotifs(9))).to_dict("motifs")["a"]
    assert [n for n, count in zip(TemporalMotifs.NAMES, counts, strict=True) if count] == [name]


async def test_a_triangle_is_found_wherever_it_lies_in_time(engine):
    """Each lasts exactly delta, and they begin at every instant of a long range."""
    corners = [(0, 0, 1), (1, 1, 2), (3, 2, 0)]
    events = [(k + t - 200, 3 * k + a, 3 * k + b) for k in range(400) for t, a, b in corners]
    graph = await graph_from(engine, events)
    for delta, count in [(3, 400), (2, 0)]:
        (row,) = await graph.execute(TemporalMotifs(delta, per_vertex=False))
        assert row["motifs"][32 + TRIANGLES.index("jk ki")] == sum(row["motifs"]) == count


async def test_a_dated_graph_takes_a_duration_and_timeless_events_are_in_no_motif(remote_engine):
    events = dated(random_events(1, count=50, text=True))
    graph = await graph_from(remote_engine, events)
    for _, src, dst in events[:10]:
        await graph.add_edge(None, dst, src)
    assert by_id(await graph.execute(TwoEdgeMotifs()), *PAIRS) == every_pair(events, None)
    pairs = await graph.execute(TwoEdgeMotifs(timedelta(2)))
    assert by_id(pairs, *PAIRS) == every_pair(events, timedelta(2))
    triples = await graph.execute(TemporalMotifs("1 week"))
    assert triples.to_dict("motifs") == every_triple(events, timedelta(7))


async def test_times_at_the_ends_of_the_clock_do_not_overflow(engine):
    far = 2**63 - 2
    times = [-far, -far + 1, -3, 0, 4, far - 1, far]
    events = [(times[time % 7], src, dst) for time, src, dst in random_events(2, 4, 30)]
    graph = await graph_from(engine, events)
    for delta in (None, 5, far):
        assert by_id(await graph.execute(TwoEdgeMotifs(delta)), *PAIRS) == every_pair(events, delta)
    for delta in (5, far):
        result = await graph.execute(TemporalMotifs(delta))
        assert result.to_dict("motifs") == every_triple(events, delta)


async def test_the_published_answers(any_engine, data):
    def answers(name):
        lines = (data / "small/MotifCount" / name).read_text().split()
        return [(*keys, counts.strip("()")) for *keys, counts in (x.split(",") for x in lines)]

    graph = await graph_from(any_engine, read_events(data / "small/MotifCount/motiftest.csv"))
    rows = [
        [(*map(str, keys), ";".join(map(str, counts))) for *keys, counts in map(dict.values, table)]
        for table in [
            (await graph.execute(TemporalMotifs(10, each))).to_arrow().to_pylist()
            for each in (True, False)
        ]
    ]
    assert sorted(rows[0]) == sorted(answers("tMotifLocalResults.csv"))
    assert rows[1] == answers("tMotifCorrectResults.csv")


async def test_an_empty_graph_has_totals_of_zero(graph):
    (row,) = await graph.execute(TemporalMotifs("1 day", per_vertex=False))
    assert row["motifs"] == [0] * 40


async def test_hubs_and_a_busy_pair_do_not_make_it_quadratic(engine):
    """Vertex 0 pays 1 n times, then each of n leaves; then 1 pays each leaf."""
    n = 100_000
    leaves, zeros, ones = np.arange(2, n + 2), np.zeros(n, int), np.ones(n, int)
    src, dst = np.concatenate([zeros, zeros, ones]), np.concatenate([ones, leaves, leaves])
    graph = await empty_graph(engine)
    await graph.load_edges(pa.table({"src": src, "dst": dst, "time": np.arange(3 * n)}))

    pairs = by_id(await graph.execute(TwoEdgeMotifs()), *PAIRS)
    assert pairs[0] == (0, 0, 0, n * n + math.comb(n, 2))
    assert pairs[1] == (n * n, 0, 0, math.comb(n, 2))
    (row,) = await graph.execute(TemporalMotifs(3 * n, per_vertex=False))
    stars, twos = math.comb(n, 2) * n, math.comb(n, 3)
    expected = {
        0b111: stars,
        0b001: stars,
        24: twos,
        31: twos,
        32 + TRIANGLES.index("ik jk"): n * n,
    }
    assert {slot: count for slot, count in enumerate(row["motifs"]) if count} == expected


async def test_an_undirected_motif_has_three_different_events_each_read_both_ways(any_engine):
    two = await graph_from(any_engine, [(1, "a", "b"), (2, "b", "a")])
    assert (await two.undirected().execute(TemporalMotifs(9, False)))[0]["motifs"] == [0] * 40
    events = [(t, *event[1:]) for t, event in enumerate(random_events(3, 5, 22, 9))]
    expected = {v: np.zeros(40, int) for v in vertices_of(events)}
    for triple in itertools.combinations(events, 3):
        for turned in itertools.product(*([(t, a, b), (t, b, a)] for t, a, b in triple)):
            for v, counts in every_triple(turned, 8).items():
                expected[v] += counts
    assert sum(expected.values()).all()
    result = await (await graph_from(any_engine, events)).undirected().execute(TemporalMotifs(8))
    assert result.to_dict("motifs") == {v: counts.tolist() for v, counts in expected.items()}
    same = await graph_from(any_engine, [(1, "a", "b")] * 2 + [(1, "b", "a")] * 2)
    counts = (await same.undirected().execute(TemporalMotifs(0))).to_dict("motifs")
    assert counts["a"] == counts["b"] == [0] * 24 + [math.comb(4, 3)] * 8 + [0] * 8
