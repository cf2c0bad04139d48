"""A history: a small log-structured merge tree of events."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from sortedcontainers import SortedKeyList, SortedList

from actorgraph.temporal.kernels.arrays import Int32s
from actorgraph.temporal.kernels.vertex_index import EITHER
from actorgraph.temporal.values.properties import to_columns

from .run import Run
from .span import Span

# time, number, src, dst, deleted, type, properties. Numbers are unique, so sorting stops there.
Event: TypeAlias = tuple[int, int, int, int, bool, int, dict[str, Any] | None]

TAIL_LIMIT = 4096  # events; sealing this many holds the GIL for about a millisecond
MERGE_WIDTH = 4  # this many runs of like size become one
EXPIRING_RUNS = 16  # under retention, a run with this part of the events is not merged any more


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

    def record(self, events: list[Event], types: Mapping[str, pa.DataType]) -> None:
        self.tail.update(events)
        if len(self.tail) >= TAIL_LIMIT:
            self.seal(types)

    def seal(self, types: Mapping[str, pa.DataType]) -> None:
        if self.tail:
            self.replace([], run_of(self.tail, types))
            self.tail.clear()

    def replace(self, old: list[Run], new: Run) -> None:
        """Snapshots keep the set that they took, so nothing changes under a reader."""
        self.runs = Runs([*(run for run in self.runs if run not in old), new])

    def mergeable(self, retaining: bool) -> list[Run]:
        """The smallest runs that are due to become one; an event is merged O(log n) times."""
        tiers: dict[int, list[Run]] = {}
        limit = math.inf
        if retaining:  # so that runs expire whole, and no large one is cut again and again
            limit = max(TAIL_LIMIT, sum(map(len, self.runs)) // EXPIRING_RUNS)
        for run in self.runs:
            if len(run) <= limit:
                tiers.setdefault(len(run).bit_length() // 2, []).append(run)
        return next((runs for _, runs in sorted(tiers.items()) if len(runs) >= MERGE_WIDTH), [])
