"""What we take from numba's internals, and what happens without its compiler."""

import numba
import pytest

from actorgraph.temporal.kernels.internals import passes, self_test


def test_the_internals_work_with_this_version():
    assert f"numba {numba.__version__}" in self_test.self_test()


def test_a_failure_names_the_version(monkeypatch):
    monkeypatch.setattr(self_test, "_TRIALS", {"a pass": self_test._passes_and_lowering})
    monkeypatch.delattr(passes, "pipeline")
    with pytest.raises(RuntimeError, match=f"not work with numba {numba.__version__} .* a pass"):
        self_test.self_test()


def test_with_numba_switched_off_everything_runs_as_python(run):
    program = """
        from actorgraph.algorithms import Betweenness, PageRank

        @compiled
        def step(v):
            v["x"] = 2 * v.id

        async def main():
            async with Engine() as engine:
                graph = await pair(engine)
                await graph.add_edge(2, 4, 5)
                await graph.add_edge(2, 5, 3)
                tables = [graph.execute(PageRank()), graph.execute(Betweenness())]
                results = [await table for table in (*tables, graph.step(step).select())]
                print(json.dumps([sorted(row[1] for row in result) for result in results]))
        asyncio.run(main())
    """
    ranks, betweenness, doubled = run(program, NUMBA_DISABLE_JIT="1")
    assert ranks == pytest.approx([1 / 3] * 3)
    assert len(set(betweenness)) == 1 and betweenness[0] > 0
    assert doubled == [6, 8, 10]
