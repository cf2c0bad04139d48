"""What the community, spreading, motif and list algorithms all promise."""

import random
from datetime import timedelta

import pytest

from actorgraph import InputError
from actorgraph.algorithms import (
    CBOD,
    LPA,
    SIR,
    SIS,
    SLPA,
    Degree,
    EdgeList,
    Taint,
    TemporalMotifs,
    TwoEdgeMotifs,
    VertexList,
    WattsCascade,
)
from tests.algorithms.event_lists import graph_from, random_events
from tests.graphs import graph_of, sorted_rows

EVENTS = random_events(5, vertices=30, count=150, text=True)
SEEDS = sorted({src for _, src, _ in EVENTS[:4]})
SEEDED = [WattsCascade(SEEDS), Taint(SEEDS, -5), SIR(SEEDS, 0.7, 9), SIS(SEEDS, 0.7, 4)]

# Each with what it gives for a vertex alone, SEEDS[0] at time 1.
ALONE = {
    LPA(): [(SEEDS[0],)],
    SLPA(10, 2): [([SEEDS[0]],)],
    CBOD(labeler=LPA(2)): [],
    WattsCascade(SEEDS[0]): [(True,)],
    Taint(SEEDS[0], -5): [(-5, None)],
    SIR(SEEDS[0], 0.8, 12): [("infected", None, 1)],
    SIS(SEEDS[0], 0.8, 7): [("infected", None, 1)],
    TwoEdgeMotifs(5): [(0, 0, 0, 0)],
    TemporalMotifs(8): [([0] * 40,)],
    VertexList(["name"]): [(SEEDS[0],)],
    EdgeList(events=True): [],
}


def name(algorithm):
    return type(algorithm).__name__


def values(result):
    table = result.to_arrow()
    kept = [column for column in table.column_names if column not in ("timestamp", "start", "end")]
    return sorted(table.select(kept).to_pylist(), key=repr)


async def test_the_rows_depend_on_neither_partitions_nor_order_of_loading(
    any_engine, remote_engine
):
    graph = await graph_from(any_engine, EVENTS)
    other = await graph_from(remote_engine, random.Random(0).sample(EVENTS, len(EVENTS)))
    for algorithm in [*ALONE, *SEEDED]:
        rows = sorted_rows(await graph.execute(algorithm))
        assert len(rows) > 20
        assert rows == sorted_rows(await other.execute(algorithm)), algorithm


@pytest.mark.parametrize("algorithm", ALONE, ids=name)
async def test_the_rows_are_the_same_anywhere_in_a_chain(engine, algorithm):
    graph = await graph_from(engine, EVENTS)
    chained = await graph.execute(Degree() >> algorithm >> algorithm)
    assert sorted_rows(chained) == sorted_rows(await graph.execute(algorithm))


@pytest.mark.parametrize("algorithm", ALONE, ids=name)
async def test_a_window_of_a_sweep_is_like_a_graph_of_its_events_alone(engine, algorithm):
    graph = await graph_from(engine, [*EVENTS, (50, SEEDS[0], "late")])
    windows = [window async for window in graph.rolling(14).execute(algorithm)]
    assert [len(window) > 0 for window in windows] == [True, True, False, True]
    for window in windows[:2]:
        alone = await graph_from(engine, [e for e in EVENTS if window.start <= e[0] < window.end])
        await alone.add_vertex(99, SEEDS[0])
        assert values(window) == values(await alone.at(window.end - 1).execute(algorithm))
    assert windows[2].to_arrow().column_names == windows[0].to_arrow().column_names


@pytest.mark.parametrize("algorithm", ALONE, ids=name)
async def test_a_reversed_view_is_like_a_graph_of_reversed_events(engine, algorithm):
    graph = await graph_from(engine, EVENTS)
    flipped = await graph_from(engine, [(time, dst, src) for time, src, dst in EVENTS])
    assert values(await graph.reversed().execute(algorithm)) == values(
        await flipped.execute(algorithm)
    )


@pytest.mark.parametrize("algorithm", ALONE, ids=name)
async def test_the_empty_graph_and_a_vertex_alone(engine, graph, algorithm):
    assert len(await graph.execute(algorithm)) == 0
    result = await (await graph_of(engine, SEEDS[0])).execute(algorithm)
    assert [tuple(row.values())[1:] for row in values(result)] == ALONE[algorithm]


async def test_an_empty_graph_takes_dates_too(graph):
    for algorithm in Taint("a", "2024-01-01"), SIR("a", 1, "1d", "2024-01-01"), TwoEdgeMotifs("1d"):
        assert len(await graph.execute(algorithm)) == 0


@pytest.mark.parametrize("algorithm", SEEDED, ids=name)
async def test_a_seed_that_the_graph_never_held_is_an_error(engine, algorithm):
    with pytest.raises(InputError, match=f"never held the vertex '{SEEDS[0]}'"):
        await (await graph_of(engine, "a>b")).execute(algorithm)


@pytest.mark.parametrize(
    "algorithm", [Taint("a", "2024-01-01"), SIS("a", 1, "2 days"), TemporalMotifs("2 days")]
)
async def test_dates_on_a_graph_of_ticks_are_an_error(engine, algorithm):
    with pytest.raises(InputError, match="this graph has integer ticks"):
        await (await graph_of(engine, "a>b")).execute(algorithm)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LPA(iterations=-1), "iterations must be a whole number from 0"),
        (lambda: LPA(stickiness=1.5), "stickiness must be a number from 0 to 1"),
        (lambda: LPA(seed=2**64), "seed must be a whole number from 0 to"),
        (lambda: SLPA(max_communities=0), "max_communities must be a whole number from 1"),
        (lambda: SLPA(threshold=-0.1), "threshold must be a number from 0 to 1"),
        (lambda: CBOD(cutoff=2), "cutoff must be a number from 0 to 1"),
        (lambda: CBOD(labeler=LPA), "labeler must be an algorithm"),
        (
            lambda: WattsCascade([1], float("nan")),
            "threshold must be a number from 0 to 1, or None",
        ),
        (lambda: WattsCascade([1.5]), "seeds must be a list of ids"),
        (lambda: Taint([1], None), "start must be a time"),
        (lambda: Taint([1], 0, strict="yes"), "strict must be False or True"),
        (lambda: SIR([1], 1.1, 3), "SIR: probability must be a number from 0 to 1"),
        (lambda: SIS([1], 0.5, -1), "SIS: duration must be a duration from 0"),
        (lambda: TwoEdgeMotifs(timedelta(-1)), "delta must be a duration from 0"),
        (lambda: TemporalMotifs("-3 days"), "delta must be a duration from 0"),
        (lambda: TemporalMotifs(None), "delta must be a duration from 0"),
        (lambda: VertexList([1]), "properties must be a list of names"),
        (lambda: EdgeList(None), "properties must be a list of names"),
    ],
)
def test_a_parameter_out_of_range_is_refused_at_once(make, message):
    with pytest.raises(InputError, match=message):
        make()
