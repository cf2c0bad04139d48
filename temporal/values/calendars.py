"""Counting days and months on the calendar of a time zone.

A *wall* time is what the zone's clocks show, held as microseconds as if that were UTC.
"""

from __future__ import annotations

from datetime import UTC, timedelta, timezone, tzinfo

import attrs

from actorgraph.temporal.errors import InputError

from .clock import EPOCH, FIRST_DATE, LAST_DATE, MICROSECOND, NEVER, Clock
from .duration import DAY, Extent, shift
from .zones import read_zone, zone_of

_SUMMER_TIME = DAY // 8  # no zone's is further from its winter time


@attrs.frozen
class Calendar:
    """With `months_from_origin`, a window of months ends as in release 0.1, whatever its step."""

    zone: tzinfo = UTC
    months_from_origin: bool = False

    @classmethod
    def of(cls, clock: Clock, zone: object = None, start: object = None) -> Calendar:
        """`zone` and the view's `start` as the caller gave them. Either may be None.

        A job that is resumed gives its whole calendar as `zone`.
        """
        if isinstance(zone, Calendar):
            return zone
        if zone is not None and clock is Clock.TICKS:
            raise InputError(
                f"zone={zone!r} needs dates, and this graph has integer ticks. Leave it out, or "
                "load the times with time_unit='s' (ms, us, ns) to make them dates."
            )
        return cls((zone_of(start) or UTC) if zone is None else read_zone(zone))

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.zone, timezone)

    def is_elapsed(self, extent: Extent) -> bool:
        """Whether it is equally long wherever it begins."""
        return not extent.months and (not extent.days or self.is_fixed)

    def disorder(self, extent: Extent) -> int:
        """By how much `after` can be earlier for a later time: a month after 23:00 on 30 January
        is later than a month after 01:00 on the 31st, and the hour in which clocks go back is
        likewise."""
        if self.is_elapsed(extent):
            return 0
        return DAY * bool(extent.months) + _SUMMER_TIME * (not self.is_fixed)

    def _offset(self, time: int) -> int:
        if self.is_fixed:
            offset = self.zone.utcoffset(None)
        else:
            time = min(max(time, FIRST_DATE + 2 * DAY), LAST_DATE - 2 * DAY)
            offset = (EPOCH + timedelta(microseconds=time)).astimezone(self.zone).utcoffset()
        return (offset or timedelta()) // MICROSECOND

    def wall(self, time: int) -> int:
        return time + self._offset(time)

    def instant(self, wall: int) -> int:
        """A time that the clocks show twice is the first. One that they skip moves on with them."""
        if wall >= NEVER:
            return NEVER
        # Only `astimezone` is asked, since the zones of pytz give nonsense for a wall time.
        before, after = self._offset(wall - DAY), self._offset(wall + DAY)
        changed = before != after and self._offset(wall - before) != before
        skipped = changed and self._offset(wall - after) != after
        return min(wall - (after if changed and not skipped else before), NEVER)

    def after(self, time: int, extent: Extent) -> int:
        """Months first, then days, and then elapsed time."""
        if time == NEVER or self.is_elapsed(extent):
            return min(time + extent.units, NEVER)
        wall = shift(self.wall(time), extent.months, extent.days * DAY)
        return min(self.instant(wall) + extent.elapsed, NEVER)

    def floor(self, time: int, step: Extent) -> tuple[int, int]:
        """Round down to the step's grain. It gives the wall time too, which the clocks may skip."""
        wall = self.wall(time)
        floor = step.floor(wall)
        if step.grain < DAY and step.units:
            return time - (wall - floor), floor
        return self.instant(floor), floor


IN_UTC = Calendar()
RELEASED = Calendar(months_from_origin=True)  # for a stored job whose record names no zone
