"""Patterns through the client, the blocking classes, the daemon's routes and its events."""

import asyncio
import json

import pytest

from actorgraph import InputError, Pattern, blocking
from tests.daemon.process import Daemon

RULE = {"shape": "(a)-[p]->(m)-[q]->(b)", "within": 5, "where": "q.x >= @share * p.x"}
RULE |= {"values": {"share": 0.9}, "properties": ["x"]}
MULE = Pattern(**RULE)


async def test_a_client_asks_and_watches(remote):
    graph = await remote.graph("payments")
    await graph.add_edge(1, "ann", "mule", {"x": 100})
    await graph.add_edge(2, "mule", "early", {"x": 99})
    watch, named = graph.watch(MULE), graph.watch(MULE, "mules")
    for time, payee, x in [(3, "bob", 95), (4, "cat", 5), (5, "dan", 90), (6, "eve", 91)]:
        await graph.add_edge(time, "mule", payee, {"x": x})
    assert [(await anext(watch))["b"] for _ in range(3)] == ["bob", "dan", "eve"]
    assert [(await anext(named))["b"] for _ in range(2)] == ["bob", "dan"]
    assert (await anext(graph.watch(name="mules")))["b"] == "dan"
    coming = asyncio.ensure_future(anext(watch))
    await graph.add_edge(6, "mule", "fay", {"x": 100})
    assert (await coming)["b"] == "fay"
    assert len(await graph.execute(MULE)) == len(await MULE.at(graph, m="mule")) == 5
    assert [r["a"] for r in await MULE.completed_by(graph, 6, "mule", "new", {"x": 93})] == ["ann"]
    await graph.unwatch("mules")
    assert await graph.watches() == {}
    with pytest.raises(InputError, match="no watch"):
        await anext(graph.watch(name="mules"))


def test_a_blocking_watch_is_an_iterator(daemon):
    for engine in (blocking.Engine(), blocking.connect(daemon.url, daemon.token)):
        with engine:
            graph = engine.graph("payments")
            graph.add_edge(1, "ann", "mule", {"x": 100})
            watch = graph.watch(MULE)
            graph.add_edge(2, "mule", "bob", {"x": 95})
            assert next(iter(watch))["q_x"] == MULE.at(graph, a="ann")[0]["q_x"] == 95


def post(daemon, *rows):
    events = [dict(zip(("time", "src", "dst", "x"), row, strict=True)) for row in rows]
    daemon.client.post("/v1/graphs/payments/edges", json=events).raise_for_status()


def test_the_route_gives_matches_at_a_vertex_or_of_an_event(daemon):
    post(daemon, (1, 1, 2, 100), (2, 2, 3, 95))

    def ask(**more):
        return daemon.client.post("/v1/graphs/payments/matches", json={"pattern": RULE} | more)

    row = {"a": 1, "m": 2, "b": 3, "p_time": 1, "p_x": 100, "q_time": 2, "q_x": 95}
    assert ask(at={"m": "2"}).json() == {"rows": [row]}
    event = {"time": 2, "src": 2, "dst": 9, "properties": {"x": 95}}
    assert ask(completed_by=event).json() == {"rows": [row | {"b": 9}]}
    for wrong in ({}, {"at": {"z": 1}}, {"at": {"m": 2}, "pattern": {"shape": "(m"}}):
        assert ask(**wrong).status_code == 422


def heard(daemon, count, after=None):
    headers, found = {"Last-Event-ID": after} if after else {}, []
    with daemon.client.stream(
        "GET", "/v1/graphs/payments/watches/mules/alerts", headers=headers
    ) as stream:
        for line in stream.iter_lines():
            if line.startswith("id: "):
                id = line[4:]
            if line.startswith("data: "):
                found.append((id, json.loads(line[6:])["b"]))
            if len(found) == count:
                return found
    raise AssertionError(found)


def test_a_named_watch_is_heard_across_a_restart_without_what_was_erased(tmp_path):
    flags, route = ("--data", tmp_path, "--warm", "none"), "/v1/graphs/payments/watches"
    with Daemon(*flags) as daemon:
        post(daemon, (1, "ann", "mule", 100))
        daemon.client.put(f"{route}/mules", json={"pattern": RULE}).raise_for_status()
        post(daemon, *((2, "mule", payee, 95) for payee in ("bob", "cat", "dan")))
        gauge = 'actorgraph_watch_behind_events{graph="payments",watch="mules"} 3.0'
        assert gauge in daemon.client.get("/metrics").text
        kept = daemon.client.get(f"{route}/mules").json()
        assert (kept["shape"], kept["behind"]) == (RULE["shape"], 3)
        first = heard(daemon, 3)
        assert heard(daemon, 3, kept["position"]) == first
        assert [payee for _, payee in first] == ["bob", "cat", "dan"]
    with Daemon(*flags) as daemon:
        assert [it["name"] for it in daemon.client.get(route).json()["watches"]] == ["mules"]
        assert heard(daemon, 2, first[0][0]) == first[1:]
        with blocking.connect(daemon.url, daemon.token) as remote:
            remote.graph("payments").erase_vertices(["cat"])
        assert heard(daemon, 1, first[0][0]) == first[2:]
        wrong = daemon.client.get(f"{route}/mules/alerts", headers={"Last-Event-ID": "x"})
        assert wrong.status_code == 422
        assert [daemon.client.delete(f"{route}/mules").status_code for _ in range(2)] == [204, 404]
