"""Which of a shard's events an erasure, or a rule of retention, takes away.

Both shards of an edge judge it alike, and a vertex's owner has all its events. So no shard has to
ask another.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.conditions.condition import Predicate
from actorgraph.temporal.history.history import Runs
from actorgraph.temporal.history.run import BY_EDGE, Run
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.ids import owners


class Verdict(NamedTuple):
    """`doomed` marks the rows that go. The shards' counts add up to what the caller is told.

    `remains` are additions of vertices, in the place of those by edges that go.
    """

    doomed: dict[Run, Bools]
    counted: int
    remains: Run | None = None


class Rule(Protocol):
    def judge(self, shard: Shard, snapshot: Snapshot) -> Verdict: ...


@attrs.frozen
class EdgeErasure:
    """The additions in `start <= t < end` that pass. It counts them."""

    start: int
    end: int
    where: tuple[Predicate, ...]

    def judge(self, shard: Shard, snapshot: Snapshot) -> Verdict:
        doomed, counted = {}, 0
        for run in snapshot.edges:
            rows = run.rows_between(self.start, self.end)
            if not len(piece := run[rows]):
                continue
            doomed[run] = marks = np.zeros(len(run), np.bool_)
            marks[rows] = snapshot.passing(Span([piece]), self.where) if self.where else True
            if run.deleted is not None:
                marks &= ~run.deleted
            counted += _own(snapshot, run.src[marks])
        return Verdict(doomed, counted)


@attrs.frozen(eq=False)
class VertexErasure:
    """Every event that names one of the ids. It counts the vertices that had any."""

    ids: pa.Array

    def judge(self, shard: Shard, snapshot: Snapshot) -> Verdict:
        codes, size = shard.codes_of(self.ids), len(snapshot.known.ids)
        erased, met = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
        erased[codes[(codes >= 0) & (codes < size)]] = True
        doomed = {}
        for run in snapshot.runs() if erased.any() else ():
            if (marks := erased[run.src] | erased[run.dst]).any():
                doomed[run] = marks
                met[run.src[marks]] = met[run.dst[marks]] = True
        return Verdict(doomed, _own(snapshot, np.flatnonzero(met & erased).astype(np.int32)))


@attrs.frozen
class Expiry:
    """The events before the cutoff, but for the values in force of vertices that have later ones.

    With `keep_vertices` every vertex has those, and its last additions and deletion. It counts
    what stays, which would otherwise look overdue for ever.
    """

    cutoff: int
    keep_vertices: bool = False

    def judge(self, shard: Shard, snapshot: Snapshot) -> Verdict:
        doomed, stays = {}, np.full(len(snapshot.known.ids), self.keep_vertices)
        for run in snapshot.runs():
            old = self._old(run)
            stays[run.src[old:]] = stays[run.dst[old:]] = True
            if old:
                doomed[run] = np.zeros(len(run), np.bool_)
                doomed[run][:old] = True
        counted = sum(
            self._spare_last(history, doomed, lambda old: np.where(stays[old.src], old.src, -1))
            for history in snapshot.properties.values()
        )
        if not self.keep_vertices:
            return Verdict(doomed, counted)
        counted += self._spare_last(snapshot.vertices, doomed, _by_vertex_and_action)
        remains = self._remains(shard, snapshot)
        return Verdict(doomed, counted + len(remains), remains)

    def _spare_last(
        self, history: Runs, doomed: dict[Run, Bools], group: Callable[[Span], np.ndarray]
    ) -> int:
        """The last old event of each group stays, unless the group is -1."""
        runs = list(history.before(self.cutoff))
        events = Span([run[: self._old(run)] for run in runs])
        groups, order = group(events), events.order()[::-1]
        order = order[groups[order] >= 0]
        spared = order[np.unique(groups[order], return_index=True)[1]]
        goes = np.ones(len(events), np.bool_)
        goes[spared] = False
        for run, old in zip(runs, map(self._old, runs), strict=True):
            doomed[run][:old], goes = goes[:old], goes[old:]
        return len(spared)

    def _remains(self, shard: Shard, snapshot: Snapshot) -> Run:
        """The last addition by an edge of each own vertex that no later edge adds."""
        dormant = shard.owns(np.arange(len(snapshot.known.ids), dtype=np.int32))
        for piece in snapshot.edges.between(self.cutoff, NEVER).pieces:
            added = slice(None) if piece.deleted is None else ~piece.deleted
            dormant[piece.src[added]] = dormant[piece.dst[added]] = False
        edges = snapshot.edges.between(TIMELESS, self.cutoff)
        rows = edges.order()[::-1]
        rows = rows[~edges.deleted[rows]]
        ends = np.column_stack([edges.src[rows], edges.dst[rows]]).ravel()
        places = np.flatnonzero(dormant[ends])
        places = np.sort(places[np.unique(ends[places], return_index=True)[1]])[::-1]
        rows, codes, marks = rows[places // 2], ends[places], pa.repeat(True, len(places))
        columns = edges.time[rows], edges.number[rows], codes, codes
        return Run(*columns, type=edges.type[rows], values={BY_EDGE: marks})

    def _old(self, run: Run) -> int:
        return run.rows_between(TIMELESS, self.cutoff).stop


def _by_vertex_and_action(events: Span) -> Int64s:
    by_edge = events.values(BY_EDGE, pa.bool_()).is_valid().to_numpy(zero_copy_only=False)
    return 4 * events.src.astype(np.int64) + 2 * by_edge + events.deleted


def _own(snapshot: Snapshot, codes: Int32s) -> int:
    shards = owners(snapshot.known.hashes[codes], snapshot.count)
    return int(np.count_nonzero(shards == snapshot.index))
