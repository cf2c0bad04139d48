"""The arrays behind a `Part`: a frame's, cut into those of each window that it holds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from actorgraph.temporal.history.vertex_values import VertexValues
from actorgraph.temporal.kernels.arrays import Bools, Floats, Int32s, Int64s
from actorgraph.temporal.kernels.memo import lazy, memo
from actorgraph.temporal.kernels.sorting import group, spread
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.views.topology import Adjacency, Direction

from .scope import Scope
from .typed.kinds import Names
from .vertex_state import UNSET, VertexState


def read_only(array: np.ndarray) -> Any:
    """A read-only view: these arrays are shared with other jobs."""
    view = array.view()
    view.setflags(write=False)
    return view


class PartArrays:
    """Window w has the frame's slots from `bounds[w]` up to `bounds[w + 1]`, and ends at `ends[w]`.

    Each call is about one window, and counts the slots from that one's first. The work is done once
    for all windows, and for a lone one nothing is copied. `join` gives the whole view's arrays.
    """

    def __init__(
        self,
        scope: Scope,
        state: VertexState,
        names: Names,
        bounds: Int64s,
        ends: list[int],
        join: Callable[[], PartArrays],
        when_stopped: Callable[[Int64s], None],
    ) -> None:
        self.when_stopped = when_stopped  # it sets that flag
        self.scope, self.frame, self.names, self._state = scope, scope.frame, names, state
        self._join, slots, members = join, self.frame.slots, self.frame.members
        self.index, self.count, self.ends = slots.index, slots.count, ends
        self.bounds: list[int] = bounds.tolist()
        self.cuts: list[int] = members.searchsorted(bounds.astype(np.int32)).tolist()
        self.own: Int32s = self._local(members)
        self.owner, self.refs = read_only(slots.owner), read_only(scope.refs)
        self.hashes = read_only(slots.hashes)
        self._columns: dict[str, pa.Array] = {}

    @lazy
    def joined(self) -> PartArrays:
        return self if self.count == 1 else self._join()

    @lazy
    def _places(self) -> tuple[Int32s, Int32s]:
        """Each slot's window, and its place there."""
        sizes = np.diff(self.bounds)
        places = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], sizes)
        return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), places.astype(np.int32)

    def _local(self, slots: Int32s) -> Int32s:
        return read_only(slots if len(self.ends) == 1 else self._places[1].take(slots))

    def _by_window(self, src: Int32s, dst: Int32s, *more: Int64s) -> tuple[Any, ...]:
        """Where each window's entries begin, and then the columns in that order."""
        firsts, columns = [0, len(src)], list[Any]([src, dst, *more])
        if len(self.ends) > 1:
            offsets, order = group(self._places[0].take(src), len(self.ends))
            firsts, columns = offsets.tolist(), [column.take(order) for column in columns]
        return firsts, *map(self._local, columns[:2]), *map(read_only, columns[2:])

    @lazy
    def _pairs(self) -> tuple[Any, ...]:
        return self._by_window(self.frame.topology.src, self.frame.topology.dst)

    def pairs(self, window: int) -> tuple[Int32s, Int32s]:
        firsts, src, dst = self._pairs
        own = slice(firsts[window], firsts[window + 1])
        return src[own], dst[own]

    def _rows(self, window: int, offsets: Int64s) -> tuple[Int64s, slice]:
        return _from_zero(offsets[self.bounds[window] : self.bounds[window + 1] + 1])

    @memo
    def _adjacency(self, direction: Direction) -> tuple[Int64s, Int32s]:
        offsets, targets = self.frame.topology.adjacency(direction)
        return read_only(offsets), self._local(targets)

    def adjacency(self, window: int, direction: Direction) -> Adjacency:
        offsets, targets = self._adjacency(direction)
        offsets, own = self._rows(window, offsets)
        return Adjacency(offsets, targets[own])

    def edges(self, window: int) -> slice:
        offsets = self._adjacency("out")[0]
        return slice(offsets.item(self.bounds[window]), offsets.item(self.bounds[window + 1]))

    def weights(self, window: int, key: str, least: bool) -> Floats:
        return read_only(self.frame.edges.weights(key, least)[self.edges(window)])

    def histories(self, window: int) -> tuple[Int64s, Int64s]:
        line, edges = self.frame.edges.history, self.edges(window)
        offsets, own = _from_zero(read_only(line.offsets)[edges.start : edges.stop + 1])
        return offsets, read_only(line.time[own])

    @lazy
    def _events(self) -> tuple[Any, ...]:
        stream = self.frame.edges.stream
        return self._by_window(stream.src, stream.dst, stream.time, stream.rows)

    def events(self, window: int, keys: Sequence[str]) -> tuple[Any, ...]:
        firsts, *columns = self._events
        src, dst, time, rows = (column[firsts[window] : firsts[window + 1]] for column in columns)
        return src, dst, time, *(self.frame.edges.stream_values(key, rows) for key in keys)

    def arrivals(self, window: int) -> Int64s:
        firsts, *_, rows = self._events
        return self.frame.contents.edges.number[rows[firsts[window] : firsts[window + 1]]]

    @memo
    def _timelines(self, direction: Literal["out", "in"]) -> tuple[Int64s, Int32s, Int64s]:
        offsets, others, times = self.frame.edges.stream.by_vertex(direction == "out")
        return read_only(offsets), self._local(others), read_only(times)

    def timelines(self, window: int, direction: Literal["out", "in"]) -> tuple[Any, ...]:
        offsets, others, times = self._timelines(direction)
        offsets, own = self._rows(window, offsets)
        return offsets, others[own], times[own]

    def slots_of(self, window: int, ids: Sequence[Id]) -> Int32s:
        slots, (first, end) = self.frame.slots, self.bounds[window : window + 2]
        found = slots.of_ids(pa.array(ids, slots.ids.type), first, end)
        return np.maximum(found - first, -1) if first else found

    def is_member(self, window: int) -> Bools:
        return self.frame.is_member[self.bounds[window] : self.bounds[window + 1]]

    def vertex_values(self, window: int, key: str) -> VertexValues:
        """Those of the members, by ref."""
        line, slots = (
            self.frame.vertices.settings(key),
            self.frame.members[self.cuts[window] : self.cuts[window + 1]],
        )
        rows, owners = spread(line.offsets[slots], line.offsets[slots + 1])
        assert line.values is not None
        rows, owners = (it[line.time[rows] < self.ends[window]] for it in (rows, owners))
        return VertexValues(self.refs[slots[owners]], line.time[rows], rows, line.values.take(rows))

    def time_range(self) -> tuple[int, int] | None:
        """Of a window that has no end, which is always the only one."""
        return self.frame.time_range()

    def column(self, window: int, key: str) -> pa.Array:
        """The members' state from before the step, or else their property."""
        state, members = self._state, self.frame.members
        own = slice(*self.cuts[window : window + 2])
        if key in state.lists:  # which may have another type in each window, or be missing
            values = state.lists[key]
            if len(self.ends) == 1 or any(values[s] is not UNSET for s in members[own].tolist()):
                return state.to_arrow(key, members[own])
        elif key in state.packed:
            if key not in self._columns:
                self._columns[key] = state.to_arrow(key, members)
            return self._columns[key][own]
        return self.scope.column(key).take(members[own])

    def forget_state(self) -> None:
        self._columns = {}


def _from_zero(offsets: Int64s) -> tuple[Int64s, slice]:
    """Some consecutive offsets, counted from the first; and the entries that they cover."""
    first, end = offsets.item(0), offsets.item(-1)
    if first:
        offsets = offsets - first
        offsets.setflags(write=False)
    return offsets, slice(first, end)
