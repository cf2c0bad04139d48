"""A watch on a daemon's graph."""

from __future__ import annotations

import asyncio
import functools
import uuid
from typing import Any

from actorgraph.jobs.watching import Batch
from actorgraph.runtime.ingest.watches import Bookmark, Position
from actorgraph.watch import Watch, checked, read_position
from actorgraph.wire import watches


class RemoteWatch(Watch):
    def __init__(self, view: Any, pattern: Any, name: str | None, quiet_for: Any) -> None:
        journal = view._journal
        journal.check_open()
        if pattern is not None or name is None:
            checked(pattern, name, quiet_for)
        super().__init__(journal, name, None, Bookmark(Position(journal.number)))
        self._view, self._arguments = view._calls, (pattern, name, quiet_for)
        self._reader, self._was_sought = uuid.uuid4().hex, False
        self._begun = asyncio.ensure_future(self._begin())
        journal.group.starting.add(self._begun)  # so that it sees the writes that follow
        self._begun.add_done_callback(journal.group.starting.discard)
        self._begun.add_done_callback(lambda task: task.cancelled() or task.exception())

    async def _ask(self, after: Position | None, wants_more: bool) -> Batch:
        journal = self._journal
        send = journal.call if after else journal.call_at_once
        asked = self._reader, after and str(after), wants_more, *self._arguments
        return await journal.group.pool.run(
            watches.batch_of, await send(self._view, watches.CALL, *asked)
        )

    async def _begin(self) -> None:
        self._bookmark.position = (await self._ask(None, False)).reached
        if not self._was_sought:
            self._given = self._reached = self._bookmark.position

    @functools.wraps(Watch.seek)
    def seek(self, position: str) -> None:
        self._given = self._reached = read_position(position)
        self._was_sought = True
        self._positions.clear()

    async def _finish(self, position: Position) -> None:
        await asyncio.shield(self._begun)
        if self.name is not None and self._positions and self._given > self._bookmark.position:
            await self._ask(self._given, False)
        self._bookmark.position = max(self._bookmark.position, self._given)

    async def _next_batch(self) -> Batch:
        await asyncio.shield(self._begun)
        batch = await self._ask(self._reached, True)
        self._bookmark.position = max(self._bookmark.position, self._reached)
        self._reached = batch.reached
        return batch
