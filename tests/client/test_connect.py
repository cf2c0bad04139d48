import ast
import asyncio
import contextlib
import json
import re
import socket
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import uvicorn
from fastapi import FastAPI

from actorgraph import Algorithm, DaemonError, Error, InputError, blocking, connect
from actorgraph.algorithms import Degree, EventFeatures
from actorgraph.catalogue import entries
from actorgraph.client import connection
from actorgraph.daemon import create_app
from actorgraph.wire import frames, values
from tests.conftest import ROOT
from tests.daemon.held import Held
from tests.graphs import own_arguments


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(connection, "PAUSES", (0.01, 0.01))
    monkeypatch.delenv("ACTORGRAPH_TOKEN", raising=False)


@pytest.fixture
async def graph(remote):
    graph = await remote.graph("g")
    await graph.add_edge(1, "a", "b", {"amount": 2})
    return graph


@attrs.define
class Relay:
    """Passes bytes on to the daemon, and hangs up in place of its next `losing` answers."""

    port: int
    losing: int = 0
    sent: bytes = b""

    async def serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)

        async def forward():
            while data := await reader.read(2**16):
                self.sent += data
                far_writer.write(data)
            far_writer.close()

        forwarding = asyncio.create_task(forward())
        try:
            while data := await far_reader.read(2**16):
                if self.losing and self.sent.rpartition(b" /v1/")[0].endswith(b"POST"):
                    self.losing -= 1
                    break
                writer.write(data)
        finally:
            forwarding.cancel()
            writer.close()
            far_writer.close()


@contextlib.asynccontextmanager
async def relayed(daemon):
    relay = Relay(urlsplit(daemon.url).port)
    async with await asyncio.start_server(relay.serve, "127.0.0.1", 0) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with connect(url, daemon.token) as engine:
            yield relay, await engine.graph("g")


async def test_a_write_whose_answer_is_lost_is_sent_again_and_made_once(daemon, tmp_path):
    (path := tmp_path / "edges.csv").write_text("src,dst,time\na,b,1\nb,c,2\n")
    async with relayed(daemon) as (relay, graph):
        relay.losing = 2
        await graph.add_edge(1, "a", "b")
        relay.losing = 1
        assert (await graph.load_edges(path)).rows == 2
        assert (relay.sent.count(b"/events "), relay.sent.count(b"/edges ")) == (3, 2)
        assert await graph.count_events() == 3
        relay.losing = 3
        with pytest.raises(DaemonError, match="it is not known which"):
            await graph.add_edge(1, "a", "b")


async def test_a_change_without_a_key_is_never_sent_again(daemon):
    async with relayed(daemon) as (relay, graph):
        await graph.add_edge(1, "a", "b")
        relay.losing = 1
        with pytest.raises(DaemonError, match="lost the connection"):
            await graph.forget(1)
        assert relay.sent.count(b'"forget"') == 1
        relay.losing = 1
        assert await graph.count_edges() == 1


async def test_a_daemon_that_is_down_silent_or_elsewhere_is_an_error(daemon):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(DaemonError, match=f"cannot reach the daemon at {url}"):
            blocking.connect(url, "token")
        unused.listen()
        with pytest.raises(DaemonError, match="silent for too long"):
            await connect(url, "token", timeout=0.1).__aenter__()
    with pytest.raises(DaemonError, match="answered 404"):
        await connect(daemon.url + "elsewhere", daemon.token).__aenter__()
    for url in ("127.0.0.1:8529", None, "http://127.0.0.1:port", "http://me:secret@127.0.0.1"):
        with pytest.raises(InputError, match="URL") as refusal:
            connect(url)
        assert "secret" not in str(refusal.value)


async def test_the_token_is_checked_on_entry_and_may_come_from_the_environment(daemon, monkeypatch):
    for token in ("guess", None):
        with pytest.raises(DaemonError, match="token is missing or wrong"):
            await connect(daemon.url, token).__aenter__()
    monkeypatch.setenv("ACTORGRAPH_TOKEN", daemon.token)
    async with connect(daemon.url) as engine:
        graph = await engine.graph("..")
        assert daemon.token not in repr(engine) and await graph.count_edges() == 0
    with pytest.raises(Error, match="the connection is not open"):
        await graph.count_edges()


async def test_what_cannot_be_sent_says_how_to_install_it(graph):
    namesake = type("Degree", (Algorithm,), {})
    for table in (
        lambda: graph.step(lambda v: None).select("id"),
        lambda: graph.select(lambda v: {}),
        lambda: graph.select("id").filter(bool),
        lambda: graph.vertex_filter(lambda v: True).count_edges(),
        lambda: graph.execute(Degree() >> namesake()),
    ):
        with pytest.raises(InputError, match=r"entry point in the group 'actorgraph\.algorithms'"):
            await table()
    with pytest.raises(InputError, match="written as text"):
        await graph.where(pc.field("amount") > 1).count_edges()


def test_every_installed_algorithm_arrives_as_it_was_made():
    needed = {"source": "a", "seeds": ["a"], "start": datetime(2024, 3, 1), "probability": 0.5}
    needed |= {"duration": timedelta(1), "delta": np.timedelta64(2, "h"), "windows": {"$w": "1d"}}
    for entry in map(entries.find, entries.names()):
        own = needed | own_arguments(entry.name, "a", "x")
        made = entry.make({key: own[key] for key, p in entry.parameters.items() if p.required})
        assert values.from_json(json.loads(json.dumps(values.to_json(made)))) == made


@attrs.frozen
class FromFile(Algorithm):
    table: Path | None = None


def test_no_client_may_give_an_algorithm_a_path_on_the_server(monkeypatch):
    monkeypatch.setattr(entries, "of_class", lambda *_: entries.describe("from-file", FromFile))
    assert values.from_json(values.to_json(FromFile())) == FromFile()
    with pytest.raises(InputError, match="a path on the server"):
        values.from_json(values.to_json(FromFile("table.csv")))


async def test_a_daemon_that_is_mounted_is_reached_and_says_when_it_stops(engine):
    app, analytics = FastAPI(), create_app(engine, token="secret")
    app.mount("/graph", analytics)
    server = uvicorn.Server(uvicorn.Config(app, "127.0.0.1", 0, log_config=None, ws="none"))
    async with analytics.router.lifespan_context(analytics), asyncio.TaskGroup() as tasks:
        tasks.create_task(server.serve([listener := socket.create_server(("127.0.0.1", 0))]))
        try:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}/graph"
            async with connect(url, "secret") as remote:
                job = (graph := await remote.graph("g")).live(5).select("id").start()
                await graph.add_edge(1, "a", "b")
                assert await (await engine.graph("g")).count_edges() == 1
                analytics.state.jobs.stop()
                with pytest.raises(DaemonError, match="the daemon is stopping"):
                    await anext(aiter(job))
        finally:
            server.should_exit = True


async def test_large_loads_and_results_go_in_pieces(remote):
    graph, count = await remote.graph("large"), 2 * frames.ROWS_AT_ONCE + 5
    ids = np.arange(count)
    await graph.load_edges(pa.table({"src": ids, "dst": ids + 1, "time": ids}))
    rows = (await graph.select_edges(events=True)).to_arrow()
    assert rows["src"].num_chunks == 3 and rows["src"].sort().to_pylist() == ids.tolist()


async def test_features_of_a_new_event_are_read_through_the_client(graph):
    row = await EventFeatures({"w": 5}, value="amount", max_cycle=3).at(graph, 2, "b", "a")
    assert (row["src_in_sum_w"], row["cycle_w"]) == (2, 2)


async def test_the_code_on_the_clients_page_runs(daemon, monkeypatch, capsys):
    code = re.search(r"(?s)```py\n(.*?)```", (ROOT / "docs/client.md").read_text())[1]
    code = code.replace("http://127.0.0.1:8529", daemon.url).replace("...", daemon.token)
    monkeypatch.chdir(ROOT / "examples/data")
    await eval(compile(code, "client.md", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), {})
    assert len(capsys.readouterr().out.splitlines()) == 13


async def until_no_job(daemon):
    async with asyncio.timeout(30):
        while daemon.client.get("/v1/jobs").json()["jobs"]:
            await asyncio.sleep(0.02)


async def test_a_job_is_the_daemons_until_its_client_leaves(daemon, graph):
    async with connect(daemon.url, daemon.token) as other:
        same = await other.graph("g")
        job = same.execute(Held()).start(id="mine")
        await same.flush()
        assert daemon.client.get("/v1/jobs/mine").json()["algorithm"] == "Held"
        with pytest.raises(InputError, match="there is a job 'mine' already"):
            await graph.execute(Degree()).start(id="mine")
        assert job.status().state == "running"
    await until_no_job(daemon)

    order = {"id": "x", "calls": [["live", [5], {}], ["select", [], {}]], "by_window": True}
    with daemon.client.stream("POST", "/v1/client/graphs/g/jobs", json=order) as answer:
        assert "status" in json.loads(next(answer.iter_lines()))
    await until_no_job(daemon)


async def test_other_clients_writes_are_heard_on_refresh_or_at_once_if_blocking(daemon, remote):
    graph = await remote.graph("g")
    with blocking.connect(daemon.url, daemon.token) as other:
        same = other.graph("g")
        other.graph("h")
        same.add_edge(1, "a", "b")
        assert (remote.graphs(), graph.version) == (["g"], 0)
        await remote.refresh()
        assert (remote.graphs(), graph.version) == (["g", "h"], 1)
        await graph.add_edge(2, "a", "b")
        await remote.drop("h")
        assert (other.graphs(), same.version) == (["g"], 2)


@pytest.mark.parametrize(
    "question",
    [
        {"call": ["_load", [], {}]},
        {"call": ["load_edges", ["edges.csv"], {}]},
        {"call": ["vertex", [], {}]},
        {"call": ["count_edges"]},
        {"call": ["count_edges", [], {}], "view": [["step", [], {}]]},
        {"call": ["count_edges", [], {}], "view": [["at", [{"$date": 5}], {}]]},
        {"call": ["forget", [1], {}], "view": [["reversed", [], {}]]},
        {
            "call": ["describe", [], {}],
            "view": [["transform", [{"$algorithm": ["a", "B", {}]}], {}]],
        },
        [],
    ],
)
def test_a_malformed_call_is_refused(daemon, question):
    daemon.client.put("/v1/client/graphs/g")
    assert daemon.client.post("/v1/client/graphs/g/calls", json=question).status_code == 422


TEXT = pa.large_string()


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ({"action": "other"}, {}),
        ({"clock": None}, {}),
        ({"clock": "dates"}, {"time": [2**62]}),
        ({"action": "set"}, {}),
        ({"action": "delete"}, {"amount": [1]}),
        ({}, {"src": pa.nulls(1, pa.int64())}),
        ({}, {"src": pa.array(["a"], TEXT)}),
        ({}, {"src": pa.array([""], TEXT), "dst": pa.array(["b"], TEXT)}),
        ({}, {"amount": pa.array([1], pa.int8())}),
        ({}, {"#type": [1]}),
    ],
)
def test_events_that_the_engine_could_not_hold_are_refused_whole(daemon, header, columns):
    path, kind = "/v1/client/graphs/g", {"action": "add", "clock": "ticks"}
    row = {"time": [1], "src": [1], "dst": [2], "type": pa.nulls(1)}
    good, bad = (
        frames.frame(kind, pa.table(row)),
        frames.frame(kind | header, pa.table(row | columns)),
    )
    daemon.client.put(path)
    for body in (bad, good + good[:-9], good + b"{}\n"):
        assert daemon.client.post(f"{path}/events", content=body).status_code == 422
    assert daemon.client.post(f"{path}/events", content=good).json()["graph"]["number"] == 1
