"""A group of partitions that are on a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import logging
import os
import uuid
from pathlib import Path
from typing import Any

from distributed.versions import get_versions

from actorgraph.errors import Error, InputError
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.partition.partition import Partition
from actorgraph.runtime.partition.partition_group import PartitionGroup
from actorgraph.temporal.storage import disk

from .link import worker_lost
from .placement import Placement, places_for
from .release import release
from .scheduler import Scheduler

FIRST_WORKER = 5  # seconds that a new engine waits for one
NEXT_WORKER = 60  # and one that has lost its last
ROLL_CALL = 5  # seconds between looks at the scheduler's list, for a worker that has frozen
SIGN_OF_WORK = 0.5  # seconds between those that a busy engine gives the scheduler
_ATTEMPTS = 3

_log = logging.getLogger("actorgraph")


class ClusterGroup(PartitionGroup):
    """After a loss it has no partitions, until `whole` places them on the workers there are.

    Attributes:
        trouble: Why it can do no work now, as a sentence. None while it has its partitions, or
            could place them.
    """

    remote = True
    patience = 30.0  # the workers' threads cannot be seen from here

    def __init__(self, count: int, pool: Pool, scheduler: Scheduler) -> None:
        super().__init__(count, pool)
        self.placement: Placement | None = None
        self._scheduler = scheduler
        self._folder: Path | None = None
        self._placing = asyncio.Lock()
        self._leaving: asyncio.Task[None] | None = None
        self._gone = asyncio.Event()  # a lost placement has been taken down
        self._upkeep = [spawn(self._call_the_roll()), spawn(self._show_work())]

    @classmethod
    async def join(
        cls, cluster: Any, partitions: int | None, most: int, pool: Pool
    ) -> ClusterGroup:
        await pool.run(get_versions)  # a new client would make its imports on the loop
        scheduler = await Scheduler.reach(cluster)
        try:
            threads = await scheduler.some_workers(FIRST_WORKER)
        except BaseException:
            await scheduler.close()
            raise
        return cls(partitions or min(sum(threads.values()), most), pool, scheduler)

    async def whole(self) -> None:
        async with self._placing:
            attempts = 0
            while self.placement is None:
                if self._leaving is not None:
                    await asyncio.shield(self._leaving)
                try:
                    await self._place()
                except OSError as error:
                    attempts += 1
                    if attempts == _ATTEMPTS or self._leaving is None:
                        raise Error(
                            f"cannot reach the workers of {self._scheduler.address}: "
                            f"{error or 'no answer'}. This process and every worker must be "
                            "able to connect to every worker."
                        ) from error

    async def _place(self) -> None:
        scheduler = self._scheduler
        placement = Placement(places_for(self.count, await scheduler.some_workers(NEXT_WORKER)))
        try:
            await scheduler.prepare(placement.workers, await self.pool.run(release))
            await placement.build(scheduler)
            self.placement, self.trouble = placement, None
            placement.serve(self.mailboxes, functools.partial(self._lose, placement))
            if self._folder is not None:
                await self.share(self._folder)
        except BaseException:
            self.placement = None
            await placement.dismantle()
            raise

    async def share(self, folder: Path) -> None:
        """A folder of the same name on a worker's own disk would not have the new file."""
        self._folder, probe = folder, folder / f"probe-{uuid.uuid4().hex}"
        places = self.placement.places if self.placement else []
        with disk.explained(folder):
            await self.pool.run(probe.touch)
        try:
            seen = await self.ask_all(None, _sees, probe)
        finally:
            await self.pool.run(disk.remove, [probe])
        if not all(seen):
            raise InputError(
                f"the Dask worker {places[seen.index(False)]} cannot write to {folder}. On a "
                "cluster, the folder is on storage that all workers have under that same path."
            )

    def _lose(self, placement: Placement, worker: str) -> None:
        if self.placement is placement:
            self.placement, lost = None, worker_lost(worker)
            self.trouble = str(lost)
            _log.warning("%s Its partitions will be placed anew.", lost)
            placement.links[worker].cut()
            self._leaving = spawn(self._leave(placement, worker))
            for user in list(self.shard_users):
                user.lose_shards(lost)
            self.coordinator.interrupt_all(lost)

    async def _leave(self, placement: Placement, worker: str) -> None:
        await placement.dismantle()
        with contextlib.suppress(Error):
            await self._scheduler.until_gone(worker, patience=1)
        self._gone.set()

    async def _call_the_roll(self) -> None:
        """Running partitions do not need the scheduler, so its silence is no loss."""
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(ROLL_CALL):
                    await self._gone.wait()
            self._gone.clear()
            if (placement := self.placement) is None:
                await self._look_for_workers()
                continue
            with contextlib.suppress(Error):
                for worker in set(placement.workers) - set(await self._scheduler.workers()):
                    self._lose(placement, worker)

    async def _look_for_workers(self) -> None:
        try:
            await self._scheduler.some_workers(patience=0)
            self.trouble = None
        except Error as error:
            self.trouble = str(error) if self.placement is None else None

    async def _show_work(self) -> None:
        """So that the scheduler's `idle_timeout` ends the cluster only if the engine is idle."""
        before = None
        while True:
            await asyncio.sleep(SIGN_OF_WORK)
            links = list(self.placement.links.values()) if self.placement else []
            # In memory, single writes may wait here for a long time before they are sent.
            written = sum(getattr(journal, "number", 0) for journal in self.shard_users)
            now = written, sum(link.bytes_sent for link in links)
            if now != before or self.coordinator._awaited:
                self._scheduler.show_work()
            before = now

    async def close(self) -> None:
        placement, self.placement = self.placement, None
        for task in self._upkeep:
            task.cancel()
        await asyncio.wait(filter(None, [*self._upkeep, self._leaving]))
        if placement is not None:
            await placement.dismantle()
        await self.pool.unless_stuck(spawn(self._scheduler.close()), PartitionGroup.patience)
        await super().close()


async def _sees(partition: Partition, probe: Path) -> bool:
    return await partition.pool.run(lambda: probe.exists() and os.access(probe.parent, os.W_OK))
