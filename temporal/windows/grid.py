"""The windows of a sweep."""

from __future__ import annotations

from bisect import bisect_left

import attrs
import numpy as np

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values.calendars import IN_UTC, Calendar
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.duration import DAY, Extent, shift

MAX_WINDOWS = 1_000_000


@attrs.frozen(slots=False)
class Grid:
    """Rolling windows, or expanding ones when `window` is None.

    Every start is counted from the origin, so that monthly windows do not drift after February.
    Starts ascend. Ends do too, but for the grid's `disorder`.
    """

    view: Selection
    origin: int
    last_event: int
    step: Extent
    window: Extent | None
    persistent: bool
    calendar: Calendar
    _wall: int  # the origin on the zone's clocks

    @classmethod
    def over(
        cls,
        view: Selection,
        events: tuple[int, int],
        step: Extent,
        window: Extent | None,
        persistent: bool,
        calendar: Calendar = IN_UTC,
    ) -> Grid:
        if view.start == TIMELESS:
            origin, wall = calendar.floor(events[0], step)
        else:
            origin, wall = view.start, calendar.wall(view.start)
        return cls(view, origin, events[1], step, window, persistent, calendar, wall)

    @lazy
    def disorder(self) -> int:
        """By how much a window can end before an earlier one does. It is 0 if all windows begin at
        one time of day."""
        daily = not self.step.elapsed or (self.calendar.is_fixed and self.step.units % DAY == 0)
        if self.window is None or daily or self._ends_count_from_origin:
            return 0
        return self.calendar.disorder(self.window)

    @lazy
    def _ends_count_from_origin(self) -> bool:
        step, window = self.step, self.window or self.step
        tiled = (step.months, step.days, step.units) == (window.months, window.days, window.units)
        return tiled or self.calendar.months_from_origin or not step.units

    def _after(self, steps: int) -> int:
        step = self.step
        return self._from_origin(steps * step.months, steps * step.days, steps * step.elapsed)

    def _from_origin(self, months: int, days: int, elapsed: int) -> int:
        if not months and not days:
            return min(self.origin + elapsed, NEVER)
        return min(self.calendar.instant(shift(self._wall, months, days * DAY)) + elapsed, NEVER)

    def _end(self, k: int, start: int, window: Extent) -> int:
        step, calendar = self.step, self.calendar
        if self._ends_count_from_origin:
            months, days = k * step.months + window.months, k * step.days + window.days
            return self._from_origin(months, days, k * step.elapsed + window.elapsed)
        if step.elapsed or calendar.is_elapsed(window):
            return calendar.after(start, window)
        wall = shift(self._wall, k * step.months, k * step.units)  # even if the clocks skip it
        wall = shift(wall, window.months, window.days * DAY)
        return min(calendar.instant(wall) + window.elapsed, NEVER)

    def has(self, k: int) -> bool:
        """Whether window k begins before the view's end."""
        return self._after(k) < self.view.end

    def bounds(self, k: int) -> tuple[int, int]:
        if self.window is None:
            return self.origin, min(self._after(k + 1), self.view.end)
        start = self._after(k)
        return start, min(self._end(k, start, self.window), self.view.end)

    def all_bounds(self, windows: range) -> Int64s:
        """A row of starts and one of ends. Where no calendar counts, they lie evenly apart."""
        (first, first_end), (_, last_end) = self.bounds(windows[0]), self.bounds(windows[-1])
        even = all(map(self.calendar.is_elapsed, (self.step, self.window or self.step)))
        if not even or last_end == NEVER or len(windows) * self.step.units > NEVER // 2:
            return np.array(list(map(self.bounds, windows)), np.int64).T
        steps = np.arange(len(windows)) * self.step.units
        starts = first + steps * (self.window is not None)
        return np.array([starts, first_end + np.minimum(steps, last_end - first_end)])

    @lazy
    def _length(self) -> int:
        limit = min(self.last_event + 1, self.view.end)
        length = bisect_left(range(MAX_WINDOWS + 1), limit, key=self._after)
        if length > MAX_WINDOWS:
            raise InputError(
                f"this sweep has more than {MAX_WINDOWS:,} windows. "
                "Take a longer step, or narrow the view with window(start, end) first."
            )
        return length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, k: int) -> Selection:
        return self.view.between(*self.bounds(range(len(self))[k]), self.persistent)
