"""Every example in a docstring runs, and prints what it says. `make docs` runs these."""

import ast
import asyncio
import contextlib
import doctest
import inspect
import re

import matplotlib
import pytest

import actorgraph
from actorgraph import Engine, Sink, SinkWriter, Source, algorithms, blocking
from tests.daemon.process import Daemon
from tests.manual.public_api import documented

PUBLIC = documented()
WITH_EXAMPLES = {name: thing for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")}
PROTOCOLS = tuple(
    f"{kind.__name__}." for kind in (Sink, SinkWriter, Source)
)  # shown whole, by the class


def parameters(thing):
    """None for a class that only the engine makes, whose docstring has its attributes instead."""
    made_by_users = ("Engine", "WriteBatch", "Row", "Chain", "FileSink", "PulsarSink")
    made_by_users += ("KafkaSink", "KafkaSource", "PulsarSource")
    if inspect.isclass(thing) and thing.__name__ not in (*made_by_users, *algorithms.__all__):
        return []
    if isinstance(thing, property) or thing is blocking.Engine:
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def test_everything_public_explains_its_arguments_and_has_an_example():
    faults = []
    for name, thing in PUBLIC.items():
        text = thing.__doc__ or ""
        lacking = [p for p in parameters(thing) if not re.search(rf"(?m)^ +\**{p}:", text)]
        if not text:
            lacking.append("a docstring")
        if not (name in WITH_EXAMPLES or isinstance(thing, property) or name.startswith(PROTOCOLS)):
            lacking.append("an example")
        faults += [f"{name} lacks {', '.join(lacking)}"] * bool(lacking)
    assert len(PUBLIC) > 200 and not faults, "\n".join(faults)


@pytest.fixture(scope="module")
def daemon():
    with Daemon("--warm", "none", "--partitions", 2) as running:
        yield running


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, flags):
        """An error is shown by the name that users import, without its module."""
        return super().check_output(want, re.sub(r"^actorgraph\.[a-z_.]+", "", got), flags)


async def evaluate(code, names):
    if inspect.iscoroutine(value := eval(code, names)):
        await value


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_prints_what_it_says(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {key: getattr(m, key) for m in (actorgraph, algorithms) for key in m.__all__}
    names |= {"__name__": "__main__", "blocking": blocking}
    if "connect(url" in (text := inspect.getdoc(WITH_EXAMPLES[name])):
        daemon = request.getfixturevalue("daemon")
        names |= {"url": daemon.url, "token": daemon.token}

    with asyncio.Runner() as loop:
        # doctest has no other place at which to await an example.
        monkeypatch.setattr(doctest, "exec", lambda *a: loop.run(evaluate(*a)), raising=False)
        stack, report = contextlib.AsyncExitStack(), []
        names["engine"] = loop.run(stack.enter_async_context(Engine()))
        try:
            names["graph"] = loop.run(_graph_of(names["engine"]))
            test = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
            runner = doctest.DocTestRunner(Checker(), False, doctest.ELLIPSIS)
            outcome = runner.run(test, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, report.append)
        finally:
            loop.run(stack.aclose())
    if outcome.failed or not outcome.attempted:
        pytest.fail("".join(report), pytrace=False)


async def _graph_of(engine):
    return await engine.graph("example")
