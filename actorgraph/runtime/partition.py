"""A partition: the actor that owns one shard of every graph."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from actorgraph.temporal.arrays import Int64s
from actorgraph.temporal.batch import Batch, Share
from actorgraph.temporal.schema import Schema
from actorgraph.temporal.shard import EDGES, VERTICES, Shard
from actorgraph.temporal.shard_files import Listing
from actorgraph.temporal.snapshot import Snapshot
from actorgraph.temporal.summary import Summary

from .actor import Actor, PartitionLost
from .allocator import release_unused
from .frame_cache import FrameCache
from .holding import Holding, Load
from .mailbox import Mailbox, Tray
from .pool import Pool
from .worker import Worker

T = TypeVar("T")


class Site:
    """What the partitions of one process share. `count_jobs` gets 1 and -1 as jobs come and go."""

    def __init__(self, pool: Pool, count_jobs: Callable[[int], None] = lambda _: None) -> None:
        self.pool, self.count_jobs = pool, count_jobs
        self._limits: weakref.WeakValueDictionary[str, asyncio.Semaphore]
        self._limits = weakref.WeakValueDictionary()

    def limit(self, job: str, parallelism: int) -> asyncio.Semaphore:
        return self._limits.setdefault(job, asyncio.Semaphore(parallelism))


class Terms(NamedTuple):
    """How a job wants its functions run."""

    parallelism: int | None
    interpret: bool


class _Pin(NamedTuple):
    limit: asyncio.Semaphore | None
    interpret: bool
    shard: Shard
    snapshot: Snapshot


class Partition(Actor):
    """Its public coroutines are the calls that it answers. A job's calls go to its `Worker`.

    Shards and snapshots outlive the actor's death. What its workers held does not.
    """

    def __init__(self, address: int, mailboxes: Sequence[Mailbox], site: Site) -> None:
        super().__init__(address, mailboxes)
        self.count = len(mailboxes) - 1  # the last mailbox is the supervisor's
        self._site, self.pool = site, site.pool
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
        for graph in list(self._graphs):
            await self.drop(graph)

    def holding(self, graph: str) -> Holding:
        if graph not in self._graphs:
            raise PartitionLost(f"partition {self.address} no longer has the graph.")
        return self._graphs[graph]

    async def create(self, graph: str, folder: Path | None) -> None:
        shard = Shard(self.address, self.count)
        self._graphs[graph] = Holding(shard, folder, self.pool, self._frames)

    async def open(self, graph: str, listings: list[Listing], schema: Schema) -> None:
        held = self.holding(graph)
        assert held.files is not None
        await held.change(held.files.open, listings, schema)

    async def save(self, graph: str) -> tuple[Listing, list[str]]:
        held = self.holding(graph)
        assert held.files is not None
        return await held.change(held.files.save)

    async def drop(self, graph: str) -> None:
        if graph in self._graphs:
            await self._graphs.pop(graph).close()

    async def apply(self, graph: str, writes: Share, schema: Schema) -> None:
        held = self.holding(graph)
        await held.change(held.shard.apply, writes, schema)

    async def forget(self, graph: str, before: int) -> None:
        held = self.holding(graph)
        await held.change(lambda: held.retire(held.shard.forget(before)))

    async def begin_load(self, graph: str, load: int) -> None:
        self.holding(graph).loads[load] = Load()

    async def stage(self, graph: str, load: int, row: int, batch: Batch, numbers: Int64s) -> None:
        held = self.holding(graph)
        held.load(load).pieces[row] = await self.pool.run(held.shard.stage, batch, numbers)

    async def arrange(self, graph: str, load: int) -> None:
        held = self.holding(graph)
        pieces = held.load(load).pieces
        runs = await self.pool.run(Shard.arrange, [pieces.pop(row) for row in sorted(pieces)])
        try:
            pieces[0] = runs
            await self.pool.run(held.write_ahead, list(runs.values()))
        finally:
            if load not in held.loads:
                await self._discard(held, [runs])

    async def on_load_times(self, graph: str, load: int, look: Callable[[list[Int64s]], T]) -> T:
        """Call `look` on the times of an arranged load's additions and deletions."""
        runs = self.holding(graph).load(load).pieces[0]
        return await self.pool.run(look, [runs[k].time for k in (EDGES, VERTICES) if k in runs])

    async def commit(self, graph: str, load: int, first_number: int, schema: Schema) -> None:
        held = self.holding(graph)
        runs = held.load(load).pieces[0]
        del held.loads[load]
        await held.change(held.shard.commit, runs, first_number, schema)

    async def abandon_load(self, graph: str, load: int) -> None:
        held = self.holding(graph)
        found = held.loads.pop(load, Load())
        found.abandon()
        await self._discard(held, list(found.pieces.values()))

    async def release_memory(self) -> None:
        await self.pool.run(release_unused)

    async def _discard(self, held: Holding, staged: list[Any]) -> None:
        if held.files is not None:
            await self.pool.run(held.files.discard, [r for runs in staged for r in runs.values()])

    async def begin_job(self, graph: str, job: str, terms: Terms, as_of: Summary | None) -> None:
        held = self.holding(graph)
        snapshot = held.shard.current_snapshot() or await held.change(held.shard.snapshot)
        if as_of is not None:
            snapshot = await self.pool.run(snapshot.before, as_of.number, as_of.schema)
        limit = None if terms.parallelism is None else self._site.limit(job, terms.parallelism)
        self._employ(job, _Pin(limit, terms.interpret, held.shard, snapshot))

    def _employ(self, job: str, pin: _Pin) -> None:
        self._pins[job], self.trays[job] = pin, Tray()
        self._workers[job] = Worker(self, job, self.pool, *pin, self._frames)
        self._site.count_jobs(1)

    async def restart_job(self, job: str, new_name: str) -> None:
        pin = self._pins[job]
        await self.end_job(job)
        self._employ(new_name, pin)

    async def end_job(self, job: str) -> None:
        worker = self._workers.pop(job, None)
        if worker is not None:
            self._site.count_jobs(-1)
            self._lost.discard(job)
            worker.stop()
            await self.cancel_calls(job)
            del self.trays[job], self._pins[job]
            await worker.close()
