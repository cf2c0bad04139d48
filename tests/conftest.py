import inspect
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from actorgraph import Engine
from actorgraph.runtime.partition import partition_group
from tests.dask_cluster import Cluster
from tests.mailboxes import SerialisingMailbox

pytest.register_assert_rewrite("tests.model_checks")

ROOT = Path(__file__).parents[1]
PATHS = ("gathered", "partitioned")
ON_BOTH_PATHS = ("algorithms", "compiler", "engine", "jobs", "program", "runtime", "temporal")
ENGINES = {"engine", "any_engine", "remote_engine", "both_ways"}

os.environ.setdefault("ACTORGRAPH_CACHE_DIR", str(ROOT / ".pytest_cache" / "kernels"))
# Otherwise these small graphs would be interpreted, and the machine code would go untested.
os.environ.setdefault("ACTORGRAPH_COMPILE_IN_PROCESS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cluster", action="store_true", help="place every engine on a Dask cluster")


def pytest_collection_modifyitems(config, items):
    if config.getoption("cluster"):
        items[:] = [item for item in items if not item.get_closest_marker("one_process")]


def pytest_generate_tests(metafunc):
    """The graphs in tests are small, so each test of the engine also runs as if they were not."""
    source = inspect.getsource(metafunc.function)
    has_engine = ENGINES & {*metafunc.fixturenames} or re.search("await |Engine|run\\(", source)
    if has_engine and metafunc.definition.path.parent.name in ON_BOTH_PATHS:
        only = metafunc.definition.get_closest_marker("only")
        metafunc.parametrize("view_path", only.args if only else PATHS, indirect=True)


@pytest.fixture(autouse=True)
def view_path(request, monkeypatch):
    """Whether a small view is gathered into one partition, as it is for users."""
    chosen = getattr(request, "param", "gathered")
    if chosen == "partitioned":
        monkeypatch.setenv("ACTORGRAPH_SPLIT", "1")
    return chosen


@pytest.fixture(scope="session")
def cluster():
    """Two workers, shared by all the tests that leave them alive."""
    with Cluster() as running:
        yield running


@pytest.fixture(scope="session", autouse=True)
def placement(request):
    """With --cluster, an engine that names no cluster gets one."""
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("cluster"):
            address = request.getfixturevalue("cluster").address
            patch.setitem(Engine.__init__.__kwdefaults__, "cluster", address)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of published graphs and answers, which is not part of the project."""
    folder = Path(os.environ.get("ACTORGRAPH_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the published data sets are absent: set ACTORGRAPH_TEST_DATA to their folder")
    return folder


@pytest.fixture
async def engine():
    async with Engine(partitions=2) as opened:
        yield opened


@pytest.fixture
async def graph(engine):
    return await engine.graph("test")


@pytest.fixture(params=[1, 2, 7], ids="{} partitions".format)
async def any_engine(request):
    async with Engine(partitions=request.param) as opened:
        yield opened


@pytest.fixture
async def remote_engine(monkeypatch):
    """Three partitions that share nothing: every letter is pickled on its way."""
    monkeypatch.setattr(partition_group, "Mailbox", SerialisingMailbox)
    async with Engine(partitions=3) as opened:
        yield opened


@pytest.fixture(params=["compiled", "interpreted"])
def both_ways(request, monkeypatch):
    monkeypatch.setenv("ACTORGRAPH_INTERPRET", str(int(request.param == "interpreted")))
