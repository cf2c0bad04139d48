"""The worker that a partition keeps for a job: it has a shard, and talks to its peers."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from actorgraph.errors import ProgramError
from actorgraph.program.scope import Scope
from actorgraph.runtime.actors.actor import Actor
from actorgraph.runtime.actors.peer_calls import PeerCalls
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.control.barrier import ParcelsDue
from actorgraph.runtime.messages.routing import Mail, Parcel
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.neighbourhood import narrowed

from .frame_cache import CachedFrame, FrameCache
from .id_directory import IdDirectory
from .indexing import index_when_free
from .sweep_state import SweepState
from .worker import Worker

T = TypeVar("T")


class PartitionWorker(Worker):
    def __init__(
        self,
        actor: Actor,
        job: str,
        pool: Pool,
        limit: asyncio.Semaphore | None,
        interpret: bool,
        shard: Shard,
        snapshot: Snapshot,
        frames: FrameCache,
    ) -> None:
        super().__init__(job, pool, interpret, {})
        self.actor, self.tray, self.peer_calls = actor, actor.trays[job], PeerCalls(actor, job)
        self.shard, self.snapshot = shard, snapshot
        self._limit, self._frames, self._exchanges = limit, frames, 0
        self._to_keep: CachedFrame | None = None

    def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        shards = range(self.snapshot.count)
        return self.peer_calls.ask([(k, on_shard, (function, *args)) for k in shards])

    async def open(self, selection: Selection, keep: bool, shared_range: Selection | None) -> None:
        """Begin a window. Its frame joins the cache at the job's end if `keep` is set."""
        self.tray.discard_before(math.inf)
        selection = selection.of_any_vertex()
        if shared_range is None:
            self.sweep_state = SweepState()
        if keep and isinstance(selection.ids, frozenset):  # few ids: not worth a place in the cache
            near = await self.run(narrowed, self.snapshot, self.shard, selection.ids, selection.end)
            cached, keep = CachedFrame(await self.run(Frame.of, near, selection)), False
        elif shared_range is None:
            known = self._frames.get(self.snapshot, selection)
            cached = known or CachedFrame(await self.run(Frame.of, self.snapshot, selection))
        else:
            shared_range = shared_range.of_any_vertex()
            frame = await self.run(self.sweep_state.advance, self.snapshot, shared_range, selection)
            cached = CachedFrame(frame, self.sweep_state.text_refs)
        scope, self._to_keep = Scope(cached.frame, cached.text_refs), cached if keep else None
        self.begin(cached, IdDirectory(self.peer_calls, scope, self.sweep_state.strangers))

    async def mail(self, window: int, due: ParcelsDue) -> Mail:
        if self.gathered:
            return await super().mail(window, due)
        self.tray.discard_before(due.tag + (not due.parcels))
        return await self.tray.take(*due) if due.parcels else []

    async def post(self, window: int, tag: int, parcels: dict[int, Parcel]) -> None:
        if self.gathered:
            return await super().post(window, tag, parcels)
        for to, parcel in parcels.items():
            await self.actor.post(to, self.job, tag, parcel)

    def put_back(self, window: int, due: ParcelsDue, mail: Mail) -> None:
        if self.gathered:
            return super().put_back(window, due, mail)
        for sender, parcel in mail:
            self.tray.put(due.tag, sender, parcel)

    async def _exchange(self, outgoing: Sequence[Any], leaving: bool) -> list[Any]:
        self._exchanges += 1
        tag = "exchange", self._exchanges
        for to, body in enumerate(outgoing):
            await self.actor.post(to, self.job, tag, (leaving, body))
        letters = [letter for _, letter in await self.tray.take(tag, len(outgoing))]
        if any(left != leaving for left, _ in letters):
            raise ProgramError(
                "a partition step returned in one partition while another awaited an exchange. "
                "Decide when to stop from `await part.gather(...)`, so that all stop together."
            )
        return [body for _, body in letters]

    def stop(self) -> None:
        super().stop()
        self.peer_calls.close()

    async def close(self) -> None:
        if self._to_keep and self.shard.current_snapshot() is self.snapshot:
            self._frames.put(self._to_keep)
        index_when_free(self.actor, self.pool, self.snapshot)
        # A traceback may outlive the job, and must not keep its memory.
        held = [dict(vars(self))]
        vars(self).clear()
        if held[0]["cached"] is not None:
            await held[0]["pool"].run(held.clear)


async def on_shard(worker: PartitionWorker, function: Callable[..., T], *args: Any) -> T:
    """Other threads may be waiting for it, so it never queues."""
    return await worker.pool.run(function, worker.snapshot, worker.shard, *args, urgent=True)
