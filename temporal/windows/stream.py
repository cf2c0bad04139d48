"""Which window of a live sweep is due, as a plain object: writes in, windows out."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.duration import DAY, Extent

from .gaps import CONFIRMED_BY, MAX_GAPS, Gap
from .grid import Grid

_MONTH = 31 * DAY
_ALL = 2**63 - 1  # windows
_LEAP = 3  # times the life of a window, from its start until it expires


class Stream:
    """Windows are numbered along the grid, and `latest` is the newest event time seen so far.

    A window closes when `latest` reaches its end plus the lateness, and stays open to revision for
    `revise_for` more. Only windows before `next` can be marked, and `next` moves only when the
    reader asks, so the marks never outnumber the windows that were revisable at that moment.

    One event cannot show whether a leap in time is real or mistyped. So it closes the windows that
    are open, and leaves a `Gap`, in which windows close and expire by the events before the leap.

    An erasure can put `latest` back. The windows that it no longer closes are then open again.
    """

    def __init__(self, grid: Grid, lateness: Extent, revise_for: Extent) -> None:
        self.grid, self._lateness, self._revise_for = grid, lateness, revise_for
        self._marked: set[int] = set()
        self._revisions: dict[int, int] = {}
        self._least_written = NEVER  # since the last window was taken
        self._gaps: list[Gap] = []  # ascending
        self._leapt_from: deque[int] = deque(maxlen=MAX_GAPS)
        self._latest = TIMELESS  # when the last window was taken
        self._disorder = grid.disorder + sum(map(grid.calendar.disorder, (lateness, revise_for)))
        self._revisable_for = _length(lateness) + _length(revise_for)
        window = max(_length(grid.step), _length(grid.window or grid.step))
        self.leap = _LEAP * (window + self._revisable_for)
        self._move_to(0)

    def _move_to(self, window: int) -> None:
        self.next = window
        if self.grid.has(window):
            self._due_at = self._closes(window)
        else:
            self._due_at = max(map(self._expires, self._near(window - 1)))
        self._late_before = self._ended_before(window)

    def _ended_before(self, window: int) -> int:
        """No earlier window ends after this time."""
        return self.grid.bounds(window - 1)[1] + self.grid.disorder if window else TIMELESS

    def _near(self, window: int) -> range:
        """This window, and those before it that may expire after it."""
        if not self._disorder or window < 0:
            return range(window, window + 1)
        soon = self._expires(window) - 2 * self._disorder
        return range(first_where(lambda k: self._expires(k) > soon, window), window + 1)

    def _closes(self, window: int) -> int:
        return self.grid.calendar.after(self.grid.bounds(window)[1], self._lateness)

    def _expires(self, window: int) -> int:
        return self.grid.calendar.after(self._closes(window), self._revise_for)

    def revisable(self, latest: int) -> Sequence[int]:
        return _beyond(self._expires, latest, self._disorder, self.next)

    def wrote(self, time: int, latest: int) -> bool:
        """An addition or deletion arrives, after `latest`. True if a window may now be due."""
        self._least_written = min(self._least_written, time)
        in_gap = bool(self._gaps) and self._wrote_near_gaps(time)
        if time - latest > self.leap:
            self.leapt(latest, time)
        elif time < self._late_before and not in_gap:
            windows = self._containing(time, self.next)
            self._marked.update(_common(windows, self.revisable(latest)))
        return time >= self._due_at or bool(self._marked) or time < self.grid.origin

    def _containing(self, time: int, limit: int) -> Sequence[int]:
        return _containing(self.grid, time, limit)

    def leapt(self, before: int, after: int) -> None:
        """No event lies between these times. Each window of a time from the gap's end on is still
        revisable by the clock beyond the gap."""
        if before != TIMELESS and all(gap.latest != before for gap in self._gaps):
            self._gaps.append(Gap(before, after - self._revisable_for))
            self._leapt_from.append(before)
            self._gaps.sort(key=lambda gap: gap.end)
            while len(self._gaps) > MAX_GAPS:
                self._release(self._gaps.pop(0), NEVER)

    def _wrote_near_gaps(self, time: int) -> bool:
        """Whether a gap's clock has dealt with the write."""
        gap = next((gap for gap in self._gaps if time < gap.end), None)
        if gap is not None:
            gap.beyond = 0
            if time - gap.latest > self.leap:
                before, gap.latest = gap.latest, time
                self._release(gap, NEVER)
                self.leapt(before, time)
            self._wrote_in(gap, time)
        for passed in [passed for passed in self._gaps if passed.end <= time]:
            self._release(passed, NEVER)
            passed.beyond += 1
            if passed.beyond >= CONFIRMED_BY:
                self._gaps.remove(passed)
        return gap is not None

    def _wrote_in(self, gap: Gap, time: int) -> None:
        latest, gap.latest = gap.latest, max(gap.latest, time)
        if time in gap.settled:
            return
        grid, windows = self.grid, self._containing(time, _ALL)
        gap.held.update(k for k in windows if grid.has(k) and self._expires(k) > latest)
        self._release(gap, gap.latest)
        if gap.held.issuperset(windows):
            begun = _begun(grid, time, _ALL)
            since = time if grid.disorder else self._ended_before(windows[0] if windows else begun)
            until = min([grid.bounds(begun)[0], *map(self._closes, gap.held)])
            gap.settled = range(since, until)

    def _release(self, gap: Gap, latest: int) -> None:
        """Those from `next` on have not been passed yet, and so need no mark."""
        closed = {k for k in gap.held if self._closes(k) <= latest}
        self._marked.update(k for k in closed if k < self.next)
        gap.held -= closed
        gap.settled = range(0)

    def loading(self, earliest: int) -> None:
        self._least_written = min(self._least_written, earliest)

    @property
    def gaps_end(self) -> int:
        """A load's events before this time go through `wrote`, as `samples` gives them."""
        return self._gaps[-1].end if self._gaps else TIMELESS

    def mark(self, windows: list[int]) -> None:
        self._marked.update(windows)

    def take(self, latest: int) -> int | None:
        """The window to compute on a snapshot taken now: revisions first, then the next one."""
        if latest < self._latest:
            self._go_back(latest)
        self._latest = latest
        kept = first_where(lambda k: self._expires(k) > latest - self._disorder, self.next)
        self._revisions = {
            k: r
            for k, r in self._revisions.items()
            if k >= kept
            or k in self._marked
            or self._revisable_in_a_gap(k)
            or self._cut_short_by_a_leap(k)
        }
        self._least_written = NEVER
        if self._marked:
            self._marked.remove(window := min(self._marked))
            return window
        while any(self.next in gap.held for gap in self._gaps):
            self._move_to(self.next + 1)
        if not self.grid.has(self.next) or latest < self._due_at:
            return None
        self._move_to(self.next + 1)
        return self.next - 1

    def _go_back(self, latest: int) -> None:
        for gap in [gap for gap in self._gaps if gap.end > latest]:
            self._release(gap, NEVER)
            self._gaps.remove(gap)
        self._move_to(
            next(iter(_beyond(self._closes, latest, self._disorder, self.next)), self.next)
        )
        self._marked = {k for k in self._marked if k < self.next}

    def _cut_short_by_a_leap(self, window: int) -> bool:
        """Its count of revisions is kept, for the case that the leap is erased."""
        if not self._leapt_from:
            return False
        start, expires = self.grid.bounds(window)[0], self._expires(window)
        return any(start <= time < expires for time in self._leapt_from)

    def _revisable_in_a_gap(self, window: int) -> bool:
        start = self.grid.bounds(window)[0]
        gap = next((gap for gap in self._gaps if start < gap.end), None)
        return gap is not None and self._expires(window) > gap.latest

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
        time, grid = min(time, self._least_written) - self.grid.disorder, self.grid
        latest -= self._disorder

        def stops(k: int) -> bool:
            return not grid.has(k) or grid.bounds(k)[1] > time or self._closes(k) > latest

        self._move_to(max(self.next, first_where(stops, _ALL)))


def _length(extent: Extent) -> int:
    """At most, but for a change of the clocks."""
    return extent.months * _MONTH + extent.units


def _beyond(bound: Callable[[int], int], time: int, disorder: int, limit: int) -> Sequence[int]:
    """The windows before `limit` whose bound is after `time`. Those ascend, but for `disorder`."""
    surely = first_where(lambda k: bound(k) > time + disorder, limit)
    if not disorder:
        return range(surely, limit)
    maybe = range(first_where(lambda k: bound(k) > time - disorder, limit), surely)
    found = [k for k in maybe if bound(k) > time]
    first = surely - len(found)
    return range(first, limit) if found[:1] in ([], [first]) else [*found, *range(surely, limit)]


def _begun(grid: Grid, time: int, limit: int) -> int:
    """How many windows begin at or before the time."""
    return first_where(lambda k: grid.bounds(k)[0] > time, limit)


def _containing(grid: Grid, time: int, limit: int) -> Sequence[int]:
    return _beyond(lambda k: grid.bounds(k)[1], time, grid.disorder, _begun(grid, time, limit))


def _common(some: Sequence[int], others: Sequence[int]) -> Iterable[int]:
    if isinstance(some, range) and isinstance(others, range):
        return range(max(some.start, others.start), min(some.stop, others.stop))
    return set(some).intersection(others)


def samples(grid: Grid, end: int, times: list[Int64s]) -> list[int]:
    """Of ascending times before `end`, the first and last between any two bounds of windows."""
    found = []
    for part in times:
        at = part.searchsorted(grid.origin)
        while at < len(part) and (time := int(part[at])) < end:
            windows = _containing(grid, time, _ALL)[: None if grid.disorder else 1]
            ends = (grid.bounds(k)[1] for k in windows)
            bound = min(grid.bounds(_begun(grid, time, _ALL))[0], end, *ends)
            at = part.searchsorted(bound if bound > time else end)
            found += [time, int(part[at - 1])]
    return found


def touched(grid: Grid, windows: Sequence[int], times: list[Int64s]) -> list[int]:
    """Those of the windows that have any of the times, each array of which is ascending."""
    return [k for k in windows if any(np.diff(t.searchsorted(grid.bounds(k)))[0] for t in times)]


def first_where(holds: Callable[[int], bool], limit: int) -> int:
    """The first number from 0 at which `holds` turns true, or `limit`."""
    return bisect_left(range(limit), True, key=holds)
