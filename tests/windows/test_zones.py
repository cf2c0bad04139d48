"""A sweep's zone, by every way of asking for one. The expected days and months are pandas'."""

import asyncio
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import attrs
import pandas as pd
import pytest

from actorgraph import Engine, InputError
from actorgraph.jobs.job_record import JobRecord

BERLIN = "Europe/Berlin"
HOURS = pd.date_range("2025-03-28T12:00Z", "2025-04-01T12:00Z", freq="h")
BY_DAY = pd.Series(1, HOURS.tz_convert(BERLIN)).resample("D").sum()


async def hourly(graph):
    await graph.load_edges(pd.DataFrame({"src": range(len(HOURS)), "dst": -1, "time": HOURS}))
    return graph


async def test_days_are_those_of_the_zone(graph):
    await hourly(graph)
    assert 23 in BY_DAY.tolist()
    for zone in (BERLIN, ZoneInfo(BERLIN)):
        assert await graph.rolling("1 day", zone=zone).count_events() == BY_DAY.tolist()
        assert await graph.expanding("1 day", zone=zone).count_events() == BY_DAY.cumsum().tolist()
    elapsed = await graph.rolling(timedelta(days=1), zone=BERLIN).count_events()
    assert elapsed[1:-1] == [24, 24, 24]


async def test_a_live_sweep_follows_the_zone(graph):
    found = []
    async for window in (await hourly(graph)).live("1 day", zone=BERLIN).select_edges():
        found.append((window.start, len(window)))
        if len(found) == 4:
            break
    assert found == list(BY_DAY.items())[:4]


async def test_the_zone_is_that_of_the_start_which_bounds_the_view(graph):
    await hourly(graph)
    tokyo, earlier = "2025-03-01T00:00+09:00", "2025-01-01T00:00-05:00"
    april = datetime.fromisoformat("2025-04-01T00:00+09:00")
    for view in (
        graph.window(tokyo, None),
        graph.window(tokyo, None).window(earlier, None),
        graph.window(earlier, None).window(pd.Timestamp(tokyo), None).window(None, "2026-01-01"),
    ):
        assert min(row["end"] for row in await view.rolling("1 month").select("id")) == april
    in_utc = graph.window(tokyo, None).rolling("1 month", zone="UTC").select("id")
    assert min(row["end"] for row in await in_utc) == datetime(2025, 3, 28, 15, tzinfo=UTC)


async def test_a_zone_is_refused_on_ticks_or_if_unknown(graph):
    with pytest.raises(InputError, match="IANA"):
        await graph.rolling("1 day", zone="Berlin").count_events()
    await graph.add_edge(1, "a", "b")
    for sweep in (graph.rolling, graph.expanding, graph.live):
        with pytest.raises(InputError, match="ticks"):
            sweep(1, zone=BERLIN).select("id").check()


class Nameless(tzinfo):
    def utcoffset(self, time):
        return None if time is None else timedelta(hours=9)

    def dst(self, time):
        return timedelta()


@pytest.mark.parametrize("by_table", [False, True])
@pytest.mark.parametrize(
    ("zone", "stored", "end"),
    [
        (None, "+09:00", "2025-04-01T00:00+09:00"),
        (Nameless(), "", "2025-04-01T00:00+09:00"),
        ("America/Lima", "America/Lima", "2025-03-28T15:00Z"),
        (None, None, "2025-03-28T15:00Z"),  # as it was stored before there were zones
    ],
)
async def test_a_stored_job_keeps_its_windows(tmp_path, zone, stored, end, by_table):
    def table(graph):
        view = graph.window("2025-03-01T00:00+09:00", None)
        return view.rolling("1 month", zone=zone).select("id")

    async with Engine(tmp_path, partitions=1) as engine:
        job = table(await hourly(await engine.graph("g"))).start(id="j", resumable=True)
        job._channel.on_demand = True  # so that it waits for a reader
        while not (tmp_path / "jobs/j/record").exists():
            await asyncio.sleep(0.005)
    record = JobRecord.read(tmp_path / "jobs/j")
    if stored is None:
        attrs.evolve(record, zone=None).write(tmp_path / "jobs/j")
    else:
        assert record.zone == stored
    async with Engine(tmp_path, partitions=1) as engine:
        job = await engine.resume("j", table(await engine.graph("g")) if by_table else None)
        assert min(row["end"] for row in await job) == datetime.fromisoformat(end)
