"""The code in the README, the docs and the examples runs, each in an empty folder."""

import ast
import asyncio
import inspect
import re
import runpy
import shutil
import sys
import types

import matplotlib
import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(
    set(ROOT.glob("examples/*.py")) - {ROOT / "examples/on_a_cluster.py"}
)  # tests/cluster

# What each example plants in its generated data, and so must find.
PRINTS = {
    "demo.py": [
        "ignoring order: 21 circles",
        "passed on each time: 1.",
        "10 Jun 08:16  account-0179 -> account-4387   9,800.00",
        "15 Jun 00:04  account-3984 -> account-0179   8,858.42",
    ],
    "fraud_model.py": ["F1: 0.9", "6 -> 500: fine\n  500 -> 9: suspicious"],
    "fastapi_app.py": [
        "['acct0', 'acct1'], 'near_by_large_payments': ['acct0', 'acct4', 'acct5']",
        "acct1  0.332\n  acct0  0.200",
        "The mounted API sees 61 payments.",
        "The last payer had made 8 payments that day.",
    ],
    "laundering.py": [
        "history: 1234 paid 5,200 on 21 Jan\nIn the history: 777 paid 5,200 on 02 Mar\nBefore",
        "4242 -> 4999 would complete a scheme\nAlert: 4242 collected from 6 senders for 4999",
    ],
    "live_stream.py": ["09:01 search: 1", "09:02 billing: 5", "09:03 search: 1"],
    "stolen_funds.py": [
        "ignoring time: 500 accounts",
        "Can have received the funds: 49 accounts",
        "18 Mar 10:30  account-007 -> account-146",
        "19 Mar 01:30  account-047 -> exchange",
    ],
    "two_workers.py": [f"worker-{k} holds 100 payments, and p45 is from acct3" for k in (0, 1)],
    "weekly_outliers.py": ["29 Jan  A11  0.20\n  05 Feb  C07  0.71", "26 Feb  C07  0.71\n  04 Mar"],
}


def code_in(page):
    """The page with all but its Python blocks blanked, so that line numbers stay the page's."""
    parts = re.split(r"(?ms)(?<=^```python\n)(.*?)(?=^```)", page.read_text(encoding="utf-8"))
    return "".join(part if k % 2 else "\n" * part.count("\n") for k, part in enumerate(parts))


@pytest.mark.parametrize("page", [p for p in PAGES if code_in(p).strip()], ids=lambda p: p.name)
def test_a_pages_code_runs_and_prints_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples/data", "examples/data")
    matplotlib.use("agg")
    (source := tmp_path / "page.py").write_text(code_in(page), encoding="utf-8")
    monkeypatch.setitem(sys.modules, "page", module := types.ModuleType("page"))
    code = compile(code_in(page), str(source), "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    if inspect.iscoroutine(running := eval(code, vars(module))):
        asyncio.run(running)
    outputs = re.findall(r"(?ms)^```\n\n```text\n(.*?)^```", page.read_text(encoding="utf-8"))
    printed = capsys.readouterr().out if outputs else ""
    assert [output for output in outputs if output not in printed] == []


def test_the_tutorials_file_is_what_its_generator_writes(tmp_path):
    runpy.run_path(shutil.copy(ROOT / "examples/data/generate.py", tmp_path), run_name="__main__")
    written, kept = (folder / "payments.csv" for folder in (tmp_path, ROOT / "examples/data"))
    assert written.read_text() == kept.read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert [line for line in PRINTS[example.name] if line not in printed] == []
