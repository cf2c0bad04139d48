"""The supervisor: it holds a job's snapshot, gives it workers, and replaces those that are lost."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
from collections.abc import Awaitable, Callable
from typing import Any, Self, TypeVar

import attrs

from actorgraph.compiler.interpreted import interpreting
from actorgraph.errors import Error
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.actors.mailbox import Tray
from actorgraph.runtime.actors.tasks import finish, spawn
from actorgraph.runtime.control.checkpoints import Checkpoints
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.ingest.present import Sighting
from actorgraph.runtime.partition.partition import Partition
from actorgraph.runtime.worker.lone_worker import LoneWorker
from actorgraph.runtime.worker.worker import JobTerms
from actorgraph.temporal.history.published import Published
from actorgraph.temporal.history.summary import Summary

from .crew import Lone, Partitions

T = TypeVar("T")

RETRIES = 3  # without a new checkpoint in between

_log = logging.getLogger("actorgraph")


@attrs.frozen
class Limits:
    mode: str = "sync"
    max_supersteps: int | None = None
    parallelism: int | None = None
    checkpoint_every: int | None = None


class Supervisor:
    """Making one fixes the snapshot: the graph as it is, or as it was at `as_of`.

    It must then be entered with `async with`, which frees the snapshot again. The partitions hear
    of the job only if it needs them: a small one in this process reads what they have published,
    beside at most so many `recent` writes.
    """

    def __init__(
        self,
        journal: Journal,
        job: str,
        limits: Limits,
        as_of: Summary | None = None,
        recent: int | None = 0,
        reads_here: bool = True,
    ) -> None:
        self.group, self.limits, self.job = journal.group, limits, job
        self.terms = JobTerms(limits.parallelism, interpreting())
        self.splits = limits.mode == "async" or os.environ.get("ACTORGRAPH_SPLIT", "0") not in (
            "",
            "0",
        )
        self._reserved = journal.reserve(Partition.begin_job, job, self.terms, as_of)
        self.journal, self._losses = journal, journal.losses
        self.summary = as_of or self._reserved.summary
        reads_here &= self.group.shares_memory and as_of is None and not self.splits
        self._publishing = journal.sighting(recent) if reads_here else None
        self.published: Published | None = None
        self.sighting: Sighting | None = None
        self.checkpoints: Checkpoints | None = None
        self.recovering = as_of is not None
        self.failures = 0
        self.tags = itertools.count(1)  # of parcels
        self._partitions: Partitions | None = None
        self._arguments: dict[Any, Any] = {}

    async def __aenter__(self) -> Self:
        try:
            if self._publishing is not None:
                self.sighting, self._publishing = await self._publishing(), None
                self.published = self.sighting.published()
            else:
                await self.partitions()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    def lone(self) -> Lone:
        assert self.published is not None
        given = self.job, self.group.pool, self.terms.interpret, self._arguments
        return Lone(LoneWorker(self.published, *given))

    async def partitions(self) -> Partitions:
        if self._partitions is None:
            self.group.coordinator.trays[self.job] = Tray()
            self._partitions = Partitions(self.group, self.job, range(self.group.count))
        await self.journal.redeem(self._reserved)
        return self._partitions

    async def __aexit__(self, *_: object) -> None:
        self.published = self.sighting = self._publishing = None
        self.journal.give_up(self._reserved)
        if self._reserved.done is not None:
            await finish(self._end() if self.group.remote else self._end_unless_stuck())

    async def _end_unless_stuck(self) -> None:
        """A program that is interrupted in a read must get on to closing its engine."""
        if await self.group.pool.unless_stuck(ending := spawn(self._end()), self.group.patience):
            ending.result()

    async def _end(self) -> None:
        try:
            await self.journal.redeem(self._reserved)
        finally:
            self.group.coordinator.trays.pop(self.job, None)
            await self._release(self.job)

    async def _release(self, job: str) -> None:
        if self.group.coordinator.running:
            with contextlib.suppress(PartitionLost):
                await self.group.ask_all(None, Partition.end_job, job)

    async def supervised(self, action: Callable[[], Awaitable[T]]) -> T:
        """Do it again if a partition is lost meanwhile. A window then goes back to a checkpoint."""
        self.failures = 0
        while True:
            try:
                return await action()
            except PartitionLost as lost:
                if self.failures >= RETRIES:
                    tried = f"{lost} The job was tried {RETRIES + 1} times."
                    raise Error(tried) from lost.__cause__
                _log.warning("job %s is recovering: %s", self.job, lost, exc_info=lost.__cause__)
            self.failures += 1
            self.recovering = True
            await self.restart()

    async def restart(self) -> None:
        """Give the job new workers, on the same snapshot and under a new name, so that letters
        from before find nobody."""
        if self._partitions is None:
            return
        old, journal, self.job, self._partitions = self.job, self.journal, f"{self.job}'", None
        del self.group.coordinator.trays[old]
        if self._losses == journal.losses:
            with contextlib.suppress(PartitionLost):  # the job's next call finds that out
                await finish(self.group.ask_all(None, Partition.restart_job, old, self.job))
        if self._losses != journal.losses:
            await finish(self._release(old))
            if not journal.can_rebuild(self.summary):
                raise Error("a worker was lost, and this job's snapshot has been forgotten.")
            self._losses = journal.losses
            self._reserved = journal.reserve(
                Partition.begin_job, self.job, self.terms, self.summary
            )
        await self.partitions()
