"""Graphs as plain lists of `(time, src, dst)`, for the replays that serve as oracles."""

import random
from datetime import UTC, datetime, timedelta

import pyarrow as pa

from tests.graphs import empty_graph


def random_events(seed, vertices=9, count=70, span=25, text=False):
    """With ties, repeats, self-loops, negative times and one busy pair."""
    chance = random.Random(seed)
    ids = chance.sample(range(-500, 500), vertices)
    ids = [f"v{number}" for number in ids] if text else ids
    pairs = [chance.choices(ids, k=2) for _ in range(count)]
    pairs += [chance.sample(ids[:2], 2) for _ in range(count // 8)]
    events = [(chance.randrange(span) - 5, *pair) for pair in pairs]
    return events + chance.sample(events, count // 10)


def vertices_of(events):
    return sorted({end for _, *ends in events for end in ends})


def day(number):
    return datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=number)


def dated(events):
    return [(day(time), src, dst) for time, src, dst in events]


async def graph_from(engine, events):
    graph = await empty_graph(engine)
    columns = map(list, zip(*events, strict=True))
    await graph.load_edges(pa.table(dict(zip(("time", "src", "dst"), columns, strict=True))))
    return graph


def read_events(path):
    rows = ([cell.strip() for cell in line.split(",")] for line in path.read_text().splitlines())
    return [(int(t), *(int(e) if e.isdigit() else e for e in ends)) for *ends, t in rows]


def by_id(result, *columns):
    return {row["id"]: tuple(row[column] for column in columns) for row in result}
