"""How a question holds on to one moment of a graph, without a letter to any partition."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs

from actorgraph.index.event_table import KERNELS, EventTable
from actorgraph.index.layout import TAIL_CAPACITY
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.temporal.history.batch import Write
from actorgraph.temporal.history.published import Published
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.kernels.compiling.waiting import Waiter

from .write_queue import Action, Done

MOST_WRITES = TAIL_CAPACITY  # that are kept beside what the partitions have published
AT_ONCE = 512  # writes that the loop adds to a tail; for more, the partitions publish anew
INDEXED_AT_ONCE = 2**20  # rows; a question does not wait for the index of more

_log = logging.getLogger("actorgraph")


@attrs.define(eq=False)
class Reservation:
    """A place among the writes, for a call that may never be needed. `done` is set if it is."""

    summary: Summary
    action: Action
    done: Done | None = None


class Present:
    """The snapshots that the partitions published last, and the writes made since."""

    ready: Done
    shards: Sequence[tuple[Shard, Snapshot]]  # once it is ready

    def __init__(self, base: Summary) -> None:
        self.base = base
        self.writes: list[Write] = []
        self.table: EventTable | None = None  # for cursors, once a question has asked for it
        self.indexing: asyncio.Task[None] | None = None

    def follow(self, pending: list[Write], end: int) -> bool:
        """Take the new ones among the writes up to number `end`. False if it has too many."""
        if new := end - self.base.number - len(self.writes):
            self.writes += pending[-new:] if new > 0 else ()
        return len(self.writes) <= MOST_WRITES

    def serves(self, now: Summary, most_recent: int | None) -> bool:
        """With None, for a cursor, whose tail takes a few more writes at a time."""
        if most_recent is None:
            table = self.table
            if table is not None and table.is_stale:
                return False
            most_recent = AT_ONCE + (0 if table is None else table.number - self.base.number)
        return (
            now.number - self.base.number <= most_recent and now.schema.ids is self.base.schema.ids
        )

    def table_up_to(self, number: int) -> EventTable | None:
        table, first = self.table, self.base.number
        if (
            table is not None
            and table.number < number <= table.number + AT_ONCE
            and not table.is_stale
        ):
            table.take(self.writes[table.number - first : number - first])
        return table if table is not None and table.number >= number else None

    @property
    def is_quick_to_index(self) -> bool:
        runs = (run for _, snapshot in self.shards for run in snapshot.edges)
        return sum(len(run) for run in runs if not run.is_indexed) <= INDEXED_AT_ONCE

    def index(self) -> None:
        """It blocks."""
        for each in KERNELS:  # the loop is to call them
            each.warm()
        assert self.base.schema.ids is not None
        self.table = EventTable(self.shards, self.base.schema.ids, self.base.number)


class Indexer:
    """Makes a graph's tables for cursors, and their kernels, in the background."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._tasks, self._canceled = pool, set[asyncio.Task[None]](), False

    def index(self, present: Present) -> asyncio.Task[None]:
        """Begin, unless that has been done."""
        present.indexing = present.indexing or self._begin(present.index)
        return present.indexing

    def warm(self, kernels: Sequence[Any]) -> None:
        if not self._tasks:
            self._begin(lambda: [each.warm() for each in kernels])

    def _begin(self, work: Callable[[], Any]) -> asyncio.Task[Any]:
        waiter = Waiter()
        self._tasks.add(task := spawn(self._pool.run(work, on_cancel=waiter.stop, waiter=waiter)))
        task.add_done_callback(self._done)
        return task

    def _done(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception() and not self._canceled:
            _log.error("could not index a graph's events.", exc_info=task.exception())

    def cancel(self) -> None:
        self._canceled = True
        for task in self._tasks:
            task.cancel()

    async def ended(self) -> None:
        if self._tasks:
            await asyncio.wait(self._tasks)


class Sighting(NamedTuple):
    """The graph after some write, as this process can read it."""

    present: Present
    summary: Summary

    def published(self) -> Published:
        present, summary = self
        recent = present.writes[: summary.number - present.base.number]
        return Published(present.shards, recent, summary.schema)
