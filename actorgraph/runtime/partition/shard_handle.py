"""One graph's shard in one partition, and the changes to it."""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import attrs

from actorgraph.errors import Error
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.worker.frame_cache import FrameCache
from actorgraph.temporal.erasing.rewrite import Rewrite
from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.history.keyed_events import index_of
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.shard import Shard, Staged
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.storage.shard_files import IdFiles, ShardFiles
from actorgraph.temporal.values.ids import IdKind

T = TypeVar("T")

_WRITE_AHEAD = 2**16  # a run with this many events gets its file before it joins the shard

_log = logging.getLogger("actorgraph")


@attrs.define
class Load:
    """One that has not been committed. Its pieces have the codes of `shard`, for ids of `kind`."""

    shard: Shard
    kind: IdKind | None = None
    pieces: dict[int, Staged] = attrs.field(factory=dict)  # by their first row
    in_hand: list[Batch] = attrs.field(factory=list)  # read here, and not yet sent to their shards
    progress: Any = None
    abandoned: bool = False

    def abandon(self) -> None:
        self.abandoned = True


@attrs.define
class PendingRewrite:
    """One whose shard has not taken the place of the old."""

    work: Rewrite | None = None
    id_files: IdFiles | None = None
    preparing: asyncio.Lock = attrs.field(factory=asyncio.Lock)
    holds_merges: bool = False
    abandoned: bool = False


class ShardHandle:
    """A rewrite puts another `shard` in place. Jobs and loads keep the one that they began with."""

    def __init__(self, shard: Shard, folder: Path | None, pool: Pool, frames: FrameCache) -> None:
        self.shard, self._pool, self._frames = shard, pool, frames
        self.files = None if folder is None else ShardFiles(folder, shard)
        self.loads: dict[int, Load] = {}
        self.rewrite: PendingRewrite | None = None
        self.withdraw: Callable[[], None] = lambda: None  # what was published before a large merge
        self._changing = asyncio.Lock()
        self._merging: asyncio.Task[None] | None = None
        self._closed = False

    def load(self, number: int) -> Load:
        if number not in self.loads:
            raise PartitionLost(f"partition {self.shard.index} no longer has the load's rows.")
        return self.loads[number]

    async def change(self, function: Callable[..., T], *args: Any) -> T:
        """Off the loop, and one at a time."""
        async with self._changing:
            before = self.shard.current_snapshot()
            result = await self._pool.run(function, *args)
            if self.shard.current_snapshot() is not before:
                self._frames.forget(before)
            if self._merging is None and self._may_merge and self.shard.due_for_merging():
                self._merging = spawn(self._merge())
        return result

    async def pinned(self) -> tuple[Shard, Snapshot]:
        shard = self.shard
        if (snapshot := shard.current_snapshot()) is not None:
            return shard, snapshot
        return await self.change(lambda: (self.shard, self.shard.snapshot()))

    def adopt(self, load: Load) -> None:
        """Give an arranged load the codes of the shard as it is now. It blocks."""
        shard, runs = self.shard, load.pieces[0]
        for place, run in runs.items():
            runs[place] = shard.adopted(run, load.shard, load.kind)
            if self.files is not None and runs[place] is not run:
                self.files.discard([run])
        load.shard = shard

    @property
    def _may_merge(self) -> bool:
        return not self._closed and not (self.rewrite and self.rewrite.holds_merges)

    async def merged(self, patience: float | None) -> None:
        if self._merging is not None:
            await asyncio.wait([self._merging], timeout=patience)

    async def abandon_rewrite(self) -> None:
        if (pending := self.rewrite) is not None:
            pending.abandoned, self.rewrite = True, None
            async with pending.preparing:
                if self.files is not None and pending.work is not None:
                    await self.change(self.files.discard, pending.work.made(), pending.id_files)

    def write_ahead(self, runs: list[Run]) -> None:
        for run in runs:
            if self.files is not None and len(run) >= _WRITE_AHEAD:
                self.files.write_run(run)

    def retire(self, runs: list[Run]) -> None:
        if self.files is not None:
            self.files.retire(runs)

    async def _merge(self) -> None:
        """Runs are merged beside writes and jobs; only the swap excludes writers."""

        def merged(runs: list[Run]) -> Run:
            run = Span(runs).merged()
            if any(old.is_indexed for old in runs):  # so that no question has to wait for it
                _ = run.index
            for name in {index.name for old in runs for index in old.keys}:
                index_of(run, name, self.shard)
            with contextlib.suppress(Error):  # the next save writes it, or says why it cannot
                self.write_ahead([run])
            return run

        def swap(place: Any, old: list[Run], new: Run) -> None:
            self.retire(old if self.shard.replace(place, old, new) else [new])

        try:
            while self._may_merge and (due := await self.change(self.shard.due_for_merging)):
                await self.change(swap, *due, await self._pool.run(merged, due[1]))
                sizes = len(due[1]), sum(map(len, due[1]))
                if sizes[1] >= _WRITE_AHEAD:
                    self.withdraw()
                _log.debug("partition %d merged %d runs of %d events.", self.shard.index, *sizes)
        except Exception:
            _log.exception("partition %d could not merge its runs.", self.shard.index)
        finally:
            self._merging = None

    async def close(self) -> None:
        self._closed = True
        for load in self.loads.values():
            load.abandon()
        await self.abandon_rewrite()
        await self.merged(None)
        self._frames.forget(self.shard.current_snapshot())
