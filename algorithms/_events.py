"""A partition's timed events, in the one order that all partitions agree on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from actorgraph import Part, TimeSlice, native

from ._timelines import TIMELESS, frozen

FOREVER = 2**63 - 1


class Events(NamedTuple):
    """Between slots, in order of time."""

    src: np.ndarray
    dst: np.ndarray
    time: np.ndarray

    @classmethod
    def of(cls, part: Part) -> Events:
        """Those of its own vertices, with ties by their ends. None is a self-loop or timeless."""
        rows, targets = part.adjacency("out")
        offsets, time = part.histories()
        src = np.repeat(np.arange(part.size, dtype=np.int32), np.diff(offsets[rows]))
        dst = np.repeat(targets, np.diff(offsets))
        order = _stable_order(time)
        return cls(src, dst, time).take(order[(src != dst)[order]])

    @classmethod
    async def of_whole(cls, part: Part) -> Events:
        """Likewise all the view's, between the slots of `part.whole()`, with ties in any order."""
        events = await TimeSlice.of(part, before=2 * FOREVER, after=2 * FOREVER)
        return cls(*_timed(*frozen(events.src, events.dst, events.time)))

    def with_ties_by_ends(self) -> Events:
        is_tied = np.zeros(len(self.time) + 1, np.bool_)
        is_tied[1:-1] = self.time[1:] == self.time[:-1]
        rows = np.flatnonzero(is_tied[1:] | is_tied[:-1])
        tied, src, dst = self.take(rows), self.src.copy(), self.dst.copy()
        order = np.lexsort((tied.src.astype(np.int64) << 32 | tied.dst, tied.time))
        src[rows], dst[rows] = tied.src[order], tied.dst[order]
        return Events(src, dst, self.time)

    def take(self, rows: np.ndarray) -> Events:
        return Events(self.src[rows], self.dst[rows], self.time[rows])


class Contacts(NamedTuple):
    """The events of slot s are `offsets[s]:offsets[s + 1]`, in order. Ghosts have none."""

    offsets: np.ndarray
    other: np.ndarray
    out: np.ndarray  # 1 if it was sent, 0 if received
    time: np.ndarray

    @classmethod
    def of(cls, part: Part, events: Events) -> Contacts:
        return cls(*_by_vertex(*events, part.owner == part.index))

    def sent(self) -> Contacts:
        """In an undirected view, these are each slot's events once."""
        rows = np.flatnonzero(self.out)
        offsets = rows.searchsorted(self.offsets)
        return Contacts(offsets, self.other[rows], self.out[rows], self.time[rows])


def _stable_order(time: np.ndarray) -> np.ndarray:
    """Sorting values is several times quicker than `argsort`, where the places fit beside them."""
    bits = len(time).bit_length()
    if not len(time) or (int(time.max()) - int(time.min())) << bits > FOREVER:
        return np.argsort(time, kind="stable")
    return np.sort((time - time.min()) << bits | np.arange(len(time))) & ((1 << bits) - 1)


@native
def _timed(
    src: np.ndarray, dst: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sources, targets = np.empty(len(src), np.int32), np.empty(len(src), np.int32)
    times, count = np.empty(len(src), np.int64), 0
    for k in range(len(src)):
        sources[count], targets[count], times[count] = src[k], dst[k], time[k]
        count += src[k] != dst[k] and time[k] != TIMELESS
    return sources[:count], targets[:count], times[:count]


@native
def _by_vertex(
    src: np.ndarray, dst: np.ndarray, time: np.ndarray, is_own: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    offsets = np.zeros(len(is_own) + 2, np.int64)
    for k in range(len(src)):
        offsets[src[k] + 2] += is_own[src[k]]
        offsets[dst[k] + 2] += is_own[dst[k]]
    for slot in range(len(is_own)):
        offsets[slot + 2] += offsets[slot + 1]
    count = offsets[-1]
    other, out, when = (
        np.empty(count, np.int32),
        np.empty(count, np.int8),
        np.empty(count, np.int64),
    )
    for k in range(len(src)):
        for near, far, sent in ((src[k], dst[k], 1), (dst[k], src[k], 0)):
            if is_own[near]:
                at = offsets[near + 1]
                other[at], out[at], when[at] = far, sent, time[k]
                offsets[near + 1] += 1
    return offsets[:-1], other, out, when
