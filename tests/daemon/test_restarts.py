import signal

from tests.daemon import held
from tests.daemon.calls import edges, ended, events, rows, start, until_step
from tests.daemon.process import Daemon


def test_writes_keys_and_jobs_outlive_a_kill_and_a_stop(tmp_path):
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
    with started() as third:
        api = third.client
        assert [ended(api, job)["state"] for job in (running, waiting)] == ["done", "done"]
        processes = sorted(daemon.process.pid for daemon in (first, second, third))
        found = [(row["id"], row["processes"]) for row in rows(api, running)]
        assert found == [(1, processes), (2, processes)]
        assert [row["id"] for row in rows(api, waiting)] == [1, 2, 3]
    assert not [*(data / "jobs").iterdir(), *(data / "daemon" / "jobs").iterdir()]
