"""Event time: int64 ticks, or dates held as microseconds since 1970 in UTC."""

from __future__ import annotations

import enum
from datetime import UTC, date, datetime, timedelta
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.kernels.arrays import Int64s, as_arrow

Instant: TypeAlias = int | datetime | date | np.datetime64 | str

TIMELESS = -(2**63)  # `time=None`, and the start of a range that has none
NEVER = 2**63 - 1  # the end of a range that has none

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
FIRST_DATE = (datetime.min.replace(tzinfo=UTC) - EPOCH) // MICROSECOND
LAST_DATE = (datetime.max.replace(tzinfo=UTC) - EPOCH) // MICROSECOND
DATE_TYPE = pa.timestamp("us", "UTC")


class Clock(enum.Enum):
    TICKS = "integer ticks"
    DATES = "dates"

    @property
    def arrow_type(self) -> pa.DataType:
        return DATE_TYPE if self is Clock.DATES else pa.int64()

    def encode(self, value: object) -> int:
        clock, time = read_time(value)
        if clock is not self:
            raise self.mismatch(value)
        return time

    def decode(self, time: int) -> int | datetime | None:
        if time in (TIMELESS, NEVER):
            return None
        if self is Clock.TICKS:
            return time
        return EPOCH + timedelta(microseconds=min(max(time, FIRST_DATE), LAST_DATE))

    def to_arrow(self, times: Int64s) -> pa.Array:
        if len(times) and times.dtype == np.int64 and TIMELESS < times.min() <= times.max() < NEVER:
            return as_arrow(times.copy(), self.arrow_type)
        return pa.array(times, self.arrow_type, mask=(times == TIMELESS) | (times == NEVER))

    def repeated(self, time: int, count: int) -> pa.Array:
        if time in (TIMELESS, NEVER):
            return pa.nulls(count, self.arrow_type)
        return as_arrow(np.full(count, time), self.arrow_type)

    def each_repeated(self, times: Int64s, counts: Int64s) -> pa.Array:
        if times.min() > TIMELESS and times.max() < NEVER:
            return as_arrow(np.repeat(times, counts), self.arrow_type)
        return self.to_arrow(np.repeat(times, counts))

    def mismatch(self, value: object) -> InputError:
        way_out = (
            "Pass a datetime, a date or ISO text such as '2024-03-01'."
            if self is Clock.DATES
            else "Pass an int, or load with time_unit='s' (ms, us, ns) to make the times dates."
        )
        return InputError(f"cannot use {value!r} as a time: this graph has {self.value}. {way_out}")


_TICKS = Clock.TICKS


def read_time(value: object) -> tuple[Clock, int]:
    """The clock that a user's time belongs to, and its place on it."""
    if type(value) is int and TIMELESS < value < NEVER:
        return _TICKS, value
    if isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        if not TIMELESS < int(value) < NEVER:
            raise InputError(f"time {value} is out of range: ticks lie within ±(2**63 - 2).")
        return Clock.TICKS, int(value)
    time = _microseconds(value)
    if not FIRST_DATE <= time <= LAST_DATE:
        raise InputError(f"time {value!r} is out of range: dates lie in the years 1 to 9999.")
    return Clock.DATES, time


def _microseconds(value: object) -> int:
    if isinstance(value, date | np.datetime64) and value != value:
        raise InputError("the time is missing (NaT). Pass a date, or None for 'before all time'.")
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise InputError(
                f"cannot read {value!r} as a time: expected an int, or ISO text such as "
                "'2024-03-01' or '2024-03-01T09:30:00+01:00'."
            ) from None
    if isinstance(value, datetime):
        aware = value.replace(tzinfo=UTC) if value.utcoffset() is None else value
        return (aware - EPOCH) // MICROSECOND
    if isinstance(value, date):
        return (value - EPOCH.date()) // MICROSECOND
    if isinstance(value, np.datetime64):
        if not -1970 < int(value.astype("datetime64[Y]").astype(np.int64)) <= 9999 - 1970:
            return NEVER  # the cast to microseconds would wrap
        return int(value.astype("datetime64[us]").astype(np.int64))
    raise InputError(
        f"cannot use {value!r} as a time: expected an int, a datetime, a date or ISO text."
    )
