from __future__ import annotations

from typing import Literal

import attrs
import numba
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, InputError, Part, Table, Time, View, native

from . import _validators
from ._bits import WORD, bit, count_bits
from ._events import FOREVER, Events
from ._sources import own_slots

LANES = 32  # sources that share a pass over the events, where each needs more than a bit


@attrs.frozen
class TemporalCloseness(Algorithm):
    """Sum the inverses of a vertex's distances in time to the others that it reaches, as TGLib.

    Each event of a walk is later than the one before, and takes one tick to cross, which is
    TGLib's default. Dates are measured in seconds, and there it takes one second. The column is
    `closeness`.

    Args:
        distance: The least, over all walks to a vertex, of: "duration", the last time less the
            first, plus 1; "arrival", the last time less `start`, plus 1; or "hops", the events.
        start: Earlier events are left out. By default none is, and arrivals count from tick 0 or
            from 1970, as in TGLib.

    Example:
        >>> for time, src, dst in [(2, "a", "b"), (1, "b", "c"), (5, "b", "d")]:
        ...     await graph.add_edge(time, src, dst)
        >>> (await graph.execute(TemporalCloseness())).to_dict("closeness")
        {'a': 1.25, 'b': 2.0, 'c': 0.0, 'd': 0.0}
    """

    distance: Literal["duration", "arrival", "hops"] = attrs.field(
        default="duration", validator=_validators.one_of("duration", "arrival", "hops")
    )
    start: Time | None = attrs.field(default=None, validator=_validators.instant(optional=True))

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.search_from_all)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "closeness")

    async def search_from_all(self, part: Part) -> None:
        whole = part.whole()
        src, dst, time = await Events.of_whole(part, whole)
        own, closeness = own_slots(part, whole), np.zeros(len(part.own))
        if len(time):
            origin = self._origin(whole, int(time[0]))
            since = slice(time.searchsorted(origin), None)
            events = src[since], dst[since], time[since], whole.size
            is_dated = pa.types.is_timestamp(whole.decode(time[:1], Time).type)
            unit, by_hops = 1e6 if is_dated else 1.0, self.distance == "hops"
            together = WORD if self.distance == "arrival" else LANES
            for first in range(0, len(own), together):
                some = slice(first, first + together)
                if self.distance == "arrival":
                    closeness[some] = _by_arrival(*events, own[some], origin, unit)
                else:
                    closeness[some] = _by_marks(
                        *events, own[some], 1.0 if by_hops else unit, by_hops
                    )
                await part.pause()
        part.set_state("closeness", closeness)

    def _origin(self, whole: Part, first: int) -> int:
        if self.start is not None:
            return int(whole.encode(self.start, Time))
        if self.distance == "arrival" and first < 0:
            raise InputError(
                "TemporalCloseness counts arrivals from tick 0 or from 1970, and this view has "
                "earlier events. Pass start=..., the time to count from."
            )
        return 0 if self.distance == "arrival" else first


@native
def _by_arrival(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    size: int,
    sources: np.ndarray,
    origin: int,
    unit: float,
) -> np.ndarray:
    """The first walk to arrive is the best, so a vertex needs only a bit from each source.

    It hands on the bits that it has `met` only once the time has moved on.
    """
    met, sums, one = np.zeros(size, np.uint64), np.zeros(len(sources)), np.uint64(1)
    for k in range(len(sources)):
        met[sources[k]] = bit(k)
    ready, gainers, waiting, when = met.copy(), np.empty(len(time), np.uint32), 0, origin
    for k in range(len(time)):
        while waiting and time[k] != when:
            waiting -= 1
            ready[gainers[waiting]] = met[gainers[waiting]]
        w = np.uint32(dst[k])
        gained = ready[np.uint32(src[k])] & ~met[w]
        if gained:
            met[w], gainers[waiting], waiting, when = met[w] | gained, w, waiting + 1, time[k]
            inverse = 1 / ((np.uint64(when) - np.uint64(origin)) / unit + 1)
            while gained:
                sums[count_bits(~gained & gained - one)] += inverse
                gained &= gained - one
    return sums


@numba.njit(forceinline=True)
def _offer(
    marks: np.ndarray, into: np.ndarray, least: np.ndarray, now: np.uint64, toll: np.uint64
) -> None:
    for lane in range(len(marks)):
        mark = marks[lane]
        is_none = np.uint64(0) - np.uint64(mark == 0)  # all ones, or none
        least[lane] = min(least[lane], now - mark | is_none)
        into[lane] = max(into[lane], mark - toll & ~is_none)


@native
def _by_marks(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    size: int,
    sources: np.ndarray,
    unit: float,
    by_hops: bool,
) -> np.ndarray:
    """A vertex has a *mark* from each source, of which the highest is best and 0 is none.

    It is the latest time at which a walk to it has left the source, counted from 1. By hops, the
    clock stands still and each event lowers the mark. So `now - mark` is always the distance less
    1. What comes among several events of one time waits in a second row, since no walk takes two.
    """
    zero, one, far = np.uint64(0), np.uint64(1), ~np.uint64(0)
    marks, least = np.zeros((2 * size, LANES), np.uint64), np.full((size, LANES), far, np.uint64)
    lane_of, is_reached = np.full(size, -1, np.int8), np.zeros(size, np.bool_)
    for lane in range(len(sources)):
        lane_of[sources[lane]], is_reached[sources[lane]] = lane, True
    first, toll = 0, one if by_hops else zero
    while first < len(time):
        end = first + 1
        while end < len(time) and time[end] == time[first]:
            end += 1
        now = np.uint64(FOREVER) if by_hops else np.uint64(time[first]) - np.uint64(time[0]) + one
        for k in range(first, end):
            v, w = np.uint64(src[k]), np.uint64(dst[k])
            if is_reached[v]:
                if lane_of[v] >= 0:
                    marks[v, lane_of[v]] = now
                into, is_reached[w] = w + np.uint64(size * (end > first + 1)), True
                _offer(marks[v], marks[into], least[w], now, toll)
        for k in range(first, end if end > first + 1 else first):
            w = np.uint64(dst[k])
            for lane in range(LANES if is_reached[w] else 0):
                marks[w, lane] = max(marks[w, lane], marks[w + np.uint64(size), lane])
        first = end
    sums = np.zeros(len(sources))
    for slot in range(size):
        for lane in range(len(sources) if is_reached[slot] else 0):
            if least[slot, lane] != far and lane != lane_of[slot]:
                sums[lane] += 1 / (least[slot, lane] / unit + 1)
    return sums
