"""A partition: the actor that owns one shard of every graph."""

from __future__ import annotations

import asyncio
import contextlib
import weakref
from collections.abc import AsyncIterator, Sequence
from typing import Any

from actorgraph.errors import JobCanceled
from actorgraph.temporal.arrays import Int64s
from actorgraph.temporal.batch import Batch, Write
from actorgraph.temporal.schema import Schema
from actorgraph.temporal.shard import Shard, Staged
from actorgraph.temporal.span import Span

from .actor import Actor
from .frame_cache import FrameCache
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


class _Holding:
    def __init__(self, shard: Shard) -> None:
        self.shard = shard
        self.changing = asyncio.Lock()
        self.loads: dict[int, list[Staged]] = {}
        self.merging: asyncio.Task[None] | None = None


class Partition(Actor):
    """Its public coroutines are the calls that it answers. A job's calls go to its `Worker`."""

    def __init__(self, address: int, mailboxes: Sequence[Mailbox], site: Site) -> None:
        super().__init__(address, mailboxes)
        self.count = len(mailboxes) - 1  # the last mailbox is the supervisor's
        self._site, self._pool = site, site.pool
        self._graphs: dict[str, _Holding] = {}
        self._workers: dict[str, Worker] = {}
        self._frames = FrameCache(self.count)

    def subject(self, job: str | None) -> Any:
        if job is None:
            return self
        if job not in self._workers:
            raise JobCanceled(f"job {job} has ended.")
        return self._workers[job]

    async def shut_down(self) -> None:
        for job in list(self._workers):
            await self.end_job(job)
        await super().shut_down()

    async def create(self, graph: str) -> None:
        self._graphs[graph] = _Holding(Shard(self.address, self.count))

    async def drop(self, graph: str) -> None:
        held = self._graphs.pop(graph)
        self._frames.forget(held.shard.current_snapshot())
        if held.merging is not None:
            held.merging.cancel()
            await asyncio.wait([held.merging])

    async def apply(self, graph: str, writes: list[Write], schema: Schema) -> None:
        async with self._changing(self._graphs[graph]) as shard:
            await self._pool.run(shard.apply, writes, schema)

    async def begin_load(self, graph: str, load: int) -> None:
        self._graphs[graph].loads[load] = []

    async def stage(self, graph: str, load: int, batch: Batch, numbers: Int64s) -> None:
        held = self._graphs[graph]
        held.loads[load].append(await self._pool.run(held.shard.stage, batch, numbers))

    async def arrange(self, graph: str, load: int) -> None:
        pieces = self._graphs[graph].loads[load]
        pieces[:] = [await self._pool.run(Shard.arrange, pieces)]

    async def commit(self, graph: str, load: int, first_number: int, schema: Schema) -> None:
        held = self._graphs[graph]
        async with self._changing(held) as shard:
            await self._pool.run(shard.commit, held.loads.pop(load)[0], first_number, schema)

    async def abandon_load(self, graph: str, load: int) -> None:
        if graph in self._graphs:
            self._graphs[graph].loads.pop(load, None)

    async def begin_job(self, graph: str, job: str, parallelism: int | None) -> None:
        held = self._graphs[graph]
        snapshot = held.shard.current_snapshot()
        if snapshot is None:
            async with self._changing(held) as shard:
                snapshot = await self._pool.run(shard.snapshot)
        limit = None if parallelism is None else self._site.limit(job, parallelism)
        self.trays[job] = Tray()
        self._workers[job] = Worker(
            self, job, self._pool, limit, held.shard, snapshot, self._frames
        )

    async def end_job(self, job: str) -> None:
        worker = self._workers.pop(job, None)
        if worker is not None:
            worker.stop()
            await self.cancel_calls(job)
            del self.trays[job]
            await worker.close()

    @contextlib.asynccontextmanager
    async def _changing(self, held: _Holding) -> AsyncIterator[Shard]:
        async with held.changing:
            before = held.shard.current_snapshot()
            yield held.shard
            self._frames.forget(before)
        if (held.merging is None or held.merging.done()) and held.shard.due_for_merging():
            held.merging = asyncio.create_task(self._merge(held))

    async def _merge(self, held: _Holding) -> None:
        """Runs are merged beside writes and jobs; only the swap excludes writers."""
        while True:
            async with held.changing:
                due = held.shard.due_for_merging()
            if due is None:
                return
            merged = await self._pool.run(Span(due[1]).merged)
            async with self._changing(held) as shard:
                shard.replace(*due, merged)
