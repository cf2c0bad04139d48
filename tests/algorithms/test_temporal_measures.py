"""Reach and closeness in time, from every vertex, against one search at a time."""

import math
from datetime import timedelta

import pytest

from actorgraph import InputError
from actorgraph.algorithms import TemporalCloseness, TemporalPaths, TemporalReach
from tests.algorithms.event_lists import day, graph_from, random_events, vertices_of
from tests.graphs import graph_of


def walks_from(source, events):
    """`(end, first time, last time, hops)` of every walk in strict time order."""
    found = set()
    for time, src, dst in sorted(events):
        longer = {(dst, a, time, hops + 1) for v, a, b, hops in found if v == src and b < time}
        found |= (
            (longer | ({(dst, time, time, 1)} if src == source else set())) if src != dst else set()
        )
    return found


def closeness_of(events, distance):
    sums = {}
    for source in vertices_of(events):
        least = {}
        for end, first, last, hops in walks_from(source, events):
            own = {"duration": last - first + 1, "arrival": last + 1, "hops": hops}[distance]
            least[end] = min(least.get(end, math.inf), own)
        sums[source] = sum(1 / own for end, own in least.items() if end != source)
    return sums


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("direction", ["out", "in"])
async def test_reach_counts_the_others_that_temporal_paths_reaches(engine, direction, strict):
    events = random_events(4, vertices=16, count=34, span=8, text=strict)
    graph = await graph_from(engine, [*events, (20, *events[0][1:])])
    await graph.add_edge(None, *vertices_of(events)[:2])
    view = graph.undirected().window(None, -2) if direction == "in" and not strict else graph
    found = (await view.execute(TemporalReach(direction, strict))).to_dict("reach")
    paths = {v: await view.execute(TemporalPaths(v, direction, strict=strict)) for v in found}
    assert found == {v: len(rows) - 1 for v, rows in paths.items()}
    assert len(set(found.values())) > 2


async def test_reach_follows_a_long_chain_of_equal_times_across_several_passes(engine):
    size = 1100
    graph = await graph_from(engine, [(1, k, k + 1) for k in range(size)])
    reach = (await graph.execute(TemporalReach())).to_dict("reach")
    assert reach == {k: size - k for k in range(size + 1)}
    reach = (await graph.execute(TemporalReach("in", strict=True))).to_dict("reach")
    assert reach == {k: min(k, 1) for k in range(size + 1)}


@pytest.mark.parametrize("distance", ["duration", "arrival", "hops"])
async def test_closeness_agrees_with_listing_every_walk(engine, distance):
    events = [(t + 5, *ends) for t, *ends in random_events(2, vertices=80, count=170, span=90)]
    expected = pytest.approx(closeness_of(events, distance))
    rows = await (await graph_from(engine, events)).execute(TemporalCloseness(distance))
    assert rows.to_dict("closeness") == expected
    in_seconds = [(day(0) + timedelta(seconds=t), *ends) for t, *ends in events]
    rows = await (await graph_from(engine, in_seconds)).execute(TemporalCloseness(distance, day(0)))
    assert rows.to_dict("closeness") == expected


async def test_closeness_is_what_temporalgraphlib_gave(engine):
    """As its version 1.7.1 printed them, with a transition time of 1."""
    graph = await graph_of(engine, "0>1@2 1>2@5 2>3@6 0>3@20")
    for distance, theirs in [
        ("duration", [2.25, 1.5, 1, 0]),
        ("arrival", [0.6428571428571428, 0.30952380952380953, 0.14285714285714285, 0]),
        ("hops", [2.5, 1.5, 1, 0]),
    ]:
        rows = await graph.execute(TemporalCloseness(distance))
        assert rows.to_dict("closeness") == pytest.approx(dict(enumerate(theirs)))


async def test_arrivals_count_from_the_start_and_no_time_overflows(engine):
    far = 2**63 - 2
    graph = await graph_from(engine, [(-far, 1, 2), (far - 1, 2, 3), (far, 3, 4)])
    with pytest.raises(InputError, match="Pass start="):
        await graph.execute(TemporalCloseness("arrival"))
    late = await graph.execute(TemporalCloseness("arrival", start=far - 3))
    assert late.to_dict("closeness") == pytest.approx({1: 0, 2: 1 / 3 + 1 / 4, 3: 1 / 4, 4: 0})
    rows = await graph.execute(TemporalCloseness())
    assert rows.to_dict("closeness") == pytest.approx({1: 1, 2: 1.5, 3: 1, 4: 0})
