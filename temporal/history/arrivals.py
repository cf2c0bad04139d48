"""What has been written between two numbers, for whoever follows a graph's writes."""

from __future__ import annotations

import bisect
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.values.ids import owners, taken

from .batch import ADD, DELETE, Write
from .run import Run
from .shard import Shard
from .snapshot import Snapshot
from .span import Span

MOST_LOADS = 2**16  # whose bounds are remembered


class Loads:
    """The ranges of numbers that were each one write. Any other event is a write by itself."""

    def __init__(self, bounds: Iterable[tuple[int, int]] = ()) -> None:
        self.bounds = sorted(bounds)

    def add(self, first: int, end: int) -> None:
        self.bounds.append((first, end))
        del self.bounds[: MOST_LOADS // 2 * (len(self.bounds) > MOST_LOADS)]

    def _around(self, number: int) -> tuple[int, int]:
        place = bisect.bisect_left(self.bounds, (number + 1,)) - 1
        inside = place >= 0 and number < self.bounds[place][1]
        return self.bounds[place] if inside else (number, number + 1)

    def first_of(self, number: int) -> int:
        return self._around(number)[0]

    def end_of(self, number: int) -> int:
        return self._around(number)[1]

    def between(self, first: int, end: int) -> Loads:
        low, high = (bisect.bisect_left(self.bounds, (n,)) for n in (self.first_of(first), end))
        return Loads(self.bounds[low:high])

    def firsts_of(self, numbers: Int64s) -> Int64s:
        firsts, ends = np.array([(-1, -1), *self.bounds]).T
        places = firsts.searchsorted(numbers, "right") - 1
        return np.where(numbers < ends[places], firsts[places], numbers)


class Arrivals(NamedTuple):
    """Additions of edges; the numbers of the changes to some properties of vertices; and whether
    the graph holds any deletion."""

    src: pa.Array
    dst: pa.Array
    time: Int64s
    number: Int64s
    changes: Int64s
    has_deletions: bool

    @classmethod
    def joined(cls, parts: Sequence[Arrivals]) -> Arrivals:
        src, dst, time, number, changes, deletes = zip(*parts, strict=True)
        order = np.concatenate(number).argsort(kind="stable")
        ends = pa.concat_arrays(src).take(order), pa.concat_arrays(dst).take(order)
        own = np.concatenate(time)[order], np.concatenate(number)[order]
        return cls(*ends, *own, np.sort(np.concatenate(changes)), any(deletes))

    @classmethod
    def of_writes(
        cls, writes: Sequence[Write], first: int, end: int, keys: Collection[str], ids: pa.DataType
    ) -> Arrivals:
        low, high = (
            bisect.bisect_left(writes, n, key=lambda write: write[1]) for n in (first, end)
        )
        added = [w for w in writes[low:high] if w[2] == ADD and w[4] is not None]
        changed = [
            w[1] for w in writes[low:high] if w[4] is None and any(k in (w[6] or ()) for k in keys)
        ]
        src, dst = (pa.array([write[k] for write in added], ids) for k in (3, 4))  # type: ignore[misc]
        time, number = (np.array([write[k] for write in added], np.int64) for k in (0, 1))  # type: ignore[misc]
        deletes = any(write[2] == DELETE for write in writes[low:])
        return cls(src, dst, time, number, np.array(changed, np.int64), deletes)

    def between(self, first: int, end: int) -> Arrivals:
        """Of those that have been `joined`."""
        rows = slice(*self.number.searchsorted([first, end]))
        return Arrivals(
            self.src[rows], self.dst[rows], self.time[rows], self.number[rows], *self[4:]
        )


def arrivals_in(
    snapshot: Snapshot, _: Shard, first: int, end: int, keys: Collection[str]
) -> Arrivals:
    """Those of the edges that begin at the shard's own vertices."""

    def numbered(runs: Iterable[Run]) -> Span:
        return Span(
            [
                Run(run.time[rows], run.number[rows], run.src[rows], run.dst[rows], base=run.base)
                for run in runs
                if run.last_number >= first and len(rows := _rows_between(run, first, end))
            ]
        )

    edges, known = numbered(snapshot.edges), snapshot.known
    own = np.flatnonzero(owners(known.hashes[edges.src], snapshot.count) == snapshot.index)
    changes = numbered(run for key in keys for run in snapshot.properties.get(key, ())).number
    deletes = any(len(run.deletions) for run in (*snapshot.edges, *snapshot.vertices))
    ends = taken(known.ids, edges.src[own]), taken(known.ids, edges.dst[own])
    return Arrivals(*ends, edges.time[own], edges.number[own], changes, deletes)


def _rows_between(run: Run, first: int, end: int) -> Int64s:
    wanted = (first - run.base <= run.number) & (run.number < end - run.base)
    return np.flatnonzero(wanted if run.deleted is None else wanted & ~run.deleted)
