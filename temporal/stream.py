"""Which window of a live sweep is due, as a plain object: writes in, windows out."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from .arrays import Int64s
from .clock import NEVER, TIMELESS
from .duration import Extent, shift
from .grid import Grid


class Stream:
    """Windows are numbered along the grid, and `latest` is the newest event time seen so far.

    A window closes when `latest` reaches its end plus the lateness, and stays open to revision for
    `revise_for` more. Only windows before `next` can be marked, and `next` moves only when the
    reader asks, so the marks never outnumber the windows that were revisable at that moment.
    """

    def __init__(self, grid: Grid, lateness: Extent, revise_for: Extent) -> None:
        self.grid, self._lateness, self._revise_for = grid, lateness, revise_for
        self._marked: set[int] = set()
        self._revisions: dict[int, int] = {}
        self._least_written = NEVER  # since the last window was taken
        self._move_to(0)

    def _move_to(self, window: int) -> None:
        self.next = window
        self._due_at = self._closes(window) if self.grid.has(window) else self._expires(window - 1)
        self._late_before = self.grid.bounds(window - 1)[1] if window else TIMELESS

    def _closes(self, window: int) -> int:
        return shift(self.grid.bounds(window)[1], self._lateness.months, self._lateness.units)

    def _expires(self, window: int) -> int:
        return shift(self._closes(window), self._revise_for.months, self._revise_for.units)

    def revisable(self, latest: int) -> range:
        return range(first_where(lambda k: self._expires(k) > latest, self.next), self.next)

    def wrote(self, time: int, latest: int) -> bool:
        """An addition or deletion arrives, after `latest`. True if a window may now be due."""
        self._least_written = min(self._least_written, time)
        if time < self._late_before:
            first = first_where(lambda k: self.grid.bounds(k)[1] > time, self.next)
            end = first_where(lambda k: self.grid.bounds(k)[0] > time, self.next)
            self._marked.update(range(max(first, self.revisable(latest).start), end))
        return time >= self._due_at or bool(self._marked)

    def loading(self, earliest: int) -> None:
        self._least_written = min(self._least_written, earliest)

    def mark(self, windows: list[int]) -> None:
        self._marked.update(windows)

    def take(self, latest: int) -> int | None:
        """The window to compute on a snapshot taken now: revisions first, then the next one."""
        kept = self.revisable(latest).start
        self._revisions = {
            k: r for k, r in self._revisions.items() if k >= kept or k in self._marked
        }
        self._least_written = NEVER
        if self._marked:
            self._marked.remove(window := min(self._marked))
            return window
        if not self.grid.has(self.next) or latest < self._due_at:
            return None
        self._move_to(self.next + 1)
        return self.next - 1

    def ended(self, latest: int) -> bool:
        """Only a view with an end has a last window."""
        return not self._marked and not self.grid.has(self.next) and latest >= self._due_at

    def revision(self, window: int, empty: bool) -> int | None:
        """Count one more result for the window. An empty one is given only as a revision."""
        if empty and window not in self._revisions:
            return None
        self._revisions[window] = self._revisions.get(window, -1) + 1
        return self._revisions[window]

    def skip_to(self, time: int, latest: int) -> None:
        """Pass over closed windows that end before `time`, the snapshot's next event."""
        time, grid = min(time, self._least_written), self.grid

        def stops(k: int) -> bool:
            return not grid.has(k) or grid.bounds(k)[1] > time or self._closes(k) > latest

        self._move_to(max(self.next, first_where(stops, 2**63 - 1)))


def touched(grid: Grid, windows: range, times: list[Int64s]) -> list[int]:
    """Those of the windows that have any of the times, each array of which is ascending."""
    return [k for k in windows if any(np.diff(t.searchsorted(grid.bounds(k)))[0] for t in times)]


def first_where(holds: Callable[[int], bool], limit: int) -> int:
    """The first number from 0 at which `holds` turns true, or `limit`."""
    return bisect_left(range(limit), True, key=holds)
