"""The partitions of one engine, kept alive, and the actor through which it speaks to them."""

from __future__ import annotations

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from .actor import Actor, PartitionLost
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
        self._actors = [*(Partition(k, self.mailboxes, site) for k in range(count)), self.desk]
        self.tasks: dict[int, asyncio.Task[None]] = {}
        self._closing = False
        for actor in self._actors:
            self._start(actor)

    def _start(self, actor: Actor) -> None:
        task = asyncio.create_task(actor.run(), name=f"actorgraph partition {actor.address}")
        task.add_done_callback(functools.partial(self._died, actor))
        self.tasks[actor.address] = task

    def _died(self, actor: Actor, task: asyncio.Task[None]) -> None:
        """Start it again, and let the supervisors of running jobs know."""
        if not self._closing:
            lost = PartitionLost(f"partition {actor.address} died.")
            lost.__cause__ = None if task.cancelled() else task.exception()
            actor.after_death()
            self._start(actor)
            self.desk.interrupt_jobs(lost)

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
        self._closing = True
        for actor in reversed(self._actors):
            await actor.shut_down()
        for task in self.tasks.values():
            task.cancel()
        await asyncio.wait(self.tasks.values())
        await self.pool.close()
