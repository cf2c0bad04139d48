"""A live sweep: each window is computed on a snapshot of its own, once the stream has passed it."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import itertools
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, TypeVar

import numpy as np

from actorgraph.query import plan
from actorgraph.query.program import Program
from actorgraph.runtime.coordinator.supervisor import Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.worker import reading
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.windows.gaps import leaps, spells
from actorgraph.temporal.windows.stream import Stream, samples, touched

from .job import Job, Options
from .scheduler import supervisor_for
from .window_rows import row_maker

T = TypeVar("T")


class LiveJob(Job):
    """Writers only mark windows and set an event, so a slow reader holds up none of them."""

    def __init__(
        self, id: str, journal: Journal, program: Program, options: Options, on_demand: bool
    ) -> None:
        self._names = (f"{id}/{number}" for number in itertools.count())
        self._journal, self._program, self._calls = journal, program, program.meanings
        self._place = program.live_at or 0
        self._stream: Stream | None = None
        self._changed = asyncio.Event()
        self._loads = 0  # committed, with their windows not yet marked
        self._surveyed: Stream | None = None  # one that knows the gaps in what came before it
        if journal.earliest != NEVER:
            self._begin()
        super().__init__(id, journal, options, on_demand, windows=None)

    def _begin(self) -> Stream:
        live, summary = self._calls[self._place], self._journal.summary()
        assert isinstance(live, plan.Live)
        self._first = summary.earliest
        self._stream = plan.Plan(summary, self._calls[: self._place]).stream(live)
        return self._stream

    def wrote(self, time: int, latest: int) -> None:
        if self._stream is None or self._stream.wrote(time, latest):
            self._changed.set()

    def loading(
        self, on_times: Callable[..., Awaitable[list[Any]]], earliest: int, latest: int
    ) -> Callable[[], Awaitable[None]]:
        stream = self._stream
        windows = range(0) if stream is None else stream.revisable(latest)
        if stream is not None:
            stream.loading(earliest)
        self._loads += 1

        async def mark() -> None:
            if stream is not None and windows:
                for found in await on_times(functools.partial(touched, stream.grid, windows)):
                    stream.mark(found)
            if stream is not None:
                await self._note_gaps(stream, on_times, latest)
            self._loads -= 1
            self._changed.set()

        return mark

    async def _note_gaps(
        self, stream: Stream, on_times: Callable[..., Awaitable[list[Any]]], latest: int
    ) -> None:
        """Those that a load writes into, and those that it leaves."""
        run = self._journal.group.pool.run
        if stream.gaps_end != TIMELESS:
            found = await on_times(functools.partial(samples, stream.grid, stream.gaps_end))
            for time in sorted(set().union(*found)):
                stream.wrote(time, latest)
                await asyncio.sleep(0)
        found = await on_times(functools.partial(spells, start=latest + 1, leap=stream.leap))
        if any(len(firsts) for firsts, _ in found) and stream.gaps_end != TIMELESS:
            stream.wrote(latest, latest)  # the load counts as one write beyond them
        found.append((np.array([latest]), np.array([latest])))
        for before, after in await run(leaps, found, stream.leap):
            stream.leapt(before, after)

    async def _survey(self, stream: Stream) -> None:
        """Find the gaps among the events that the graph had before this sweep."""
        supervisor = Supervisor(self._journal, next(self._names), self._options.limits())
        start = max(stream.grid.origin, TIMELESS + 1)
        async with supervisor:
            found = await _ask(supervisor, reading.spells_from, start, stream.leap)
        for before, after in await self._journal.group.pool.run(leaps, found, stream.leap):
            stream.leapt(before, after)
        self._surveyed = stream

    def closed(self) -> None:
        self._changed.set()

    @contextlib.asynccontextmanager
    async def _resources(self) -> AsyncIterator[None]:
        self._journal.watchers.append(self)
        try:
            yield
        finally:
            self._journal.watchers.remove(self)

    async def _produce(self) -> None:
        journal, channel = self._journal, self._channel
        while True:
            await channel.wanted()
            self._changed.clear()
            journal.check_open()
            if journal.earliest != NEVER and not self._loads:
                stream = self._stream or self._begin()
                if not channel.given and self._first - journal.earliest > stream.leap:
                    stream = self._begin()  # the first event to arrive lay far ahead of the rest
                if self._surveyed is not stream:
                    await self._survey(stream)
                    continue
                if (window := stream.take(journal.latest)) is not None:
                    await self._compute(stream, window)
                    continue
                if stream.ended(journal.latest):
                    return
            channel.idle = True
            await self._changed.wait()

    async def _compute(self, stream: Stream, window: int) -> None:
        journal, calls, latest = self._journal, list(self._calls), self._journal.latest
        calls[self._place] = plan.Exactly(*stream.grid.bounds(window))
        planned, limits = plan.Plan(journal.summary(), calls), self._options.limits()
        async with supervisor_for(planned, journal, next(self._names), limits) as supervisor:
            scheduler = row_maker(
                supervisor, planned, self._program, self._channel.feed is not None
            )
            self._supervisor, self._scheduler = supervisor, scheduler
            ((tables, *bounds, converged),) = await scheduler.from_window(0)
            revision = stream.revision(window, empty=await scheduler.is_empty())
            if revision is None:
                after = stream.grid.bounds(stream.next)[0]
                return stream.skip_to(
                    min(await _ask(supervisor, reading.next_event, after)), latest
                )
        start, end = map(planned.clock.decode, bounds)
        await self._channel.give(tables, start, end, converged, revision)


async def _ask(
    supervisor: Supervisor, function: Callable[..., Awaitable[T]], *args: Any
) -> list[T]:
    async def ask() -> list[T]:
        return await (await supervisor.partitions()).ask_all(function, *args)

    return await supervisor.supervised(ask)
