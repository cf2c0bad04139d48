from datetime import timedelta

import pytest

from actorgraph import InputError
from actorgraph.algorithms import SIR, SIS, _epidemic, _sources
from tests.algorithms.event_lists import by_id, dated, day, graph_from, random_events, vertices_of
from tests.graphs import empty_graph, graph_of

COLUMNS = "state", "infected_at", "infections"


def replay(model, events, seeds, duration, start, now, transmits=lambda event: True):
    infections = {v: [start] if v in seeds else [] for v in vertices_of(events)}

    def state(v, time):
        if infections[v] and time - infections[v][-1] <= duration:
            return "infected"
        return "recovered" if infections[v] and model is SIR else "susceptible"

    for time, src, dst in filter(transmits, sorted(events)):
        infectious = state(src, time) == "infected" and infections[src][-1] < time
        if infectious and state(dst, time) == "susceptible":
            infections[dst].append(time)
    return {v: (state(v, now), max(ts, default=None), len(ts)) for v, ts in infections.items()}


@pytest.mark.parametrize("model", [SIR, SIS])
@pytest.mark.parametrize("stretch", [12, 10_000])
async def test_it_agrees_with_a_replay_in_time_order(any_engine, monkeypatch, model, stretch):
    monkeypatch.setattr(_epidemic, "STRETCH", stretch)
    for seed in (0, 1, 4):
        events = random_events(seed, vertices=20, count=220, span=30, text=seed % 2)
        seeds, duration, start = vertices_of(events)[:3], 2 * seed, seed - 4
        graph = await graph_from(any_engine, events)
        result = await graph.execute(model(seeds, 1, duration, start))
        expected = replay(model, events, seeds, duration, start, max(events)[0])
        assert by_id(result, *COLUMNS) == expected


@pytest.mark.parametrize("model", [SIR, SIS])
async def test_dates_go_in_and_come_out(remote_engine, model):
    events = dated(random_events(8, count=120, text=True))
    seeds = vertices_of(events)[:2]
    graph = await graph_from(remote_engine, events)
    result = await graph.at(day(9)).execute(model(seeds, 1, "3 days", "2024-01-01"))
    early = [event for event in events if event[0] <= day(9)]
    assert by_id(result, *COLUMNS) == replay(model, early, seeds, timedelta(3), day(0), day(9))


@pytest.mark.parametrize("model", [SIR, SIS])
async def test_each_event_transmits_or_not_whatever_else_happens(remote_engine, model):
    events = sorted(set(random_events(3, vertices=5, count=35, span=15)))
    graph, transmitting = await graph_from(remote_engine, events), set()
    for time, src, dst in events:
        alone = graph.window(time, time + 1).execute(model([src], 0.6, 5, time - 1))
        if (await alone).to_dict("infections")[dst]:
            transmitting.add((time, src, dst))
    assert 0 < len(transmitting) < len(events)
    seeds = vertices_of(events)[:2]
    expected = replay(model, events, seeds, 5, -6, max(events)[0], transmitting.__contains__)
    assert by_id(await graph.execute(model(seeds, 0.6, 5, -6)), *COLUMNS) == expected


@pytest.mark.parametrize(("probability", "repeats"), [(0, 1), (0.3, 1), (0.3, 3)])
async def test_each_event_infects_with_the_given_probability(engine, probability, repeats):
    graph = await graph_from(engine, [(1, 0, leaf) for leaf in range(1, 4001)] * repeats)
    counts = [
        (await graph.execute(SIR([0], probability, 1, seed=seed))).to_dict("infections")
        for seed in (0, 1)
    ]
    expected = 1 - (1 - probability) ** repeats
    assert (sum(counts[0].values()) - 1) / 4000 == pytest.approx(expected, rel=0.08)
    assert (counts[0] != counts[1]) == (probability > 0)


async def test_by_default_the_seeds_are_infected_just_before_the_views_first_event(engine):
    graph = await graph_of(engine, "a>b@10 b>a@13 a>c@20")
    assert by_id(await graph.execute(SIS("a", 1, 3)), *COLUMNS) == {
        "a": ("susceptible", 13, 2),
        "b": ("susceptible", 10, 1),
        "c": ("susceptible", None, 0),
    }
    late = await graph.window(15, 23).execute(SIR("a", 1, 2))
    assert by_id(late, *COLUMNS) == {"a": ("recovered", 19, 1), "c": ("infected", 20, 1)}


async def test_a_seed_is_susceptible_in_a_view_that_ends_before_the_start(engine):
    result = await (await graph_of(engine, "1>2@3")).execute(SIR([1], 1, 5, start=4))
    assert by_id(result, *COLUMNS) == dict.fromkeys([1, 2], ("susceptible", None, 0))


async def test_timeless_events_infect_nobody(engine):
    graph = await empty_graph(engine)
    await graph.add_edge(None, 1, 2)
    result = await graph.execute(SIR([1], 1, 5))
    assert by_id(result, *COLUMNS) == {1: ("infected", None, 1), 2: ("susceptible", None, 0)}


async def test_times_at_the_ends_of_the_clock_do_not_overflow(engine):
    far = 2**63 - 2
    graph = await graph_from(engine, [(-far + 1, 1, 2), (0, 2, 3), (far, 2, 4), (far, 3, 5)])
    result = await graph.execute(SIR([1], 1, far))
    assert result.to_dict("infected_at") == {1: -far, 2: -far + 1, 3: 0, 4: None, 5: far}


@pytest.mark.parametrize(("model", "start"), [(SIR, None), (SIS, 2)])
async def test_run_k_of_many_is_the_single_run_with_seed_plus_k(engine, monkeypatch, model, start):
    monkeypatch.setattr(_sources, "BETWEEN_PAUSES", 1 if model is SIR else 10**9)
    events = random_events(5, vertices=20, count=220, span=30, text=model is SIS)
    graph, given = await graph_from(engine, events), (vertices_of(events)[:2], 0.5, 6, start)
    singles = [await graph.execute(model(*given, seed)) for seed in (*range(7, 12), 71, 146)]
    infected = [{row["id"] for row in rows if row["infections"]} for rows in singles]
    rows = await graph.execute(model(*given, 7, runs=140, per_run=True))
    assert [row["run"] for row in rows] == list(range(140))
    assert [rows[k]["size"] for k in (*range(5), 64, 139)] == list(map(len, infected))
    assert len(set(map(len, infected))) > 2
    shares = (await graph.execute(model(*given, 7, runs=5))).to_dict("infected_share")
    assert shares == {v: sum(v in run for run in infected[:5]) / 5 for v in vertices_of(events)}


async def test_a_seed_outside_the_view_is_in_no_runs_size(engine):
    graph, model = await graph_of(engine, "a>b@1 x>y@3"), SIR("a", 1, 5, runs=1, per_run=True)
    assert [row["size"] for row in await graph.rolling(1).execute(model)] == [2, 0, 0]
    assert (await graph.vertex_filter(lambda v: v.id != "a").execute(model))[0]["size"] == 0
    assert (await graph.execute(SIR("a", 1, 5, 9, runs=1, per_run=True)))[0]["size"] == 0
    with pytest.raises(InputError, match="Pass runs="):
        SIS("a", 1, 5, per_run=True)


async def test_the_draws_are_those_of_the_first_release(engine):
    graph = await graph_from(engine, [(k % 3 - 1, -1, k % 12) for k in range(24)])
    rows = await graph.execute(SIR([-1], 0.3, 9, seed=5))
    assert sorted(row["id"] for row in rows if row["infections"]) == [-1, 0, 1, 4, 5, 8, 10, 11]
