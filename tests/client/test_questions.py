"""Questions through every form of the engine, and the daemon's route for features."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from actorgraph import InputError, blocking
from actorgraph.algorithms import EventFeatures

FEATURES = EventFeatures({"day": "1 day"}, value="amount", max_cycle=3)
PAID = [("09:00", "a", "b", 30), ("10:00", "b", "c", 12.5), ("11:00", "b", "c", 1)]
NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)


async def payments(engine):
    graph = await engine.graph("payments")
    for time, src, dst, amount in PAID:
        await graph.add_edge(f"2024-03-01T{time}", src, dst, {"amount": float(amount)})
    return graph


async def test_features_are_one_request(remote, engine, monkeypatch):
    here, there = await payments(engine), await payments(remote)
    requests, ask = [], there._journal.group.ask
    monkeypatch.setattr(
        there._journal.group, "ask", lambda *a, **k: requests.append(a) or ask(*a, **k)
    )
    row = await FEATURES.at(there, NOON, "c", "a")
    assert (row["cycle_day"], row["src_in_sum_day"], len(requests)) == (3, 13.5, 1)
    assert row == await FEATURES.at(here, NOON, "c", "a")
    events = pd.DataFrame({"time": [NOON, NOON], "src": ["c", "new"], "dst": ["a", "b"]})
    rows = [list(await FEATURES.at_many(g.where("amount > 1"), events)) for g in (here, there)]
    assert rows[0] == rows[1] and rows[0][0]["src_in_sum_day"] == 12.5
    with pytest.raises(InputError, match="Python function"):
        await there.ask(lambda index: 1)


def test_a_blocking_view_needs_no_await():
    with blocking.Engine() as engine:
        graph = engine.graph("payments")
        graph.add_edge("2024-03-01", "a", "b", {"amount": 30})
        row = FEATURES.at(graph, NOON, "b", "a")
        assert row["cycle_day"] == 2 and row == engine.run(FEATURES.at, graph, NOON, "b", "a")


async def test_a_vertex_can_come_without_its_events(remote):
    graph = await payments(remote)
    await graph.set_vertex_properties("2024-01-01", "b", {"country": "NL"})
    vertex = await graph.vertex("b", events=False)
    assert (vertex.neighbours(), vertex.out_neighbours(), vertex.degree) == (["a", "c"], ["c"], 2)
    assert vertex.properties() == {"country": "NL"}
    with pytest.raises(InputError, match="events=False"):
        vertex.events()
    assert len((await graph.vertex("b")).events()) == 3


async def test_the_route_gives_the_row_of_at(remote, daemon):
    row = (await FEATURES.at(await payments(remote), NOON, "c", "a")).as_dict()
    asked = {"time": "2024-03-01T12:00", "src": "c", "dst": "a", "windows": {"day": "1 day"}}
    asked |= {"value": "amount", "max_cycle": 3}
    route = "/v1/graphs/payments/features"
    assert daemon.client.post(route, json=asked).json() == row | {"time": "2024-03-01T12:00:00Z"}
    for wrong in ({"windows": {"day": 5}}, {"value": "fee"}, {"max_cycle": 1}, {"time": "soon"}):
        assert daemon.client.post(route, json=asked | wrong).status_code == 422
    assert daemon.client.post("/v1/graphs/none/features", json=asked).status_code == 404
