"""A breadth-first search over events, one hop for each exchange among the partitions.

An *arrival* is a vertex, a time, and the arrival that it came from. It is kept if it is the
vertex's earliest so far, or lets the walks take an event that none has taken yet. Of equal
arrivals, that from the smallest id is kept, so the paths do not depend on the partitions.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pyarrow as pa

from actorgraph import Part, native

from .._events import FOREVER
from .._timelines import TIMELESS, frozen


class Search:
    """Arrivals are the rows of an array: slot, time, the sender's ref and its arrival's number.

    An arrival's number is its place among those kept here, times the partitions, plus this one.
    """

    def __init__(
        self,
        part: Part,
        seeds: np.ndarray,
        direction: Literal["out", "in"],
        wait: int | None,
        strict: bool,
    ) -> None:
        offsets, others, times = part.timelines(direction)
        firsts, ends = offsets[:-1], offsets[1:]
        self._backward = direction == "in"
        if self._backward:  # ~time reverses the order, and cannot overflow
            firsts, ends = len(times) - ends, len(times) - firsts
            others, times = others[::-1].copy(), ~times[::-1]
        firsts, others, times = frozen(firsts, others, times)
        self._given: Any = (
            firsts,
            others,
            times,
            ends.copy(),
            -1 if wait is None else wait,
            int(strict),
        )
        self._skips = np.zeros(0 if wait is None else len(times) + 1, np.int32)
        self._earliest, self._offered = np.full((2, part.size), FOREVER)
        self._best = np.full(part.size, -1)  # the number of each slot's earliest arrival
        self._offers = np.empty((len(times), 4), np.int64)
        self._kept: list[np.ndarray] = []
        own = part.own[seeds[part.own]]
        self._arrivals = np.full((len(own), 4), -1)
        self._arrivals[:, 0], self._arrivals[:, 1] = own, TIMELESS
        self._number, self.hops = part.index, 0

    async def hop(self, part: Part, last: bool) -> bool:
        """Take in the arrivals, and unless it is the `last` hop, send on theirs. Are there any?"""
        arrivals = self._arrivals
        arrivals = arrivals.take(np.lexsort(arrivals.T[2::-1]), axis=0)
        state: Any = self._skips, self._earliest, self._offered, self._best, self._offers
        state += part.refs, self._number, part.count, arrivals
        kept, count = _advance(*self._given, *state)
        self._kept.append(arrivals[:kept])
        self._number, self.hops = self._number + kept * part.count, self.hops + 1
        if last:
            return False
        offers = self._offers[:count]
        slots, offers = await part.send(part.refs.take(offers[:, 0]), offers)
        self._arrivals, offers[:, 0] = offers, slots
        await part.pause()
        return any(await part.gather(count))

    async def walks(self, part: Part) -> tuple[Any, Any, pa.Array, pa.Array]:
        """`reached_at`, `hops`, `path` and `times` for the own vertices."""
        kept = np.concatenate(self._kept)
        kept[:, 0] = part.refs.take(kept[:, 0])
        told, best = await part.gather(kept), self._best[part.own]
        firsts = np.cumsum([0, *map(len, told)])
        lengths, path, times = _traced(np.concatenate(told), firsts, best, self._backward)
        hops, reached_at = np.maximum(lengths - 1, 0), self._earliest[part.own]
        return (
            np.ma.masked_array(~reached_at if self._backward else reached_at, hops == 0),
            np.ma.masked_array(hops, lengths == 0),
            pa.LargeListArray.from_arrays(np.append(0, lengths.cumsum()), path),
            pa.LargeListArray.from_arrays(np.append(0, hops.cumsum()), times),
        )


@native
def _advance(
    firsts: np.ndarray,
    others: np.ndarray,
    times: np.ndarray,
    ends: np.ndarray,
    wait: int,
    strict: int,
    skips: np.ndarray,
    earliest: np.ndarray,
    offered: np.ndarray,
    best: np.ndarray,
    offers: np.ndarray,
    refs: np.ndarray,
    number: int,
    stride: int,
    arrivals: np.ndarray,
) -> tuple[int, int]:
    """Move the sorted arrivals that are worth keeping to the front, and write what they offer.

    Without a `wait`, the events taken are a vertex's last ones, so `ends` shrinks. With one,
    `skips` leads from a taken event towards the next that is not.
    """
    kept = count = 0
    for k in range(len(arrivals)):
        slot, time = arrivals[k, 0], arrivals[k, 1]
        earlier = time < earliest[slot]
        if wait < 0 and not earlier:
            continue
        own, before = number + kept * stride, count
        soonest = time + (1 if time == TIMELESS else strict)
        at, high = firsts[slot], ends[slot]
        while at < high:
            middle = (at + high) >> 1
            at, high = (middle + 1, high) if times[middle] < soonest else (at, middle)
        if wait < 0:
            for event in range(np.uint64(at), np.uint64(ends[slot])):
                other = np.uint32(others[event])
                if times[event] < offered[other] and other != slot:
                    offered[other] = times[event]
                    offers[count, 0], offers[count, 1] = other, times[event]
                    count += 1
            ends[slot] = at
        else:
            latest = FOREVER - 1 if time == TIMELESS else min(time, FOREVER - 1 - wait) + wait
            while True:
                while skips[at]:
                    skips[at] += skips[at + skips[at]]
                    at += skips[at]
                if at >= ends[slot] or times[at] > latest:
                    break
                skips[at] = 1
                if others[at] != slot:
                    offers[count, 0], offers[count, 1] = others[at], times[at]
                    count += 1
        for offer in range(before, count):
            offers[offer, 2], offers[offer, 3] = refs[slot], own
        if earlier:
            earliest[slot], best[slot] = time, own
        if earlier or count > before:
            for field in range(4):
                arrivals[kept, field] = arrivals[k, field]
            kept += 1
    return kept, count


@native
def _traced(
    arrivals: np.ndarray, firsts: np.ndarray, best: np.ndarray, backward: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of vertices on the walk to each of `best`; then those, and its times, in order."""
    count, lengths = len(firsts) - 1, np.zeros(len(best), np.int64)
    vertices = events = 0
    for k in range(len(best)):
        number = best[k]
        while number >= 0:
            lengths[k] += 1
            number = arrivals[firsts[number % count] + number // count, 3]
        vertices, events = vertices + lengths[k], events + max(lengths[k] - 1, 0)
    path, times = np.empty(vertices, np.int64), np.empty(events, np.int64)
    vertices = events = 0
    for k in range(len(best)):
        number, hops = best[k], lengths[k] - 1
        for step in range(hops + 1):
            row = firsts[number % count] + number // count
            path[vertices + (step if backward else hops - step)] = arrivals[row, 0]
            if step < hops:
                time = ~arrivals[row, 1] if backward else arrivals[row, 1]
                times[events + (step if backward else hops - 1 - step)] = time
            number = arrivals[row, 3]
        vertices, events = vertices + hops + 1, events + max(hops, 0)
    return lengths, path, times
