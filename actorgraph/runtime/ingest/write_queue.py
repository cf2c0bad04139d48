"""The one queue through which a graph's writes, commits and snapshots reach its partitions."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

from actorgraph.runtime.actors.actor import interrupted
from actorgraph.runtime.actors.tasks import interruption_of, spawn

Action: TypeAlias = Callable[[], Awaitable[Any]]
Done: TypeAlias = "asyncio.Future[bool]"  # whether all has gone well so far


class WriteQueue:
    """Each action ends before the next begins. Once one has failed, the rest are passed over."""

    def __init__(self, on_failure: Callable[[Exception], None]) -> None:
        self._entries: deque[tuple[Action, Done, bool]] = deque()
        self._pump: asyncio.Task[None] | None = None
        self._on_failure, self._failed = on_failure, False

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, place: int) -> Done:
        return self._entries[place][1]

    def put(self, action: Action, after_failure: bool = False) -> Done:
        self._entries.append((action, asyncio.get_running_loop().create_future(), after_failure))
        if self._pump is None:
            self._pump = spawn(self._carry())
            self._pump.add_done_callback(self._carried)
        return self[-1]

    async def _carry(self) -> None:
        while self._entries:
            action, done, after_failure = self._entries[0]
            try:
                if after_failure or not self._failed:
                    await action()
            except Exception as error:
                self.fail(error)
            done.set_result(not self._failed)
            self._entries.popleft()
        self._pump = None

    def _carried(self, pump: asyncio.Task[None]) -> None:
        if (cause := interruption_of(pump)) is not None and pump is self._pump:
            self.abandon(interrupted(cause))

    def fail(self, error: Exception) -> None:
        if not self._failed:
            self._failed = True
            self._on_failure(error)

    def abandon(self, error: Exception) -> None:
        """Give up all that is on its way, and wake those who wait for it."""
        self.fail(error)
        pump, self._pump = self._pump, None
        if pump is not None:
            pump.cancel()
        while self._entries:
            if not (done := self._entries.popleft()[1]).done():
                done.set_result(False)
