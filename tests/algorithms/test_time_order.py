"""Paths, cycles and features, each against a few lines of brute force."""

import asyncio
import itertools
import math
import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from actorgraph import Engine, InputError
from actorgraph.algorithms import (
    EventFeatures,
    TemporalCycles,
    TemporalPaths,
    VertexList,
    event_features,
)
from actorgraph.algorithms.temporal_cycles import search
from tests.algorithms.event_lists import dated, day, random_events, vertices_of
from tests.graphs import empty_graph

AMOUNTS = [None, 0.1, 0.2, 0.3, 1.0, 2.0, -7.5, 1e15, 3e-9]


@pytest.fixture(autouse=True)
def tiny_rounds(monkeypatch):
    monkeypatch.setattr(event_features, "ROWS_AT_ONCE", 20)
    for name, value in {"STEPS_AT_ONCE": 50, "ROOM": 200, "LONG_SEARCH": 6}.items():
        monkeypatch.setattr(search, name, value)


def payments(seed, amounts=AMOUNTS, **shape):
    chance = random.Random(seed)
    return [(*event, chance.choice(amounts)) for event in random_events(seed, **shape)]


async def graph_from(engine, events):
    graph = await empty_graph(engine)
    columns = map(list, zip(*events, strict=True))
    await graph.load_edges(
        pa.table(dict(zip(("time", "src", "dst", "amount"), columns, strict=False)))
    )
    return graph


def both_ways(events):
    return events + [(t, b, a, *rest) for t, a, b, *rest in events if a != b]


def follows(before, after, wait, strict):
    return strict <= after - before <= (math.inf if wait is None else wait)


def earliest(events, seeds, hops, wait, strict):
    events = [e for e in events if e[1] != e[2]]
    best, ends = {}, {(b, t) for t, a, b in events if a in seeds}
    for count in range(1, 1 + (len(events) if hops is None else hops)):
        for vertex, time in ends:
            best[vertex] = min(best.get(vertex, (time, count)), (time, count))
        ends = {
            (b, t) for t, a, b in events for v, s in ends if v == a and follows(s, t, wait, strict)
        }
    return best | dict.fromkeys(seeds, (None, 0))


@pytest.mark.parametrize("text", [False, True])
async def test_paths_are_the_earliest_and_then_the_shortest(any_engine, text):
    events = random_events(text, vertices=14, count=50, span=14, text=text)
    graph, seeds = await graph_from(any_engine, events), vertices_of(events)[3 : 4 + text]
    options = ["out", "in"], [None, 0, 2], [None, 0, 2], [False, True]
    for direction, hops, wait, strict in itertools.product(*options):
        rows = await graph.execute(TemporalPaths(seeds, direction, hops, wait, strict))
        sign, way = (1, 1) if direction == "out" else (-1, -1)
        seen = [(sign * t, *(a, b)[::way]) for t, a, b in events]
        found = {r["id"]: (r["reached_at"] and sign * r["reached_at"], r["hops"]) for r in rows}
        assert (found, len(rows)) == (earliest(seen, seeds, hops, wait, strict), len(found))
        for row in rows:
            path, times = row["path"], row["times"]
            assert set(zip(times, path[:-1], path[1:], strict=True)) <= set(events)
            assert all(follows(*pair, wait, strict) for pair in itertools.pairwise(times))
            assert path[::way][0] in seeds and path[::way][-1] == row["id"]
            assert (len(times), [None, *times[::way]][-1]) == (row["hops"], row["reached_at"])


async def test_the_paths_do_not_depend_on_the_partitions_or_the_order_of_loading(remote_engine):
    events = random_events(5, vertices=20, count=120, span=6, text=True)
    async with Engine(partitions=1) as alone:
        graphs = await graph_from(alone, events), await graph_from(remote_engine, events[::-1])
        for wait in (None, 1):
            paths = TemporalPaths(events[0][1], max_wait=wait) >> VertexList(["path", "times"])
            one, other = [(await g.execute(paths)).to_arrow().sort_by("id") for g in graphs]
            assert one == other and max(map(len, one["path"].to_pylist())) > 2


def cycles_in(events, delta, longest=6, shortest=2, keep=None, strict=True):
    def grown(walk):
        (first, home, *_), (time, _, here, amount) = walk[0], walk[-1]
        path = [event[1] for event in walk]
        if here == home:
            if len(walk) >= shortest and (time > first or home == min(path)):
                yield tuple(path), tuple(e[0] for e in walk), tuple(e[3] for e in walk)
        elif len(walk) < longest and here not in path:
            for t, a, b, x in events:
                fits = not keep or (
                    None not in (x, amount) and keep[0] * amount <= x <= keep[1] * amount
                )
                if a == here and time + strict <= t <= first + delta and fits:
                    yield from grown([*walk, (t, a, b, x)])

    return Counter(cycle for event in events for cycle in grown([event]))


def listed(rows):
    assert all(row["length"] == len(row["path"]) for row in rows)
    return Counter(tuple(tuple(row[c]) for c in ("path", "times", "amounts")) for row in rows)


@pytest.mark.parametrize("text", [False, True])
async def test_cycles_are_all_those_in_time_order(any_engine, text):
    events = payments(text, [None, 1.0, 2.0, 2.0, 3.0], vertices=6, count=55, span=10, text=text)
    graph, total = await graph_from(any_engine, events), 0
    options = [0, 4], [(2, 2), (6, 2), (4, 3)], [None, (0.5, 1)], [False, True]
    for delta, lengths, keep, strict in itertools.product(*options):
        expected = cycles_in(events, delta, *lengths, keep, strict)
        arguments = delta, *lengths, "amount", keep, strict
        assert listed(await graph.execute(TemporalCycles(*arguments, expected.total()))) == expected
        counts = await graph.execute(TemporalCycles(*arguments, limit=0, per_vertex=True))
        through = Counter(vertex for path, _, _ in expected.elements() for vertex in path)
        assert counts.to_dict("cycles") == {
            v: through[v] for v in vertices_of(e[:3] for e in events)
        }
        total += expected.total()
    assert total > 300


@pytest.mark.parametrize("keep", [None, (0.5, 1)])
async def test_an_undirected_cycle_uses_no_event_twice(any_engine, keep):
    one = await graph_from(any_engine, [(1, "a", "b")])
    assert len(await one.undirected().execute(TemporalCycles(5, strict=False))) == 0
    events = payments(5, [None, 1.0, 2.0, 3.0], vertices=4, count=25, span=4)
    events = [event for event in events if event[1] != event[2]]
    expected = cycles_in(both_ways(events), 1, 3, 2, keep, False)
    there_and_back = (cycles_in(both_ways([event]), 1, 3, 2, keep, False) for event in events)
    expected -= sum(there_and_back, Counter())
    assert any(len(path) == 2 and times[0] == times[1] for path, times, _ in expected)
    view = (await graph_from(any_engine, events)).undirected()
    assert listed(await view.execute(TemporalCycles(1, 3, 2, "amount", keep, False))) == expected
    counts = await view.execute(TemporalCycles(1, 3, 2, "amount", keep, False, per_vertex=True))
    through = Counter(vertex for path, _, _ in expected.elements() for vertex in path)
    assert +Counter(counts.to_dict("cycles")) == through


async def test_an_explosion_of_cycles_ends_at_the_limit_and_can_be_canceled(engine):
    pairs = list(itertools.permutations(range(25), 2))
    graph = await graph_from(engine, [(t, *pair) for t in range(20) for pair in pairs])
    with pytest.raises(InputError, match=r"more than 100 cycles.*Narrow delta"):
        await graph.execute(TemporalCycles(20, max_length=12, limit=100))
    job = graph.execute(TemporalCycles(20, max_length=12, per_vertex=True)).start()
    while job.status().superstep < 2 and job.status().state == "running":
        await asyncio.sleep(0.01)
    await job.cancel()
    assert job.status().state == "canceled"


async def test_the_search_does_not_wander_where_no_cycle_closes(engine, monkeypatch):
    monkeypatch.setattr(search, "STEPS_AT_ONCE", 1 << 16)
    layers = [range(20 * k, 20 * k + 20) for k in range(12)]
    events = [(k, a, b) for k in range(11) for a in layers[k] for b in layers[k + 1]]
    graph = await graph_from(engine, events + [(50, -1, vertex) for vertex in range(240)])
    assert len(await graph.execute(TemporalCycles(100, max_length=12))) == 0


def features_of(events, windows, most, time, src, dst):
    row = {"time": time, "src": src, "dst": dst}
    for label, length in windows.items():
        seen = [event for event in events if time - length <= event[0] < time]
        for (end, vertex), way in itertools.product([("src", src), ("dst", dst)], ["in", "out"]):
            near, far = (2, 1) if way == "in" else (1, 2)
            own = [event for event in seen if event[near] == vertex]
            values = [event[3] for event in own if event[3] is not None]
            row[f"{end}_{way}_count_{label}"] = len(own)
            row[f"{end}_{way}_distinct_{label}"] = len({event[far] for event in own})
            row[f"{end}_{way}_sum_{label}"] = math.fsum(values)
            row[f"{end}_{way}_max_{label}"] = max(values, default=None)
        row[f"pair_count_{label}"] = sum(event[1:3] == (src, dst) for event in seen)
        row[f"back_count_{label}"] = sum(event[1:3] == (dst, src) for event in seen)
        ends, lengths = {(dst, -math.inf)}, []
        for count in range(2, most + 1):
            ends = {(b, t) for t, a, b, _ in seen for v, s in ends if v == a != b and t > s}
            lengths += [count for vertex, _ in ends if vertex == src != dst]
        row[f"cycle_{label}"] = min(lengths, default=0)
    return row


def bag(rows, without=("timestamp", "start", "end")):
    return Counter(frozenset((k, v) for k, v in row.items() if k not in without) for row in rows)


@pytest.mark.parametrize(("text", "most"), [(False, 6), (True, 3), (True, 4), (False, 2)])
async def test_features_describe_the_past_alone_in_batch_and_one_at_a_time(any_engine, text, most):
    events, windows = payments(most, vertices=12, count=90, text=text), {"a": 3, "b": 18, "no": 0}
    graph = await graph_from(any_engine, events)
    features = EventFeatures(windows, "amount", most, "amount")
    expected = [features_of(events, windows, most, *e[:3]) | {"amount": e[3]} for e in events]
    rows = await graph.execute(features)
    assert bag(rows) == bag(expected)
    assert {row["cycle_b"] for row in expected} >= {0, *range(2, min(most, 4) + 1)}
    for row in sorted(rows, key=lambda row: -row["cycle_b"])[::5]:
        served = await features.at(graph, row["time"], row["src"], row["dst"], row)
        assert list(served.items()) == list(row.items())[1:]
    known, (one, other) = events[0][1], ["x", "y"] if text else [1000, 1001]
    for event in (9, known, one), (99, one, other), (12, one, known):
        served = await features.at(graph, *event)
        assert served.as_dict() == features_of(events, windows, most, *event) | {"amount": None}


async def test_sums_are_exact_over_the_whole_range_of_floats(engine):
    chance = random.Random(1)
    amounts = [chance.uniform(-1, 1) * 2.0 ** chance.randrange(-70, 70) for _ in range(30)]
    events = payments(
        2, [*amounts, 5e-324, 1e200, 1.0, 2**-53, 2**-106, math.inf], vertices=4, count=150
    )
    rows = await (await graph_from(engine, events)).execute(EventFeatures({"w": 3}, "amount", 2))
    assert bag(rows) == bag(features_of(events, {"w": 3}, 2, *event[:3]) for event in events)


async def test_a_hub_with_a_full_window_is_not_quadratic(engine, monkeypatch):
    monkeypatch.setattr(event_features, "ROWS_AT_ONCE", 1 << 16)
    time = np.arange(200_000)
    leaf, paying = time // 2 + 1, time % 2
    graph = await empty_graph(engine)
    columns = {"time": time, "src": leaf * paying, "dst": leaf * (1 - paying), "amount": -time}
    await graph.load_edges(pa.table(columns))
    rows = (
        (await graph.execute(EventFeatures({"w": 10**6}, "amount", 6))).to_arrow().sort_by("time")
    )
    assert rows["dst_in_distinct_w"].to_pylist()[1::2] == list(range(100_000))
    assert rows["cycle_w"].to_pylist() == [0, 2] * 100_000


async def test_all_three_follow_sweeps_and_undirected_views(engine):
    events = payments(3, vertices=7, count=40)
    graph, seed = await graph_from(engine, events[::2]), events[0][1]
    for time, src, dst, amount in events[1::2]:
        await graph.add_edge(time, src, dst, {"amount": amount})
    features = EventFeatures({"w": 4}, "amount", 3)
    for view, seen in (graph, events), (graph.undirected(), both_ways(events)):
        for sweep in view.rolling(9, 3), view.expanding(7):
            algorithms = TemporalPaths(seed), TemporalCycles(4, amount="amount"), features
            results = [[w async for w in sweep.execute(algorithm)] for algorithm in algorithms]
            for paths, cycles, rows in zip(*results, strict=True):
                start = -math.inf if paths.start is None else paths.start
                inside = [event for event in seen if start <= event[0] < paths.end]
                plain = [event[:3] for event in inside]
                seeds = {seed} & set(vertices_of(plain))
                found = {row["id"]: (row["reached_at"], row["hops"]) for row in paths}
                assert found == earliest(plain, seeds, None, None, False)
                assert listed(cycles) == cycles_in(inside, 4)
                once = [event for event in plain if view is graph or event[1] <= event[2]]
                assert bag(rows) == bag(features_of(inside, {"w": 4}, 3, *event) for event in once)
        served = await features.at(view, 9, *events[0][1:3])
        assert served.as_dict() == features_of(seen, {"w": 4}, 3, 9, *events[0][1:3])


async def test_dates_work_and_timeless_events_are_in_no_walk_or_window(engine):
    graph = await graph_from(engine, dated([(1, "a", "b"), (2, "b", "c"), (4, "c", "a")]))
    await graph.add_edge(None, "a", "c")
    await graph.add_edge(None, "b", "a")
    (cycle,) = await graph.execute(TemporalCycles("3 days"))
    assert (cycle["path"], cycle["times"]) == (["a", "b", "c"], [day(1), day(2), day(4)])
    paths = await graph.execute(TemporalPaths("a", "in", max_wait="2 days"))
    assert paths.to_dict("reached_at") == {"a": None, "b": day(2), "c": day(4)}
    features = EventFeatures({"week": "7 days"}, max_cycle=3)
    rows = await graph.execute(features)
    counts = {(r["time"], r["src_in_count_week"], r["cycle_week"]) for r in rows}
    assert (len(rows), counts) == (
        5,
        {(None, 0, 0), (day(1), 0, 0), (day(2), 1, 0), (day(4), 1, 3)},
    )
    served = await features.at(graph, day(4).isoformat(), "c", "a")
    assert bag([served]) == bag(row for row in rows if row["time"] == day(4))


async def test_an_empty_graph_has_the_columns_and_no_rows(graph):
    features = EventFeatures({"day": "1 day"}, "amount", 4)
    for algorithm, column in (
        (features, "cycle_day"),
        (TemporalCycles("1h"), "path"),
        (TemporalPaths([]), "hops"),
    ):
        assert (await graph.execute(algorithm)).to_arrow()[column].to_pylist() == []
    assert (await features.at(graph, day(1), "a", "b"))["src_out_sum_day"] == 0


async def test_bad_arguments_are_refused_by_name(graph):
    await graph.add_edge(1, "a", "b", {"note": "rent"})
    for make, message in [
        (lambda: TemporalCycles(1, keep=(0.5, 1)), "amount="),
        (lambda: TemporalCycles(1, amount="x", keep=(2, 1)), "low <= high"),
        (lambda: TemporalCycles(1, max_length=3, min_length=4), "above max_length"),
        (lambda: TemporalCycles(1, amount="note"), "'note' as an amount"),
        (lambda: TemporalPaths("a", "both"), "'out' or 'in'"),
        (lambda: TemporalPaths("nobody"), "nobody"),
        (lambda: EventFeatures({}), "labels and durations"),
        (lambda: EventFeatures({"w": -1}), "a duration"),
        (lambda: EventFeatures({"w": "1 day"}), "integer ticks"),
        (lambda: EventFeatures({"w": 1}, "amount"), "'amount'. They have: note"),
    ]:
        with pytest.raises(InputError, match=message):
            await graph.execute(make())
    with pytest.raises(InputError, match="has text ids"):
        await EventFeatures({"w": 1}).at(graph, 2, "a", 7)
