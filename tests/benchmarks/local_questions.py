"""Questions about one vertex, each after a single write, and the cost of the index behind them."""

import itertools
import statistics
import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import Engine
from actorgraph.algorithms import Degree, PageRank, ShortestPaths
from actorgraph.runtime.partition.partition import Partition
from tests.benchmarks.measure import at_most, by_id, faster, row
from tests.benchmarks.rmat import TICKS

STRANGERS = itertools.count(2**40)  # each write joins two new vertices


async def write_to(graph, at=TICKS):
    await graph.add_edge(at, next(STRANGERS), next(STRANGERS), {"amount": 0})


async def after_writes(graph, question, repeats=21, at=TICKS):
    """The median seconds of a question that follows a write, and its last answer."""
    seconds = []
    for _ in range(repeats + 2):
        await write_to(graph, at)
        began = time.perf_counter()
        answer = await question()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds[2:]), answer


async def indexed(graph, vertex):
    """Ask once, and wait for the index that this begins. Gives its bytes."""
    group, key = graph._journal.group, graph._journal.key
    await graph.around([vertex]).count_edges()

    def size(snapshot, _):
        return sum(rows.nbytes for run in snapshot.edges if run.is_long for rows in run.index)

    return sum(await group.ask_all(None, Partition.read, key, size))


async def loaded(engine, table):
    graph = await engine.graph(str(len(engine.graphs())))
    await graph.load_edges(table)
    return graph


def local_works(graph, vertex, three):
    return {
        "Degree on a subgraph of three": graph.subgraph(three).execute(Degree()),
        "PageRank around one vertex": graph.around([vertex]).execute(PageRank()),
        "A search of one hop": graph.around([vertex], 1, "out").execute(ShortestPaths(vertex)),
    }


async def local_questions(table):
    src, dst = table["src"].to_numpy(), table["dst"].to_numpy()
    table = table.append_column("amount", pa.array(np.random.default_rng(0).permutation(len(src))))
    counts = np.bincount(np.append(src, dst))
    vertex = int(np.where(np.bincount(src, minlength=len(counts)), abs(counts - 10), 99).argmin())
    near = np.union1d(dst[src == vertex], src[dst == vertex]).tolist()
    async with Engine() as engine:
        graph = await loaded(engine, table)
        size = await indexed(graph, vertex) / len(table)
        row(
            "The index by vertex", f"{size:.3g} bytes an event", target="at most 16", met=size <= 16
        )
        whole, _ = await after_writes(graph, lambda: graph.execute(Degree()), 5)
        await subgraphs(engine, graph, table, vertex, near, whole)
        await filtered(engine, graph, table, whole)
        await edge_count(graph)
        await loads(engine, table, vertex)
        await persistent_window(engine, len(table))


async def subgraphs(engine, graph, table, vertex, near, whole):
    """The short history is a tenth of the events, with all those among the vertex's neighbours."""
    ids, three = pa.array([vertex, *near]), [vertex, *near[:2]]
    inside = pc.and_(pc.is_in(table["src"], ids), pc.is_in(table["dst"], ids)).to_numpy()
    short = await loaded(engine, table.filter(inside | (np.arange(len(table)) % 10 == 0)))
    await indexed(short, vertex)
    fewer = local_works(short, vertex, three)
    for work, question in local_works(graph, vertex, three).items():
        seconds, answer = await after_writes(graph, lambda question=question: question, 101)
        before, expected = await after_writes(short, lambda work=work: fewer[work], 101)
        column = answer.columns[-1]
        assert np.allclose(by_id(answer, column), by_id(expected, column))
        faster(work, seconds, "Degree on the whole graph", whole, 50)
        at_most(work, seconds, "a tenth of the history", before, 1.1)


async def filtered(engine, graph, table, whole):
    least = len(table) - len(table) // 10
    question = graph.where("amount >= @least", least=least).execute(Degree())
    seconds, answer = await after_writes(graph, lambda: question, 5)
    second = await loaded(engine, table.filter(pc.field("amount") >= least))
    assert np.array_equal(by_id(answer, "degree"), by_id(await second.execute(Degree()), "degree"))
    faster("Degree where a tenth of the events pass", seconds, "no filter", whole, 1)


async def edge_count(graph):
    ends = itertools.count(TICKS + 1)  # a view that has never been counted
    afresh, _ = await after_writes(graph, lambda: graph.at(next(ends)).count_edges(), 5)
    seconds, answer = await after_writes(graph, graph.count_edges)
    assert answer == await graph.at(next(ends)).count_edges()
    faster("count_edges after one write", seconds, "counting afresh", afresh, 10)


async def loads(engine, table, vertex):
    """A load builds no index, even into a graph that has one."""
    seconds = {False: [], True: []}
    for has_index in (False, True) * 5:
        graph = await loaded(engine, table[: len(table) // 10])
        if has_index:
            await indexed(graph, vertex)
        began = time.perf_counter()
        await graph.load_edges(table)
        seconds[has_index].append(time.perf_counter() - began)
        await engine.drop(graph.name)
    without, within = map(statistics.median, seconds.values())
    at_most("A load into an indexed graph", within, "one with no index", without, 1.1)


async def persistent_window(engine, events):
    """Each edge among 2,000 vertices is deleted 1,000 ticks after it was added."""
    seconds = []
    for length in (events // 20, events // 2):
        src, dst = np.arange(length) % 2000, np.random.default_rng(0).integers(0, 2000, length)
        graph = await loaded(engine, pa.table({"src": src, "dst": dst, "time": np.arange(length)}))
        for added, pair in enumerate(zip(src.tolist(), dst.tolist(), strict=True)):
            await graph.delete_edge(added + 1000, *pair)
        late = graph.window(length - 100, length, persistent=True).execute(Degree())
        began = time.perf_counter()
        await late
        first = time.perf_counter() - began
        taken, answer = await after_writes(graph, lambda late=late: late, at=length - 1)
        ids, degrees = by_id(answer, "out_degree")
        assert degrees[ids < 2000].sum() == 1099  # the others are those of the writes
        seconds.append(taken)
    work = f"A small persistent window after {events:,} events"
    at_most(work, seconds[1], "a tenth of the history", seconds[0], 2)
    at_most(f"{work}, the first time", first, "later", seconds[1])
    behind, _ = await after_writes(graph, lambda: late, 3, at=length // 2)
    at_most(f"{work}, after a write dated halfway back", behind, "one at the end", seconds[1])
