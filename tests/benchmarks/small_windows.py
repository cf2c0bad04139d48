"""An answer for each day, beside the loops that people write by hand."""

import itertools

import attrs
import igraph
import networkx as nx
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, Engine, VertexRef, compiled
from actorgraph import algorithms as ours
from tests.benchmarks.interactions import DAY, SHAPES, interactions
from tests.benchmarks.measure import by_id, faster, in_turn, row, same_groups, seconds, timed
from tests.benchmarks.whole_graph import loaded


@attrs.define
class Label:
    component: VertexRef


@attrs.frozen
class OwnComponents(Algorithm):
    """As a user would write it: the smallest label spreads."""

    def apply(self, graph):
        return graph.step(self.begin).iterate(self.spread, None, execute_messaged_only=True)

    @compiled(state=Label, message=VertexRef, combine="min")
    def begin(self, v):
        v["component"] = v.id
        v.message_all_neighbours(v.id)

    @compiled(state=Label, message=VertexRef, combine="min")
    def spread(self, v):
        if v.message_queue()[0] < v["component"]:
            v["component"] = v.message_queue()[0]
            v.message_all_neighbours(v["component"])


def close(a, b):
    return np.allclose(a, b, rtol=1e-4, atol=1e-6)


def daily(table):
    """`each(answer, ...)` calls `answer` with every day's igraph graph, and gives ids and answers.

    It takes igraph's quickest way: slices of sorted arrays, ids numbered through a table, repeats
    dropped in numpy where they would change the answer, and the edges as a list.
    """
    src, dst, times = (table[name].to_numpy() for name in ("src", "dst", "time"))
    size = int(max(src.max(), dst.max())) + 1

    def each(answer, directed=True, simple=True):
        found, place = [], np.zeros(size, np.int64)
        for first, end in itertools.pairwise(
            times.searchsorted(range(0, times[-1] + 1 + DAY, DAY))
        ):
            a, b, seen = src[first:end], dst[first:end], np.zeros(size, np.bool_)
            seen[a] = seen[b] = True
            ids = np.flatnonzero(seen)
            place[ids] = np.arange(len(ids))
            a, b = place[a], place[b]
            if simple:
                pairs = np.sort(
                    a << 32 | b if directed else np.minimum(a, b) << 32 | np.maximum(a, b)
                )
                pairs = pairs[np.diff(pairs, prepend=-1) != 0]
                a, b = pairs >> 32, pairs & 0xFFFFFFFF
            graph = igraph.Graph(len(ids), list(zip(a.tolist(), b.tolist(), strict=True)), directed)
            found.append((ids, answer(graph)))
        return found

    return each


def _degrees(graph):
    return graph.indegree(), graph.outdegree(), graph.degree()


def _betweenness(graph):
    n = graph.vcount()
    return np.array(graph.betweenness()) / max((n - 1) * (n - 2), 1)


def _similar_communities(graph, a, b):
    """Label propagation is random, so the two need only be about as good."""
    return graph.modularity(
        np.unique(a, return_inverse=True)[1].tolist()
    ) > 0.85 * graph.modularity(b)


# Ours, the column that is compared, igraph's answer, how its graph is built, and the comparison.
RIVALS = [
    (ours.Degree(), "out_degree", _degrees, {}, lambda a, b: np.array_equal(a, b[1])),
    *(
        (
            a,
            "component",
            lambda g: g.connected_components("weak").membership,
            {"simple": False},
            same_groups,
        )
        for a in (ours.ConnectedComponents(), OwnComponents())
    ),
    (ours.PageRank(), "rank", lambda g: g.pagerank(), {}, close),
    (
        ours.LPA(),
        "community",
        lambda g: (g, g.community_label_propagation().membership),
        {"directed": False},
        lambda a, b: len(a) < 100 or _similar_communities(b[0], a, b[1]),
    ),
    (ours.Coreness(), "coreness", lambda g: g.coreness(), {"directed": False}, np.array_equal),
    (ours.Betweenness(), "betweenness", _betweenness, {}, close),
]
OTHER_RIVALS = [
    (
        ours.StronglyConnectedComponents(),
        "component",
        lambda g: g.connected_components("strong").membership,
        {"simple": False},
        same_groups,
    ),
    (
        ours.ClusteringCoefficient(),
        "clustering",
        lambda g: g.transitivity_local_undirected(mode="zero"),
        {"directed": False},
        close,
    ),
    (
        ours.TriangleCount(),
        "triangles",
        lambda g: np.bincount(np.array(g.list_triangles(), int).ravel(), minlength=g.vcount()),
        {"directed": False},
        np.array_equal,
    ),
    (
        ours.WeightedDegree(),
        "out_strength",
        _degrees,
        {"simple": False},
        lambda a, b: close(a, b[1]),
    ),
]


def without_a_rival(seed):
    return [
        ours.AverageNeighbourDegree(),
        ours.CBOD(labeler=ours.LPA()),
        ours.EdgeList(),
        ours.EffectiveCloseness(),
        ours.EigenvectorCentrality(),
        ours.HITS(),
        ours.LineRank(),
        ours.ShortestPaths(seed),
        ours.SIR([seed], 0.5, 3600),
        ours.SIS([seed], 0.5, 3600),
        ours.SLPA(),
        ours.Taint([seed], 0),
        ours.TemporalMotifs(3600),
        ours.TwoEdgeMotifs(3600),
        ours.VertexList(),
        ours.WattsCascade([seed]),
    ]


def each_day(graph, algorithm):
    async def run():
        return [result async for result in graph.window(0, None).rolling(DAY).execute(algorithm)]

    return run


async def against_igraph(name, table, rivals, repeats=5):
    each = daily(table)
    async with Engine() as engine, Engine(partitions=1) as single:
        graph, alone = await loaded(engine, table), await loaded(single, table)
        for algorithm, column, answer, how, agree in rivals:
            await each_day(graph, algorithm)()
            (taken, results), (one, _), (theirs, expected) = await in_turn(
                each_day(graph, algorithm),
                each_day(alone, algorithm),
                lambda answer=answer, how=how: each(answer, **how),
                repeats=repeats,
            )
            for result, (ids, values) in zip(results, expected, strict=True):
                found_ids, found = by_id(result, column)
                assert np.array_equal(found_ids, ids) and (not len(ids) or agree(found, values))
            work = f"{type(algorithm).__name__}, each day of {name}"
            faster(work, taken, "igraph", theirs, 2 if name == "e-mail" else 1.5)
            faster("The same", taken, "1 partition", one, 1)


async def small_windows(_):
    for name, shape in SHAPES.items():
        table = interactions(shape)
        days = np.bincount(table["time"].to_numpy() // DAY)
        pairs = set(zip(table["src"].to_pylist(), table["dst"].to_pylist(), strict=True))
        answered = sum((b, a) in pairs for a, b in pairs) / len(pairs)
        row(
            f"The generated {name}",
            f"{len(table):,} events, {len(pairs):,} pairs, {answered:.0%} answered",
            f"{len(days)} days: median {np.median(days):.0f}, most {days.max():,}",
        )
        await against_igraph(name, table, RIVALS)


async def other_small_windows(_):
    """Those without a rival are timed alone, to be compared with another release's figures."""
    table = interactions(SHAPES["e-mail"])
    await against_igraph("e-mail", table, OTHER_RIVALS, repeats=3)
    async with Engine() as engine:
        graph = await loaded(engine, table)
        for algorithm in without_a_rival(int(np.bincount(table["src"]).argmax())):
            await graph.window(0, 7 * DAY).rolling(DAY).execute(algorithm)
            taken, _ = await timed(each_day(graph, algorithm), 3)
            row(f"{type(algorithm).__name__}, each day of e-mail", seconds(taken))


async def lone_views(_):
    table = interactions(SHAPES["e-mail"])
    src, dst, times = (table[name].to_numpy() for name in ("src", "dst", "time"))
    busy = np.flatnonzero(np.bincount(times // DAY) > 500).tolist()
    days = [iter(busy) for _ in range(2)]

    def edges(day):
        rows = slice(*times.searchsorted([day * DAY, (day + 1) * DAY]))
        return zip(src[rows].tolist(), dst[rows].tolist(), strict=True)

    async with Engine() as engine:
        graph = await loaded(engine, table)
        await graph.window(0, DAY).execute(ours.PageRank())

        async def after_a_write():
            await graph.add_edge(times.item(-1) + DAY, 0, 1)
            return await graph.window(t := next(days[0]) * DAY, t + DAY).execute(ours.PageRank())

        (taken, result), (theirs, ranks) = await in_turn(
            after_a_write,
            lambda: nx.pagerank(nx.DiGraph(edges(next(days[1]))), tol=1e-6 / 300),
            repeats=41,
        )
        ids, found = by_id(result, "rank")
        assert close(found, [ranks[vertex] for vertex in ids])
        faster("One day's PageRank, on a new view", taken, "networkx", theirs, 2)

        path = np.random.default_rng(0).permutation(20_001)
        graph = await loaded(
            engine, pa.table({"src": path[:-1], "dst": path[1:], "time": path[1:]})
        )
        search, start = ours.ShortestPaths(int(path[0])), int(path[0])
        await graph.execute(search)
        (taken, result), (theirs, hops) = await in_turn(
            lambda: graph.execute(search),
            lambda: nx.single_source_shortest_path_length(
                nx.DiGraph(itertools.pairwise(path.tolist())), start
            ),
        )
        assert result.to_dict("distance") == hops
        faster("ShortestPaths along a path of 20,000 hops", taken, "networkx", theirs, 1)
