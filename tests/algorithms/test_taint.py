import csv
import itertools

import pytest

from actorgraph.algorithms import Taint
from tests.algorithms.event_lists import (
    by_id,
    dated,
    day,
    graph_from,
    random_events,
    read_events,
    vertices_of,
)
from tests.graphs import graph_of

COLUMNS = "tainted_at", "tainted_by"


def replay(events, seeds, start, stop=(), strict=False):
    taint = dict.fromkeys(seeds, (start, None))
    for time, tied in itertools.groupby(sorted(events), lambda event: event[0]):
        tied = list(tied)
        for _, src, dst in tied * len(tied):
            if src in taint and src not in stop and src != dst and dst not in seeds:
                since = taint[src][0]
                if since < time or (since == time and not strict):
                    taint[dst] = min(taint.get(dst, (time, src)), (time, src))
    return {v: taint.get(v, (None, None)) for v in vertices_of(events)}


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("strict", [False, True])
async def test_it_agrees_with_a_replay_in_time_order(any_engine, mode, strict):
    for seed in (0, 3, 4):
        events = random_events(seed, vertices=25, count=130, span=12, text=seed % 2)
        ids = vertices_of(events)
        options = ids[3:5], seed - 6, ids[4 + seed % 2 : 8], strict
        graph = await graph_from(any_engine, events)
        result = await graph.execute(Taint(*options)).start(mode=mode)
        assert by_id(result, *COLUMNS) == replay(events, *options)


@pytest.mark.parametrize("mode", ["sync", "async"])
async def test_dates_go_in_and_come_out(remote_engine, both_ways, mode):
    events = dated(random_events(7, vertices=20, text=True))
    seeds = vertices_of(events)[:2]
    graph = await graph_from(remote_engine, events)
    result = await graph.execute(Taint(seeds, "2024-01-02", strict=True)).start(mode=mode)
    assert by_id(result, *COLUMNS) == replay(events, seeds, day(1), strict=True)


async def test_the_published_answers(engine, data):
    graph = await graph_from(engine, read_events(data / "lotr/lotr.csv"))
    with (data / "lotr/expected/generic_taint.csv").open() as file:
        rows = sorted(csv.reader(file), key=lambda row: (int(row[4]), row[5]))
    windows = {}
    for last, width, vertex, _, time, sender in rows:
        first = int(time), None if sender == "startPoint" else sender
        windows.setdefault((int(last), int(width)), {}).setdefault(vertex, first)
    assert len(windows) == 8
    for (last, width), expected in windows.items():
        view = graph.window(last - width + 1, last + 1)
        found = by_id(await view.execute(Taint(["Bilbo"], 1, stop=["Aragorn"])), *COLUMNS)
        assert {v: taint for v, taint in found.items() if taint[0] is not None} == expected


async def test_a_tie_on_a_path_is_crossed_unless_strict(engine):
    for order in itertools.permutations(["m>x@2", "m>y@2", "x>z@2"]):
        graph = await graph_of(engine, " ".join([*order, "s>m@1"]))
        for strict, z in [(True, None), (False, 2)]:
            result = await graph.execute(Taint(["s"], 0, strict=strict))
            assert result.to_dict("tainted_at") == {"s": 0, "m": 1, "x": 2, "y": 2, "z": z}


async def test_an_earlier_arrival_by_a_longer_path_is_passed_on(engine):
    graph = await graph_of(engine, "a>b@10 a>x@1 x>y@2 a>y@20 y>b@3 b>c@4")
    assert by_id(await graph.execute(Taint("a", 0)), *COLUMNS)["c"] == (4, "b")


async def test_timeless_events_and_seeds_outside_the_window_taint_nobody(engine):
    graph = await graph_of(engine, "a>b@1 c>d@5")
    await graph.add_edge(None, "a", "c")
    taint = Taint(["a"], 0, stop=["never seen"])
    assert (await graph.execute(taint)).to_dict("tainted_by") == dict.fromkeys("acd") | {"b": "a"}
    assert (await graph.window(5, 6).execute(taint)).to_dict("tainted_at") == dict.fromkeys("cd")


async def test_a_trail_cut_short_says_so(engine):
    graph = await graph_of(engine, "1>2@1 2>3@2 3>4@3 4>5@4")
    assert (await graph.execute(Taint([1], 0))).converged
    assert not (await graph.execute(Taint([1], 0)).start(max_supersteps=3)).converged
