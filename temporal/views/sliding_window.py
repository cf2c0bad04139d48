"""Frames for overlapping windows, each made by updating the one before."""

from __future__ import annotations

import threading

import numpy as np

from actorgraph.temporal.history.contents import Contents
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, MutInt32s
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.memo import lazy

from .frame import Frame
from .topology import Adjacency, Topology
from .vertex_facts import VertexFacts


def only_grows(snapshot: Snapshot, selection: Selection) -> bool:
    """Whether a `SlidingWindowIndex` can serve the range: this shard has no deletion there."""
    histories = snapshot.edges, snapshot.vertices
    return not any(h.between(selection.start, selection.end).has_deletions for h in histories)


class _Cursor:
    """Which additions of a span lie in a window that only moves forward."""

    def __init__(self, span: Span, rows: Int64s | None) -> None:
        self._span, self._rows = span, rows
        self._firsts = np.cumsum([0, *map(len, span.pieces)]).tolist()
        self.held = [slice(first, first) for first in self._places(self._firsts[:-1])]

    def _places(self, rows: list[int]) -> list[int]:
        return rows if self._rows is None else self._rows.searchsorted(rows).tolist()

    def move(self, window: Selection) -> tuple[list[slice], list[slice]]:
        """The places that leave, and those that enter. Places in both cancel out."""
        before, self.held = self.held, []
        for first, piece in zip(self._firsts, self._span.pieces, strict=False):
            rows = piece.rows_between(window.start, window.end)
            self.held.append(slice(*self._places([first + rows.start, first + rows.stop])))
        pairs = list(zip(before, self.held, strict=True))
        return [slice(a.start, b.start) for a, b in pairs], [
            slice(a.stop, b.stop) for a, b in pairs
        ]


def _picked(values: Int32s, parts: list[slice]) -> Int32s:
    return (
        values[parts[0]]
        if len(parts) == 1
        else np.concatenate([values[:0], *(values[p] for p in parts)])
    )


class SlidingWindowIndex:
    """A range of time that covers several windows of a sweep, and has no deletion.

    Its vertices are numbered once, for all those windows. It counts the additions that each vertex
    and edge has in the current window, so moving on costs the events that enter and leave.
    """

    def __init__(self, base: Frame) -> None:
        self.base, self._lock = base, threading.Lock()
        contents = base.contents
        self._edges, self._vertices = (
            _Cursor(contents.edges, contents.rows),
            _Cursor(contents.vertices, None),
        )
        self._added = (
            base.slots.of_codes(contents.vertices.src) if len(contents.vertices) else contents.alive
        )
        self._vertex_counts = np.zeros(len(base.slots), np.int32)
        self._counted = _Cursor(
            contents.edges, contents.rows
        )  # it moves only when edges are needed
        self.new_pairs = base.slots.src[:0], base.slots.dst[:0]

    def frame(self, window: Selection) -> Frame:
        base, slots = self.base, self.base.slots
        left, entered = self._edges.move(window)
        self.new_pairs = _picked(slots.src, entered), _picked(slots.dst, entered)
        gone = _picked(slots.src, left), _picked(slots.dst, left)
        vertices_left, vertices_entered = self._vertices.move(window)
        for ends in (*self.new_pairs, _picked(self._added, vertices_entered)):
            _count(self._vertex_counts, ends, 1)
        for ends in (*gone, _picked(self._added, vertices_left)):
            _count(self._vertex_counts, ends, -1)
        contents = Contents.of(base.snapshot, window)
        topology = _Updated(self, window, self._edges.held, contents.rows)
        facts = VertexFacts(base.snapshot, window, contents, slots)
        members = _with_count(slots.own, self._vertex_counts)
        return Frame(base.snapshot, window, contents, slots, facts, members, topology)

    @lazy
    def _directed(self) -> Topology:
        slots = self.base.slots
        return Topology(len(slots), slots.src, slots.dst, None, undirected=False)

    @lazy
    def _edge_counts(self) -> Int32s:
        return np.zeros(len(self._directed.adjacency("out").targets), np.int32)

    @lazy
    def _edge_of(self) -> Int32s:
        """The edge of each addition, filled in as it enters."""
        return np.empty(len(self._directed.src), np.int32)

    def adjacency(self, window: Selection) -> Adjacency:
        with self._lock:  # another partition may ask for it while this one's step does
            whole, (left, entered) = self._directed, self._counted.move(window)
            for part in entered:
                self._edge_of[part] = whole.find(whole.src[part], whole.dst[part])
            _count(self._edge_counts, _picked(self._edge_of, entered), 1)
            _count(self._edge_counts, _picked(self._edge_of, left), -1)
            return Adjacency(*_present(*whole.adjacency("out"), self._edge_counts))


class _Updated(Topology):
    def __init__(
        self, index: SlidingWindowIndex, window: Selection, held: list[slice], rows: Int64s | None
    ) -> None:
        self._index, self._window, self._held = index, window, held
        self.size, self.rows, self.undirected = len(index.base.slots), rows, window.undirected

    @lazy
    def src(self) -> Int32s:  # type: ignore[override]
        return _picked(self._index.base.slots.src, self._held)

    @lazy
    def dst(self) -> Int32s:  # type: ignore[override]
        return _picked(self._index.base.slots.dst, self._held)

    @lazy
    def _out(self) -> Adjacency:
        return self._index.adjacency(self._window)


@kernel
def _count(counts: MutInt32s, places: Int32s, change: int) -> None:
    for place in places.view(np.uint32):
        counts[place] += change


@kernel
def _with_count(slots: Int32s, counts: Int32s) -> Int32s:
    kept, size = np.empty(len(slots) + 1, np.int32), 0
    for slot in slots.view(np.uint32):
        kept[np.uint64(size)] = slot
        size += counts[slot] > 0
    return kept[:size]


@kernel
def _present(offsets: Int64s, targets: Int32s, counts: Int32s) -> tuple[Int64s, Int32s]:
    kept_offsets, kept = np.zeros(len(offsets), np.int64), np.empty(len(targets) + 1, np.int32)
    size = 0
    for slot in range(len(offsets) - 1):
        for at in range(offsets[slot], offsets[slot + 1]):
            kept[size] = targets[at]
            size += counts[at] > 0
        kept_offsets[slot + 1] = size
    return kept_offsets, kept[:size]
