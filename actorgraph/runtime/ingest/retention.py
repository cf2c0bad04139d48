"""A graph's rule of retention: when enough has expired, it is dropped in the background."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time

from actorgraph.errors import Error
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.actors.tasks import finish, spawn
from actorgraph.runtime.partition.rewriting import count_older
from actorgraph.temporal.erasing.rules import Expiry
from actorgraph.temporal.values.clock import TIMELESS, Clock
from actorgraph.temporal.values.duration import earlier
from actorgraph.temporal.values.retention_rule import RetentionRule

from .journal import Journal
from .rewriting import rewrite

SLACK = 8  # events are dropped once this part of them, or of the duration, is overdue
_BETWEEN_LOOKS = 0.05  # seconds
_AFTER_FAILURE = 10.0

_log = logging.getLogger("actorgraph")


class Retention:
    """It has a task only while there are writes that it has not looked at."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._task: asyncio.Task[None] | None = None
        self._written = False
        self._setting = asyncio.Lock()
        self._closing = asyncio.Event()
        self._dropped_before = journal.earliest
        self._in_force = 0  # events from before the cutoff that have had to stay
        journal.on_write = self._wrote
        self._wrote()

    async def set(self, rule: RetentionRule | None, clock: Clock | None) -> None:
        """The rule is stored with the dropping of what is older, so a failure leaves neither."""
        journal = self._journal
        async with self._setting:
            try:
                await journal.flush()
                await self._tell_shards(rule)
                if self._cutoff(rule) != TIMELESS:
                    await self._drop(rule)
                if rule is None or journal.retention is not rule:
                    await journal.keep_rule(rule, clock)
            finally:
                if journal.retention is not rule and journal.refusal is None:
                    await finish(self._tell_shards(journal.retention))
                self._wrote()

    async def _tell_shards(self, rule: RetentionRule | None) -> None:
        with contextlib.suppress(PartitionLost):
            await self._count_older(rule)

    def _cutoff(self, rule: RetentionRule | None) -> int:
        journal = self._journal
        latest = journal.latest
        if rule is None or latest == TIMELESS:
            return TIMELESS
        if journal.schema.clock is Clock.DATES:
            latest = min(latest, time.time_ns() // 1000)
        return earlier(latest, rule.duration)

    def _wrote(self) -> None:
        if self._journal.retention is not None and not self._closing.is_set():
            self._written = True
            self._task = self._task or spawn(self._follow())

    async def _follow(self) -> None:
        journal = self._journal
        try:
            while self._written and journal.refusal is None:
                self._written = False
                try:
                    await journal.delivered()
                    if await self._is_due():
                        await self._drop()
                    else:
                        await self._rest(_BETWEEN_LOOKS)
                except PartitionLost:
                    await self._rest(_BETWEEN_LOOKS)
                except Exception as error:
                    if journal.refusal is None:
                        bug = None if isinstance(error, Error) else error
                        _log.warning("cannot drop expired events yet: %s", error, exc_info=bug)
                        await self._rest(_AFTER_FAILURE)
        finally:
            self._task = None

    async def _rest(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._closing.wait()

    async def _count_older(self, rule: RetentionRule | None) -> tuple[int, int]:
        journal = self._journal
        cutoff = None if rule is None else self._cutoff(rule)
        counts = await journal.group.ask_all(None, count_older, journal.key, cutoff)
        return sum(older for older, _ in counts), sum(total for _, total in counts)

    async def _is_due(self) -> bool:
        older, total = await self._count_older(self._journal.retention)
        cutoff = self._cutoff(rule := self._journal.retention)
        if not older or rule is None:
            return False
        self._dropped_before = min(self._dropped_before, cutoff)
        length = cutoff - earlier(cutoff, rule.duration)
        return SLACK * (older - self._in_force) > total or (
            SLACK * (cutoff - self._dropped_before) > length
        )

    async def _drop(self, new: RetentionRule | None = None) -> None:
        cutoff = TIMELESS

        def expiry() -> Expiry:
            nonlocal cutoff
            cutoff = self._cutoff(rule := new or self._journal.retention)
            return Expiry(cutoff, rule is not None and rule.keep_vertices)

        self._in_force = await rewrite(self._journal, expiry, new)
        self._dropped_before = cutoff

    async def close(self) -> None:
        """What is due is dropped first, or a process that only loads and exits would never."""
        self._wrote()
        self._closing.set()
        if self._task is not None:
            group = self._journal.group
            await group.pool.unless_stuck(self._task, group.patience)
