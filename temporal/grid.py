"""The windows of a sweep."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator

import attrs

from .clock import TIMELESS
from .duration import Extent, shift
from .errors import InputError
from .selection import Selection

MAX_WINDOWS = 1_000_000


@attrs.frozen
class Grid:
    """Rolling windows, or expanding ones when `window` is None.

    Every bound is counted from the origin, so that monthly windows do not drift after February.
    """

    view: Selection
    origin: int
    last_event: int
    step: Extent
    window: Extent | None
    persistent: bool

    @classmethod
    def over(
        cls,
        view: Selection,
        events: tuple[int, int],
        step: Extent,
        window: Extent | None,
        persistent: bool,
    ) -> Grid:
        origin = step.floor(events[0]) if view.start == TIMELESS else view.start
        grid = cls(view, origin, events[1], step, window, persistent)
        if len(grid) > MAX_WINDOWS:
            raise InputError(
                f"this sweep has more than {MAX_WINDOWS:,} windows. "
                "Take a longer step, or narrow the view with window(start, end) first."
            )
        return grid

    def _after(self, steps: int, more: Extent = Extent()) -> int:  # noqa: B008
        step = self.step
        return shift(
            self.origin, steps * step.months + more.months, steps * step.units + more.units
        )

    def __len__(self) -> int:
        limit = min(self.last_event + 1, self.view.end)
        return bisect_left(range(MAX_WINDOWS + 1), limit, key=self._after)

    def __iter__(self) -> Iterator[Selection]:
        for k in range(len(self)):
            if self.window is None:
                yield self.view.between(self.origin, self._after(k + 1), self.persistent)
            else:
                yield self.view.between(
                    self._after(k), self._after(k, self.window), self.persistent
                )
