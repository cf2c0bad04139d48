"""A journal whose graph lives in a folder."""

from __future__ import annotations

import asyncio
import functools
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from actorgraph.errors import Error, StorageError
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.partition.partition import Partition
from actorgraph.runtime.partition.partition_group import PartitionGroup
from actorgraph.temporal.history.batch import SET, Batch, Write, writes_of
from actorgraph.temporal.history.notes import Note
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.storage import disk
from actorgraph.temporal.storage.shard_files import files_in
from actorgraph.temporal.storage.store import Store
from actorgraph.temporal.storage.watch_records import Changes
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.retention_rule import RetentionRule

from .journal import Journal, Moves
from .staging import LoadRows
from .write_queue import Done

SYNC_DELAY = 0.02  # seconds that a write may wait for others to share its sync
LOG_LIMIT = 100_000  # writes; beyond it the shards are saved, so that opening replays little
SMALL_LOAD = 256  # rows, which cost less in the log than in files of their own
_SMALL_LOAD_BYTES = 2**20
_ATTEMPTS = 3

_log = logging.getLogger("actorgraph")


class DurableJournal(Journal):
    """Single writes and small loads go to the log. A large load, or a long log, saves the shards.

    Both happen in the journal's one queue, so what is on disk is always a prefix of the writes,
    and no job sees a write that is not. Partitions that were lost are filled from the folder again,
    when something next needs them.
    """

    _advice = "Open the graph again with engine.graph(name): it then holds what was acknowledged."

    def __init__(self, group: PartitionGroup, store: Store, name: str) -> None:
        key = store.keys[name]
        super().__init__(group, key)
        self._store, self._name = store, name
        self._saved = 0  # events that are in the shards' files
        self._timer: asyncio.TimerHandle | None = None
        self._attached = self._opened = self._was_asked = False
        self.watches.save = self._save_watches
        self._unlogged: deque[tuple[list[Write], Summary, Note | None]] = deque()
        self._promised = 0  # events that are in the log, or on their way to it
        self._synced: Done | None = None  # the last of those batches
        self._joinable: Done | None = None  # the same, until its writing begins

    async def open(self) -> None:
        if not await asyncio.shield(self._queue.put(_nothing)):
            await super().close("the graph could not be opened.")
            raise self.fault.__cause__  # type: ignore[misc, union-attr]

    def lose_shards(self, lost: PartitionLost) -> None:
        self.losses += 1
        self._attached = False

    async def _attach(self) -> None:
        """Bring the partitions to where the folder is."""
        store, pool, folder = self._store, self.group.pool, self._store.folder_of(self.key)
        await self.group.whole()
        losses = self.losses
        summary, listings, log, notes = await pool.run(store.read, self.key)
        # Before the shards open: they may then merge runs, into files that are not listed yet.
        listed = {stored.name for listing in listings for stored in files_in(listing)}
        await pool.run(disk.make_folder, folder)  # some ways of copying leave out empty folders
        unlisted = await pool.run(lambda: [p for p in folder.iterdir() if p.name not in listed])
        await self._to_all(Partition.create, folder)()
        retention = await pool.run(store.rule, self.key)
        await self._to_all(Partition.open, listings, summary.schema, retention is not None)()
        self._saved = summary.number
        for batch in log:
            writes, summary = await pool.run(store.read_batch, batch)
            await super()._apply(writes, summary)
        replayed = summary.number - self._saved
        await pool.run(store.discard, unlisted)
        if not self._opened:  # later, writes may be waiting behind this call
            self._opened = True
            await pool.run(lambda: list(map(self.notes.add, notes)))
            self.watches.restore(await pool.run(store.watches, self.key, summary.number))
            self.schema, self.number, self.horizon = summary.schema, summary.number, summary.horizon
            self.earliest, self.latest = summary.earliest, summary.latest
            self.rewritten, self.retention = summary.rewritten, retention
            self.position = summary.position
        if listings and len(listings) != self.group.count:
            await self._save(summary, obsolete=list(listed))
        _log.info(
            "read the graph %r: %d events, of which %d were replayed from the log.",
            *(self._name, summary.number, replayed),
            extra={"event": "recovery"} if replayed else None,
        )
        self._attached = losses == self.losses

    async def _begin(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Any:
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                if not self._attached:
                    await self._attach()
                return await super()._begin(function, *args)
            except PartitionLost:
                if not attempts_left:
                    raise

    def _batch_begun(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(SYNC_DELAY, self._sync)
        self._was_asked = False

    def _sync(self) -> None:
        """While questions keep the log up to date, the shards can wait for a full batch."""
        if self._was_asked and self._pending:
            self._redeem(self.number - 1)
            self._log(self.summary())
            self._batch_begun()
        else:
            self._send_writes()

    def _send(self, summary: Summary) -> None:
        super()._send(summary)
        if self._timer is not None and not self._pending:
            self._timer.cancel()

    def _log(self, summary: Summary, note: Note | None = None) -> None:
        """The pending writes up to that moment. Those that come while a sync waits share it."""
        first = self.number - len(self._pending)
        writes = self._pending[max(self._promised - first, 0) : max(summary.number - first, 0)]
        if not writes:
            return
        if note is None and self._queue and self._queue[-1] is self._joinable:
            self._unlogged[-1] = self._unlogged[-1][0] + writes, summary, None
        else:
            self._unlogged.append((writes, summary, note))
            self._synced = self._queue.put(self._append)
            self._joinable = self._synced if note is None else None
        self._promised = summary.number

    async def _append(self) -> None:
        if len(self._unlogged) == 1:
            self._joinable = None
        writes, summary, note = self._unlogged[0]
        if not await self.group.pool.run(self._store.append, self.key, writes, summary, note):
            raise Error("some writes do not follow those in the log.")
        self._unlogged.popleft()
        if note is not None:
            self.notes.add(note)

    @property
    def _is_on_disk(self) -> bool:  # type: ignore[override]
        return not self._unlogged and (not self._pending or self._promised == self.number)

    async def _on_disk(self, summary: Summary) -> None:
        """The log goes ahead of the shards, but never past a place that is reserved. Whatever
        saves the shards, or fills them from the log, sends them the pending writes first."""
        self._redeem(summary.number - 1)
        self._log(summary)
        self._was_asked = True
        if self._synced is not None:
            await self._await(self._synced)

    async def _load(
        self, rows: LoadRows, batches: list[Batch], note: Note | None, moves: Moves | None
    ) -> None:
        count = sum(map(len, batches))
        if count > SMALL_LOAD or sum(batch.nbytes for batch in batches) > _SMALL_LOAD_BYTES:
            return await super()._load(rows, batches, note, moves)
        writes = await self.group.pool.run(writes_of, batches)
        batches.clear()
        self.check_open()
        self._check_time(min(write[0] for write in writes))
        schema = rows.admit(self.schema)
        self._send_pending()
        # In order of time, so that no row of a load makes another one late.
        for time in sorted({write[0] for write in writes if write[1] != SET} - {TIMELESS}):
            for watcher in self.watchers:
                watcher.wrote(time, self.latest)
            self._cover(time, time)
        numbered: Any = [(w[0], k, *w[1:]) for k, w in enumerate(writes, self.number)]
        self.watches.loading(self.number, self.number + count)
        self.schema, self.number, self._pending = schema, self.number + count, numbered
        self._move(moves)
        self._log(self.summary(), note)
        self.on_change()
        await self.flush()

    async def _apply(self, writes: list[Write], summary: Summary) -> None:
        due = summary.number - self._saved > LOG_LIMIT
        try:
            if self._attached:
                await super()._apply(writes, summary)
            elif due:
                await self._attach()
            if due:
                await self._save(summary)
        except PartitionLost:  # the log has them
            self._attached = False

    async def _save(
        self,
        summary: Summary,
        note: Note | None = None,
        obsolete: list[str] | None = None,
        rule: RetentionRule | None = None,
    ) -> None:
        parts = await self._to_all(Partition.save)()
        obsolete = (obsolete or []) + [name for _, names in parts for name in names]
        listings = [listing for listing, _ in parts]
        await self.group.pool.run(
            self._store.save, self._name, summary, listings, obsolete, note, rule
        )
        self._saved = summary.number

    async def _save_rule(self, rule: RetentionRule | None) -> None:
        await self.group.pool.run(self._store.keep_rule, self.key, rule)

    def _save_watches(self, changes: Changes) -> None:
        if self.refusal is None:
            change = self._store.change_watches, self.key, changes
            self._queue.put(functools.partial(self.group.pool.run, *change))

    async def purge(self) -> None:
        await self.group.pool.run(self._store.purge)

    async def close(self, refusal: str, keep: bool = True) -> None:
        """Raises if writes that nobody was told about have been lost."""
        told = self.fault_reported
        self.watches.flush()
        self.refusal = refusal
        if keep:
            self._send_pending()
        sound = await self._last_wait(self._queue.put(_nothing))
        # Only to open faster: the log has it all.
        if keep and self._attached and self.number > self._saved:
            self._queue.put(functools.partial(self._save, self.summary()))
        await super().close(refusal)
        if keep and not sound and not told and not await self.group.pool.run(self._log_the_rest):
            self.check_open()

    def _log_the_rest(self) -> bool:
        """The log needs no partition, so it can still take what an interrupt has left behind."""
        if isinstance(self.fault, StorageError):
            return False
        for batch in list(self._unlogged):
            self._store.append(self.key, *batch)
        return self._store.count(self.key) == self.number


async def _nothing() -> None:
    """Its outcome is that of all that came before it."""
