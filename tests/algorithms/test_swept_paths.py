"""TemporalPaths has two searches. The other tests of it see the breadth-first one."""

import random

import pyarrow as pa
import pytest

from actorgraph.algorithms import TemporalPaths
from actorgraph.algorithms.temporal_paths import search


@pytest.mark.one_process
@pytest.mark.only("gathered")
@pytest.mark.parametrize(("seed", "times"), [(0, 5), (1, 400), (2, 10**6)])
async def test_the_sweep_finds_the_walks_of_the_breadth_first_search(
    graph, monkeypatch, seed, times
):
    chance, swept, sweeps = random.Random(seed), search.swept, []

    def events(count):
        ends = [[int(chance.paretovariate(0.3)) % 3000 for _ in range(count)] for _ in "ab"]
        moments = [chance.randrange(-times, times) for _ in range(count)]
        return {
            "time": moments,
            "src": ends[0],
            "dst": ends[1],
            "mark": chance.sample(range(10**9), count),
        }

    for count in (25_000, 3000):
        await graph.load_edges(pa.table(events(count)))
    await graph.add_edge(None, 1, 2999)
    for _ in range(12):
        for time, src, dst, mark in zip(*events(20).values(), strict=True):
            await graph.add_edge(time, src, dst + chance.choice([0, 5000]), {"mark": mark})
        view = chance.choice([graph, graph.window(-times // 2, times // 2 + 1), graph.reversed()])
        paths = TemporalPaths(
            chance.sample(range(1, 40), chance.choice([1, 3])),
            chance.choice(["out", "in"]),
            max_hops=chance.choice([None, None, 4]),
            strict=chance.random() < 0.5,
            properties=["mark"],
            stop=chance.sample(range(1, 30), chance.choice([0, 4])),
        )
        monkeypatch.setattr(search, "FEW", 10**9)
        expected = (await view.execute(paths)).to_arrow()
        monkeypatch.setattr(search, "FEW", 0)
        monkeypatch.setattr(search, "BROAD", 10**9)
        monkeypatch.setattr(search, "swept", lambda *given: sweeps.append(1) or swept(*given))
        assert (await view.execute(paths)).to_arrow() == expected
        in_a_step = await paths.tabularise(paths.apply(view))
        assert in_a_step.to_dict("mark") == dict(
            zip(*(expected[c].to_pylist() for c in ("id", "mark")), strict=True)
        )
    assert len(sweeps) >= 12
