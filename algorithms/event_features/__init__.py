from __future__ import annotations

import asyncio
import functools
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from numbers import Integral
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import (
    Algorithm,
    Duration,
    GlobalState,
    InputError,
    Part,
    Row,
    Table,
    Time,
    TimeSlice,
    VertexRef,
    View,
)

from .. import _validators
from .._timelines import TIMELESS, numbers
from .closing import Closings
from .nearby import events_near, with_event
from .tallies import Stream, Tallies

ROWS_AT_ONCE = 1 << 18  # in a round
_EVENT = ("time", "src", "dst")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _copied(windows: Any) -> Any:
    return dict(windows) if isinstance(windows, Mapping) else windows


def _check_windows(algorithm: Any, field: Any, windows: Any) -> None:
    def is_labelled(given: Any) -> bool:
        return isinstance(given, dict) and {type(label) for label in given} == {str}

    expected = "a dict of labels and durations, such as {'day': '1 day'}"
    _validators.expecting(expected, is_labelled)(algorithm, field, windows)
    for length in windows.values():
        _validators.duration()(algorithm, field, length)


@attrs.frozen
class EventFeatures(Algorithm):
    """Describe each addition by the events at its two ends, in some windows of time before it.

    A window `w` holds `t - w <= time < t`, so neither the event, its ties nor the future leak in.
    `at` gives the same values for a new event: both use one kernel, and its sums are exact.

    Args:
        windows: A dict from labels to durations. Each label ends the names of some columns, such as
            `src_out_count_day`.
        value: A property of numbers, which adds columns for its sum and its largest value.
        max_cycle: Adds `cycle_{label}`: the fewest events, up to so many, of a cycle in time order
            that this event closes, or 0.
        properties: Those of the event itself, to carry along as columns.

    Example:
        >>> paid = [(1, "a", "b", 30), (2, "a", "b", 12), (3, "b", "a", 40)]
        >>> for time, src, dst, amount in paid:
        ...     await graph.add_edge(time, src, dst, {"amount": amount})
        >>> rows = await graph.execute(EventFeatures({"recent": 5}, value="amount"))
        >>> sorted((row["time"], row["src_in_sum_recent"]) for row in rows)
        [(1, 0.0), (2, 0.0), (3, 42.0)]
    """

    windows: Mapping[str, Duration] = attrs.field(
        converter=_copied, validator=_check_windows, hash=False
    )
    value: str | None = attrs.field(default=None, validator=_validators.property_name)
    max_cycle: int | None = attrs.field(default=None, validator=_validators.whole(2, optional=True))
    properties: tuple[str, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.names
    )

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self.describe_some, repeat=True)

    async def describe_some(self, part: Part, state: GlobalState) -> dict[str, Any]:
        if not part.round:
            part.kept["plan"] = await self._plan(part, state)
        events, ids, windows = part.kept["plan"]
        first = min(events.first + part.round * ROWS_AT_ONCE, events.end)
        rows = np.arange(first, min(first + ROWS_AT_ONCE, events.end))
        part.converged = all(await part.gather(first + ROWS_AT_ONCE >= events.end))
        if part.converged:
            part.kept.clear()
        if part.undirected:
            rows = rows[events.src[rows] <= events.dst[rows]]
        columns = {
            "time": part.decode(events.time[rows], Time),
            "src": ids.take(events.src[rows]),
            "dst": ids.take(events.dst[rows]),
        }
        carried = zip(self._carried, events.values, strict=False)
        features: dict[str, Any] = {}
        for label, tallies, closings in windows:
            features |= tallies.columns(rows, label)
            await part.pause()
            if closings is not None:
                features[f"cycle_{label}"] = await closings.lengths(part, rows)
        return columns | self._beside(features, {key: values.take(rows) for key, values in carried})

    async def at(
        self,
        view: View,
        time: Time,
        src: VertexRef,
        dst: VertexRef,
        properties: Mapping[str, Any] | None = None,
    ) -> Row:
        """Give the row that one event has, or would have. It costs what its two ends do.

        Args:
            view: A graph or a view.
            time: The event's time.
            src: Its source, which need not be known.
            dst: Its target, likewise.
            properties: Its own values, for the columns that are carried along.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> row = await EventFeatures({"recent": 5}, value="amount").at(graph, 2, "b", "new")
            >>> row["src_in_sum_recent"], row["dst_in_count_recent"]
            (30.0, 0)
        """
        if not isinstance(view, View):
            raise InputError(f"EventFeatures.at takes a graph or a view, not {view!r}.")
        now, lengths = (
            view.encode(time, Time),
            [view.encode(w, Duration) for w in self.windows.values()],
        )
        since = max(now - max(lengths), TIMELESS + 1)

        def decoded(instant: int) -> Any:
            return (
                instant if isinstance(time, Integral) else _EPOCH + timedelta(microseconds=instant)
            )

        # A vertex on a short enough path from dst to src is at most so far from one of them.
        hops = (self.max_cycle - 1) // 2 if self.max_cycle and self.max_cycle > 3 else 0
        read = await events_near(
            view, src, dst, self.value, hops, functools.partial(decoded, since)
        )

        def describe() -> dict[str, Any]:
            stream = with_event(read(), self.value, since, now, src, dst)
            last, features = np.array([len(stream.time) - 1]), dict[str, Any]()
            for label, tallies, closings in self._windows(stream, lengths):
                features |= tallies.row(last, label)
                if closings is not None:
                    features[f"cycle_{label}"] = closings.length(last)
            return features

        own = {key: (properties or {}).get(key) for key in self._carried}
        features = self._beside(await asyncio.to_thread(describe), own)
        return Row({"time": decoded(now), "src": src, "dst": dst, **features})

    @property
    def _carried(self) -> list[str]:
        return [key for key in dict.fromkeys(self.properties) if key not in _EVENT]

    def _beside(self, features: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
        for key in properties.keys() & features.keys():
            raise InputError(f"EventFeatures: {key!r} is a property and a feature. Change a label.")
        return properties | features

    async def _plan(self, part: Part, state: GlobalState) -> tuple[TimeSlice, pa.Array, Any]:
        lengths = [
            int(part.encode(w, Duration)) if state.vertex_count else 0
            for w in self.windows.values()
        ]
        keys = [*self._carried, *filter(None, [self.value])]
        events = await TimeSlice.of(part, keys, before=max(lengths))
        values = numbers(events.values[-1], self.value) if self.value else None
        stream = Stream(len(events.refs), events.src, events.dst, events.time, values)
        return events, part.decode(events.refs, VertexRef), self._windows(stream, lengths)

    def _windows(
        self, stream: Stream, lengths: list[int]
    ) -> list[tuple[str, Tallies, Closings | None]]:
        most = self.max_cycle
        return [
            (label, Tallies(stream, w), Closings(stream, w, most) if most else None)
            for label, w in zip(self.windows, lengths, strict=True)
        ]
