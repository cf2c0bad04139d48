"""Four ordinary algorithms as plain steps, and with a bare `@compiled` on each step."""

import numpy as np
import pyarrow as pa

from actorgraph import Engine
from tests.benchmarks.measure import by_id, faster, timed
from tests.benchmarks.whole_graph import loaded
from tests.compiler.ordinary import Katz, Labels, Truss, Walks, with_decorator

TEAMS = ["red", "green", "blue", "the rest of the world"]


async def compiling(table):
    """A plain truss sends a copy of each vertex's friends to each of them, so it gets less."""
    async with Engine() as engine:
        graph = await loaded(engine, table.slice(0, len(table) // 4))
        small = await loaded(engine, table.slice(0, len(table) // 40))
        ids = np.unique(table["src"].slice(0, len(table) // 40))
        teams = pa.array(TEAMS).take(np.arange(len(ids)) % len(TEAMS))
        await graph.load_vertices(pa.table({"id": ids, "time": np.zeros_like(ids), "team": teams}))
        for work, view, algorithm, column in [
            ("Katz", graph, Katz, "katz"),
            ("A 4-truss", small, Truss, "friends"),
            ("Random walks", graph, Walks, "walks"),
            ("Spreading text labels", graph, Labels, "label"),
        ]:
            await view.execute(with_decorator(algorithm)())
            ours, found = await timed(view.execute(with_decorator(algorithm)()).start)
            plain, expected = await timed(view.execute(algorithm()).start, 1)
            if algorithm is Katz:
                assert np.allclose(by_id(found, column)[1], by_id(expected, column)[1], rtol=1e-9)
            else:
                assert found.to_dict(column) == expected.to_dict(column)
            faster(f"{work}, with `@compiled` added", ours, "plain", plain, 10)
