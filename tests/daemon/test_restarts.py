import asyncio
import os
import signal
import time

import httpx

from actorgraph import Engine
from actorgraph.daemon import create_app
from actorgraph.temporal.storage.records import Records
from tests.daemon import held
from tests.daemon.calls import edges, ended, events, start, until_step
from tests.daemon.process import Daemon


async def rows_once_resumed(data, jobs):
    """By an embedded app, which its first request starts."""
    engine = Engine(data, partitions=2)
    transport = httpx.ASGITransport(create_app(engine, check=lambda request: True))
    async with engine, httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as api:
        for job in jobs:
            assert (await api.get(job, params={"wait": 60})).json()["state"] == "done"
        return [(await api.get(f"{job}/result")).json()["rows"] for job in jobs]


def test_writes_keys_and_jobs_outlive_a_kill_and_a_stop(tmp_path, monkeypatch):
    environment, data = held.installed(tmp_path), tmp_path / "data"

    def started(**more):
        flags = ["--data", data, "--warm", "none", "--max-jobs", 1, "--partitions", 2]
        return Daemon(*flags, environment=environment, **more)

    def post(api):
        return api.post(
            "/v1/graphs/g/edges", json=edges((1, 2, 0)), headers={"Idempotency-Key": "k"}
        )

    with started(token=None) as first:
        api = first.client
        post(api).raise_for_status()
        running = start(api, "g", "held", params={"until": "go"}, checkpoint_every=5)
        waiting = start(api, "g", "vertex-list")
        step = until_step(api, running, 12)["superstep"]
        api.post("/v1/graphs/g/edges", json=edges((2, 3, 1))).raise_for_status()
        first.stop(signal.SIGKILL)

    with started() as second:
        api = second.client
        assert post(api).headers["Idempotent-Replayed"] == "true"
        assert api.get("/v1/graphs/g").json()["events"] == 2
        with api.stream("GET", f"{running}/events") as stream:
            steps = (status["superstep"] for _, status in events(stream))
            resumed = next(number for number in steps if number >= step)
            next(number for number in steps if number > resumed + 12)
            second.process.terminate()
            list(steps)  # the daemon ends the stream
        assert second.process.wait() == 0

    (tmp_path / "go").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("HELD_FOLDER", str(tmp_path))
    held_rows, listed_rows = asyncio.run(rows_once_resumed(data, [running, waiting]))
    processes = sorted([first.process.pid, second.process.pid, os.getpid()])
    assert [(row["id"], row["processes"]) for row in held_rows] == [(1, processes), (2, processes)]
    assert [row["id"] for row in listed_rows] == [1, 2, 3]
    assert not [*(data / "jobs").iterdir(), *(data / "daemon" / "jobs").iterdir()]


def test_a_job_that_ran_at_three_crashes_in_a_row_is_not_resumed(tmp_path):
    environment, data = held.installed(tmp_path), tmp_path / "data"
    flags = ["--data", data, "--warm", "none", "--max-jobs", 1, "--partitions", 1]
    kill, stop = signal.SIGKILL, signal.SIGTERM
    for life, ending in enumerate([kill, stop, kill, kill, kill]):
        with Daemon(*flags, environment=environment) as daemon:
            api = daemon.client
            if not life:
                api.post("/v1/graphs/g/edges", json=edges((1, 2, 0))).raise_for_status()
                running, waiting = start(api, "g", "held"), start(api, "g", "degree")
            until_step(api, running, 1)
            counts = data / "daemon" / "crashes"
            while counted(counts, running) != [1, 2, 1, 2, 3][life]:
                time.sleep(0.01)
            daemon.stop(ending)
    for _ in range(2):
        with Daemon(*flags, environment=environment) as daemon:
            status = daemon.client.get(running).json()
            assert status["state"] == "failed" and "3 crashes" in status["error"]
            assert ended(daemon.client, waiting)["state"] == "done"
    assert not [*(data / "jobs").iterdir(), *counts.iterdir()]


def counted(folder, job):
    id = job.rpartition("/")[2]
    return Records(folder).read(id) if (folder / id).exists() else 0
