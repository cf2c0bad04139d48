"""Users' own programs, the loop's lateness, and the command line."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import attrs
import numpy as np
import pyarrow.csv

from actorgraph import Algorithm, Engine, compiled
from tests.benchmarks import peers
from tests.benchmarks.measure import at_most, by_id, in_turn, lateness, row, seconds, timed
from tests.benchmarks.whole_graph import STEPS, loaded, warm


@attrs.define
class Rank:
    rank: float = 0.0


@compiled(state=Rank, message=float, combine="sum")
def share(v, state):
    v["rank"] = 1 / state.vertex_count
    if v.superstep:
        v["rank"] *= 0.15 + 0.85 * state["sinks"].value
        v["rank"] += 0.85 * sum(v.message_queue())
    if v.out_degree:
        v.message_out_neighbours(v["rank"] / v.out_degree)
    else:
        state["sinks"] += v["rank"]


class OwnPageRank(Algorithm):
    def apply(self, graph):
        return graph.set_global_state(lambda state: state.new_sum("sinks", 0.0)).iterate(share, 21)


class Greet(Algorithm):
    def apply(self, graph):
        graph = graph.step(lambda v: v.message_out_neighbours(v.id))
        return graph.step(lambda v: v.set_state("heard", len(v.message_queue())))


async def programs(table):
    ids, src, dst = peers.numbered(table)
    rows = [row.tolist() for row in np.split(dst, src.searchsorted(np.arange(1, len(ids))))]

    def bare_loop():
        queues = [[] for _ in rows]
        for sender, targets in enumerate(rows):
            for target in targets:
                queues[target].append(sender)
        return list(map(len, queues))

    bare, heard = await timed(bare_loop, 3)
    rows.clear()
    async with Engine() as engine:
        graph = await loaded(engine, table)
        await graph.execute(OwnPageRank())
        await graph.execute(STEPS)
        (a, own), (b, built_in) = await in_turn(
            graph.execute(OwnPageRank()).start, graph.execute(STEPS).start
        )
        assert np.allclose(by_id(own, "rank")[1], by_id(built_in, "rank")[1], rtol=1e-9, atol=0)
        at_most("A user's `@compiled` PageRank", a, "the built-in", b, 1.25)
        a, result = await warm(graph, Greet())
        assert by_id(result, "heard")[1].tolist() == heard
        at_most("Plain steps that message every neighbour, and read it", a, "a bare loop", bare, 2)

        times = iter(range(10**6, 10**7))
        with tempfile.TemporaryDirectory() as folder:
            pyarrow.csv.write_csv(table, path := Path(folder, "edges.csv"))
            for work, run in [
                ("loads from Arrow", lambda: loaded(engine, table)),
                ("loads from CSV", lambda: loaded(engine, path)),
                ("PageRank on new views", lambda: graph.at(next(times)).execute(STEPS)),
                ("plain steps", lambda: graph.execute(Greet())),
            ]:
                async with lateness() as late:
                    for _ in range(3):
                        await run()
                p99, worst = np.quantile(late, 0.99), max(late)
                found = f"p99 {seconds(p99)}, worst {seconds(worst)}"
                row(
                    f"Lateness of a 1 ms timer during {work}",
                    found,
                    "",
                    "",
                    "10 and 50 ms",
                    p99 <= 0.01 and worst <= 0.05,
                )


async def command_line(table):
    default = Path(__file__).parents[3] / "shared" / "data"
    path = Path(os.environ.get("ACTORGRAPH_TEST_DATA", default), "lotr", "lotr.csv")
    if not path.exists():
        return row(
            "The command line", "skipped: set ACTORGRAPH_TEST_DATA to the published data sets"
        )

    def run(*arguments):
        # The first run may leave bytecode, as installing did for numba.
        usual = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output([sys.executable, *arguments], env=usual)

    command = "-m", "actorgraph", "run", "pagerank", path
    run(*command)
    imports = "-c", "import numba, pyarrow.csv"
    (a, rows), (b, _) = await in_turn(lambda: run(*command), lambda: run(*imports))
    assert len(rows.splitlines()) == 140
    at_most("`actorgraph run pagerank` on lotr.csv", a, "importing numba and pyarrow.csv", b, 3)
