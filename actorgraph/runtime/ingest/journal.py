"""A graph's writes, put in one order and carried to its partitions."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import itertools
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Mapping
from time import perf_counter
from typing import Any, Protocol, TypeAlias

from actorgraph.errors import Error, InputError, StorageError
from actorgraph.index.event_table import EventTable
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.partition.allocator import release_unused
from actorgraph.runtime.partition.partition import Partition
from actorgraph.runtime.partition.partition_group import PartitionGroup
from actorgraph.temporal.history.amended_values import Changes
from actorgraph.temporal.history.batch import (
    AMEND,
    AMENDED,
    BURST,
    DELETE,
    SET,
    Batch,
    Write,
    split_writes,
)
from actorgraph.temporal.history.notes import Note, Notes
from actorgraph.temporal.history.summary import Position, Summary
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.retention_rule import RetentionRule
from actorgraph.temporal.values.schema import Schema

from .pacing import Pacing
from .present import Indexer, Present, Reservation, Sighting
from .staging import LoadRows, LocalRows, Scatter
from .watches import Watches
from .write_queue import Done, WriteQueue

Moves: TypeAlias = Mapping[str, int | str | None]  # of a position; None removes an entry

BATCH_WRITES = 4096
_FEW_WRITES = 256  # looking through so many takes a small part of a point read
LARGE_LOAD = 2**19  # rows
BACKLOG = 4  # batches on their way before a writer has to wait

_log = logging.getLogger("actorgraph")


class Watcher(Protocol):
    """Hears of additions and deletions. `latest` is the newest event time before them."""

    def wrote(self, time: int, latest: int) -> None: ...

    def loading(
        self, on_times: Callable[..., Awaitable[list[Any]]], earliest: int, latest: int
    ) -> Callable[[], Awaitable[None]]:
        """What it returns is awaited just before the load joins the shards. `on_times` then calls
        a function in each partition, on the times of the load's events there."""

    def closed(self) -> None: ...


class TimeSpan:
    """The first and last time of some activity."""

    earliest, latest = NEVER, TIMELESS

    def cover(self, earliest: int, latest: int) -> None:
        self.earliest, self.latest = min(self.earliest, earliest), max(self.latest, latest)


class Journal(Pacing):
    """Batches of writes, commits of loads and snapshots pass through one queue, each reaching all
    partitions before the next. So a snapshot is the same cut everywhere, and is fixed the moment
    that it is asked for.
    """

    _advice = "Drop the graph and load it again."
    _attached = True  # whether the partitions hold the graph
    _is_on_disk = True  # whether every write so far is, if there is a disk

    def __init__(self, group: PartitionGroup, key: str) -> None:
        super().__init__()
        self.group, self.key = group, key
        self.schema = Schema()
        self.earliest, self.latest = NEVER, TIMELESS  # of activity, timeless events aside
        self.horizon = TIMELESS
        self.number = 0  # events so far; a rewrite counts as one
        self.rewritten = 0  # `number` after the last rewrite or amendment
        self.rewriting = asyncio.Lock()
        self.retention: RetentionRule | None = None
        self.on_write: Callable[[], None] = lambda: None  # called as writes join the queue
        self.on_change: Callable[[], None] = lambda: None  # as more than a single write does
        self.position: Position = {}
        self._measured: TimeSpan | None = None
        self.refusal: str | None = None  # why it takes nothing more
        self.fault: Error | None = None
        self.fault_reported = False
        self.watchers: list[Watcher] = []
        self.notes, self.watches = Notes(), Watches()
        self._pending: list[Write] = []
        self._queue = WriteQueue(self._fail)
        self._reserved: deque[Reservation] = deque()
        self._present: Present | None = None
        self.indexer = Indexer(group.pool)
        self.local_reads = 0  # that a table for cursors would have made quicker
        self._loads = itertools.count()
        self.losses = 0  # how often its partitions have been lost
        group.shard_users.add(self)
        self._queue.put(self._attach)

    async def _attach(self) -> None:
        await self.group.whole()
        await self._to_all(Partition.create, None)()

    def lose_shards(self, lost: PartitionLost) -> None:
        self.losses += 1
        if self.refusal is None:
            reason = f"{lost} It held a part of this graph, which only Engine(path) could restore."
            self._queue.fail(PartitionLost(reason))

    async def _begin(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Any:
        """Make a call that builds on nothing but the shards."""
        return await self._to_all(function, *args)()

    def summary(self) -> Summary:
        extent = self.earliest, self.latest, self.horizon
        return Summary(self.schema, self.number, *extent, self.rewritten, self.position)

    def can_rebuild(self, snapshot: Summary) -> bool:
        """Whether the graph still has every event that it had then."""
        return self.horizon == snapshot.horizon and self.rewritten <= snapshot.number

    def check_open(self) -> None:
        if self.fault is not None:
            self.fault_reported = True
            raise type(self.fault)(str(self.fault)) from self.fault.__cause__
        if self.refusal is not None:
            raise Error(self.refusal)

    def _check_time(self, time: int) -> None:
        if time < self.horizon:
            decode = (self.schema.clock or Clock.TICKS).decode
            raise InputError(
                f"cannot write at {decode(time)}: history before {decode(self.horizon)} has been "
                "forgotten. Give a time from then on."
            )

    def append(self, write: Write, schema: Schema) -> bool:
        """Take a write that `schema` admits. True if the writer should now await `give_way`."""
        time = write[0]
        if self.refusal is not None or time < self.horizon:
            self.check_open()
            self._check_time(time)
        if not self._pending:
            self._batch_begun()
        if self.watches.sleepers:
            self.watches.wake()
        if write[2] != SET and time != TIMELESS:
            for watcher in self.watchers:
                watcher.wrote(time, self.latest)
            if time > self.latest:
                self.latest = time
            if time < self.earliest:
                self.earliest = time
            if self._measured is not None:
                self._measured.cover(time, time)
        # No call parts these lines, so an exception from a signal's handler cannot either.
        self.schema = schema
        self.number += 1
        self._pending.append(write)
        return len(self._pending) >= BATCH_WRITES or perf_counter() > self._write_until

    def amend(self, event: Write, changes: Changes, schema: Schema) -> None:
        """The caller holds `rewriting`. Readers in this process have it from the shards alone."""
        self.check_open()
        if not self._pending:
            self._batch_begun()
        self.watches.wake()
        changed = changes | {AMENDED: event[1]}
        write = event[0], self.number, AMEND, event[3], event[4], None, changed
        self.schema, self._present = schema, None
        self.rewritten = self.number = self.number + 1
        self._pending.append(write)

    def _batch_begun(self) -> None:
        """In memory a batch may wait until it is full, or until something reads."""

    async def give_way(self) -> None:
        if len(self._pending) >= BATCH_WRITES:
            self._send_writes()
        if len(self._queue) > BACKLOG:
            await self._await(self._queue[-BACKLOG])
        await self.pause()

    def keep_watch(self, name: str) -> None:
        """After the writes so far, whose numbers a crash could otherwise give to other events."""
        self._send_pending()
        self.watches.flush(name)

    async def flush(self) -> None:
        self.check_open()
        self._send_writes()
        if self._queue:
            await self._await(self._queue[-1])

    async def delivered(self) -> None:
        """Wait for what is in the queue, without sending more or raising."""
        if self._queue:
            await asyncio.shield(self._queue[-1])

    def has_delivered(self, vertex: Id) -> bool:
        """Whether the shard that owns the vertex has every write that bears on it."""
        self.check_open()
        if self._queue or not self._attached or len(self._pending) > _FEW_WRITES:
            return False
        return not any(
            src == vertex or dst == vertex or (action == DELETE and dst is None)
            for _, _, action, src, dst, _, _ in self._pending
        )

    def reserve(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Reservation:
        """Keep this place among the writes for a call of every partition.

        The call is made once it is awaited, or later writes are to pass it.
        """
        self.check_open()
        action = functools.partial(self._begin, function, *args)
        self._reserved.append(reserved := Reservation(self.summary(), action))
        return reserved

    async def redeem(self, reserved: Reservation) -> None:
        if reserved.done is None:
            self._redeem(reserved.summary.number)
        assert reserved.done is not None
        await self._await(reserved.done)

    def give_up(self, reserved: Reservation) -> None:
        if reserved.done is None:
            self._reserved.remove(reserved)

    def sighting(self, most_recent: int | None) -> Callable[[], Awaitable[Sighting]]:
        """The graph as it is now, to be read in this process. The partitions publish anew only if
        they lack too many of its writes: see `Present.serves`."""
        present, summary = self._present, self.summary()
        if present is None or not present.serves(summary, most_recent):
            self._send_writes()
            self._present = present = Present(summary)
            present.ready = self._queue.put(functools.partial(self._publish, present))
        present.follow(self._pending, self.number)

        async def when_ready() -> Sighting:
            await self._await(present.ready)
            await self._on_disk(summary)
            return Sighting(present, summary)

        return when_ready

    def event_table(self) -> EventTable | None:
        """With every write so far, if that takes no waiting."""
        present = self._present
        if present is None or not self._is_on_disk or self.refusal is not None:
            return None
        present.follow(self._pending, self.number)
        if len(self._pending) >= BURST:  # a longer batch would keep the GIL from the next questions
            self._send_writes()
        return present.table_up_to(self.number)

    async def _publish(self, present: Present) -> None:
        present.shards = await self._begin(Partition.publish, self.withdraw)

    def withdraw(self) -> None:
        """What was published holds runs that the shards have let go of."""
        self._present = None
        self.on_change()

    async def before_answer(self) -> None:
        """Wait until a reader may see the writes so far, and give the loop its turns."""
        if perf_counter() > self.next_pause:
            await self.pause()
        if not self._is_on_disk:
            await self._on_disk(self.summary())

    async def _on_disk(self, summary: Summary) -> None:
        """In memory there is nothing to wait for."""

    def in_order(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Done:
        """Call every partition after all earlier writes, and before all later ones."""
        self._send_pending()
        return self._queue.put(functools.partial(self._begin, function, *args))

    def ask(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Awaitable[list[Any]]:
        """The partitions' answers to a call that is made in order, and changes nothing."""
        answers: list[Any] = []

        async def call() -> None:
            answers.extend(await self._begin(function, *args))

        async def answered(done: Done) -> list[Any]:
            await self._await(done)
            return answers

        self.check_open()
        self._send_writes()
        return answered(self._queue.put(call))

    async def load(
        self,
        batches: list[Batch],
        clock: Clock | None,
        note: Note | None = None,
        moves: Moves | None = None,
    ) -> None:
        """Stage the rows beside other work, then commit them as one write. Empties `batches`.

        The `note` is in `notes` if and only if the load happened, after a crash too, and so are
        the `moves` in `position`. Those are made even with no rows.
        """
        self.check_open()
        batches[:] = [batch for batch in batches if len(batch)]
        if not batches and moves:
            self._send_pending()
            self._move(moves)
            self._save_summary()
        if not batches:
            return await self.flush()
        scatter = Scatter(
            self.group.coordinator, self.group.pool, self.group.count, self.key, self.check_open
        )
        rows = LocalRows(scatter, batches, clock)
        rows.admit(self.schema)
        await self._load(rows, batches, note, moves)

    async def _load(
        self, rows: LoadRows, batches: list[Batch], note: Note | None, moves: Moves | None
    ) -> None:
        await self.take_on(rows, note, moves)

    def _move(self, moves: Moves | None) -> None:
        if moves:
            moved = {**self.position, **moves}
            self.position = {name: at for name, at in moved.items() if at is not None}

    async def set_key(self, key: str | None) -> None:
        self.check_open()
        schema = self.schema.with_key(key)
        self._send_pending()
        self.schema = schema
        await self._await(self._save_summary())

    def _save_summary(self) -> Done:
        return self._change_all([functools.partial(self._begin, _is_there)])

    async def take_on(
        self, rows: LoadRows, note: Note | None = None, moves: Moves | None = None
    ) -> None:
        load = next(self._loads)
        self._send_writes()
        try:
            await self._await(
                self._queue.put(functools.partial(self._begin, Partition.begin_load, load))
            )
            tally = await rows.stage(load)
            await self._to_all(Partition.arrange, load)()
            self.check_open()
            self._check_time(tally.least)
            schema = rows.admit(self.schema)
        except BaseException as error:
            self.check_open()
            self._queue.put(functools.partial(self._let_go, Partition.abandon_load, load))
            if isinstance(error, PartitionLost):
                raise Error(f"{error} Nothing of this load was written: load it again.") from error
            raise
        self._send_pending()
        on_times = self._to_all(Partition.on_load_times, load)
        watchers = self.watchers if tally.earliest != NEVER else []
        changes = [watcher.loading(on_times, tally.earliest, self.latest) for watcher in watchers]
        changes.append(self._to_all(Partition.commit, load, self.number, schema))
        self.watches.loading(self.number, self.number + tally.rows)
        self.schema, self.number = schema, self.number + tally.rows
        self._cover(tally.earliest, tally.latest)
        self._move(moves)
        committed = self._change_all(changes, note)
        self.on_write()
        await self._await(committed)
        if tally.rows >= LARGE_LOAD:
            await self.release_memory()

    def _cover(self, earliest: int, latest: int) -> None:
        self.earliest, self.latest = min(self.earliest, earliest), max(self.latest, latest)
        if self._measured is not None:
            self._measured.cover(earliest, latest)

    async def release_memory(self) -> None:
        await self.group.pool.run(release_unused)
        if self.group.remote:
            with contextlib.suppress(PartitionLost):
                await self.group.ask_all(None, Partition.release_memory)

    async def forget(self, before: int) -> None:
        async with self.rewriting:
            self.check_open()
            if before > self.horizon:
                self._send_pending()
                self.horizon = before
                forgetting = functools.partial(self._begin, Partition.forget, before)
                await self._await(self._change_all([forgetting]))

    @contextlib.contextmanager
    def measuring(self, span: TimeSpan) -> Iterator[None]:
        """Let the span cover the activity that is written meanwhile."""
        self._measured = span
        try:
            yield
        finally:
            self._measured = None

    def swap(
        self, function: Callable[..., Awaitable[Any]], left: TimeSpan, rule: RetentionRule | None
    ) -> Done:
        """One write, in which this call gives every partition its rewritten shard, and in which
        the graph takes on the new `rule` of retention that they obey."""
        self._send_pending()
        self.rewritten = self.number = self.number + 1
        self.earliest, self.latest = left.earliest, left.latest
        return self._change_all([self._to_all(function)], rule=rule)

    async def keep_rule(self, rule: RetentionRule | None, clock: Clock | None) -> None:
        """A duration fixes the kind of a graph's times, as a write does."""
        self.check_open()
        self._send_pending()
        if self.schema.clock is None and clock is not None:
            self.schema = self.schema.with_clock(clock, None)
            self._save_summary()
        self.retention = rule
        await self._await(self._queue.put(functools.partial(self._save_rule, rule)))

    async def _save_rule(self, rule: RetentionRule | None) -> None:
        """In memory there is nowhere to save to."""

    def _change_all(
        self,
        changes: list[Callable[[], Awaitable[Any]]],
        note: Note | None = None,
        rule: RetentionRule | None = None,
    ) -> Done:
        summary = self.summary()
        self.withdraw()

        async def change_and_save() -> None:
            for change in changes:
                await change()
            await self._save(summary, note, rule=rule)
            self.retention = self.retention if rule is None else rule
            if note is not None:
                self.notes.add(note)

        return self._queue.put(change_and_save)

    async def _save(
        self, summary: Summary, note: Note | None = None, *, rule: RetentionRule | None = None
    ) -> None:
        """In memory there is nowhere to save to."""

    async def purge(self) -> None:
        """Remove what the folder still holds of erased events. In memory there is none."""

    def _refuse(self, refusal: str) -> None:
        self.refusal = refusal
        self.watches.wake()
        for watcher in self.watchers:
            watcher.closed()

    async def close(self, refusal: str, keep: bool = True) -> None:
        """Let the partitions drop their shards. Running jobs keep their snapshots."""
        self._refuse(refusal)
        self._redeem(self.number)
        self._pending = []
        self.withdraw()
        self.indexer.cancel()
        drop = functools.partial(self._let_go, Partition.drop)
        await self._last_wait(self._queue.put(drop, after_failure=True))
        await self.indexer.ended()

    async def _last_wait(self, done: Done) -> bool:
        """Whether all has gone well. It ends even if an interrupt has cost the queue a letter."""
        if not await self.group.pool.unless_stuck(done, self.group.patience):
            self._queue.abandon(Error("the partitions stopped answering."))
        return done.done() and done.result()

    async def _let_go(self, function: Callable[..., Awaitable[Any]], *args: Any) -> None:
        with contextlib.suppress(PartitionLost):  # then it is gone already
            await self._to_all(function, *args)()

    def _to_all(self, function: Callable[..., Awaitable[Any]], *args: Any) -> Any:
        return functools.partial(self.group.ask_all, None, function, self.key, *args)

    def _send_pending(self) -> None:
        """Whatever joins the queue next comes after every write, and every reserved place."""
        self._redeem(self.number)
        self._send(self.summary())

    def _send_writes(self) -> None:
        """A place that no write follows stays reserved."""
        self._redeem(self.number - 1)
        self._send(self.summary())

    def _redeem(self, up_to: int) -> None:
        while self._reserved and self._reserved[0].summary.number <= up_to:
            reserved = self._reserved.popleft()
            self._send(reserved.summary)
            reserved.done = self._queue.put(reserved.action)

    def _send(self, summary: Summary) -> None:
        """The pending writes up to that moment."""
        if (count := len(self._pending) - (self.number - summary.number)) > 0:
            self._log(summary)
            if self._present is not None and not self._present.follow(self._pending, self.number):
                self._present = None
            writes, self._pending = self._pending[:count], self._pending[count:]
            self._queue.put(functools.partial(self._apply, writes, summary))
            self.on_write()

    def _log(self, summary: Summary) -> None:
        """In memory there is no log."""

    async def _apply(self, writes: list[Write], summary: Summary) -> None:
        schema = summary.schema
        parts = await self.group.pool.run(split_writes, writes, schema, self.group.count)
        calls = [(k, Partition.apply, (self.key, part, schema)) for k, part in enumerate(parts)]
        await self.group.coordinator.ask(None, calls)

    def _fail(self, error: Exception) -> None:
        """Some shards may have taken what others have not, so no later answer is safe."""
        reason = f"a write did not reach every partition: {error!r}."
        kind = StorageError if isinstance(error, StorageError) else Error
        self.fault = kind(f"{error if isinstance(error, Error) else reason} {self._advice}")
        self.fault.__cause__ = error
        exiting = isinstance(error.__cause__, SystemExit | KeyboardInterrupt)
        level = logging.INFO if exiting else logging.ERROR
        _log.log(level, "a graph takes no more writes: %s", self.fault, exc_info=error)
        self._refuse(str(self.fault))

    async def _await(self, done: Done) -> None:
        if not (done.result() if done.done() else await asyncio.shield(done)):
            self.check_open()


async def _is_there(partition: Partition, graph: str) -> None:
    partition.handle(graph)
