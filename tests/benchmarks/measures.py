"""A network scientist's measures on the e-mail shape, each beside the usual tool for it.

Every peer's graph or index is built before the clock starts, as ours is loaded before. The daily
loop is the exception, since a graph for each day is its work.
"""

import itertools
import tempfile

import igraph
import numba
import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytglib
import raphtory
from scipy import sparse

from actorgraph import Engine
from actorgraph import algorithms as ours
from tests.benchmarks import peers
from tests.benchmarks.interactions import DAY, SHAPES, interactions
from tests.benchmarks.measure import by_id, faster, in_turn, timed
from tests.benchmarks.whole_graph import loaded

QUESTIONS = 100_000


async def measures(_):
    table = interactions(SHAPES["e-mail"])
    ids, ends = np.unique([table["src"], table["dst"]], return_inverse=True)
    assert np.array_equal(ids, np.arange(len(ids)))  # so that no peer needs to number them
    events = *ends.reshape(2, -1), table["time"].to_numpy(), len(ids)
    async with Engine() as engine:
        graph = await loaded(engine, table)
        for work in (summary, in_time_order, epidemics, link_scores, samples, walks):
            await work(graph, *events)
        await embeddings(graph, table)
        # igraph takes lengths that nearly tie for equal, so these are whole cents.
        table = table.set_column(3, "amount", pc.round(pc.multiply(table["amount"], 100)))
        await by_distance(await loaded(engine, table), table)


async def race(work, target, check, mine, ways, repeats=5):
    """Check the answer of each of the peer's `ways`, and then time ours against the quickest.

    A peer that takes over five seconds is run only once.
    """
    (_, answer), *firsts = await in_turn(mine, *ways.values(), repeats=1)
    for _, theirs in firsts:
        check(answer, theirs)
    if min(taken for taken, _ in firsts) > 5:
        (taken, _), timings = await timed(mine, repeats), firsts
    else:
        (taken, _), *timings = await in_turn(mine, *ways.values(), repeats=repeats)
    theirs, peer = min(zip((t for t, _ in timings), ways, strict=True))
    faster(f"{work}, e-mail shape", taken, peer, theirs, target)


def column_is(name):
    return lambda rows, theirs: np.testing.assert_allclose(
        by_id(rows, name)[1], theirs, 1e-9, 1e-12
    )


async def summary(graph, src, dst, time, size):
    def day(first, end):
        if first == end:
            return [0, 0, 0, *[np.nan] * 4, 0, 0, np.nan]
        a, b, seen = src[first:end], dst[first:end], np.zeros(size, np.bool_)
        seen[a] = seen[b] = True
        place = seen.cumsum() - 1
        keys = np.sort((place[a] << 16 | place[b]) << 24 | np.arange(end - first))
        pairs, times = keys >> 24, time[first:end][keys & 0xFFFFFF]
        is_new = np.diff(pairs, prepend=-1) != 0
        gaps, pairs = np.diff(times)[~is_new[1:]], pairs[is_new]
        edges = list(zip((pairs >> 16).tolist(), (pairs & 0xFFFF).tolist(), strict=True))
        g = igraph.Graph(place[-1] + 1, edges, True)
        directed = [g.vcount(), g.ecount(), end - first, g.density(), g.reciprocity(False)]
        g.to_undirected()
        sizes = np.bincount(igraph.GraphBase.connected_components(g))
        mean, deviation = (gaps.mean(), gaps.std()) if gaps.any() else (np.nan, np.nan)
        shape = g.transitivity_undirected("zero"), g.assortativity_degree(False)
        return [*directed, *shape, len(sizes), sizes.max(), (deviation - mean) / (deviation + mean)]

    def loop():
        cuts = time.searchsorted(range(0, time[-1] + 1 + DAY, DAY)).tolist()
        return list(itertools.starmap(day, itertools.pairwise(cuts)))

    def check(rows, theirs):
        columns = rows.to_arrow(*rows.columns[1:-2]).columns
        np.testing.assert_allclose(np.array([c.to_numpy() for c in columns]).T, theirs, 1e-7, 1e-9)

    days = graph.window(0, None).rolling(DAY).execute(ours.Summary())
    await race("`Summary` of each day", 1.5, check, lambda: days, {"an igraph loop": loop}, 7)


async def by_distance(graph, table):
    least = table.group_by(["src", "dst"]).aggregate([("amount", "min")])
    ends, n = (least[end].to_numpy() for end in ("src", "dst")), await graph.count_vertices()
    g, lengths = peers.igraph_graph(n, *ends), least["amount_min"].to_pylist()

    # igraph's closeness is not scaled by the share that reaches a vertex. Ours has both columns.
    reaching = np.array(g.neighborhood_size(order=n, mode="in")) - 1
    for weight, weights in [(None, None), ("amount", lengths)]:
        harmonic = g.harmonic_centrality(mode="in", weights=weights, normalized=False)

        def check(rows, theirs, harmonic=harmonic):
            column_is("closeness")(rows, np.nan_to_num(theirs) * reaching / (n - 1))
            column_is("harmonic")(rows, harmonic)

        await race(
            "`Closeness`" + " by weight" * bool(weight),
            1.5,
            check,
            lambda weight=weight: graph.execute(ours.Closeness(weight)),
            {"igraph": lambda weights=weights: g.closeness(mode="in", weights=weights)},
        )
    await race(
        "`Betweenness` by weight",
        1,
        lambda rows, theirs: column_is("betweenness")(rows, np.array(theirs) / (n - 1) / (n - 2)),
        lambda: graph.execute(ours.Betweenness(weight="amount")),
        {"igraph": lambda: g.betweenness(weights=lengths)},
    )


async def in_time_order(graph, src, dst, time, size):
    """With a transition time of 1, the peer's walks are strict. Its edge stream is its quickest
    form here, by 6 to 200 times."""
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file, np.column_stack([src, dst, time, np.ones_like(time)]), "%d")
        file.flush()
        stream = pytglib.load_ordered_edge_list(file.name)
    numbers, span = dict(stream.getNodeMap()), stream.getTimeInterval()
    order, kinds = [numbers[v] for v in range(size)], pytglib.Distance_Type
    await race(
        "`TemporalReach`",
        3,
        lambda rows, theirs: column_is("reach")(rows, np.array(theirs) - 1),  # less the source
        lambda: graph.execute(ours.TemporalReach(strict=True)),
        {
            "temporalgraphlib": lambda: [
                pytglib.number_of_reachable_nodes(stream, v, span) for v in order
            ]
        },
    )
    for distance, kind in [
        ("duration", kinds.Fastest),
        ("arrival", kinds.Earliest_Arrival),
        ("hops", kinds.Minimum_Hops),
    ]:
        await race(
            f"`TemporalCloseness` by {distance}",
            1,
            lambda rows, theirs: column_is("closeness")(rows, np.array(theirs)[order]),
            lambda distance=distance: graph.execute(ours.TemporalCloseness(distance)),
            {"temporalgraphlib": lambda kind=kind: pytglib.temporal_closeness(stream, kind)},
        )


@numba.njit
def bare_epidemics(src, dst, time, size, first, probability, duration, runs):
    """It draws only where an event can infect, and stops a run when nobody is infectious."""
    np.random.seed(0)
    sizes, never = np.ones(runs, np.int64), np.iinfo(np.int64).max
    for run in range(runs):
        since, latest = np.full(size, never), time[0] - 1
        since[first] = latest
        for k in range(len(time)):
            now, began = time[k], since[src[k]]
            if now > latest + duration:
                break
            can_infect = (since[dst[k]] == never) & (began < now) & (now - duration <= began)
            if can_infect and np.random.random() < probability:
                since[dst[k]] = latest = now
                sizes[run] += 1
    return sizes


async def epidemics(graph, src, dst, time, size, runs=1000):
    first, ends = int(np.bincount(src).argmax()), (src.astype(np.uint32), dst.astype(np.uint32))
    (certain,) = await graph.execute(ours.SIR(first, 1, 7 * DAY, runs=1, per_run=True))
    assert certain["size"] == bare_epidemics(*ends, time, size, first, 1.0, 7 * DAY, 1)[0]

    def check(rows, theirs):
        mine = rows.to_arrow()["size"].to_numpy()
        assert abs(mine.mean() - theirs.mean()) < 4 * np.sqrt((mine.var() + theirs.var()) / runs)

    for days, course, target in [(30, "that spreads", 1), (7, "that soon dies out", None)]:
        model = ours.SIR(first, 0.1, days * DAY, runs=runs, per_run=True)
        given = *ends, time, size, first, 0.1, days * DAY, runs
        await race(
            f"{runs:,} runs of an `SIR` {course}",
            target,
            check,
            lambda model=model: graph.execute(model),
            {"a bare numba loop": lambda given=given: bare_epidemics(*given)},
        )


async def link_scores(graph, src, dst, _, size):
    low, high = peers.simple(src, dst)
    both = np.append(low, high), np.append(high, low)
    matrix = sparse.csr_array((np.ones(len(both[0])), both), (size, size))
    a = np.random.default_rng(0).integers(0, size, QUESTIONS)
    b = (a + np.random.default_rng(1).integers(1, size, QUESTIONS)) % size

    def scores(shared):
        degree = np.diff(matrix.indptr)
        common, adamic_adar = shared(1 / np.log(degree.clip(min=2)))
        jaccard = common / np.maximum(degree[a] + degree[b] - common, 1)
        return common, jaccard, adamic_adar, degree[a] * degree[b]

    def by_rows(rarity):
        shared = matrix[a].multiply(matrix[b])
        return np.diff(shared.indptr), shared @ rarity

    def by_products(rarity):
        return ((m @ matrix).toarray()[a, b] for m in (matrix, matrix.multiply(rarity).tocsr()))

    def check(rows, theirs):
        mine = [column.to_numpy() for column in rows.to_arrow().columns[3:]]
        np.testing.assert_allclose(mine, theirs)

    await race(
        f"`LinkScores` for {QUESTIONS:,} pairs",
        1,
        check,
        lambda: graph.execute(ours.LinkScores({"src": a, "dst": b})),
        {
            "scipy, by rows": lambda: scores(by_rows),
            "scipy, by products": lambda: scores(by_products),
        },
        7,
    )


async def samples(graph, src, dst, time, size, k=10):
    """The questions are the sources of a random choice of events, in order, as in training."""
    near, far = np.column_stack([src, dst]).ravel(), np.column_stack([dst, src]).ravel()
    order = np.argsort(near, kind="stable")
    others, times = far[order], time.repeat(2)[order]
    keys, firsts = near[order] << 32 | times, near[order].searchsorted(np.arange(size))
    rows = np.sort(np.random.default_rng(0).choice(len(src), QUESTIONS, replace=False))
    ids, before = src[rows], time[rows]

    def with_numpy():
        places = keys.searchsorted(ids << 32 | before)[:, None] - np.arange(1, k + 1)
        is_there = places >= firsts[ids][:, None]
        places = places[is_there]
        return np.arange(len(ids)).repeat(is_there.sum(axis=1)), others[places], times[places]

    def check(rows, theirs):
        np.testing.assert_array_equal([c.to_numpy() for c in rows.to_arrow().columns], theirs)

    await race(
        f"`sample_neighbours`, {k} each for {QUESTIONS:,} questions",
        1,
        check,
        lambda: graph.sample_neighbours(ids, before, k),
        {"NumPy, with its index built": with_numpy},
        7,
    )


async def walks(graph, src, dst, _, size, length=80, count=10):
    pairs = np.unique(src << 32 | dst)
    g = peers.igraph_graph(size, pairs >> 32, pairs & 0xFFFFFFFF)

    def check(rows, theirs):
        mine = rows.to_arrow()["walk"].to_pylist()
        steps = [a << 32 | b for walk in mine for a, b in itertools.pairwise(walk)]
        assert len(mine) == len(theirs) and np.isin(steps, pairs).all()
        visits = [np.bincount(np.concatenate(found), minlength=size) for found in (mine, theirs)]
        assert np.corrcoef(*visits)[0, 1] > 0.99

    await race(
        f"`RandomWalks`, {count} of {length} steps from each vertex",
        1,
        check,
        lambda: graph.execute(ours.RandomWalks(length, count)),
        {"igraph": lambda: [g.random_walk(v, length) for v in range(size) for _ in range(count)]},
    )


async def embeddings(graph, table, dimensions=128):
    """The draws differ, so both need only put neighbours nearer than they put strangers.

    Both take three rounds. Raphtory gives only zeros if the first has no weight.
    """
    peer, (src, dst) = peers.raphtory_graph(table), peers.numbered(table)[1:]

    def check(rows, theirs):
        with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
            theirs.to_parquet(file.name)
            states = pq.read_table(file.name)
        states = states["embedding_state"].take(pc.sort_indices(states["id"].cast("int64")))
        found = by_id(rows, "embedding")[1], states.to_numpy()
        for vectors in map(np.stack, found):
            vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
            vectors -= vectors.mean(axis=0)
            vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
            similar = vectors @ vectors.T
            assert vectors.shape[1] == dimensions
            assert similar[src, dst].mean() > similar.mean() + 0.02

    await race(
        f"`FastRP` in {dimensions} dimensions",
        3,
        check,
        lambda: graph.execute(ours.FastRP(dimensions, round_weights=[1, 1, 1])),
        {
            "Raphtory": lambda: raphtory.algorithms.fast_rp(
                peer, dimensions, 0.0, [1.0, 1.0, 1.0], 0
            )
        },
    )
