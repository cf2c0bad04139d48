"""The whole of a large view in one partition, joined from the arrays of all as they are needed."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from actorgraph.program.collective import Exchange
from actorgraph.program.part_arrays import PartArrays, read_only
from actorgraph.program.typed.columns import unified
from actorgraph.program.typed.packed import Packed
from actorgraph.program.vertex_state import UNSET, VertexState
from actorgraph.temporal.kernels.arrays import Bools, Floats, Int32s, Int64s, MutInt32s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.memo import lazy, memo
from actorgraph.temporal.kernels.sorting import spread, stable_order
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.views.gathered import Gathered
from actorgraph.temporal.views.topology import Adjacency, Direction

from .worker import Worker


def arrays_of(worker: Worker) -> PartArrays:
    if worker.arrays is None:
        frame, join = worker.scope.frame, functools.partial(JoinedArrays, worker)
        many = isinstance(frame.snapshot, Gathered) and frame.snapshot.ends.tolist()
        windows = worker.bounds, many or [frame.selection.end]
        worker.arrays = PartArrays(
            worker.scope, worker.state, worker.names, *windows, join, worker.when_stopped
        )
    return worker.arrays


class JoinedArrays(PartArrays):
    """One window, whose slots are the members of all partitions. Its calls block."""

    def __init__(self, worker: Any) -> None:
        self._peers, own = worker.peer_calls, arrays_of(worker)
        self.when_stopped = own.when_stopped
        self.frame, self.names, self.ends = own.frame, own.names, own.ends
        refs, hashes, self._owns = self._ask(_members)
        members = np.concatenate(
            [all_refs[mine] for all_refs, mine in zip(refs, self._owns, strict=True)]
        )
        self._order = stable_order(members)  # of the members, partition after partition
        self.refs, size = read_only(members[self._order]), len(members)
        self.hashes = read_only(np.concatenate(hashes)[self._order])
        # By partition, what each of its slots is here.
        self.slots = [self.refs.searchsorted(theirs).astype(np.int32) for theirs in refs]
        self.index, self.count, self.bounds, self.cuts = 0, 1, [0, size], [0, size]
        self.own, self.owner = map(
            read_only, (np.arange(size, dtype=np.int32), np.zeros(size, np.int32))
        )

    def _ask(self, function: Any, *args: Any) -> list[Any]:
        """For each thing that the function gives, that of every partition."""
        calls = [(k, _of_part, (function, *args)) for k in range(self.frame.slots.count)]
        return list(zip(*self._peers.ask(calls), strict=True))

    def places(self, partition: int) -> Int32s:
        """The slots here of one partition's members."""
        return self.slots[partition][self._owns[partition]]

    def _joined_offsets(self, offsets: Sequence[Int64s]) -> Int64s:
        sizes = np.zeros(len(self.refs) + 1, np.int64)
        for k, theirs in enumerate(offsets):
            sizes[1:][self.places(k)] = np.diff(theirs)[self._owns[k]]
        return read_only(sizes.cumsum())

    def _joined_slots(self, offsets: Sequence[Int64s], ends: Sequence[Int32s]) -> Adjacency:
        """Rows of slots, of which each partition has those of its members."""
        joined = self._joined_offsets(offsets)
        into = np.empty(joined[-1], np.int32)
        for given in zip(offsets, ends, self._owns, self.slots, strict=True):
            _place_rows(*given, joined, into)
        return Adjacency(joined, read_only(into))

    def _joined_values(self, offsets: Sequence[Int64s], values: Sequence[np.ndarray]) -> Any:
        joined = self._joined_offsets(offsets)
        into = np.empty(joined[-1], values[0].dtype)
        for k, (theirs, own) in enumerate(zip(offsets, self._owns, strict=True)):
            places, rows = self.places(k), spread(theirs[own], theirs[own + 1])[0]
            into[spread(joined[places], joined[places + 1])[0]] = values[k][rows]
        return read_only(into)

    def _joined_ends(self, ends: Sequence[Int32s]) -> Int32s:
        return np.concatenate([slots[them] for slots, them in zip(self.slots, ends, strict=True)])

    @lazy
    def _pairs(self) -> tuple[Any, ...]:
        src, dst = (read_only(self._joined_ends(ends)) for ends in self._ask(_own_pairs))
        return [0, len(src)], src, dst

    @memo
    def _adjacency(self, direction: Direction) -> tuple[Int64s, Int32s]:
        return self._joined_slots(*self._ask(PartArrays.adjacency, 0, direction))

    @memo
    def weights(self, window: int, key: str, least: bool) -> Floats:
        return self._joined_values(*self._ask(_weights, key, least))

    @memo
    def histories(self, window: int) -> tuple[Int64s, Int64s]:
        rows, offsets, times = self._ask(_histories)
        counts = self._joined_values(rows, list(map(np.diff, offsets)))
        by_slot = [of_edges[edges] for of_edges, edges in zip(offsets, rows, strict=True)]
        return read_only(np.append(0, counts.cumsum())), self._joined_values(by_slot, times)

    def events(self, window: int, keys: Sequence[str]) -> tuple[Any, ...]:
        arrival, src, dst, time, *values = self._ask(_own_events, keys)
        order, times = stable_order(np.concatenate(arrival)), np.concatenate(time)
        order = order[stable_order(times[order])]
        columns = (column[order] for column in (*map(self._joined_ends, (src, dst)), times))
        return *map(read_only, columns), *(pa.concat_arrays(c).take(order) for c in values)

    def arrivals(self, window: int) -> Int64s:
        arrival, *_, time = map(np.concatenate, self._ask(_own_events, ()))
        return arrival[np.lexsort((arrival, time))] // 2

    @memo
    def _timelines(self, direction: Literal["out", "in"]) -> tuple[Int64s, Int32s, Int64s]:
        offsets, others, times = self._ask(PartArrays.timelines, 0, direction)
        return *self._joined_slots(offsets, others), self._joined_values(offsets, times)

    def slots_of(self, window: int, ids: Sequence[Id]) -> Int32s:
        refs = self.names.refs(ids)
        at = self.refs.searchsorted(refs)
        found = (at < len(self.refs)) & (np.append(self.refs, 0)[at] == refs)
        return np.where(found, at, -1).astype(np.int32)

    def is_member(self, window: int) -> Bools:
        return np.ones(len(self.refs), np.bool_)

    def time_range(self) -> tuple[int, int] | None:
        times = [time for found in self._ask(_time_range)[0] for time in found or ()]
        return (min(times), max(times)) if times else None

    def column(self, window: int, key: str) -> pa.Array:
        tables = pa.concat_tables(unified(self._ask(_column, key)[0]))
        return tables[key].combine_chunks().take(self._order)


async def _of_part(worker: Worker, function: Any, *args: Any) -> Any:
    """Another thread waits for it, so it never queues."""
    return await worker.pool.run(lambda: function(arrays_of(worker), *args), urgent=True)


def _members(part: PartArrays) -> tuple[Int64s, Int64s, Int32s]:
    return part.refs, part.hashes[part.own], part.own


def _own_pairs(part: PartArrays) -> tuple[Int32s, Int32s]:
    src, dst = part.pairs(0)
    own = part.is_member(0)[src]
    return src[own], dst[own]


def _weights(part: PartArrays, key: str, least: bool) -> tuple[Int64s, Floats]:
    return part.adjacency(0, "out").offsets, part.weights(0, key, least)


def _histories(part: PartArrays) -> tuple[Int64s, ...]:
    return part.adjacency(0, "out").offsets, *part.histories(0)


def _own_events(part: PartArrays, keys: Sequence[str]) -> tuple[Any, ...]:
    """An undirected event is there twice, and its turned copy comes just after it."""
    columns, rows = part.events(0, keys), part.frame.edges.stream.rows
    arrival = 2 * part.frame.contents.edges.number[rows] + (np.diff(rows, prepend=-1) == 0)
    own = np.flatnonzero(part.is_member(0)[columns[0]])
    return tuple(column.take(own) for column in (arrival, *columns))


def _time_range(part: PartArrays) -> tuple[Any]:
    return (part.time_range(),)


def _column(part: PartArrays, key: str) -> tuple[pa.Table]:
    part.forget_state()
    return (pa.table({key: part.column(0, key)}),)


@kernel
def _place_rows(
    offsets: Int64s, ends: Int32s, own: Int32s, slots: Int32s, joined: Int64s, into: MutInt32s
) -> None:
    for slot in own:
        shift = joined[slots[slot]] - offsets[slot]
        for at in range(offsets[slot], offsets[slot + 1]):
            into[np.uint64(at + shift)] = slots[np.uint32(ends[np.uint64(at)])]


async def scatter(worker: Worker, state: VertexState | None) -> None:
    """Hand out the `state` of the whole view, which the first partition has, to the owners."""
    arrays = arrays_of(worker)
    shares: list[dict[str, Any]] = [{} for _ in range(arrays.count)]
    for k, share in enumerate(shares) if state is not None else ():
        assert isinstance(arrays.joined, JoinedArrays) and state is not None
        rows = arrays.joined.places(k)
        share |= {key: column.take(rows) for key, column in state.packed.items()}
        share |= {key: [held[row] for row in rows.tolist()] for key, held in state.lists.items()}
    for key, column in (await Exchange(shares))[0].items():
        worker.state.drop(key)
        if isinstance(column, Packed):
            worker.state.put(key, column.spread(arrays.own, arrays.bounds[-1]))
        else:
            worker.state.lists[key] = held = [UNSET] * arrays.bounds[-1]
            for slot, value in zip(arrays.own.tolist(), column, strict=True):
                held[slot] = value
