"""The partitions of one engine, and the actor through which it speaks to them."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from .actor import Actor
from .mailbox import Mailbox
from .partition import Partition, Site
from .pool import Pool

P = ParamSpec("P")
T = TypeVar("T")


class Crew:
    def __init__(self, count: int) -> None:
        self.count = count
        self.pool = Pool(limit=32 + 4 * count)
        self.mailboxes = [Mailbox() for _ in range(count + 1)]
        self.desk = Actor(count, self.mailboxes)
        site = Site(self.pool)
        actors = [*(Partition(index, self.mailboxes, site) for index in range(count)), self.desk]
        self._tasks = [asyncio.create_task(a.run(), name=f"actorgraph {a.address}") for a in actors]

    async def ask_all(
        self,
        job: str | None,
        function: Callable[Concatenate[Any, P], Awaitable[T]],
        *args: P.args,
        **_: P.kwargs,
    ) -> list[T]:
        """Call a function on every partition: on its worker for `job`, else on itself."""
        return await self.desk.ask(job, [(to, function, args) for to in range(self.count)])

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        self._tasks.clear()
        await self.pool.close()
