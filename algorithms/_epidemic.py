"""What SIR and SIS share: one replay of the events, in time order."""

from __future__ import annotations

import itertools
from typing import ClassVar

import attrs
import numpy as np

from actorgraph import Algorithm, Duration, GlobalState, Part, Table, Time, VertexRef, View, native

from . import _seeds, _validators
from ._events import FOREVER, Events

STRETCH = 8192  # events of a partition that are settled together
_NEVER = -(2**63)


@attrs.frozen
class Epidemic(Algorithm):
    """An earlier infection also ends earlier, so what a vertex passed on may have to be undone.

    Each partition therefore replays a short stretch of time on a guess at which events from the
    others are contagious, and all repeat it until no guess changes. A cause comes strictly before
    its effect, so each repeat settles at least one more instant.
    """

    seeds: tuple[VertexRef, ...] = attrs.field(
        converter=_validators.as_tuple, validator=_validators.vertex_ids
    )
    probability: float = attrs.field(validator=_validators.number(0, 1))
    duration: Duration = attrs.field(validator=_validators.duration())
    start: Time | None = attrs.field(default=None, validator=_validators.instant(optional=True))
    seed: int = attrs.field(default=0, validator=_validators.random_seed)

    _immunises: ClassVar[bool]

    def apply(self, graph: View) -> View:
        return graph.require(self.seeds).partition_step(self.spread)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "state", "infected_at", "infections")

    async def spread(self, part: Part, state: GlobalState) -> None:
        events, now = Events.of(part), await part.last_instant()
        duration = part.encode(self.duration, Duration) if state.vertex_count else 0
        if self.start is not None and state.vertex_count:
            start = part.encode(self.start, Time)
        else:
            first = min(await part.gather(int(part.histories()[1].min(initial=FOREVER))))
            start = _NEVER if first == FOREVER else first - 1
        infections = _seeds.marked(part, self.seeds).astype(np.int64) * (
            now is None or start <= now
        )
        infected_at = np.where(infections, start, _NEVER)
        risky = (events.time > start) & (_draws(part, events, self.seed) < self.probability)
        await self.replay(part, events.take(risky), duration, infected_at, infections)

        infected_at, infections = infected_at[part.own], infections[part.own]
        over = (infected_at != _NEVER) & (infected_at < (now or 0) - duration)
        after = "recovered" if self._immunises else "susceptible"
        part.set_state(
            "state", np.where(infections, np.where(over, after, "infected"), "susceptible")
        )
        part.set_state("infected_at", np.ma.masked_array(infected_at, infected_at == _NEVER), Time)
        part.set_state("infections", infections)

    async def replay(
        self, part: Part, events: Events, duration: int, since: np.ndarray, infections: np.ndarray
    ) -> None:
        """Both ends' partitions list an event in the same order, so a flag needs no address."""
        cuts = np.unique(np.concatenate(await part.gather(events.time[::STRETCH].copy())))
        bounds = [*events.time.searchsorted(cuts).tolist(), len(events.time)]
        for first, end in itertools.pairwise(bounds):
            src, dst, time = (column[first:end] for column in events)
            sender, receiver = part.owner[src], part.owner[dst]
            own = sender == part.index, receiver == part.index
            leaving = [np.flatnonzero(~own[1] & (receiver == k)) for k in range(part.count)]
            arriving = [np.flatnonzero(~own[0] & (sender == k)) for k in range(part.count)]
            before, contagious = (since[dst], infections[dst]), np.zeros(len(src), np.bool_)
            changed = True
            while changed:
                since[dst], infections[dst] = before
                news = _replay(
                    src, dst, time, *own, contagious, duration, self._immunises, since, infections
                )
                letters = await part.exchange([(news, contagious[rows]) for rows in leaving])
                for rows, (_, flags) in zip(arriving, letters, strict=True):
                    contagious[rows] = flags
                changed = any(theirs for theirs, _ in letters)


def _draws(part: Part, events: Events, seed: int) -> np.ndarray:
    """Uniform in [0, 1) for each event, fixed by its ends, its time and its place among equals."""
    place = np.arange(len(events.time))
    repeated = np.zeros(len(place), np.bool_)
    repeated[1:] = np.logical_and.reduce([column[1:] == column[:-1] for column in events])
    place -= np.maximum.accumulate(np.where(repeated, 0, place))
    bits = np.full(len(place), seed, np.uint64)
    for key in (part.hashes[events.src], part.hashes[events.dst], events.time, place):
        bits += key.view(np.uint64)
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            bits += np.uint64(0x9E3779B97F4A7C15)
            bits ^= bits >> np.uint64(31)
            bits *= np.uint64(factor)
    return (bits >> np.uint64(11)) * 2.0**-53


@native
def _replay(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    from_own: np.ndarray,
    to_own: np.ndarray,
    contagious: np.ndarray,
    duration: int,
    immunises: bool,
    since: np.ndarray,
    infections: np.ndarray,
) -> bool:
    """Whether an event that leaves this partition has become, or ceased to be, contagious."""
    news = False
    for k in range(len(time)):
        oldest = max(time[k], _NEVER + 1 + duration) - duration  # infection that has not ended
        if from_own[k]:
            infectious = oldest <= since[src[k]] < time[k]
            news |= infectious != contagious[k] and not to_own[k]
            contagious[k] = infectious
        susceptible = infections[dst[k]] == 0 or (not immunises and since[dst[k]] < oldest)
        if to_own[k] and contagious[k] and susceptible:
            since[dst[k]] = time[k]
            infections[dst[k]] += 1
    return news
