from urllib.parse import quote

import pytest

from tests.daemon import held
from tests.daemon.process import Daemon


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    flags = ["--data", folder / "data", "--warm", "degree", "--partitions", 2]
    limits = ["--max-jobs", 1, "--max-queued", 2, "--max-body", 500_000]
    with Daemon(*flags, *limits, environment=held.installed(folder)) as running:
        running.folder = folder
        yield running


@pytest.fixture
def api(daemon):
    """A client. The graphs and jobs that a test makes are gone after it."""
    yield daemon.client
    for job in daemon.client.get("/v1/jobs").json()["jobs"] * 2:
        daemon.client.delete(f"/v1/jobs/{job['id']}")
    for graph in daemon.client.get("/v1/graphs").json()["graphs"]:
        daemon.client.delete(f"/v1/graphs/{quote(graph, safe='').replace('.', '%2E')}")
