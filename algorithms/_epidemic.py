"""What SIR and SIS share: one replay of the events, in time order."""

from __future__ import annotations

import itertools
from typing import ClassVar

import attrs
import numpy as np

from actorgraph import (
    Algorithm,
    Duration,
    GlobalState,
    InputError,
    Part,
    Table,
    Time,
    VertexRef,
    View,
    native,
)

from . import _seeds, _validators
from ._bits import WORD
from ._epidemic_runs import draws, repeats_of, run_together
from ._events import FOREVER, Events
from ._sources import batches, own_slots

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
    runs: int | None = attrs.field(
        default=None, kw_only=True, validator=_validators.whole(1, optional=True)
    )
    per_run: bool = attrs.field(
        default=False, kw_only=True, validator=_validators.one_of(False, True)
    )

    _immunises: ClassVar[bool]

    def __attrs_post_init__(self) -> None:
        if self.per_run and self.runs is None:
            raise InputError(f"{type(self).__name__}: per_run needs their number. Pass runs=...")

    def apply(self, graph: View) -> View:
        graph = graph.require(self.seeds)
        if self.per_run:
            return graph
        return graph.partition_step(self.spread if self.runs is None else self.find_shares)

    def tabularise(self, graph: View) -> Table:
        if self.runs is None:
            return graph.select("id", "state", "infected_at", "infections")
        if self.per_run:
            return graph.partition_select(self.list_sizes)
        return graph.select("id", "infected_share")

    async def outset(self, part: Part, state: GlobalState) -> tuple[int, int]:
        """The start and the duration, on the graph's clock."""
        duration = part.encode(self.duration, Duration) if state.vertex_count else 0
        if self.start is not None and state.vertex_count:
            start = part.encode(self.start, Time)
        else:
            first = min(await part.gather(int(part.histories()[1].min(initial=FOREVER))))
            start = _NEVER if first == FOREVER else first - 1
        return int(start), int(duration)

    def infected_first(self, part: Part, start: int, now: int | None) -> np.ndarray:
        return _seeds.marked(part, self.seeds) & (now is None or start <= now)

    async def find_shares(self, part: Part, state: GlobalState) -> None:
        caught, own = (await self.run_share(part, state))[2], own_slots(part, part.whole())
        total = sum(theirs[own] for theirs in await part.gather(caught))
        part.set_state("infected_share", np.divide(total, self.runs or 1))

    async def list_sizes(self, part: Part, state: GlobalState) -> dict[str, np.ndarray]:
        runs, sizes, _ = await self.run_share(part, state)
        return {"run": runs, "size": sizes}

    async def run_share(self, part: Part, state: GlobalState) -> tuple[np.ndarray, ...]:
        """This partition's runs on the whole view, their sizes, and how many infect each slot."""
        whole, (start, duration) = part.whole(), await self.outset(part, state)
        now = None if self.start is None else await part.last_instant()
        runs = np.array_split(np.arange(self.runs or 0), part.count)[part.index]
        events = await Events.of_whole(part, whole)
        seeds = np.flatnonzero(self.infected_first(whole, start, now))
        seeds = seeds[np.isin(seeds, whole.own)]  # a filter leaves its slot to a vertex
        model = start, duration, float(self.probability), self._immunises, int(self.seed)
        given = *events, repeats_of(*events), whole.hashes, seeds, *model
        sizes, caught = [runs[:0]], np.zeros(whole.size, np.int64)
        for some in batches(runs, 4 * (len(events.time) + whole.size), WORD):
            sizes.append(run_together(*given, some, caught))
            await part.pause()
        return runs, np.concatenate(sizes), caught

    async def spread(self, part: Part, state: GlobalState) -> None:
        events, now = Events.of(part), await part.last_instant()
        start, duration = await self.outset(part, state)
        infections = self.infected_first(part, start, now).astype(np.int64)
        infected_at = np.where(infections, start, _NEVER)
        drawn = draws(*events, repeats_of(*events), part.hashes, int(self.seed))
        risky = (events.time > start) & (drawn < self.probability)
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
