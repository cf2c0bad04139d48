"""Lengths of event time, calendar months included."""

from __future__ import annotations

import calendar
import re
from datetime import timedelta
from fractions import Fraction
from typing import TypeAlias

import attrs
import numpy as np

from actorgraph.temporal.errors import InputError

from .clock import EPOCH, FIRST_DATE, LAST_DATE, MICROSECOND, NEVER, TIMELESS, Clock

Length: TypeAlias = int | timedelta | np.timedelta64 | str

_SECOND = 1_000_000
DAY = 86_400 * _SECOND
_WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY
_WHOLE_UNITS = (DAY, 3600 * _SECOND, 60 * _SECOND, _SECOND, 1000, 1)


def _spellings(units: dict[str, int]) -> dict[str, int]:
    return {name: size for names, size in units.items() for name in names.split()}


_MONTHS = _spellings({"mo month months": 1, "quarter quarters": 3, "y yr yrs year years": 12})
_MICROSECONDS = _spellings(
    {
        "us µs microsecond microseconds": 1,
        "ms millisecond milliseconds": 1000,
        "s sec secs second seconds": _SECOND,
        "m min mins minute minutes": 60 * _SECOND,
        "h hr hrs hour hours": 3600 * _SECOND,
        "d day days": DAY,
        "w wk wks week weeks": _WEEK,
    }
)
_PART = re.compile(r"\s*([0-9]{1,20}(?:\.[0-9]{1,20})?)\s*([a-zA-Zµ]+)\s*(?:,\s*)?(?:and\b)?")


@attrs.frozen
class Extent:
    """Whole months plus ticks or microseconds. `grain` is its largest whole unit.

    `days` were given as text, so a zone's calendar counts them. `units` has 24 hours for each.
    """

    months: int = 0
    units: int = 0
    grain: int = 1  # in months if it is months alone, else in units
    days: int = 0

    @property
    def elapsed(self) -> int:
        """The units beside its days."""
        return self.units - self.days * DAY

    def floor(self, time: int) -> int:
        """Round down to the grain. Weeks begin on Monday."""
        if self.months and not self.units:
            moment = EPOCH + timedelta(microseconds=min(max(time, FIRST_DATE), LAST_DATE))
            month = (moment.month - 1) // self.grain * self.grain + 1
            return (EPOCH.replace(year=moment.year, month=month) - EPOCH) // MICROSECOND
        return time - (time - (_FIRST_MONDAY if self.grain == _WEEK else 0)) % self.grain


def shift(time: int, months: int, units: int) -> int:
    """Months first, keeping the day where the month has it; then units."""
    if months:
        if time > LAST_DATE:
            return NEVER
        moment = EPOCH + timedelta(microseconds=max(time, FIRST_DATE))
        year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
        if year > 9999:
            return NEVER
        day = min(moment.day, calendar.monthrange(year, month + 1)[1])
        time = (moment.replace(year=year, month=month + 1, day=day) - EPOCH) // MICROSECOND
    return min(time + units, NEVER)


def earlier(time: int, extent: Extent) -> int:
    """That long before `time`, or before all time if the clock does not reach so far."""
    if extent.months:
        moment = EPOCH + timedelta(microseconds=max(time, FIRST_DATE))
        if extent.months >= (moment.year - 1) * 12 + moment.month:
            return TIMELESS
    return max(shift(time, -extent.months, -extent.units), TIMELESS)


def read_duration(value: object, clock: Clock, *, allow_zero: bool = False) -> Extent:
    is_int = isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64)
    if clock is Clock.TICKS:
        if not is_int:
            raise InputError(
                f"cannot use {value!r} as a duration: this graph has integer ticks. Pass an int, "
                "or load the times with time_unit='s' (ms, us, ns) to make them dates."
            )
        extent = Extent(units=int(value))  # type: ignore[call-overload]
    elif isinstance(value, str):
        extent = _parse(value)
    elif isinstance(value, timedelta):
        extent = _dated(0, value // MICROSECOND)
    elif isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "YM":
        extent = Extent(months=int(value.astype("timedelta64[M]").astype(np.int64)))
    elif isinstance(value, np.timedelta64):
        extent = _dated(0, int(value.astype("timedelta64[us]").astype(np.int64)))
    else:
        raise InputError(
            f"cannot use {value!r} as a duration: this graph has dates. "
            "Pass a timedelta, or text such as '7 days'."
        )
    if min(extent.months, extent.units) < 0 or not (extent.months or extent.units or allow_zero):
        raise InputError(f"the duration {value!r} must be longer than zero.")
    return extent


def written_out(extent: Extent, clock: Clock) -> int | str:
    """What `read_duration` reads as the same length."""
    if clock is Clock.TICKS:
        return extent.units
    unit = next(
        name
        for name in ("day", "hour", "minute", "second", "millisecond", "microsecond")
        if extent.units % _MICROSECONDS[name] == 0
    )
    parts = (extent.months, "month"), (extent.units // _MICROSECONDS[unit], unit)
    return " ".join(f"{count} {name}{'s' * (count != 1)}" for count, name in parts if count)


def _dated(months: int, units: int, days: int = 0) -> Extent:
    return Extent(months, units, next(size for size in _WHOLE_UNITS if units % size == 0), days)


def _parse(text: str) -> Extent:
    def refuse(reason: str) -> InputError:
        return InputError(f"cannot read {text!r} as a duration: {reason}")

    months = units = days = Fraction(0)
    sizes: set[int] = set()
    at = 0
    while at < len(text) or not sizes:
        part = _PART.match(text, at)
        if part is None:
            raise refuse("expected numbers with units, such as '7 days', '36h' or '1 month'.")
        if part[2] == "M":
            raise refuse("'M' could be minutes or months. Write 'min' or 'month'.")
        count, unit, at = Fraction(part[1]), part[2].lower(), part.end()
        if unit in _MONTHS:
            months += count * _MONTHS[unit]
        elif unit in _MICROSECONDS:
            units += count * _MICROSECONDS[unit]
            days += count * (_MICROSECONDS[unit] // DAY)
        else:
            raise refuse("the units are us, ms, s, min, hour, day, week, month, quarter and year.")
        sizes.add(_MONTHS.get(unit) or _MICROSECONDS[unit])
    if months.denominator != 1 or units.denominator != 1:
        raise refuse("it must be a whole number of months and of microseconds.")
    if months and not units:
        return Extent(int(months), 0, min(sizes) if months % min(sizes) == 0 else 1)
    if sizes == {_WEEK} and units % _WEEK == 0:
        return Extent(0, int(units), _WEEK, int(days))
    return _dated(int(months), int(units), int(days))
