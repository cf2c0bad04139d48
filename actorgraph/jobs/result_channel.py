"""Where a job's results wait for their reader, or pass on to its sink."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from actorgraph.program.typed.columns import unified
from actorgraph.results.result import Result
from actorgraph.runtime.ingest.journal import Journal

from .sink_feed import SinkFeed


class ResultChannel:
    """While `on_demand`, a window is computed only when a reader waits for it."""

    def __init__(self, journal: Journal, on_demand: bool, endless: bool) -> None:
        self._journal, self._endless = journal, endless
        self.on_demand, self.reader_waits = on_demand, False
        self.feed: SinkFeed | None = None
        self.ready: deque[Result] = deque()
        self.given = 0
        self.idle = False  # the job only waits, for a reader or for writes
        self.suspended = False  # the engine is closing, and the job is left to be resumed
        self._first: Result | None = None
        self._changed: asyncio.Event | None = None  # while someone waits

    def notify(self) -> None:
        if self._changed is not None:
            self._changed.set()
            self._changed = None

    async def until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            self._changed = self._changed or asyncio.Event()
            await self._changed.wait()

    async def wanted(self) -> None:
        self.idle = True
        await self.until(lambda: not self.on_demand or (self.reader_waits and not self.ready))
        self.idle = False

    async def _result(self, tables: list[pa.Table], *details: Any) -> Result:
        if self.feed is None:
            return Result(
                pa.concat_tables(tables) if tables[1:] else tables[0], self._journal, *details
            )
        await self.feed.write(tables)
        return Result(pa.Table.from_batches([], tables[0].schema), self._journal, *details)

    async def give(
        self, tables: list[pa.Table], start: Any, end: Any, converged: bool, revision: int = 0
    ) -> None:
        result = await self._result(tables, start, end, converged, revision)
        self.given += 1
        self._first = result if self.given == 1 else None
        if self.on_demand or not self._endless:
            self.ready.append(result)
        self.notify()

    async def give_nothing(self, columns: pa.Table) -> None:
        """For a sweep that has no window."""
        self._first = await self._result([columns])

    async def all_in_one(self) -> Result | None:
        """None if a reader has taken some of several windows."""
        if self._first is not None or len(self.ready) < self.given or self._endless:
            return self._first
        results = list(self.ready)
        table = await self._journal.group.pool.run(_joined, results)
        start, end, converged = results[0].start, results[-1].end, all(r.converged for r in results)
        return Result(table, self._journal, start, end, converged)


def _joined(results: list[Result]) -> pa.Table:
    return pa.concat_tables(unified([result.to_arrow() for result in results]))
