"""A partition: the actor that owns one shard of every graph."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from actorgraph.temporal.arrays import Int64s
from actorgraph.temporal.batch import Batch, Share
from actorgraph.temporal.schema import Schema
from actorgraph.temporal.shard import Shard
from actorgraph.temporal.shard_files import Listing
from actorgraph.temporal.snapshot import Snapshot
from actorgraph.temporal.summary import Summary

from .actor import Actor, PartitionLost
from .frame_cache import FrameCache
from .holding import Holding
from .mailbox import Mailbox, Tray
from .pool import Pool
from .worker import Worker


class Site:
    """What the partitions of one process share."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._limits: weakref.WeakValueDictionary[str, asyncio.Semaphore]
        self._limits = weakref.WeakValueDictionary()

    def limit(self, job: str, parallelism: int) -> asyncio.Semaphore:
        return self._limits.setdefault(job, asyncio.Semaphore(parallelism))


class _Pin(NamedTuple):
    limit: asyncio.Semaphore | None
    shard: Shard
    snapshot: Snapshot


class Partition(Actor):
    """Its public coroutines are the calls that it answers. A job's calls go to its `Worker`.

    Shards and snapshots outlive the actor's death. What its workers held does not.
    """

    def __init__(self, address: int, mailboxes: Sequence[Mailbox], site: Site) -> None:
        super().__init__(address, mailboxes)
        self.count = len(mailboxes) - 1  # the last mailbox is the supervisor's
        self._site, self._pool = site, site.pool
        self._graphs: dict[str, Holding] = {}
        self._pins: dict[str, _Pin] = {}
        self._workers: dict[str, Worker] = {}
        self._lost: set[str] = set()
        self._frames = FrameCache(self.count)

    def subject(self, job: str | None) -> Any:
        if job is None:
            return self
        if job not in self._workers or job in self._lost:
            raise PartitionLost(f"partition {self.address} was restarted.")
        return self._workers[job]

    def after_death(self) -> None:
        self._lost.update(self._workers)

    async def shut_down(self) -> None:
        for job in list(self._workers):
            await self.end_job(job)
        await super().shut_down()

    async def create(self, graph: str, folder: Path | None) -> None:
        shard = Shard(self.address, self.count)
        self._graphs[graph] = Holding(shard, folder, self._pool, self._frames)

    async def open(self, graph: str, listings: list[Listing], schema: Schema) -> None:
        held = self._graphs[graph]
        assert held.files is not None
        await held.change(held.files.open, listings, schema)

    async def save(self, graph: str) -> tuple[Listing, list[str]]:
        held = self._graphs[graph]
        assert held.files is not None
        return await held.change(held.files.save)

    async def drop(self, graph: str) -> None:
        await self._graphs.pop(graph).close()

    async def apply(self, graph: str, writes: Share, schema: Schema) -> None:
        held = self._graphs[graph]
        await held.change(held.shard.apply, writes, schema)

    async def forget(self, graph: str, before: int) -> None:
        held = self._graphs[graph]
        await held.change(lambda: held.retire(held.shard.forget(before)))

    async def begin_load(self, graph: str, load: int) -> None:
        self._graphs[graph].loads[load] = []

    async def stage(self, graph: str, load: int, batch: Batch, numbers: Int64s) -> None:
        held = self._graphs[graph]
        held.loads[load].append(await self._pool.run(held.shard.stage, batch, numbers))

    async def arrange(self, graph: str, load: int) -> None:
        held = self._graphs[graph]
        pieces = held.loads[load]
        runs = await self._pool.run(Shard.arrange, pieces)
        try:
            pieces[:] = [runs]
            await self._pool.run(held.write_ahead, list(runs.values()))
        finally:
            if load not in held.loads:
                await self._discard(held, [runs])

    async def commit(self, graph: str, load: int, first_number: int, schema: Schema) -> None:
        held = self._graphs[graph]
        await held.change(held.shard.commit, held.loads.pop(load)[0], first_number, schema)

    async def abandon_load(self, graph: str, load: int) -> None:
        held = self._graphs[graph]
        await self._discard(held, held.loads.pop(load, []))

    async def _discard(self, held: Holding, staged: list[Any]) -> None:
        if held.files is not None:
            await self._pool.run(held.files.discard, [r for runs in staged for r in runs.values()])

    async def begin_job(
        self, graph: str, job: str, parallelism: int | None, as_of: Summary | None
    ) -> None:
        held = self._graphs[graph]
        snapshot = held.shard.current_snapshot() or await held.change(held.shard.snapshot)
        if as_of is not None:
            snapshot = await self._pool.run(snapshot.before, as_of.number, as_of.schema)
        limit = None if parallelism is None else self._site.limit(job, parallelism)
        self._employ(job, _Pin(limit, held.shard, snapshot))

    def _employ(self, job: str, pin: _Pin) -> None:
        self._pins[job], self.trays[job] = pin, Tray()
        self._workers[job] = Worker(self, job, self._pool, *pin, self._frames)

    async def restart_job(self, job: str, new_name: str) -> None:
        pin = self._pins[job]
        await self.end_job(job)
        self._employ(new_name, pin)

    async def end_job(self, job: str) -> None:
        worker = self._workers.pop(job, None)
        if worker is not None:
            self._lost.discard(job)
            worker.stop()
            await self.cancel_calls(job)
            del self.trays[job], self._pins[job]
            await worker.close()
