"""A partition: the actor that owns one shard of every graph."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from actorgraph.runtime.actors.actor import Actor, PartitionLost
from actorgraph.runtime.actors.mailbox import Mailbox, Tray
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.worker.frame_cache import FrameCache
from actorgraph.runtime.worker.indexing import index_when_free
from actorgraph.runtime.worker.partition_worker import PartitionWorker
from actorgraph.runtime.worker.worker import JobTerms
from actorgraph.temporal.history.batch import Batch, Share
from actorgraph.temporal.history.shard import EDGES, VERTICES, Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.storage.shard_files import Listing
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.schema import Schema

from .allocator import release_unused
from .shard_handle import Load, ShardHandle

T = TypeVar("T")


class ProcessResources:
    """What the partitions of one process share."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._limits: weakref.WeakValueDictionary[str, asyncio.Semaphore]
        self._limits = weakref.WeakValueDictionary()

    def limit(self, job: str, parallelism: int) -> asyncio.Semaphore:
        return self._limits.setdefault(job, asyncio.Semaphore(parallelism))


class _Pin(NamedTuple):
    limit: asyncio.Semaphore | None
    interpret: bool
    shard: Shard
    snapshot: Snapshot


class Partition(Actor):
    """Its public coroutines are the calls that it answers. A job's calls go to its `Worker`.

    Shards and snapshots outlive the actor's death. What its workers held does not.
    """

    def __init__(
        self, address: int, mailboxes: Sequence[Mailbox], shared: ProcessResources
    ) -> None:
        super().__init__(address, mailboxes)
        self.count = len(mailboxes) - 1  # the last mailbox is the supervisor's
        self._shared, self.pool = shared, shared.pool
        self._graphs: dict[str, ShardHandle] = {}
        self._pins: dict[str, _Pin] = {}
        self._workers: dict[str, PartitionWorker] = {}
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

    def handle(self, graph: str) -> ShardHandle:
        if graph not in self._graphs:
            raise PartitionLost(f"partition {self.address} no longer has the graph.")
        return self._graphs[graph]

    async def create(self, graph: str, folder: Path | None) -> None:
        shard = Shard(self.address, self.count)
        self._graphs[graph] = ShardHandle(shard, folder, self.pool, self._frames)

    async def open(
        self, graph: str, listings: list[Listing], schema: Schema, retaining: bool
    ) -> None:
        held = self.handle(graph)
        held.shard.retaining = retaining
        assert held.files is not None
        await held.change(held.files.open, listings, schema)

    async def save(self, graph: str) -> tuple[Listing, list[str]]:
        held = self.handle(graph)
        assert held.files is not None
        return await held.change(held.files.save)

    async def drop(self, graph: str) -> None:
        if graph in self._graphs:
            await self._graphs.pop(graph).close()

    async def apply(self, graph: str, writes: Share, schema: Schema) -> None:
        held = self.handle(graph)
        await held.change(held.shard.apply, writes, schema)

    async def forget(self, graph: str, before: int) -> None:
        held = self.handle(graph)
        await held.change(lambda: held.retire(held.shard.forget(before)))

    async def begin_load(self, graph: str, load: int) -> None:
        held = self.handle(graph)
        held.loads[load] = Load(held.shard)

    async def stage(self, graph: str, load: int, row: int, batch: Batch, numbers: Int64s) -> None:
        staged = self.handle(graph).load(load)
        staged.kind = IdKind.of(batch.src)
        staged.pieces[row] = await self.pool.run(staged.shard.stage, batch, numbers)

    async def arrange(self, graph: str, load: int) -> None:
        held = self.handle(graph)
        staged = held.load(load)
        pieces = staged.pieces
        runs = await self.pool.run(Shard.arrange, [pieces.pop(row) for row in sorted(pieces)])
        try:
            pieces[0] = runs
            if staged.shard is not held.shard:
                await self.pool.run(held.adopt, staged)
            await self.pool.run(held.write_ahead, list(runs.values()))
        finally:
            if load not in held.loads:
                await self._discard(held, [runs])

    async def on_load_times(self, graph: str, load: int, look: Callable[[list[Int64s]], T]) -> T:
        """Call `look` on the times of an arranged load's additions and deletions."""
        runs = self.handle(graph).load(load).pieces[0]
        return await self.pool.run(look, [runs[k].time for k in (EDGES, VERTICES) if k in runs])

    async def commit(self, graph: str, load: int, first_number: int, schema: Schema) -> None:
        held = self.handle(graph)
        staged = held.load(load)
        del held.loads[load]
        if staged.shard is not held.shard:
            await self.pool.run(held.adopt, staged)
        await held.change(held.shard.commit, staged.pieces[0], first_number, schema)

    async def abandon_load(self, graph: str, load: int) -> None:
        held = self.handle(graph)
        found = held.loads.pop(load, Load(held.shard))
        found.abandon()
        await self._discard(held, list(found.pieces.values()))
        if not held.loads:
            await held.change(held.shard.forget_ids_if_empty)

    async def release_memory(self) -> None:
        await self.pool.run(release_unused)

    async def _discard(self, held: ShardHandle, staged: list[Any]) -> None:
        if held.files is not None:
            await self.pool.run(held.files.discard, [r for runs in staged for r in runs.values()])

    async def begin_job(self, graph: str, job: str, terms: JobTerms, as_of: Summary | None) -> None:
        shard, snapshot = await self.handle(graph).pinned()
        if as_of is not None:
            snapshot = await self.pool.run(snapshot.before, as_of.number, as_of.schema)
        limit = None if terms.parallelism is None else self._shared.limit(job, terms.parallelism)
        self._employ(job, _Pin(limit, terms.interpret, shard, snapshot))

    async def publish(self, graph: str, withdraw: Callable[[], None]) -> tuple[Shard, Snapshot]:
        """For a caller in this process. `withdraw` is called once holding it would waste memory."""
        held = self.handle(graph)
        held.withdraw = withdraw
        return await held.pinned()

    async def read(self, graph: str, function: Callable[..., T], *args: Any) -> T:
        """A small question about the shard as it is now, which needs no job."""
        shard, snapshot = await self.handle(graph).pinned()
        answer = await self.pool.run(function, snapshot, shard, *args)
        index_when_free(self, self.pool, snapshot)
        return answer

    def _employ(self, job: str, pin: _Pin) -> None:
        self._pins[job], self.trays[job] = pin, Tray()
        self._workers[job] = PartitionWorker(self, job, self.pool, *pin, self._frames)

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
