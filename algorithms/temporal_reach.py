from __future__ import annotations

from typing import Literal

import attrs
import numba
import numpy as np

from actorgraph import Algorithm, Part, Table, View, native

from . import _validators
from ._bits import WORD, bit, count_bits
from ._events import Events
from ._sources import own_slots
from ._timelines import frozen

WORDS = 8  # of each vertex in a pass: one line of the cache


@attrs.frozen
class TemporalReach(Algorithm):
    """Count, for every vertex, the others that `TemporalPaths` reaches from it.

    Each vertex starts with a bit of its own, and each event hands on the bits of one of its ends to
    the other. So one pass over the events serves 512 vertices. The column is `reach`.

    Args:
        direction: "out" counts where its walks in time order lead, and "in" where those that end
            at it begin.
        strict: Whether an event must be later than the one before, rather than no earlier.

    Example:
        >>> for time, src, dst in [(2, "a", "b"), (1, "b", "c"), (5, "b", "d")]:
        ...     await graph.add_edge(time, src, dst)
        >>> (await graph.execute(TemporalReach())).to_dict("reach")
        {'a': 2, 'b': 2, 'c': 0, 'd': 0}
    """

    direction: Literal["out", "in"] = attrs.field(
        default="out", validator=_validators.one_of("out", "in")
    )
    strict: bool = attrs.field(default=False, validator=_validators.one_of(False, True))

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.hand_on_bits)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "reach")

    async def hand_on_bits(self, part: Part) -> None:
        """Going back in time, a vertex collects the bits of those that it will reach."""
        whole = part.whole()
        src, dst, time = await Events.of_whole(part, whole)
        if self.direction == "out":
            src, dst, time = frozen(dst[::-1].copy(), src[::-1].copy(), ~time[::-1])
        own, met = own_slots(part, whole), np.zeros(whole.size, np.int64)
        for first in range(0, len(own), WORDS * WORD):
            _count_met(src, dst, time, own[first : first + WORDS * WORD], bool(self.strict), met)
            await part.pause()
        part.set_state("reach", sum(theirs[own] for theirs in await part.gather(met)) - 1)


@numba.njit(inline="always")
def _hand_on(bits: np.ndarray, giver: int, taker: int) -> bool:
    """Whether the taker has gained any."""
    gained = np.uint64(0)
    for word in range(WORDS):
        given, held = bits[np.uint64(giver), word], bits[np.uint64(taker), word]
        gained |= given & ~held
        bits[np.uint64(taker), word] = given | held
    return bool(gained != 0)


@native
def _count_met(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    sources: np.ndarray,
    strict: bool,
    met: np.ndarray,
) -> None:
    """Among events of one time, strict walks take only one, so what they bring waits in a second
    row. Other walks take any number, so a vertex that gains bits is queued to hand them on."""
    size, first = len(met), 0
    bits = np.zeros((size * (1 + strict), WORDS), np.uint64)
    for k in range(len(sources)):
        bits[sources[k], k // WORD] = bit(k % WORD)
    latest, earlier = np.full(size, -1, np.int64), np.empty(len(time), np.int64)
    queue, is_queued = np.empty(size, np.int32), np.zeros(size, np.bool_)
    while first < len(time):
        end = first + 1
        while end < len(time) and time[end] == time[first]:
            end += 1
        if end == first + 1:
            _hand_on(bits, src[first], dst[first])
        elif strict:
            for k in range(first, end):
                _hand_on(bits, src[k], size + dst[k])
            for k in range(first, end):
                _hand_on(bits, size + dst[k], dst[k])
        else:
            done = queued = 0
            for k in range(first, end):
                earlier[k], latest[src[k]] = latest[src[k]], k
                if earlier[k] < 0:
                    queue[queued], is_queued[src[k]], queued = src[k], True, queued + 1
            while done < queued:
                v, done = queue[done % size], done + 1
                is_queued[v], event = False, latest[v]
                while event >= 0:
                    w, event = dst[event], earlier[event]
                    if _hand_on(bits, v, w) and latest[w] >= 0 and not is_queued[w]:
                        queue[queued % size], is_queued[w], queued = w, True, queued + 1
            for k in range(first, end):
                latest[src[k]] = -1
        first = end
    for slot in range(size):
        for word in range(WORDS):
            met[slot] += count_bits(bits[slot, word])
