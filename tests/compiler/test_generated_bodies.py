"""A compiled body gives what the plain one gives, or raises the same error.

ACTORGRAPH_TEST_SEEDS=100:200 tries those seeds instead.
"""

import itertools
import math
import os
import runpy

import pytest

from actorgraph import CompileError, ProgramError, compiled
from tests.compiler import bodies
from tests.graphs import graph_of

SEEDS = range(*map(int, os.environ.get("ACTORGRAPH_TEST_SEEDS", "0:1").split(":")))
CASES = 3


def comparable(value):
    if isinstance(value, dict):
        return {key: comparable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [comparable(item) for item in value]
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else float(f"{value:.12g}")
    return value


async def outcomes(graph, program):
    """For one vertex at a time, so that one's error does not hide the answers of the others."""
    found = {}
    for case, vertex in itertools.product(range(CASES), range(1, 6)):
        chosen = program(case, vertex)
        try:
            rows = await graph.step(chosen.begin).step(chosen.step).select()
            found[case, vertex] = [comparable(dict(row)) for row in rows if row["id"] == vertex]
        except CompileError:
            raise
        except ProgramError as error:
            found[case, vertex] = type(error.__cause__)
    return found


@pytest.mark.only("gathered")
@pytest.mark.one_process
@pytest.mark.parametrize("seed", SEEDS)
async def test_a_generated_body_means_the_same_every_way(engine, seed, tmp_path, monkeypatch):
    graph = await graph_of(engine, "1>2@4 1>3@0 2>3@2 3>1@7 3>3@1 4>3@4 1>4@3 5@6")
    await graph.add_edge(5, 1, 2, {"w": 1.5})
    await graph.add_vertex(1, 1, {"team": "red", "age": 4})
    await graph.add_vertex(2, 3, {"team": "longer than seven bytes", "name": "é"})
    await graph.add_vertex(2, 4, {"age": 0})
    (file := tmp_path / "generated.py").write_text(bodies.program(seed, CASES), "utf-8")
    plain, native = (runpy.run_path(str(file), run_name="generated")["Program"] for _ in range(2))
    compiled(native.step)
    expected = await outcomes(graph, plain)
    assert any(isinstance(outcome, list) for outcome in expected.values())
    for interpret in "01":
        monkeypatch.setenv("ACTORGRAPH_INTERPRET", interpret)
        found = await outcomes(graph, native)
        wrong = {at: (found[at], right) for at, right in expected.items() if found[at] != right}
        assert not wrong, f"see {file}, with ACTORGRAPH_INTERPRET={interpret}"
