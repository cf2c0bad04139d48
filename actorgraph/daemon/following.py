"""Keeping up what the daemon's configuration names: rules, sources and the sinks of watches."""

from __future__ import annotations

import asyncio
import functools
import logging
from collections import Counter
from collections.abc import Awaitable, Callable

from actorgraph import Engine, Error, Graph, LoadProgress

from .configuration import Alarm, Feed, GraphSetup, naming
from .upkeep import log

FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
_IDLE_LOOKS = 5  # in a row, so that no batch that will fail again is still on its way
_STEADY = 60.0  # seconds without a failure, after which the pauses are short again


class Following:
    """What fails is tried again, from the graph's position, after growing pauses."""

    def __init__(self, engine: Engine, setups: list[GraphSetup]) -> None:
        self._engine, self.setups = engine, setups
        self.rows: Counter[str] = Counter()  # written, by entry
        self._failed: set[str] = set()
        self._tasks: list[asyncio.Task[None]] = []

    def has_failed(self, feed: Feed) -> bool:
        """From its error until it writes a batch again, or has been idle for a while."""
        return feed.entry in self._failed

    @property
    def is_sound(self) -> bool:
        return not any(self.has_failed(feed) for setup in self.setups for feed in setup.feeds)

    def check_free(self, graph: Graph, watch: object) -> None:
        """A watch has one position, so another reader would take alerts from its sink."""
        for setup in self.setups:
            if setup.name == graph.name and any(a.name == watch and a.sink for a in setup.alarms):
                raise Error(
                    f"the watch {watch!r} feeds a sink of the daemon's configuration. "
                    "Make one under another name to listen."
                )

    async def start(self) -> None:
        """Every entry is tried on an empty graph first, so that a bad one changes nothing."""
        if self.setups:
            async with Engine(partitions=1) as scratch:
                for setup in self.setups:
                    await _prepared(scratch, setup)
        for setup in self.setups:
            await _prepared(self._engine, setup)
        for setup in self.setups:
            works = [(f.entry, functools.partial(self._ingest, f)) for f in setup.feeds]
            works += [(a.entry, functools.partial(_send, a)) for a in setup.alarms if a.sink]
            self._tasks += [Engine.spawn(self._keep_up(setup, *work)) for work in works]

    async def _keep_up(
        self, setup: GraphSetup, entry: str, work: Callable[[Graph], Awaitable[None]]
    ) -> None:
        pause, now, known = 0.0, asyncio.get_running_loop().time, None
        while self._engine.is_open:
            began = now()
            try:
                graph = await self._engine.graph(setup.name)
                if pause and graph is not known:  # it may have been dropped
                    await _prepared(self._engine, setup)
                await work(known := graph)
            except Exception as error:
                self._failed.add(entry)
                pause = 0.0 if now() - began > _STEADY else pause
                pause = min(max(2 * pause, FIRST_PAUSE), _LONGEST_PAUSE)
                told = str(error) if isinstance(error, Error) else repr(error)
                log.note("stream", logging.ERROR, entry=entry, error=told, retry_in=pause)
            await asyncio.sleep(pause)

    async def _ingest(self, feed: Feed, graph: Graph) -> None:
        before = self.rows[feed.entry]

        def wrote(progress: LoadProgress) -> None:
            self.rows[feed.entry] = before + progress.rows
            self._failed.discard(feed.entry)

        async def notice_idleness() -> None:
            idle = 0
            while self.has_failed(feed) and idle < _IDLE_LOOKS:
                await asyncio.sleep(FIRST_PAUSE)
                idle = idle + 1 if feed.source.lag == 0 else 0
            self._failed.discard(feed.entry)

        noticing = asyncio.create_task(notice_idleness())
        try:
            await graph.ingest(feed.source, progress=wrote, **feed.options)
        finally:
            noticing.cancel()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks)


async def _prepared(engine: Engine, setup: GraphSetup) -> None:
    with naming(setup.entry):
        graph = await engine.graph(setup.name)
        if setup.key is not None:
            await graph.set_key(setup.key)
        if setup.retention is not None:
            await graph.retain(setup.retention, keep_vertices=setup.keep_vertices)
    for alarm in setup.alarms:
        with naming(alarm.entry):
            graph.watch(alarm.pattern, alarm.name, alarm.quiet_for)
    await graph.flush()


async def _send(alarm: Alarm, graph: Graph) -> None:
    assert alarm.sink is not None
    await graph.watch(name=alarm.name).write_to(alarm.sink)
