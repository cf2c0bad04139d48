"""The partitions of one engine, and the actor through which it speaks to them."""

from __future__ import annotations

import weakref
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from actorgraph.runtime.actors import mailbox
from actorgraph.runtime.actors.actor import Actor, PartitionLost
from actorgraph.runtime.actors.mailbox import Mailbox
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.actors.restarter import Restarter
from actorgraph.runtime.actors.tasks import spawn

from .partition import Partition, ProcessResources

P = ParamSpec("P")
T = TypeVar("T")


class ShardUser(Protocol):
    def lose_shards(self, lost: PartitionLost) -> None:
        """The partitions are gone, and those that take their place will be empty."""


class PartitionGroup:
    """This one places its partitions in the caller's process. `cluster/` has the other."""

    remote = False
    patience = 2.0  # seconds without any work, after which closing stops waiting
    trouble: str | None = None  # why it can do no work now

    def __init__(self, count: int, pool: Pool) -> None:
        self.count, self.pool = count, pool
        self.mailboxes = [Mailbox() for _ in range(count + 1)]
        self.coordinator = Actor(count, self.mailboxes)
        self.shard_users: weakref.WeakSet[ShardUser] = weakref.WeakSet()
        shared, here = ProcessResources(pool), range(0 if self.remote else count)
        partitions = [Partition(k, self.mailboxes, shared) for k in here]
        self.restarter = Restarter([*partitions, self.coordinator], self._died)

    @property
    def shares_memory(self) -> bool:
        """Whether an answer reaches the coordinator as the very object that a partition gave."""
        return not self.remote and type(self.mailboxes[-1]) is mailbox.Mailbox

    def _died(self, lost: PartitionLost) -> None:
        """An interrupt may have cost any letter, where a fault of its own costs a job's."""
        if isinstance(lost.__cause__, SystemExit | KeyboardInterrupt):
            self.coordinator.interrupt_all(lost)
        else:
            self.coordinator.interrupt_jobs(lost)

    async def whole(self) -> None:
        """Wait until every partition has a place."""

    async def share(self, folder: Path) -> None:
        """Make sure that every partition sees this folder."""

    async def ask_all(
        self,
        job: str | None,
        function: Callable[Concatenate[Any, P], Awaitable[T]],
        *args: P.args,
        **_: P.kwargs,
    ) -> list[T]:
        """Call a function on every partition: on its worker for `job`, else on itself."""
        return await self.coordinator.ask(job, [(to, function, args) for to in range(self.count)])

    async def close(self) -> None:
        await self.pool.unless_stuck(spawn(self.restarter.close()), self.patience)
        await self.pool.close()
