import csv
import io
import shlex
import sys
from pathlib import Path

import attrs
import pytest
from typer.testing import CliRunner

from actorgraph.cli.app import app

FILES = {
    "ticks.csv": "source,target,time\n10,2,1\n2,3,2\n3,10,5\n7,2,6\n",
    "dates.csv": "source,target,date\nann,7,2024-03-01\n7,cy,2024-03-02\ncy,ann,2024-04-09\n",
    "mine.py": (Path(__file__).parent / "own_algorithms.py").read_text(),
}


@attrs.frozen
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def columns(self, *names):
        """The rows as text: commas between cells, and spaces between rows."""
        return " ".join(",".join(row[name] for name in names) for row in self.rows)

    @property
    def refusal(self):
        assert (self.code, self.out) == (2, "")
        assert self.err.startswith("error: ") and self.err.count("\n") <= 2
        return self.err


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def cli():
    """Runs a command line in this process, as if piped."""

    def invoke(line):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return invoke
