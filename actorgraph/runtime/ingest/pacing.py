"""Sharing the event loop among callers whose calls need not wait for anything."""

from __future__ import annotations

import asyncio
from collections import deque
from time import perf_counter

from actorgraph.runtime.actors.pool import SLICE

_BACK_AT_ONCE = 4  # of those who have paused, in one turn of the loop


class Pacing:
    """A question awaits `pause` once `next_pause` has passed, and a write after `_write_until`."""

    def __init__(self) -> None:
        self.next_pause, self._write_until, self._pausing = 0.0, 0.0, 0
        self._paused: deque[asyncio.Future[None]] = deque()

    async def pause(self) -> None:
        """Let the loop have a turn. A few come back in each, in order, and share one slice."""
        loop = asyncio.get_running_loop()
        if not self._pausing:
            loop.call_soon(self._go_on)
        self._pausing += 1
        if self._pausing <= _BACK_AT_ONCE:
            return await asyncio.sleep(0)
        self._paused.append(turn := loop.create_future())
        await turn

    def _go_on(self) -> None:
        self._write_until, self._pausing = (now := perf_counter()) + SLICE, 0
        self.next_pause = now + SLICE / 3  # of questions, each of which may overrun it
        if self._paused:  # they come back in the next turn, and whoever pauses now waits behind
            self._pausing = _BACK_AT_ONCE
            asyncio.get_running_loop().call_soon(self._go_on)
            for _ in range(min(len(self._paused), _BACK_AT_ONCE)):
                if not (turn := self._paused.popleft()).done():
                    turn.set_result(None)
