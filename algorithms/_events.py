"""A partition's timed events, in the one order that all partitions agree on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from actorgraph import Part, native

from ._timelines import TIMELESS, frozen

FOREVER = 2**63 - 1


class Events(NamedTuple):
    """Between slots; by time, then source, then target."""

    src: np.ndarray
    dst: np.ndarray
    time: np.ndarray

    @classmethod
    def of(cls, part: Part) -> Events:
        """Those of its own vertices. Self-loops and timeless events are left out."""
        rows, targets = part.adjacency("out")
        offsets, time = part.histories()
        src = np.repeat(np.arange(part.size, dtype=np.int32), np.diff(offsets[rows]))
        dst = np.repeat(targets, np.diff(offsets))
        order = _stable_order(time)
        return cls(src, dst, time).take(order[(src != dst)[order]])

    @classmethod
    async def of_whole(cls, part: Part, whole: Part) -> Events:
        """Likewise all the view's, between the slots of `whole`. Each partition orders its own."""
        slots, is_own = whole.refs.searchsorted(part.refs), part.owner == part.index
        src, dst, time = part.events()
        time, ends = _sent(src, dst, time, slots, is_own)
        is_tied = np.zeros(len(time) + 1, np.bool_)
        is_tied[1:-1] = time[1:] == time[:-1]
        rows = np.flatnonzero(is_tied[1:] | is_tied[:-1])
        ends[rows] = ends[rows[np.lexsort((ends[rows], time[rows]))]]
        lists = await part.gather((time, ends))
        while len(lists) > 1:
            (time, ends), (their_time, their_ends), *lists = lists
            lists.append(_merged(*frozen(time, ends, their_time, their_ends)))
        time, ends = lists[0]
        return cls(*frozen((ends >> 32).astype(np.int32), ends.astype(np.int32), time))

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
def _sent(
    src: np.ndarray, dst: np.ndarray, time: np.ndarray, slots: np.ndarray, is_own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The times of the own vertices' events, and their ends as `source << 32 | target`."""
    times, ends, count = np.empty(len(src), np.int64), np.empty(len(src), np.int64), np.uint64(0)
    for k in range(len(src)):
        v, w = np.uint32(src[k]), np.uint32(dst[k])
        times[count], ends[count] = time[k], slots[v] << 32 | slots[w]
        count += np.uint64(is_own[v] & (v != w) & (time[k] != TIMELESS))
    return times[:count], ends[:count]


@native
def _merged(
    a_time: np.ndarray, a_ends: np.ndarray, b_time: np.ndarray, b_ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    time = np.empty(len(a_time) + len(b_time), np.int64)
    ends, i, j = np.empty(len(time), np.int64), np.uint64(0), np.uint64(0)
    for k in range(len(time)):
        s, x = (a_time[i], a_ends[i]) if i < len(a_time) else (FOREVER, 0)
        t, y = (b_time[j], b_ends[j]) if j < len(b_time) else (FOREVER, 0)
        is_a = (s < t) | ((s == t) & (x < y))
        time[k], ends[k] = min(s, t), x if is_a else y
        i, j = i + np.uint64(is_a), j + np.uint64(not is_a)
    return time, ends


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
