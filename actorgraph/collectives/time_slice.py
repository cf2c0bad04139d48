"""A view's events, dealt to the partitions by time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.program.part import Part
from actorgraph.temporal.history.run import picked
from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import NEVER, TIMELESS


class TimeSlice(NamedTuple):
    """A view's events, dealt to the partitions by time instead of by vertex.

    Whatever spans a bounded time can then be found in one partition, with no further message.

    Attributes:
        refs: Every vertex of the view, ascending. `src` and `dst` are places in it.
        src: The sources of some events, which are in order of time.
        dst: Their targets.
        time: Their times.
        values: An Arrow array for each property that was asked for.
        first: The first event that this partition answers for. Those before it are its margin.
        end: The end of those that it answers for.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(4, "b", "c")
        >>> async def count(part):
        ...     events = await TimeSlice.of(part)
        ...     return {"events": [events.end - events.first]}
        >>> sum(row["events"] for row in await graph.partition_select(count))
        2
    """

    refs: np.ndarray
    src: np.ndarray
    dst: np.ndarray
    time: np.ndarray
    values: list[pa.Array]
    first: int
    end: int

    @classmethod
    async def of(
        cls, part: Part, keys: Sequence[str] = (), before: int = 0, after: int = 0
    ) -> TimeSlice:
        """Deal the events out. All partitions await it together.

        Args:
            part: The step's part.
            keys: The properties to bring along.
            before: The margin of earlier events that it gets too, as an int on the graph's clock.
            after: The margin of later ones.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> async def show(part):
            ...     print((await TimeSlice.of(part, ["amount"], before=10)).values[0].to_pylist())
            >>> result = await graph.partition_select(show)
            [30]
        """
        return await cls._dealt(part, part.events(*keys), before, after)

    @classmethod
    async def _dealt(cls, part: Part, events: Sequence[Any], before: int, after: int) -> TimeSlice:
        """Of some of the part's events."""
        src, dst, time, *values = events
        if part.count == 1:
            return cls(part.refs, src, dst, time, values, 0, len(time))
        is_own = part.owner == part.index
        sample = time[:: min(len(time) // 16 + 1, 256)].copy()
        told = await part.gather((part.refs[part.own], sample))
        refs, sample = (
            np.sort(np.concatenate(column), kind="stable") for column in zip(*told, strict=True)
        )
        sample = np.append(sample, NEVER)
        cuts = [
            TIMELESS,
            *(sample.item(len(sample) * k // part.count) for k in range(1, part.count)),
        ]
        cuts.append(NEVER)
        place, outgoing = _places(refs, part.refs), []
        for k in range(part.count):
            reach = max(cuts[k] - before, TIMELESS), min(cuts[k + 1] + after, NEVER)
            first, end = time.searchsorted(reach) if cuts[k] < cuts[k + 1] else (0, 0)
            own = np.flatnonzero(is_own.take(src[first:end]))
            columns = _renumbered(src[first:], dst[first:], time[first:], own, place)
            outgoing.append((*columns, *(picked(column[first:], own) for column in values)))
        pieces = list(zip(*await part.exchange(outgoing), strict=True))
        src, dst, time = map(np.concatenate, pieces[:3])
        order = _in_order(time, np.cumsum([0, *map(len, pieces[2])]))
        src, dst, time = _renumbered(src, dst, time, order, place[:0])
        values = [picked(pa.concat_arrays(column), order) for column in pieces[3:]]
        first, end = time.searchsorted(cuts[part.index : part.index + 2]).tolist()
        return cls(refs, src, dst, time, values, first, end)


@kernel
def _renumbered(
    src: Int32s, dst: Int32s, time: Int64s, rows: Int64s, place: Int32s
) -> tuple[Int32s, Int32s, Int64s]:
    """Those rows, with each end as its `place` unless that is empty."""
    count = len(rows)
    sources, targets = np.empty(count, np.int32), np.empty(count, np.int32)
    times = np.empty(count, np.int64)
    for k in range(count):
        row = np.uint64(rows[k])
        a, b, times[k] = np.uint32(src[row]), np.uint32(dst[row]), time[row]
        sources[k], targets[k] = (place[a], place[b]) if len(place) else (src[row], dst[row])
    return sources, targets, times


@kernel
def _in_order(time: Int64s, bounds: Int64s) -> Int64s:
    """The stable order of some pieces that each ascend, by merging neighbours."""
    order, merged, width = np.arange(len(time)), np.empty(len(time), np.int64), 1
    pieces, one = len(bounds) - 1, np.uint64(1)
    while width < pieces:
        for first in range(0, pieces, 2 * width):
            i, middle = np.uint64(bounds[first]), np.uint64(bounds[min(first + width, pieces)])
            j, end, at = middle, np.uint64(bounds[min(first + 2 * width, pieces)]), i
            while i < middle and j < end:
                a, b = (i, j) if width == 1 else (np.uint64(order[i]), np.uint64(order[j]))
                later = np.uint64(time[b] < time[a])
                merged[at] = b if later else a
                i, j, at = i + one - later, j + later, at + one
            for rest in range(i, middle):
                merged[at], at = order[rest], at + one
            for rest in range(j, end):
                merged[at], at = order[rest], at + one
        order, merged, width = merged, order, 2 * width
    return order


@kernel
def _places(refs: Int64s, some: Int64s) -> Int32s:
    """Both ascend. One that is not there, and so has no event, gets any place."""
    places, at = np.empty(len(some), np.int32), 0
    for k in range(len(some)):
        while at < len(refs) and refs[at] < some[k]:
            at += 1
        places[k] = at
    return places
