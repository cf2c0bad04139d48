"""Patterns over the history, in a handler and on a stream, beside DuckDB, Ladybug and SQLite."""

import asyncio
import contextlib
import itertools
import statistics
import tempfile
import threading
import time
from collections import defaultdict

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet

from actorgraph import Engine, Pattern
from actorgraph.algorithms import TraceFunds
from tests.benchmarks.interactions import DAY
from tests.benchmarks.measure import at_most, faster, in_turn, row, seconds, timed
from tests.benchmarks.payments import INSERT, payments, rows_of, shapes
from tests.benchmarks.serving import BATCH, HELD_BACK, Pair
from tests.benchmarks.whole_graph import loaded

HOUR = 3600


class Rule:
    """Its edges are `name:src>dst`, in order of time. It writes each peer's query from them."""

    def __init__(self, edges, within, where=None, senders=None):
        self.edges = [(e[0], e[2], e[4]) for e in edges.split()]
        self.within, self.where, self.senders = within, where, senders
        self.shape = ", ".join(f"({a})-[{e}]->({b})" for e, a, b in self.edges)
        grouped = {
            "by": ["m", "w"],
            "measures": {"senders": "distinct(a)"},
            "having": f"senders >= {senders}",
        }
        self.pattern = Pattern(self.shape, within, where, limit=10**7, **grouped if senders else {})

    def conditions(self):
        names, places = [e for e, _, _ in self.edges], defaultdict(list)
        for e, a, b in self.edges:
            places[a].append(f"{e}.src")
            places[b].append(f"{e}.dst")
        first = [found[0] for found in places.values()]
        tests = [f"{found[0]} = {other}" for found in places.values() for other in found[1:]]
        tests += [f"{x} <> {y}" for k, x in enumerate(first) for y in first[:k]]
        for d, e in itertools.combinations(names, 2):
            tests += f"{d}.time < {e}.time", f"{e}.time <= {d}.time + {self.within}"
            tests += [f"{d}.time >= {e}.time - {self.within}"]
        return names, " and ".join([*tests, *filter(None, [self.where])])

    def sql(self, bucketed):
        """With buckets, an event is also copied into the one before its own."""
        (head, *rest), tests = self.conditions()
        own = f"select rowid as id, *, time // {self.within} as bucket from events"
        near = (
            "from own union all select * replace (bucket - 1 as bucket) from own"
            if bucketed
            else "from own"
        )
        tests += "".join(f" and {e}.bucket = {head}.bucket" for e in rest if bucketed)
        joined = f"from own {head}, {', '.join(f'near {e}' for e in rest)} where {tests}"
        start = f"with own as not materialized ({own}), near as not materialized ({near})"
        if self.senders:
            listed = "list({time: p.time, src: p.src, dst: p.dst} order by p.time)[-99:]"
            columns = f"w.src, w.time as w_time, count(distinct p.src) as senders, {listed}"
            groups = f"group by w.id, w.src, w.time having senders >= {self.senders}"
            return f"{start} select {columns} {joined} {groups}"
        columns = ", ".join(f"{e}.src, {e}.dst, {e}.time as {e}_time" for e in (head, *rest))
        return f"{start} select {columns} {joined}"

    def cypher(self):
        names, vertices = (
            [e for e, _, _ in self.edges],
            sorted({v for e in self.edges for v in e[1:]}),
        )
        tests = [f"{x}.id <> {y}.id" for k, x in enumerate(vertices) for y in vertices[:k]]
        tests += [f"{d}.time < {e}.time" for d, e in itertools.pairwise(names)]
        tests += f"{names[-1]}.time <= {names[0]}.time + {self.within}", *filter(None, [self.where])
        start = f"match {self.shape} where {' and '.join(tests)}"
        if self.senders:
            groups = f"with m, w, count(distinct a.id) as senders where senders >= {self.senders}"
            return f"{start} {groups} return m.id, w.time as w_time, senders"
        columns = *(f"{v}.id" for v in vertices), *(f"{e}.time as {e}_time" for e in names)
        return f"{start} return {', '.join(columns)}"

    def ending_at(self):
        """For SQLite: the rows whose last event is `?1, ?2, ?3, ?4`. It joins from there."""
        names, tests = self.conditions()
        last = f"(select ?1 as time, ?2 as src, ?3 as dst, ?4 as amount) {names[-1]}"
        joined = (
            f"from {' cross join '.join([last, *(f'e {e}' for e in names[-2::-1])])} where {tests}"
        )
        if self.senders:
            senders = f"select count(distinct p.src) as n {joined}"
            return f"select n from ({senders}) where n >= {self.senders}"
        return f"select {', '.join(f'{e}.src, {e}.time' for e in names)} {joined}"


def rules(name):
    """E-mail is far denser, so its windows are shorter."""
    long = 3 * DAY if name == "payments" else HOUR
    return {
        "Passing on": Rule(
            "p:a>m q:m>b", HOUR, "0.9 * p.amount <= q.amount and q.amount <= p.amount"
        ),
        "Triangles": Rule("p:a>b q:b>c r:c>a", long),
        "Fan-in with a withdrawal": Rule(
            "p:a>m w:m>b", DAY if name == "payments" else HOUR, senders=5
        ),
        "Scatter and gather": Rule("p:a>x q:a>y r:x>z s:y>z", long),
        "A shared neighbour": Rule("p:a>d q:b>d", HOUR, "p.amount > 2000 and q.amount > 2000"),
    }


def ladybug_of(table, folder):
    import ladybug

    connection = ladybug.Connection(ladybug.Database(":memory:"))
    ids = np.unique(np.append(table["src"].to_numpy(), table["dst"].to_numpy()))
    pyarrow.parquet.write_table(pa.table({"id": ids}), f"{folder}/v.parquet")
    pyarrow.parquet.write_table(
        table.select(["src", "dst", "time", "amount"]), f"{folder}/e.parquet"
    )
    connection.execute("create node table V(id int64, primary key (id))")
    connection.execute("create rel table E(from V to V, time int64, amount double)")
    connection.execute(f"copy V from '{folder}/v.parquet'")
    connection.execute(f"copy E from '{folder}/e.parquet'")
    connection.set_query_timeout(int(PATIENCE * 1000))
    return connection


PATIENCE = 3  # seconds, after which a peer's way is given up


async def patterns(_):
    for name, table in shapes().items():
        async with Engine() as engine:
            with duckdb.connect() as database, tempfile.TemporaryDirectory() as folder:
                database.from_arrow(table).create("events")
                graph, bug = await loaded(engine, table), ladybug_of(table, folder)
                for work, rule in rules(name).items():
                    await history(f"{work}, {name}", graph, rule, database, bug)


async def history(work, graph, rule, database, bug):
    ways = {
        "DuckDB, in buckets": lambda: database.sql(rule.sql(True)).to_arrow_table(),
        "DuckDB": lambda: database.sql(rule.sql(False)).to_arrow_table(),
        "Ladybug": lambda: bug.execute(rule.cypher()).get_as_arrow(),
    }
    ours, first = (await graph.execute(rule.pattern)).to_arrow(), {}
    for peer, way in ways.items():
        (timer := threading.Timer(PATIENCE, database.interrupt)).start()
        with contextlib.suppress(duckdb.InterruptException, RuntimeError):
            first[peer], theirs = await timed(way, 1)
            columns = [c for c in ours.column_names if c.endswith("_time") or c == "senders"]
            order = [(column, "ascending") for column in columns]
            assert (
                ours.select(columns).sort_by(order).to_pydict()
                == theirs.select(columns).sort_by(order).to_pydict()
            )
        timer.cancel()
    if not first:
        taken, _ = await timed(lambda: graph.execute(rule.pattern), 3)
        return row(work, seconds(taken), f"no peer ends in {PATIENCE} s")
    peer = min(first, key=first.get)
    (taken, _), (best, _) = await in_turn(
        lambda: graph.execute(rule.pattern), ways[peer], repeats=3
    )
    faster(f"{work} ({len(ours):,} rows)", taken, peer, best, 1.5)


async def live_patterns(_):
    for name, table in shapes().items():
        async with Engine() as engine:
            pair, known = Pair(await loaded(engine, table[:-HELD_BACK]), table, name), rules(name)
            await completing(pair, known["Passing on"])
            await three_hops(pair, 30 * DAY if name == "payments" else DAY)
            await watches(pair, known.values())
            began = time.perf_counter()
            await Pattern("(x)-[p]->{1,2}(y)", 77, "p.amount % 7 > 1").at(pair.graph, x=5)
            row(f"The first answer of a new pattern, {name}", seconds(time.perf_counter() - began))
    await merchant()
    await funds(payments(1_000_000))


async def completing(pair, rule):
    query = rule.ending_at()
    earlier = query.replace("as amount) q", "as amount) p").replace(
        "cross join e p", "cross join e q"
    )

    async def theirs(*event):
        return pair.database.execute(f"{query} union all {earlier}", (*event, 60.0)).fetchall()

    def ours(*event):
        return rule.pattern.completed_by(pair.graph, *event, {"amount": 60.0})

    (own, peer), answers = await pair.race(2000, ours, theirs)
    assert list(map(len, answers[0])) == list(map(len, answers[1]))
    at_most(f"`completed_by` and a write, {pair.where}", own, "SQLite", peer, 3)


async def three_hops(pair, within):
    rule = Rule("p:a>b q:b>c r:c>d", within)
    columns = "p.src, p.dst, q.dst, r.dst, p.time, q.time, r.time"
    joined = f"from e p cross join e q cross join e r where p.src = ? and {rule.conditions()[1]}"
    query = f"select {columns} {joined}"

    async def theirs(when, src, dst):
        return pair.database.execute(query, (src,)).fetchall()

    (own, peer), answers = await pair.race(
        500, lambda _, a, b: rule.pattern.at(pair.graph, a=a), theirs
    )
    assert list(map(len, answers[0])) == list(map(len, answers[1]))
    at_most(f"`at` with three hops, and a write, {pair.where}", own, "SQLite", peer, 3)


async def watches(pair, known):
    """The events come in order of time, so SQLite need only try each as a match's last."""
    counts, taken = [0] * 5, ([], [])
    watching, queries = [pair.graph.watch(r.pattern) for r in known], [r.ending_at() for r in known]

    async def read(k):
        async for _ in watching[k]:
            counts[k] += 1

    readers, expected = [asyncio.create_task(read(k)) for k in range(5)], [0] * 5
    for _ in range(11):
        table, began = pair.next(BATCH), time.perf_counter()
        await pair.graph.load_edges(table, time="time")
        while any(watch.behind for watch in watching):
            assert not (await asyncio.wait(readers, timeout=0.001))[0]
        taken[0].append(time.perf_counter() - began)
        events, began = rows_of(table), time.perf_counter()
        for event in events:
            for k, query in enumerate(queries):
                expected[k] += len(pair.database.execute(query, event).fetchall())
            pair.database.execute(INSERT, event)
        taken[1].append(time.perf_counter() - began)
    assert counts == expected and sum(counts), (counts, expected)
    for reader in readers:
        reader.cancel()
    ours, peer = map(statistics.median, taken)
    faster(f"Five watches and a batch of {BATCH:,}, {pair.where}", ours, "SQLite", peer, 1)


async def merchant():
    pattern = Pattern("(a)-[p]->(m)", DAY, by="m", measures={"n": "distinct(a)"}, having="n >= 3")
    async with Engine() as engine:
        sizes, graphs = (5000, 50_000), []
        for senders in sizes:
            columns = {
                "time": np.arange(senders),
                "src": np.arange(senders) + 1,
                "dst": [0] * senders,
            }
            graphs.append(await loaded(engine, pa.table(columns)))
        (few, _), (many, rows) = await in_turn(
            *(lambda g=g: g.execute(pattern) for g in graphs), repeats=3
        )
    assert sorted(rows.to_arrow()["n"].to_pylist()) == list(range(3, sizes[1] + 1))
    at_most("The groups of a merchant with 50,000 senders", many, "5,000", few, 15)


async def funds(table):
    seed = table["src"][0].as_py()

    def replay():
        balance, traced = defaultdict(float, {seed: 1e4}), defaultdict(float, {seed: 1e4})
        for _, src, dst, x in sorted(rows_of(table)):
            if src != dst and x > 0:
                carried = x * traced[src] / max(balance[src], x)
                balance[src], balance[dst] = max(balance[src] - x, 0), balance[dst] + x
                traced[src], traced[dst] = traced[src] - carried, traced[dst] + carried
        return traced

    async with Engine() as engine:
        graph, tracing = await loaded(engine, table), TraceFunds({seed: 1e4}, "amount", 0)
        (ours, rows), (theirs, held) = await in_turn(
            lambda: graph.execute(tracing), replay, repeats=3
        )
    assert all(np.isclose(held[id], it) for id, it in rows.to_dict("held").items())
    faster(f"TraceFunds on {len(table):,} payments", ours, "a Python loop", theirs, 10)
