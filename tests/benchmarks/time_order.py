"""Paths, cycles and features in time order, beside temporalgraphlib and DuckDB."""

import tempfile

import duckdb
import numpy as np
import pyarrow as pa
import pytglib

from actorgraph import Engine
from actorgraph.algorithms import EventFeatures, TemporalCycles, TemporalPaths
from tests.benchmarks.interactions import DAY, SHAPES, interactions
from tests.benchmarks.measure import at_most, faster, in_turn
from tests.benchmarks.whole_graph import loaded

HOUR = 3600
WINDOWS = {"day": DAY, "week": 7 * DAY}

# An event is also copied into the hour before its own, so that the join can be on the hour too.
CYCLES = f"""
with own as (select src, dst, time, time // {HOUR} as hour from events where src <> dst),
     near as materialized (from own union all select src, dst, time, hour - 1 from own)
select [a.src, b.src, c.src] as path, [a.time, b.time, c.time] as times
from own a
join near b on b.src = a.dst and b.hour = a.hour and b.time > a.time
join near c on c.src = b.dst and c.dst = a.src and c.hour = a.hour and c.time > b.time
where c.time <= a.time + {HOUR}
"""


def features_query():
    """Each event is a row at both its ends, so that one window serves for in and for out."""
    at_ends, of_pairs, columns, windows = [], [], [], {"vertex": [], "low, high": []}
    for label, length in WINDOWS.items():
        for key, defined in windows.items():
            frame = f"range between {length} preceding and 1 preceding"
            defined.append(f"w_{label} as (partition by {key} order by time {frame})")
        for way, test in ("in", "not sent"), ("out", "sent"):
            measures = "count(*)", "count(distinct other)", "sum(amount)", "max(amount)"
            for name, measure in zip(("count", "distinct", "sum", "max"), measures, strict=True):
                column = f"{way}_{name}_{label}"
                at_ends.append(f"{measure} filter ({test}) over w_{label} as {column}")
                columns += [f"{end}s.{column} as {end}_{column}" for end in ("src", "dst")]
        up, down = (f"count(*) filter (src {sign} dst) over w_{label}" for sign in ("<=", ">="))
        of_pairs.append(f"if(src <= dst, {up}, {down}) as pair_count_{label}")
        of_pairs.append(f"if(src <= dst, {down}, {up}) as back_count_{label}")
    return f"""
    with ends as (
        select rowid as id, time, src as vertex, dst as other, amount, true as sent from events
        union all select rowid, time, dst, src, amount, false from events),
    tallies as materialized (
        select id, sent, {", ".join(at_ends)} from ends window {", ".join(windows["vertex"])}),
    pairs as (
        select id, time, src, dst, {", ".join(of_pairs)}
        from (select rowid as id, *, least(src, dst) as low, greatest(src, dst) as high from events)
        window {", ".join(windows["low, high"])})
    select pairs.* exclude (id), {", ".join(columns)} from pairs
    join tallies srcs on srcs.id = pairs.id and srcs.sent
    join tallies dsts on dsts.id = pairs.id and not dsts.sent
    """


async def time_order(_, shape=SHAPES["e-mail"], scales=(1, 10)):
    for scale in scales:
        events = interactions(shape, scale)
        async with Engine() as engine:
            graph, where = await loaded(engine, events), f"{len(events):,} e-mail-shaped events"
            await paths(graph, events, where)
            with duckdb.connect() as database:
                database.execute(f"set threads = {engine.partitions}")
                database.from_arrow(events).create("events")
                await cycles(graph, database, where)
                await features(graph, database, where, repeats=3 if scale == 1 else 1)


async def paths(graph, events, where):
    """With a transition time of 1, the peer's walks are strict, and arrive a tick after ours."""
    src, dst, times = (events[name].to_numpy() for name in ("src", "dst", "time"))
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file, np.column_stack([src, dst, times, np.ones_like(times)]), "%d")
        file.flush()
        stream = pytglib.load_ordered_edge_list(file.name)
    seed, numbers, span = src.item(0), dict(stream.getNodeMap()), stream.getTimeInterval()
    lists = pytglib.to_incident_lists(stream)
    (ours, rows), *ways = await in_turn(
        lambda: graph.execute(TemporalPaths(seed, strict=True)),
        lambda: pytglib.earliest_arrival_times(stream, numbers[seed], span),
        lambda: pytglib.earliest_arrival_times(lists, numbers[seed], span),
    )
    for _, arrivals in ways:
        reached = {id: arrivals[k] - 1 for id, k in numbers.items() if arrivals[k] <= span[1]}
        assert rows.to_dict("reached_at") == reached | {seed: None}
    theirs = min(taken for taken, _ in ways)
    at_most(f"Paths from one seed, {where}", ours, "temporalgraphlib, times alone", theirs, 5)


async def cycles(graph, database, where):
    (ours, rows), (theirs, joined) = await in_turn(
        lambda: graph.execute(TemporalCycles(HOUR, max_length=3, min_length=3)),
        lambda: database.sql(CYCLES).to_arrow_table(),
    )
    found, expected = (
        sorted(zip(t["path"].to_pylist(), t["times"].to_pylist(), strict=True))
        for t in (rows.to_arrow(), joined)
    )
    assert found == expected and found
    faster(f"Cycles of 3 within an hour, {where}", ours, "DuckDB, joined on the hour", theirs, 2)


async def features(graph, database, where, repeats):
    algorithm = EventFeatures(WINDOWS, "amount")
    await graph.execute(algorithm)
    (ours, rows), (theirs, windowed) = await in_turn(
        lambda: graph.execute(algorithm),
        lambda: database.sql(features_query()).to_arrow_table(),
        repeats=repeats,
    )
    tables, order = (rows.to_arrow(), windowed), [(n, "ascending") for n in ("time", "src", "dst")]
    assert {"timestamp", *windowed.column_names} == set(tables[0].column_names)
    orders = [pa.compute.sort_indices(table, order) for table in tables]
    for name in windowed.column_names:
        columns = (t[name].take(o).fill_null(0) for t, o in zip(tables, orders, strict=True))
        assert np.allclose(*(column.to_numpy() for column in columns), rtol=1e-9), name
    faster(f"Features over a day and a week, {where}", ours, "DuckDB's windows", theirs, 5)
