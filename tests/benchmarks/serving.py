"""Questions from a handler, each after a write, beside SQLite."""

import asyncio
import json
import statistics
import tempfile
import time
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.csv

from actorgraph import Engine
from actorgraph.algorithms import Degree, EventFeatures, PageRank, TemporalPaths
from actorgraph.jobs import nearby
from tests.benchmarks.interactions import DAY
from tests.benchmarks.measure import at_most, faster, lateness, row, seconds
from tests.benchmarks.payments import INSERT, in_sqlite, payments, rows_of, shapes, with_text_ids
from tests.benchmarks.whole_graph import loaded
from tests.daemon.process import Daemon

FEATURES = EventFeatures({"day": DAY}, value="amount")
BATCH, HELD_BACK = 1024, 20_000
SIDES = [("src", "dst", 1), ("src", "src", 1), ("dst", "dst", 2), ("dst", "src", 2)]
NAMES = [
    f"{end}_{way}_{measure}_day"
    for end in ("src", "dst")
    for way in ("in", "out")
    for measure in ("count", "distinct", "sum", "max")
]
TALLIES = " UNION ALL ".join(
    f"SELECT count(*), count(DISTINCT {'src' if own == 'dst' else 'dst'}), total(amount), "
    f"max(amount), total({'src' if own == 'dst' else 'dst'} = ?2) FROM e "
    f"WHERE {own} = ?{given} AND time >= ?3 - {DAY} AND time < ?3"
    for _, own, given in SIDES
)
NEIGHBOURS = "SELECT dst FROM e WHERE src = ?1 UNION SELECT src FROM e WHERE dst = ?1 ORDER BY 1"
WALKS = """
WITH one AS (SELECT dst, min(time) AS time FROM e WHERE src = ?1 GROUP BY dst),
     two AS (SELECT e.dst, min(e.time) AS time FROM one CROSS JOIN e
             ON e.src = one.dst AND e.time >= one.time GROUP BY e.dst),
     three AS (SELECT e.dst, e.time FROM two CROSS JOIN e ON e.src = two.dst AND e.time >= two.time)
SELECT dst, min(time) FROM (
    SELECT * FROM one UNION ALL SELECT * FROM two UNION ALL SELECT * FROM three)
WHERE dst != ?1 GROUP BY dst
"""


async def medians(events, *works):
    """Each work's median seconds and its answers. They take turns, a hundred events at a time."""
    taken, answers = [[] for _ in works], [[] for _ in works]
    for first in range(0, len(events), 100):
        for k, work in enumerate(works):
            for event in events[first : first + 100]:
                began = time.perf_counter()
                answers[k].append(await work(*event))
                taken[k].append(time.perf_counter() - began)
    return [statistics.median(each[len(each) // 10 :]) for each in taken], answers


def agree(rows, tallies):
    for ours, theirs in zip(rows, tallies, strict=True):
        expected = [value or 0 for side in theirs for value in side[:4]]
        assert np.allclose([ours[name] or 0 for name in NAMES], expected)
        assert (ours["back_count_day"], ours["pair_count_day"]) == (theirs[0][4], theirs[1][4])


class Pair:
    """A graph and a database that hold the same events, and the events that are still to come."""

    def __init__(self, graph, table, where):
        self.graph, self.database, self.where = graph, in_sqlite(table[:-HELD_BACK]), where
        self.coming = table[-HELD_BACK:]

    def next(self, count):
        events, self.coming = self.coming[:count], self.coming[count:]
        return events

    async def race(self, count, ours, theirs):
        """The write is timed too."""

        async def here(when, src, dst, amount):
            answer = await ours(when, src, dst)
            await self.graph.add_edge(when, src, dst, {"amount": amount})
            return answer

        async def there(when, src, dst, amount):
            answer = await theirs(when, src, dst)
            self.database.execute(INSERT, (when, src, dst, amount))
            return answer

        return await medians(rows_of(self.next(count)), here, there)


async def serving(_):
    for kernel in nearby.KERNELS:
        kernel.warm()
    for name, numbered in shapes().items():
        for ids, table in (("integer", numbered), ("text", with_text_ids(numbered))):
            async with Engine() as engine:
                pair = Pair(await loaded(engine, table[:-HELD_BACK]), table, f"{name}, {ids} ids")
                for race in (one_event, batches, neighbours, *[walks] * (name == "payments")):
                    await race(pair)
                await around(pair)


async def one_event(pair):
    async def theirs(when, src, dst):
        return pair.database.execute(TALLIES, (src, dst, when)).fetchall()

    await FEATURES.at(pair.graph, 0, *rows_of(pair.coming[:1])[0][1:3])
    (ours, peer), answers = await pair.race(3000, lambda *e: FEATURES.at(pair.graph, *e), theirs)
    agree(*answers)
    at_most(f"`features.at` and `add_edge`, {pair.where}", ours, "SQLite", peer, 5)


async def batches(pair):
    taken = [], []
    for _ in range(11):
        table = pair.next(BATCH)
        began = time.perf_counter()
        await pair.graph.load_edges(table, time="time")
        rows = await FEATURES.at_many(pair.graph, table)
        taken[0].append(time.perf_counter() - began)
        events, began = rows_of(table), time.perf_counter()
        pair.database.executemany(INSERT, events)
        tallies = [pair.database.execute(TALLIES, (a, b, t)).fetchall() for t, a, b, _ in events]
        taken[1].append(time.perf_counter() - began)
        agree(rows, tallies)
    ours, peer = map(statistics.median, taken)
    faster(f"A load of {BATCH:,} and `at_many`, {pair.where}", ours, "SQLite", peer, 2)


async def neighbours(pair):
    async def ours(when, src, dst):
        vertex = await pair.graph.vertex(src)
        return vertex.neighbours() if vertex else []

    def read(src):
        return [id for (id,) in pair.database.execute(NEIGHBOURS, (src,))]

    (own, peer), answers = await pair.race(1500, ours, lambda _, a, b: asyncio.to_thread(read, a))
    assert answers[0] == answers[1]
    faster(f"A vertex's neighbours, {pair.where}", own, "SQLite in a thread", peer, 2)


async def walks(pair):
    async def ours(when, src, dst):
        return await pair.graph.execute(TemporalPaths(src, max_hops=3))

    async def theirs(when, src, dst):
        return pair.database.execute(WALKS, (src,)).fetchall()

    (own, peer), answers = await pair.race(1000, ours, theirs)
    for rows, expected in zip(*answers, strict=True):
        assert {r["id"]: r["reached_at"] for r in rows if r["hops"]} == dict(expected)
    at_most(f"Walks of three hops, {pair.where}", own, "SQLite's self-join", peer, 5)


async def around(pair):
    """Timed alone, to be compared with another release's figures."""
    for algorithm in (Degree(), PageRank()):

        async def work(when, src, dst, amount, algorithm=algorithm):
            await pair.graph.add_edge(when, src, dst, {"amount": amount})
            return len(await pair.graph.around([src]).execute(algorithm))

        (taken,), _ = await medians(rows_of(pair.next(300)), work)
        row(f"{type(algorithm).__name__} around a vertex, {pair.where}", seconds(taken))


async def hub(_, events=1_000_000):
    """Vertex 0 has an event at every tick, and vertex 1 has one at each of the last 20."""
    ticks, last = np.arange(events), np.arange(events - 20, events)
    src, dst = np.append(ticks % 50_000, last % 997) + 2, np.append(0 * ticks, 0 * last + 1)
    table = pa.table({"time": np.append(ticks, last), "src": src, "dst": dst, "amount": src * 1.0})
    async with Engine() as engine:
        graph, features = await loaded(engine, table), EventFeatures({"short": 20}, "amount")
        recent = graph.window(events - 20, events)

        async def near(id):
            return len((await recent.vertex(id)).neighbours())

        works = {
            "`features.at`": lambda id: features.at(graph, events, 2, id),
            "Neighbours": near,
            "`TemporalPaths`": lambda id: recent.execute(TemporalPaths(id, "in", 1)),
            "Degree around it": lambda id: recent.around([id]).execute(Degree()),
        }
        for name, work in works.items():

            async def after_write(id, work=work):
                await graph.add_edge(events + 1, 2, 3, {"amount": 1.0})
                return await work(id)

            (busy, quiet), answers = await medians(
                [()] * 500, lambda: after_write(0), lambda: after_write(1)
            )
            assert (
                len({it if isinstance(it, int) else len(it) for it in (a[-1] for a in answers)})
                == 1
            )
            at_most(f"{name} in 20 events of a hub of {events:,}", busy, "a quiet vertex", quiet, 2)


async def handlers(_, count=64):
    table, rates = payments(), {}
    for place in ("in memory", "with a folder"):
        with tempfile.TemporaryDirectory() as folder:
            async with Engine(folder if "folder" in place else None) as engine:
                graph, coming = (
                    await loaded(engine, table[:-60_000]),
                    iter(rows_of(table[-60_000:])),
                )
                await FEATURES.at(graph, 0, 0, 1)
                await graph._journal.indexer.ended()  # until then, questions ask the shards

                async def handler(graph=graph, coming=coming):
                    for when, src, dst, amount in coming:
                        await FEATURES.at(graph, when, src, dst)
                        await graph.add_edge(when, src, dst, {"amount": amount})

                async with lateness() as late:
                    began = time.perf_counter()
                    await asyncio.gather(*(handler() for _ in range(count)))
                    await graph.flush()
                    rates[place] = 60_000 / (time.perf_counter() - began)
        worst = np.percentile(late, 99)
        row(f"{count} handlers that score and write, {place}", f"{rates[place]:,.0f} a second")
        row("A 1 ms timer meanwhile, p99", f"{seconds(worst)} late", "", "", "5 ms", worst <= 0.005)
    share = rates["with a folder"] / rates["in memory"]
    row("The rate with a folder", f"{share:.2f} of that in memory", "", "", "half", share >= 0.5)


async def route(_, connections=32):
    """The requests are written by hand, so that the client takes little of the machine."""
    table = payments()
    with tempfile.TemporaryDirectory() as folder, Daemon("--warm", "none") as daemon:
        pyarrow.csv.write_csv(table, f"{folder}/payments.csv")
        with open(f"{folder}/payments.csv", "rb") as body:
            daemon.client.post("/v1/graphs/payments/edges", content=body).raise_for_status()
        head = f" HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {daemon.token}\r\n"

        def asking(when, src, dst, _):
            body = json.dumps(
                {"time": when, "src": src, "dst": dst, "windows": {"day": DAY}, "value": "amount"}
            )
            more = f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
            return f"POST /v1/graphs/payments/features{head}{more}".encode()

        async def send(requests):
            reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(daemon.url).port)
            for request in requests:
                writer.write(request)
                answer = await reader.readuntil(b"\r\n\r\n")
                assert answer.startswith(b"HTTP/1.1 200"), answer
                await reader.readexactly(int(answer.split(b"content-length: ")[1].split()[0]))
            writer.close()

        async def rate(requests):
            began, shared = time.perf_counter(), iter(requests)
            await asyncio.gather(*(send(shared) for _ in range(connections)))
            return len(requests) / (time.perf_counter() - began)

        kinds = (
            [asking(*e) for e in rows_of(table[-5000:])],
            [f"GET /healthz{head}\r\n".encode()] * 5000,
        )
        rates = [[await rate(requests) for requests in kinds] for _ in range(4)]
    ours, health = np.median(rates[1:], axis=0)
    against, outcome = f"/healthz: {health:,.0f}", f"{ours / health:.2f} of its rate"
    work = f"The features route, at {connections} connections"
    row(work, f"{ours:,.0f} a second", against, outcome, "half", 2 * ours >= health)
