"""Many runs of one epidemic. Each is a bit, so that 64 of them share a pass over the events."""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import native

from ._bits import WORD, count_bits, stirred
from ._events import FOREVER


@native
def repeats_of(src: np.ndarray, dst: np.ndarray, time: np.ndarray) -> np.ndarray:
    """For each event, how many equal ones come just before it."""
    repeats = np.zeros(len(time), np.int32)
    for k in range(1, len(time)):
        if time[k] == time[k - 1] and src[k] == src[k - 1] and dst[k] == dst[k - 1]:
            repeats[k] = repeats[k - 1] + 1
    return repeats


@numba.njit(inline="always")
def _draw(seed: np.uint64, src: int, dst: int, time: int, repeat: int) -> float:
    """Uniform in [0, 1), fixed by an event's hashed ends, its time and its place among equals."""
    bits = stirred(stirred(stirred(stirred(seed, src), dst), time), repeat)
    return float(np.int64(bits >> np.uint64(11)) * 2.0**-53)


@native
def draws(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    repeats: np.ndarray,
    hashes: np.ndarray,
    seed: int,
) -> np.ndarray:
    """Those of one run."""
    drawn = np.empty(len(time))
    for k in range(len(time)):
        drawn[k] = _draw(np.uint64(seed), hashes[src[k]], hashes[dst[k]], time[k], repeats[k])
    return drawn


@native
def run_together(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    repeats: np.ndarray,
    hashes: np.ndarray,
    seeds: np.ndarray,
    start: int,
    duration: int,
    probability: float,
    immunises: bool,
    seed: int,
    runs: np.ndarray,
    caught: np.ndarray,
) -> np.ndarray:
    """The sizes of some consecutive `runs`. It counts in `caught` those that infect each slot.

    All infections last equally long, so they end in the order in which they began, and one log
    serves as the queue for both. A draw is made only where it can infect.
    """
    none, one, room = np.uint64(0), np.uint64(1), len(seeds) + len(time)
    when, who, where = np.empty(room, np.int64), np.empty(room, np.int32), np.empty(room, np.uint64)
    sizes = np.zeros(len(runs), np.int64)
    for first in range(0, len(runs), WORD):
        every = ~none >> np.uint64(WORD - min(WORD, len(runs) - first))
        base = np.uint64(seed) + np.uint64(runs[first])
        susceptible = np.full(len(caught), every, np.uint64)
        infectious, ever = np.zeros(len(caught), np.uint64), np.zeros(len(caught), np.uint64)
        logged, begun, ended = len(seeds), 0, 0
        for k in range(logged):
            when[k], who[k], where[k] = start, seeds[k], every
            susceptible[seeds[k]], ever[seeds[k]] = none, every
        for k in range(len(time)):
            now, v, w = time[k], np.uint32(src[k]), np.uint32(dst[k])
            while begun < logged and when[begun] < now:
                infectious[who[begun]] |= where[begun]
                begun += 1
            while ended < begun and min(when[ended], FOREVER - duration) + duration < now:
                infectious[who[ended]] &= ~where[ended]
                susceptible[who[ended]] |= none if immunises else where[ended]
                ended += 1
            if ended == logged:
                break
            exposed, infected = infectious[v] & susceptible[w], none
            while exposed:
                lowest = exposed & ~(exposed - one)
                own_seed = base + np.uint64(count_bits(lowest - one))
                is_hit = _draw(own_seed, hashes[v], hashes[w], now, repeats[k]) < probability
                infected, exposed = infected | lowest * np.uint64(is_hit), exposed ^ lowest
            if infected:
                when[logged], who[logged], where[logged], logged = now, w, infected, logged + 1
                susceptible[w] &= ~infected
                ever[w] |= infected
        for slot in range(len(caught)):
            caught[slot] += count_bits(ever[slot])
            for k in range(min(WORD, len(runs) - first) if ever[slot] else 0):
                sizes[first + k] += np.int64(ever[slot] >> np.uint64(k) & one)
    return sizes
