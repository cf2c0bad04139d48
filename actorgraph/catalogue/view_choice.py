"""The view or sweep that a command's flags, or a request's fields, choose."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar

import attrs

from actorgraph import Graph, InputError, Sweep, VertexRef, View
from actorgraph.temporal.conditions.condition import Condition
from actorgraph.temporal.values.clock import read_time
from actorgraph.temporal.values.duration import read_duration
from actorgraph.temporal.values.zones import read_zone

from .parameters import Values, on_clock

V = TypeVar("V", View, Sweep)

_TIMES = ("start", "end", "at")
_LENGTHS = ("window", "step", "lateness", "revise_for")


@attrs.frozen(kw_only=True)
class ViewChoice:
    """`window` makes a rolling sweep, `step` alone an expanding one, and `live` an endless one.

    `around` comes last: it is the neighbourhood in each window, by the events that pass.
    """

    start: int | str | None = None
    end: int | str | None = None
    at: int | str | None = None
    window: int | str | None = None
    step: int | str | None = None
    zone: str | None = None
    persistent: bool = False
    live: bool = False
    lateness: int | str | None = None
    revise_for: int | str | None = None
    undirected: bool = False
    reversed: bool = False
    edge_types: Sequence[str | None] | None = None
    vertex_types: Sequence[str | None] | None = None
    subgraph: Sequence[int | str] | None = None
    where: Sequence[str] = ()
    where_vertex: Sequence[str] = ()
    values: Mapping[str, Any] = attrs.field(factory=dict)  # of the conditions' @names
    around: Sequence[int | str] | None = None
    hops: int | None = None
    direction: Literal["out", "in", "both"] | None = None
    as_flags: bool = False  # an error then names the flag at fault

    def __attrs_post_init__(self) -> None:
        if self.at is not None and (self.start is not None or self.end is not None):
            at, start, end = ("--" * self.as_flags + name for name in ("at", "start", "end"))
            raise InputError(f"{at} cannot go with {start} or {end}: it is a range by itself.")
        around, hops, direction = (
            "--" * self.as_flags + n for n in ("around", "hops", "direction")
        )
        if self.around is None and (self.hops is not None or self.direction is not None):
            raise InputError(f"{hops} and {direction} go with {around}. Name a vertex with it.")
        if self.zone is not None:
            zone, window, step = ("--" * self.as_flags + n for n in ("zone", "window", "step"))
            if not self.is_sweep:
                raise InputError(
                    f"{zone} goes with {window} or {step}, whose days it counts. "
                    "A time takes its own offset, as in 2025-03-01T00:00+09:00."
                )
            read_zone(self.zone)
        if "condition" in self.values:
            raise InputError("a value cannot be named 'condition'. Give it another name.")
        for condition in (*self.where, *self.where_vertex) if self.as_flags else ():
            Condition.of(condition, self.values)  # so that a typo is told before a long load

    @property
    def is_sweep(self) -> bool:
        return self.window is not None or self.step is not None

    def of(self, graph: Graph) -> View | Sweep:
        view, values = self._filtered(graph), Values.of(graph)
        window, step, lateness, revise_for = (self._read(name, values) for name in _LENGTHS)
        if self.live:
            if window is None or self.persistent:
                raise InputError("a live sweep needs a window, and cannot be persistent.")
            live = view.live(window, step, lateness or 0, revise_for, zone=self.zone)
            return self._near(live, values)
        if lateness is not None or revise_for is not None:
            raise InputError('lateness and revise_for are for a live sweep. Add "live": true.')
        if window is not None:
            return self._near(view.rolling(window, step, self.persistent, zone=self.zone), values)
        if step is not None:
            return self._near(view.expanding(step, zone=self.zone), values)
        return self._near(view, values)

    def view_of(self, graph: Graph) -> View:
        """Before it is cut into windows."""
        return self._near(self._filtered(graph), Values.of(graph))

    def _near(self, view: V, values: Values) -> V:
        if self.around is None:
            return view
        ids = [values.fit(id, VertexRef) for id in self.around]
        return view.around(ids, 1 if self.hops is None else self.hops, self.direction or "both")

    def _filtered(self, graph: Graph) -> View:
        values = Values.of(graph)
        start, end, at = (self._read(name, values) for name in _TIMES)
        if self.as_flags and None not in (start, end) and read_time(start)[1] >= read_time(end)[1]:
            raise InputError(f"--start {start} is not before --end {end}, so nothing lies between.")
        view = graph if at is None else graph.at(at)
        if start is not None or end is not None:
            view = view.window(start, end, self.persistent)
        if self.edge_types is not None:
            view = view.edge_types(*self.edge_types)
        if self.vertex_types is not None:
            view = view.vertex_types(*self.vertex_types)
        for condition in self.where:
            view = view.where(condition, **self.values)
        for condition in self.where_vertex:
            view = view.where_vertex(condition, **self.values)
        if self.subgraph is not None:
            view = view.subgraph([values.fit(id, VertexRef) for id in self.subgraph])
        if self.reversed:
            view = view.reversed()
        return view.undirected() if self.undirected else view

    def _read(self, name: str, values: Values) -> Any:
        value, clock = getattr(self, name), values.clock
        value = on_clock(value, clock) if isinstance(value, str) else value
        if self.as_flags and value is not None and clock is not None:
            try:
                _ = clock.encode(value) if name in _TIMES else read_duration(value, clock)
            except InputError as error:
                raise InputError(f"--{name}: {error}") from None
        return value
