"""A history: a small log-structured merge tree of events."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from sortedcontainers import SortedKeyList, SortedList

from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.vertex_index import EITHER
from actorgraph.temporal.values.properties import to_columns

from .amended_values import AmendedValues, Changes
from .run import Run
from .span import Span

# time, number, src, dst, deleted, type, properties. Numbers are unique, so sorting stops there.
Event: TypeAlias = tuple[int, int, int, int, bool, int, dict[str, Any] | None]

Amendment: TypeAlias = tuple[int, int, Changes]  # with the time and the number of its event

TAIL_LIMIT = 4096  # events; sealing this many holds the GIL for about a millisecond
MERGE_WIDTH = 4  # this many runs of like size become one
EXPIRING_RUNS = 16  # under retention, a run with this part of the events is not merged any more
_FEW_AMENDMENTS = 512  # that may wait for a reader
_AMENDED_PART = 32  # a run is written anew once this part of it, and more than a few, is amended


def _first_time(run: Run) -> int:
    return int(run.time[0])


def run_of(events: Iterable[Event], types: Mapping[str, pa.DataType]) -> Run:
    """Of some events in order."""
    time, number, src, dst, deleted, kinds, properties = zip(*events, strict=True)
    sources = np.array(src, np.int32)
    return Run(
        np.array(time, np.int64),
        np.array(number, np.int64),
        sources,
        sources if dst == src else np.array(dst, np.int32),
        np.array(deleted) if any(deleted) else None,
        np.array(kinds, np.int32) if any(kinds) else None,
        to_columns(properties, types),
    )


class Runs:
    """An immutable set of runs, indexed by their first time."""

    def __init__(self, runs: Iterable[Run] = ()) -> None:
        self._by_time = SortedKeyList((run for run in runs if len(run)), key=_first_time)

    def __iter__(self) -> Iterator[Run]:
        return iter(self._by_time)

    def before(self, end: int) -> Iterator[Run]:
        return self._by_time.irange_key(max_key=end, inclusive=(True, False))

    def between(self, start: int, end: int) -> Span:
        runs = (run for run in self.before(end) if run.time[-1] >= start)
        return Span([run[run.rows_between(start, end)] for run in runs])

    def naming(self, codes: Int32s, start: int, end: int, ends: int = EITHER) -> Span:
        """The events in the range with those `ends` among ascending codes."""
        runs = self._by_time if len(codes) else ()
        found = ((run, run.rows_naming(codes, start, end, ends)) for run in runs)
        return Span([run[rows] for run, rows in found if len(rows)])


class History:
    """A sorted tail takes single writes in any order, and is sealed into runs."""

    def __init__(self) -> None:
        self.tail: SortedList[Event] = SortedList()
        self.runs = Runs()
        self._amendments: list[Amendment] = []  # that no run has yet
        self._since_merge: list[Amendment] = []  # that a merge in progress may lack

    def amend(self, amendments: list[Amendment], types: Mapping[str, pa.DataType]) -> None:
        self._amendments += amendments
        if len(self._amendments) > _FEW_AMENDMENTS:
            self.seal(types)

    def record(self, events: list[Event], types: Mapping[str, pa.DataType]) -> None:
        self.tail.update(events)
        if len(self.tail) >= TAIL_LIMIT:
            self.seal(types)

    def seal(self, types: Mapping[str, pa.DataType]) -> None:
        if self.tail:
            self.replace([], run_of(self.tail, types))
            self.tail.clear()
        if amendments := self._amendments:
            self.runs = Runs(_amended(self.runs, amendments, types))
            self._amendments, self._since_merge = [], self._since_merge + amendments

    def take_merged(self, old: list[Run], merged: Run, types: Mapping[str, pa.DataType]) -> bool:
        """False if `forget` has taken any of them meanwhile."""
        by_times = {id(run.time): run for run in self.runs}
        if not all(id(run.time) in by_times for run in old):
            return False
        if self._since_merge:
            (merged,) = _amended([merged], self._since_merge, types)
        self.replace([by_times[id(run.time)] for run in old], merged)
        return True

    def replace(self, old: list[Run], new: Run) -> None:
        """Snapshots keep the set that they took, so nothing changes under a reader."""
        self.runs = Runs([*(run for run in self.runs if run not in old), new])

    def mergeable(self, retaining: bool) -> list[Run]:
        """The smallest runs that are due to become one; an event is merged O(log n) times.

        It is not asked while a merge is in progress.
        """
        self._since_merge = []
        tiers: dict[int, list[Run]] = {}
        limit = math.inf
        if retaining:  # so that runs expire whole, and no large one is cut again and again
            limit = max(TAIL_LIMIT, sum(map(len, self.runs)) // EXPIRING_RUNS)
        for run in self.runs:
            if run.amendments > max(_FEW_AMENDMENTS, len(run) // _AMENDED_PART):
                return [run]
            if len(run) <= limit:
                tiers.setdefault(len(run).bit_length() // 2, []).append(run)
        return next((runs for _, runs in sorted(tiers.items()) if len(runs) >= MERGE_WIDTH), [])


def _amended(
    runs: Iterable[Run], amendments: list[Amendment], types: Mapping[str, pa.DataType]
) -> Iterator[Run]:
    times = np.array([time for time, _, _ in amendments], np.int64)
    numbers = np.array([number for _, number, _ in amendments], np.int64)
    for run in runs:
        rows = _rows_of(run.time, run.number, times, numbers - run.base)
        changes: dict[int, Changes] = {}
        for k in np.flatnonzero(rows >= 0).tolist():
            changes.setdefault(rows.item(k), {}).update(amendments[k][2])
        if any(changes.values()):
            run = run.amended(AmendedValues.of(run.values, len(run), changes, types))
        yield run


@kernel
def _rows_of(time: Int64s, number: Int64s, times: Int64s, numbers: Int64s) -> Int64s:
    rows = np.full(len(times), -1)
    for k in range(len(times)):
        low, high = 0, len(time) - 1
        while low < high:
            mid = (low + high) >> 1
            if time[mid] < times[k] or (time[mid] == times[k] and number[mid] < numbers[k]):
                low = mid + 1
            else:
                high = mid
        if time[low] == times[k] and number[low] == numbers[k]:
            rows[k] = low
    return rows
