"""A sweep's windows against pandas, and a live sweep's against a plain scan of them."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import dateutil.tz
import pandas as pd
import pytest

from actorgraph import InputError
from actorgraph.jobs import scheduler
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.values.calendars import RELEASED, Calendar
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.values.duration import Extent, read_duration
from actorgraph.temporal.windows.grid import Grid
from actorgraph.temporal.windows.stream import Stream
from actorgraph.wire.values import from_json, to_json

encode = Clock.DATES.encode
HOUR = 3600 * 10**6
# Each length as months, calendar days and elapsed hours.
LENGTHS = {
    "1 month": (1, 0, 0),
    "1 quarter": (3, 0, 0),
    "1 year": (12, 0, 0),
    "1 week": (0, 7, 0),
    "1 day": (0, 1, 0),
    "1.5 days": (0, 1, 12),
    "1 month 2 days": (1, 2, 0),
    "7 hours": (0, 0, 7),
    timedelta(days=1): (0, 0, 24),
}
# Summer time in both hemispheres, of half an hour, and at midnight; and offsets of odd lengths.
ZONES = ["UTC", "Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]
STARTS = ["2023-12-31", "2024-01-29 02:30", "2024-02-29", "2024-08-31", "2024-10-20 02:15"]


def grid_of(window, step, calendar, start=TIMELESS, first=0):
    window, step = (length and read_duration(length, Clock.DATES) for length in (window, step))
    view = Selection().between(start, NEVER, False)
    return Grid.over(view, (first, first), step, window, False, calendar)


def placed(wall, zone):
    """The first of two such times. One that is skipped is read by the clocks before the change."""
    try:
        return min(wall.tz_localize(zone, ambiguous=summer) for summer in (True, False))
    except Exception:  # pandas 2 and 3 raise different classes
        offset = (wall - pd.Timedelta(hours=5)).tz_localize(zone).utcoffset()
        return (wall - offset).tz_localize("UTC").tz_convert(zone)


def later(wall, months, days):
    return wall + pd.DateOffset(months=months) + pd.Timedelta(days=days)


def by_pandas(origin, zone, window, step, k):
    (months, days, hours), (by_months, by_days, by_hours) = LENGTHS[window], LENGTHS[step]
    wall = later(origin, k * by_months, k * by_days)
    start = placed(wall, zone) + pd.Timedelta(hours=k * by_hours)
    if window == step or not (by_days or by_hours):
        wall = later(origin, k * by_months + months, k * by_days + days)
        end = placed(wall, zone) + pd.Timedelta(hours=k * by_hours)
    elif months or days:
        end = placed(later(start.tz_localize(None) if by_hours else wall, months, days), zone)
    else:
        end = start
    return encode(start), encode(end + pd.Timedelta(hours=hours))


@pytest.mark.parametrize("zone", ZONES)
def test_the_grid_agrees_with_pandas(zone):
    chance, calendar = random.Random(zone), Calendar.of(Clock.DATES, zone)
    for window in LENGTHS:
        for step in LENGTHS:
            origin = pd.Timestamp(chance.choice(STARTS))
            grid = grid_of(window, step, calendar, encode(placed(origin, zone)))
            count = 12 if LENGTHS[step][0] else 70
            found = grid.all_bounds(range(count)).T.tolist()
            for k in {0, 1, *chance.sample(range(count), 7)}:
                expected = by_pandas(origin, zone, window, step, k)
                assert grid.bounds(k) == tuple(found[k]) == expected, (window, step, origin, k)
            for k in range(1, count):
                assert found[k - 1][0] <= found[k][0]
                assert max(end for _, end in found[:k]) <= found[k][1] + grid.disorder


@pytest.mark.parametrize("name", ZONES)
@pytest.mark.parametrize("make", [ZoneInfo, dateutil.tz.gettz, lambda n: pd.Timestamp(0, tz=n).tz])
def test_days_begin_at_the_zones_midnight_all_year(name, make):
    first = encode("2024-01-01T12:00Z")
    days = [placed(day, name) for day in pd.date_range("2024-01-01", "2025-01-01")]
    calendar = Calendar.of(Clock.DATES, from_json(to_json(make(name))))
    assert calendar.wall(first) == Calendar.of(Clock.DATES, make(name)).wall(first)
    starts, ends = grid_of("1 day", "1 day", calendar, first=first).all_bounds(range(366)).tolist()
    assert [*starts, ends[-1]] == list(map(encode, days)) == [starts[0], *ends]


@pytest.mark.parametrize(
    ("zone", "step", "first", "origin", "second"),
    [
        ("Asia/Tokyo", "1 month", "2025-02-28T16:00Z", "2025-03-01T00+09", "2025-04-01T00+09"),
        ("Asia/Tokyo", "1 week", "2025-03-02T16:00Z", "2025-03-03T00+09", "2025-03-10T00+09"),
        ("+05:45", "1 hour", "2025-03-02T16:00Z", "2025-03-02T15:15Z", "2025-03-02T16:15Z"),
        ("Europe/Berlin", "1h", "2024-10-27T02:30+01", "2024-10-27T01:00Z", "2024-10-27T02:00Z"),
        ("America/Santiago", "1d", "2024-09-08T12:00Z", "2024-09-08T01-03", "2024-09-09T00-03"),
    ],
)
def test_the_first_event_is_rounded_down_in_the_zone(zone, step, first, origin, second):
    grid = grid_of(None, step, Calendar.of(Clock.DATES, zone), first=encode(first))
    assert grid.bounds(0) == (encode(origin), encode(second))


def test_the_zone_is_by_default_that_of_the_start():
    start = "2025-03-01T00:00+09:00"
    grid = grid_of("1 month", "1 month", Calendar.of(Clock.DATES, None, start), encode(start))
    assert grid.bounds(0)[1] == encode("2025-04-01T00:00+09:00")
    sent = from_json(to_json(datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("CET"))))
    assert Calendar.of(Clock.DATES, None, sent).zone == ZoneInfo("CET")
    assert encode(sent) == encode("2024-10-27T01:30Z")
    assert Calendar.of(Clock.DATES, None, "2025-03-01").zone is UTC
    for zone in (UTC, timezone(timedelta(hours=-3.5), "NST")):
        assert from_json(to_json(zone)) == zone


def test_a_zone_that_cannot_be_used_is_refused():
    for zone in ("Berlin", "Europe", "../etc", "", "+25:00", 2):
        with pytest.raises(InputError, match="IANA"):
            Calendar.of(Clock.DATES, zone)
    with pytest.raises(InputError, match="ticks"):
        Calendar.of(Clock.TICKS, "UTC")


def test_a_stored_job_can_keep_the_windows_that_it_began_with():
    grid = grid_of("1 month", "1 day", RELEASED, encode("2025-01-15"))
    assert grid.bounds(17) == (encode("2025-02-01"), encode("2025-03-04"))


@pytest.mark.parametrize("small_view", [scheduler.SMALL_VIEW, -1])
async def test_each_window_of_a_month_counts_its_own_month(graph, monkeypatch, small_view):
    monkeypatch.setattr(scheduler, "SMALL_VIEW", small_view)
    times = pd.date_range("2025-01-27", "2025-03-05", freq="5h", tz="UTC")
    await graph.load_edges(pd.DataFrame({"src": range(len(times)), "dst": -1, "time": times}))
    starts = pd.date_range(times[0], times[-1], freq="9h")
    expected = [((times >= s) & (times < s + pd.DateOffset(months=1))).sum() for s in starts]
    sweep = graph.rolling("1 month", "9 hours")
    assert await sweep.count_events() == expected
    assert [len(window) - 1 async for window in sweep.select("id")] == expected


@pytest.mark.parametrize(("window", "step"), [("1 month", "5 hours"), ("1 day", "20 min")])
def test_a_late_write_revises_the_windows_that_hold_it(window, step):
    chance, calendar = random.Random(6), Calendar.of(Clock.DATES, "Europe/Berlin")
    start = encode("2025-01-26" if "month" in window else "2024-10-26T22:00Z")
    grid, revise_for = grid_of(window, step, calendar, start), read_duration("1 day", Clock.DATES)
    bounds = [grid.bounds(k) for k in range(60)]
    assert sorted(end for _, end in bounds) != [end for _, end in bounds]
    stream, given = Stream(grid, Extent(), revise_for), 0
    for latest in sorted(chance.randrange(bounds[0][1], bounds[40][1]) for _ in range(25)):
        while bounds[given][1] <= latest:
            assert stream.take(latest) == given
            given += 1
        time = latest - chance.randrange(30 * HOUR)
        stream.wrote(time, latest)
        assert list(iter(lambda latest=latest: stream.take(latest), None)) == [
            k
            for k, (begins, ends) in enumerate(bounds[:given])
            if begins <= time < ends and calendar.after(ends, revise_for) > latest
        ]
