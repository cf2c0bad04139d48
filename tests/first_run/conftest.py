import json
import os
import subprocess

import pytest

from tests.conftest import ROOT
from tests.first_run.scripts import command


@pytest.fixture
def empty_cache(tmp_path):
    """The environment of a user's first run."""
    environment = os.environ | {"ACTORGRAPH_CACHE_DIR": str(tmp_path / "cache")}
    del environment["ACTORGRAPH_COMPILE_IN_PROCESS"]
    return environment


@pytest.fixture
def run(tmp_path, empty_cache):
    def run(program, **variables):
        environment = empty_cache | {"PYTHONPATH": str(ROOT)} | variables
        return json.loads(subprocess.check_output(command(tmp_path, program), env=environment))

    return run
