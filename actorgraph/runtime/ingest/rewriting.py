"""Taking events out of a graph as one write, while other writes go on.

The shards are cut at one place in the journal's queue, and rewritten beside it. Only the swap of
the new shards for the old, with the save that makes it durable, holds the queue.
"""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable

from actorgraph.errors import Error
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.actors.tasks import finish
from actorgraph.runtime.partition import rewriting as on_partition
from actorgraph.temporal.erasing.rewrite import Outcome
from actorgraph.temporal.erasing.rules import Expiry, Rule, VertexErasure
from actorgraph.temporal.values.retention_rule import RetentionRule

from .journal import Journal, TimeSpan
from .write_queue import Done

_ATTEMPTS = 3
_MANY_EVENTS = 2**15  # after which freed memory is worth handing back


async def rewrite(
    journal: Journal, rule: Callable[[], Rule], retention: RetentionRule | None = None
) -> int:
    """Gives the rule's count. It is made at the cut, and applies to every write before that.

    If it removes anything, a new `retention` is stored in the same write.
    """
    async with journal.rewriting:
        for _ in range(_ATTEMPTS - 1):
            with contextlib.suppress(PartitionLost):
                return await _attempt(journal, rule, retention)
        return await _attempt(journal, rule, retention)


async def _attempt(
    journal: Journal, make_rule: Callable[[], Rule], retention: RetentionRule | None
) -> int:
    group, key, since = journal.group, journal.key, TimeSpan()
    _check(journal)
    queued, swapping = journal.in_order(on_partition.begin), False
    try:
        await _passed(journal, queued)
        losses = journal.losses
        await group.ask_all(None, on_partition.hold_merges, key)
        _check(journal)
        rule, queued = make_rule(), journal.in_order(on_partition.cut)
        with journal.measuring(since):
            await _passed(journal, queued)
            outcomes = await group.ask_all(None, on_partition.prepare, key, rule)
        _check(journal)
        if losses != journal.losses:
            raise PartitionLost("a worker was lost, and nothing was erased. Try again.")
        removed = sum(outcome.removed for outcome in outcomes)
        # An id without events can still be in a table of ids.
        if removed or isinstance(rule, VertexErasure):
            extent = _extent(journal, rule, outcomes, since)
            queued, swapping = journal.swap(on_partition.swap, extent, retention), True
            await finish(_passed(journal, queued))
    finally:
        if not swapping:
            await finish(_abandon(journal, queued))
    if removed >= _MANY_EVENTS:
        await journal.release_memory()
    return sum(outcome.counted for outcome in outcomes)


def _extent(journal: Journal, rule: Rule, outcomes: list[Outcome], since: TimeSpan) -> TimeSpan:
    for outcome in outcomes:
        since.cover(outcome.earliest, outcome.latest)
    forgotten = journal.earliest < journal.horizon and not isinstance(rule, Expiry)
    if forgotten and since.earliest <= since.latest:  # `forget` has promised the grid of sweeps
        since.cover(journal.earliest, since.latest)
    return since


def _check(journal: Journal) -> None:
    """Not `check_open`, which takes it that a user has now been told of a fault."""
    if journal.refusal is not None:
        raise Error(journal.refusal)


async def _passed(journal: Journal, queued: Done) -> None:
    if not await asyncio.shield(queued):
        _check(journal)


async def _abandon(journal: Journal, queued: Done) -> None:
    await queued
    if journal.refusal is None:  # else closing the shards sees to it
        with contextlib.suppress(Error):
            await journal.group.ask_all(None, on_partition.abandon, journal.key)
