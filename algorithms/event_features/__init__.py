from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import (
    Algorithm,
    Duration,
    EventIndex,
    GlobalState,
    InputError,
    Part,
    Result,
    Row,
    Table,
    Time,
    TimeSlice,
    VertexRef,
    View,
    question,
)

from .. import _validators
from .._event_tables import read_events
from .._timelines import check_known, numbers
from .closing import Closings
from .nearby import COUNTS, TOTALS, close_cycles, describe_many, describe_one
from .tallies import Stream, Tallies, as_columns, places

ROWS_AT_ONCE = 1 << 18  # in a round
_EVENT = ("time", "src", "dst")
_NUMBERS = pa.float64(), pa.int64(), pa.bool_()
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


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
    `at` gives the same values for a new event: the sums of both are exact.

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
        converter=_validators.copied, validator=_check_windows, hash=False
    )
    value: str | None = attrs.field(default=None, validator=_validators.property_name)
    max_cycle: int | None = attrs.field(default=None, validator=_validators.whole(2, optional=True))
    properties: tuple[str, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.names
    )

    @functools.cached_property
    def _plans(self) -> dict[bool, tuple[Any, ...]]:
        return {}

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

    @question
    async def at(
        self,
        view: View,
        time: Time,
        src: VertexRef,
        dst: VertexRef,
        properties: Mapping[str, Any] | None = None,
    ) -> Row:
        """Give the row that one event has, or would have. It costs its ends' events in the windows.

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
        now, (lengths, names, pick, keys) = view.encode(time, Time), self._plan_for(view, time)

        def describe(index: EventIndex) -> list[Any]:
            ends, values = (index.vertex(src), index.vertex(dst)), []
            counts, totals = describe_one(index.table, now, *ends, lengths, bool(keys))
            if self.max_cycle:
                event = np.array([now]), np.array(ends[:1]), np.array(ends[1:])
                counts[:, -1] = close_cycles(
                    index.table, *event, lengths, min(self.max_cycle, 2**31)
                )[0]
            if keys and index.property_types.get(keys[0]) not in _NUMBERS:
                self._refuse_value(index, [src, dst])
            for counted, summed in zip(counts.tolist(), totals.tolist(), strict=True):
                values += counted + summed[:4] + [None if x != x else x for x in summed[4:]]
            return values

        features = dict(zip(names, pick(await view.ask(describe, keys)), strict=True))
        if self.properties:
            own = {key: (properties or {}).get(key) for key in self._carried}
            features = self._beside(features, own)
        when = now if isinstance(time, int | np.integer) else _EPOCH + timedelta(microseconds=now)
        return Row({"time": when, "src": src, "dst": dst}, **features)

    @question
    async def at_many(self, view: View, events: Any) -> Result:
        """Give the row that `at` gives for each of some events, in the same order.

        The events do not see each other unless they have been written. So a stream writes a batch,
        and then asks about it.

        Args:
            view: A graph or a view.
            events: A table, such as a data frame, with the columns `time`, `src` and `dst`, and
                those of `properties` that they have.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> events = {"time": [2, 9], "src": ["b", "b"], "dst": ["a", "c"]}
            >>> rows = await EventFeatures({"recent": 5}).at_many(graph, events)
            >>> [row["src_in_count_recent"] for row in rows]
            [1, 0]
        """
        read = functools.cache(lambda: read_events(view, events, "EventFeatures.at_many"))

        def describe(index: EventIndex) -> pa.Table:
            table, times = read()
            time, src, dst = (table[name].combine_chunks() for name in _EVENT)
            lengths, *_, keys = self._plan_for(view, 0 if time.type == pa.int64() else _EPOCH)
            sources, targets = (index.vertices(ids).astype(np.int64) for ids in (src, dst))
            given = index.table, times, sources, targets, lengths
            counts, totals = (
                it.transpose(1, 2, 0).copy() for it in describe_many(*given, bool(keys))
            )
            if keys and index.property_types.get(keys[0]) not in _NUMBERS:
                self._refuse_value(index, [*src.to_pylist(), *dst.to_pylist()])
            cycles = self.max_cycle and close_cycles(*given, min(self.max_cycle, 2**31)).T.copy()
            features: dict[str, Any] = {}
            for w, label in enumerate(self.windows):
                features |= as_columns(counts[w], totals[w][: 8 * len(keys)], label)
                features |= {f"cycle_{label}": cycles[w]} if self.max_cycle else {}  # type: ignore[index]
            own = {
                k: table[k] if k in table.column_names else pa.nulls(len(table))
                for k in self._carried
            }
            return pa.table({"time": time, "src": src, "dst": dst} | self._beside(features, own))

        return await view.ask(describe, [self.value] if self.value else [], large=True)

    def _plan_for(self, view: View, time: Any) -> tuple[Any, ...]:
        """The windows' lengths, the features' names, what picks their values, and the keys read."""
        clock = isinstance(time, int | np.integer)
        if clock not in self._plans:
            lengths = np.array([view.encode(w, Duration) for w in self.windows.values()], np.int64)
            named: dict[str, int] = {}
            for w, label in enumerate(self.windows):
                own = places(label, bool(self.value)) | (
                    {f"cycle_{label}": 10} if self.max_cycle else {}
                )
                named |= {name: w * (COUNTS + TOTALS) + at for name, at in own.items()}
            keys = (self.value,) if self.value else ()
            self._plans[clock] = lengths, list(named), operator.itemgetter(*named.values()), keys
        return self._plans[clock]

    def _refuse_value(self, index: EventIndex, ids: list[Any]) -> None:
        """A graph may have no value yet, for as long as these vertices are new to it."""
        if self.value and any(map(index.holds, ids)):
            check_known(self.value, index.property_types)
            numbers(pa.nulls(0, index.property_types[self.value]), self.value)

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
