"""From the calls made on a view to what a job runs, once the graph's clock and extent are known."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from actorgraph.errors import Error, InputError
from actorgraph.temporal.conditions.condition import Condition, Predicate
from actorgraph.temporal.history.selection import Neighbourhood, Selection
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values.calendars import IN_UTC, Calendar
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock, read_time
from actorgraph.temporal.values.duration import Extent, read_duration
from actorgraph.temporal.values.id_set import Ids, IdSet
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.windows.grid import Grid
from actorgraph.temporal.windows.stream import Stream

from .found_types import typed_stages
from .stages import DropMessages, Reselect, Stage

_SHARING = 3  # windows; fewer do not repay numbering a longer range

Change: TypeAlias = Callable[[Selection], Selection]


@attrs.frozen
class Between:
    start: Any
    end: Any
    persistent: bool


@attrs.frozen
class At:
    time: Any


@attrs.frozen
class Only:
    """Intersect one of a selection's sets: edge_types, vertex_types or ids."""

    field: str
    values: frozenset[Any] | IdSet

    def __call__(self, selection: Selection) -> Selection:
        known = getattr(selection, self.field)
        values: Any = self.values if known is None else known & self.values
        return attrs.evolve(selection, **{self.field: values})


@attrs.frozen
class Where:
    field: Literal["where", "where_vertex"]
    condition: Condition


@attrs.frozen
class Around:
    ids: Ids
    hops: int
    direction: Literal["out", "in", "both"]

    def __call__(self, selection: Selection) -> Selection:
        around = Neighbourhood(selection, self.ids, self.hops, self.direction)
        return attrs.evolve(selection, around=around)


@attrs.frozen
class Turn:
    undirected: bool

    def __call__(self, selection: Selection) -> Selection:
        if self.undirected or selection.undirected:
            return attrs.evolve(selection, undirected=True)
        return attrs.evolve(selection, reversed=not selection.reversed)


@attrs.frozen
class Windows:
    """Rolling, or expanding where `window` is None."""

    window: Any
    step: Any
    persistent: bool | None
    zone: Any = None


@attrs.frozen
class Live:
    window: Any
    step: Any
    lateness: Any
    revise_for: Any
    zone: Any = None


@attrs.frozen
class Exactly:
    """One window of a live sweep, in the place of its `Live`."""

    start: int
    end: int


@attrs.frozen
class Require:
    ids: tuple[Id, ...] | IdSet


class Plan:
    """Made in the same instant as the job's snapshot, so that both see the same graph.

    It takes the meanings of a view's calls: the classes above, and stages.
    """

    def __init__(self, summary: Summary, calls: Sequence[Any]) -> None:
        self._schema, self._events = summary.schema, (summary.earliest, summary.latest)
        self.clock = summary.schema.clock or _clock_of(calls)
        self.stages: list[Stage] = []
        self.required: list[tuple[Id, ...] | IdSet] = []
        self.is_sweep = self.has_bounds = False
        self.ids_vary = False  # each window of the sweep has a neighbourhood of its own
        self.calendar = IN_UTC  # of its sweep
        self._start: tuple[int, Any] = TIMELESS, None  # the view's, and as it was given
        self._grid: Grid | list[Selection] = [Selection()]
        self._changes: list[Change] = []  # made to each window of the grid
        self.by_cursor = False  # whether its job tries to find its subgraph with one
        self._last: tuple[int, Selection] | None = None  # the window that was asked for last
        for call in calls:
            self._add(call)
            self._last = None
        self.stages = typed_stages(self.stages, self._schema)

    def __len__(self) -> int:
        return len(self._grid)

    def __getitem__(self, window: int) -> Selection:
        last = self._last
        if last is None or last[0] != window:
            selection = self._grid[window]
            for change in self._changes:
                selection = change(selection)
            last = self._last = window, selection
        return last[1]

    def __iter__(self) -> Iterator[Selection]:
        return map(self.__getitem__, range(len(self)))

    @lazy
    def persistent(self) -> bool:
        return len(self) > 0 and self[0].persistent

    @lazy
    def is_subgraph(self) -> bool:
        return len(self) > 0 and (self[0].ids is not None or self[0].around is not None)

    def bounds(self, windows: range) -> tuple[Int64s, Int64s]:
        """The starts and ends of these windows, which differ in nothing else but `around`."""
        grid, limits = self._grid, Selection()
        if not isinstance(grid, Grid):
            return np.array([self[0].start]), np.array([self[0].end])
        for change in self._changes:
            limits = change(limits)
        starts, ends = grid.all_bounds(windows)
        return np.maximum(starts, limits.start), np.minimum(ends, limits.end)

    def shared_range(self, window: int) -> Selection | None:
        """A range that this window and some of the next can share, at most twice its length."""
        if isinstance(self._grid, Grid) and self._grid.disorder:  # an index only moves forward
            return None
        here, last = self[window], self[len(self) - 1]
        end = min(2 * here.end - here.start, last.end)
        if here.persistent or here.ids is not None or here.around or window + _SHARING > len(self):
            return None
        return attrs.evolve(here, end=end) if self[window + _SHARING - 1].end <= end else None

    def stream(self, call: Live) -> Stream:
        """For a live sweep that follows these calls."""
        self._check_bound(call)
        (view,) = self

        def length(value: Any) -> Extent:
            zero = type(value) is int and value == 0
            return Extent() if zero else read_duration(value, self.clock, allow_zero=True)

        window, step = read_duration(call.window, self.clock), read_duration(call.step, self.clock)
        calendar = Calendar.of(self.clock, call.zone, self._start[1])
        grid = Grid.over(view, self._events, step, window, False, calendar)
        revise_for = window if call.revise_for is None else length(call.revise_for)
        return Stream(grid, length(call.lateness), revise_for)

    def timestamp(self, start: int, end: int) -> int:
        """The last instant that the view includes, or where it has no end, the last event's."""
        if end != NEVER:
            return end - 1
        return self._events[1] if self._events[1] >= start else TIMELESS

    def _add(self, call: Any) -> None:
        if isinstance(call, Between | At | Windows):
            self._add_bound(call)
        elif isinstance(call, Live):
            raise InputError("a live sweep never ends. Iterate a table of it with `async for`.")
        elif isinstance(call, Exactly):
            self._changes.append(lambda s: s.between(call.start, call.end, persistent=False))
            self.is_sweep = self.has_bounds = True
        elif isinstance(call, Only | Around | Turn):
            self._check_ids(call)
            self.ids_vary |= isinstance(call, Around) and self.is_sweep and not self.stages
            self._narrow(call)
        elif isinstance(call, Where):
            if self._schema.ids is not None:  # an empty graph knows no property yet
                condition = call.condition
                bind = condition.on_edges if call.field == "where" else condition.on_vertices
                self._narrow(functools.partial(_with_predicate, call.field, bind(self._schema)))
        elif isinstance(call, Require):
            self.required.append(call.ids)
        elif not isinstance(call, Stage):
            raise Error(f"cannot plan {call!r}: it is no call of a view.")
        elif self.stages or not isinstance(call, DropMessages):
            self.stages.append(call)

    def _check_ids(self, call: Only | Around | Turn) -> None:
        kind = self._schema.ids
        ids = call.values if isinstance(call, Only) and call.field == "ids" else ()
        ids = call.ids if isinstance(call, Around) else ids
        for vertex in () if isinstance(ids, IdSet) else ids:
            if kind is not None and not kind.holds(vertex):
                raise kind.mismatch(vertex)

    def _narrow(self, change: Change) -> None:
        if self.stages:  # an earlier `around` has been applied, and must not be applied again
            self.stages.append(Reselect(lambda s: change(attrs.evolve(s, around=None))))
        elif self._schema.ids is not None:
            self._changes.append(change)

    def _check_bound(self, call: Between | At | Windows | Live) -> None:
        if self.stages:
            raise InputError(
                "a window or a sweep cannot follow a step: the vertices that hold the state would "
                "change. Choose the range first, as in graph.window(start, end).step(f)."
            )
        unbounded = isinstance(call, Between) and call.start is None and call.end is None
        if self._schema.clock is None and self._schema.ids is not None and not unbounded:
            raise InputError(
                "this graph has no times: all its events lie before all time, so it has no windows."
                " Load it with time=<column>, or use the graph itself."
            )
        if self.is_sweep and isinstance(call, Windows | Live):
            raise InputError("a sweep cannot be swept again. Call rolling or expanding once.")

    def _add_bound(self, call: Between | At | Windows) -> None:
        self._check_bound(call)
        self.has_bounds |= not isinstance(call, At)
        if isinstance(call, Windows):
            self._sweep(call)
        elif isinstance(call, At):
            after = self.clock.encode(call.time) + 1
            self._changes.append(lambda s: s.between(TIMELESS, after, s.persistent))
        else:
            start = TIMELESS if call.start is None else self.clock.encode(call.start)
            end = NEVER if call.end is None else self.clock.encode(call.end)
            self._changes.append(lambda s: s.between(start, end, call.persistent))
            if start >= self._start[0]:
                self._start = start, call.start

    def _sweep(self, call: Windows) -> None:
        (view,) = self
        step = read_duration(call.step, self.clock)
        window = None if call.window is None else read_duration(call.window, self.clock)
        persistent = view.persistent if call.persistent is None else call.persistent
        active = self._events[0] <= self._events[1]
        self.calendar = Calendar.of(self.clock, call.zone, self._start[1])
        grid = view, self._events, step, window, persistent, self.calendar
        self._grid = Grid.over(*grid) if active else []
        self._changes, self.is_sweep = [], True


def _with_predicate(field: str, predicate: Predicate, selection: Selection) -> Selection:
    predicates: Any = (*getattr(selection, field), predicate)
    return attrs.evolve(selection, **{field: predicates})


def _clock_of(calls: Sequence[Any]) -> Clock:
    """An empty graph has no clock yet, and takes that of the bounds that it is asked about."""
    for call in calls:
        if isinstance(call, Windows):
            return Clock.TICKS if isinstance(call.step, numbers.Integral) else Clock.DATES
        times = (call.start, call.end) if isinstance(call, Between) else ()
        for time in (call.time,) if isinstance(call, At) else times:
            if time is not None:
                return read_time(time)[0]
    return Clock.TICKS
