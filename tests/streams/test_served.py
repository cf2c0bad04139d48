"""Streams in the daemon: its configuration, its routes, and its client."""

import json
import time

import pyarrow as pa
import pytest

from actorgraph import Engine, Error, InputError, KafkaSource, WriteBatch, blocking, connect
from actorgraph.daemon import create_app
from tests.daemon.process import Daemon
from tests.streams.waiting import payments

CONFIG = """
[graphs.paid]
key = "id"
retention = 1_000_000
keep_vertices = true

[[graphs.paid.sources]]
kafka = "paid"
servers = "{servers}"

[graphs.paid.watches.large]
shape = "(a)-[p]->(b)"
where = "p.amount >= @least"
values = {{ least = 48 }}
properties = ["id"]
sink = {{ kafka = "alerts", servers = "{servers}" }}
"""


def until(holds):
    deadline = time.monotonic() + 150
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture(scope="module")
def daemon(broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    broker.send("paid", payments([*range(100), 5, 99]))
    (folder / "daemon.toml").write_text(CONFIG.format(servers=broker.servers))
    flags = "--data", folder / "data", "--warm", "none", "--config", folder / "daemon.toml"
    with Daemon(*flags, "--partitions", 2) as running:
        yield running


def test_it_follows_its_sources_and_says_when_one_has_failed(daemon, broker):
    api, labels = daemon.client, '{graph="paid",topic="paid"}'

    def has(metric, value):
        return f"actorgraph_source_{metric}{labels} {value}" in api.get("/metrics").text

    until(lambda: has("events_total", 100) and has("lag_messages", 0) and has("lag_seconds", 0))
    alerts = until(lambda: len(found := broker.messages("alerts")) >= 4 and found)
    assert sorted(json.loads(it.value())["p_id"] for it in alerts) == ["p96", "p97", "p98", "p99"]
    rule = {"duration": 1_000_000, "keep_vertices": True}
    assert (api.get("/v1/graphs/paid/retention").json(), api.get("/healthz").status_code) == (
        rule,
        200,
    )
    for method, path in (("GET", "/alerts"), ("DELETE", "")):
        refusal = api.request(method, f"/v1/graphs/paid/watches/large{path}")
        assert (refusal.status_code, "feeds a sink" in refusal.text) == (409, True)

    broker.send("paid", [b"{oops"], partition=3)
    until(lambda: api.get("/healthz").json() == {"status": "source_failed"})
    assert (api.get("/healthz").status_code, has("failed", 1)) == (503, True)
    assert api.get("/v1/graphs/paid/position").json()["position"]["paid/3"] == 25
    api.patch("/v1/graphs/paid/position", json={"position": {"paid/3": 26}})
    broker.send("paid", payments([7]))
    until(lambda: api.get("/healthz").status_code == 200)


def test_the_routes(daemon):
    api, path = daemon.client, "/v1/graphs/routed"
    assert api.put(f"{path}/key", json={"key": "id"}).json() == api.get(f"{path}/key").json()
    rows = [{"src": "a", "dst": "b", "time": 1, "id": 7, "due": "2024-03-01T00:00:00Z"}] * 2
    placed = {"params": {"position": '{"feed": 2}'}, "headers": {"Idempotency-Key": "k"}}
    for _ in range(2):
        report = api.post(f"{path}/edges", json=rows, **placed).json()
        assert (report["rows"], report["duplicates"]) == (1, 1)
    assert api.get(f"{path}/position").json() == {"position": {"feed": 2}}
    changes = {"due": "2024-04-01T00:00:00Z", "status": "late"}
    amended = api.patch(f"{path}/event?key=7", json={"properties": changes}).json()
    assert amended == api.get(f"{path}/event?key=7").json() == rows[0] | changes | {"type": None}
    for refusal, status in [
        (api.get(f"{path}/event?key=8"), 404),
        (api.get(f"{path}/event?key=x"), 422),
        (api.patch(f"{path}/event?key=7", json={"properties": {"id": 8}}), 422),
        (api.patch(f"{path}/event?key=7", json={"properties": {"due": "soon"}}), 422),
        (api.post(f"{path}/edges?position=5", json=rows), 422),
    ]:
        assert refusal.status_code == status, refusal.text


async def test_the_client(daemon, broker, tmp_path):
    broker.send("client", payments(range(5)))
    (tmp_path / "rows.csv").write_text("src,dst,time,id\n1,2,3,p1\n1,2,4,new\n")
    async with connect(daemon.url, daemon.token) as engine:
        graph = await engine.graph("client")
        await graph.set_key("id")
        source = KafkaSource("client", broker.servers, until_end=True)
        assert [(await graph.ingest(source)).rows for _ in range(2)] == [5, 0]
        assert (await graph.load_edges(tmp_path / "rows.csv")).duplicates == 1
        assert (await graph.load_edges(tmp_path / "rows.csv", position={"csv": 1})).duplicates == 2
        assert (await graph.load_edges(pa.Table.from_pylist(payments([4, 5])))).rows == 1
        assert await graph.write(WriteBatch(), position={"client/0": None}) == 0
        await graph.add_edge(9, 1, 2, {"id": "p1"})
        await graph.amend("p1", {"amount": None, "status": "void"})
        await graph.retain(100, keep_vertices=True)
        with pytest.raises(InputError, match="no event has the id 'p9'"):
            await graph.amend("p9", {})
        with pytest.raises(Error, match="feeds a sink"):
            await (await engine.graph("paid")).unwatch("large")
    with blocking.connect(daemon.url, daemon.token) as engine:
        graph = engine.graph("client")
        assert (graph.key, graph.keeps_vertices, graph.count_events()) == ("id", True, 7)
        assert graph.position == {"client/1": 1, "client/2": 1, "client/3": 1, "csv": 1}
        assert graph.event("p1")[5] == "void" and graph.event("p9") is None


SOURCE = '[[graphs.g.sources]]\nkafka = "t"\nservers = "127.0.0.1:1"\n'
WATCH = '[graphs.g.watches.w]\nshape = "(a)-[p]->(b)"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[graphs", "not valid TOML"),
        ("[graph.g]", "there is no setting 'graph'"),
        ("[graphs.g]\nkey = 5", r"graphs\.g: key: "),
        ("[graphs.g]\nkeep_vertices = true", "needs a retention"),
        ('[graphs.a]\nkey = "id"\n[graphs.g]\nretention = "soon"', r"graphs\.g: .*soon"),
        ('[[graphs.g.sources]]\nkafka = "t"', r"sources\[0\]: kafka needs servers"),
        ('[[graphs.g.sources]]\ntopic = "t"', "give one of kafka, pulsar"),
        (SOURCE + 'on_eror = "skip"', "no setting 'on_eror'.*on_error"),
        (SOURCE + 'on_error = "pass"', r"sources\[0\]: cannot use on_error"),
        (SOURCE + 'decode = "json:nothing"', "cannot find decode"),
        (SOURCE + "client_options = { colour = 1 }", r"sources\[0\]: .*colour"),
        (SOURCE * 2, r"sources\[1\]: an earlier source"),
        ('[graphs.g.watches.w]\nshape = "(a"', r"watches\.w: "),
        (WATCH + "quiet_for = 5", r"watches\.w: quiet_for"),
        (WATCH + 'sink = { folder = "x", format = "xml" }', r"watches\.w\.sink: format"),
        (WATCH + "sink = {}", "give one of kafka, pulsar, folder"),
    ],
)
async def test_a_bad_entry_is_named_before_anything_starts(text, words, tmp_path):
    (tmp_path / "daemon.toml").write_text(text)
    async with Engine() as engine:
        with pytest.raises(InputError, match=words):
            app = create_app(engine, token="t", config=tmp_path / "daemon.toml")
            async with app.router.lifespan_context(app):
                pass
        assert engine.graphs() == []
