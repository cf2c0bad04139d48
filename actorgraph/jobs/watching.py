"""Following a graph's writes with a rule. Nothing is worked out until a reader asks for it."""

from __future__ import annotations

import asyncio
import functools
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.errors import Error, InputError
from actorgraph.index.event_index import EventIndex
from actorgraph.patterns import alerts
from actorgraph.patterns.plans import Plans
from actorgraph.patterns.rule import length_of
from actorgraph.query.plan import Plan
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.ingest.watches import Bookmark, Position
from actorgraph.temporal.history.arrivals import Arrivals, Loads

from . import asking
from .questions import UNANSWERED

EVENTS_AT_ONCE = 2**14
_ADMITTED_AT_ONCE = 512

_log = logging.getLogger("actorgraph")


class Batch(NamedTuple):
    """Some alerts in order, and the position before which there is no other."""

    rows: pa.Table | None
    positions: list[Position]
    reached: Position


class Follower:
    def __init__(
        self,
        journal: Journal,
        planned: Callable[[], Plan],
        plans: Plans,
        bookmark: Bookmark,
        quiet_for: Any,
    ) -> None:
        self._journal, self._planned, self._plans = journal, planned, plans
        self._bookmark, self._quiet_for, self._warned = bookmark, quiet_for, False
        self._loads = journal.watches.loads = journal.watches.loads or Loads()

    async def written_after(self, after: Position) -> None:
        journal = self._journal
        while self._is_open() and journal.number <= after.birth:
            journal.watches.sleepers.append(asleep := asyncio.get_running_loop().create_future())
            try:
                await asleep
            finally:
                if asleep in journal.watches.sleepers:
                    journal.watches.sleepers.remove(asleep)

    async def next_batch(self, after: Position) -> Batch:
        """It waits for a write, and may give no alert."""
        await self.written_after(after)
        journal, loads, rule = self._journal, self._loads, self._plans.rule
        first = loads.first_of(after.birth) if rule.by else after.birth
        end = min(first + EVENTS_AT_ONCE, journal.number)
        end = loads.end_of(end - 1) if rule.by else end
        plan = await self._plan()
        new = await asking.arrivals(journal, first, end, plan.vertex_keys)
        if len(later := new.changes[new.changes >= loads.end_of(first)]):
            end = loads.first_of(later.item(0))  # so that all see the same values of vertices
        end, (rows, positions, keys) = await self._judged(new, first, end)
        quiet = 1
        if self._quiet_for is not None and keys:
            quiet = max(length_of(self._quiet_for, plan.clock, "quiet_for"), 1)
        kept = []
        for k, position in enumerate(positions):
            if (not keys or self._bookmark.admits(keys[k], position, quiet)) and position > after:
                kept.append(k)
            if k % _ADMITTED_AT_ONCE == _ADMITTED_AT_ONCE - 1:
                await asyncio.sleep(0)
        self._forget(journal.horizon - quiet)
        if len(kept) < len(positions):
            rows = await journal.group.pool.run(rows.take, np.array(kept, np.int64))
        return Batch(rows if kept else None, [positions[k] for k in kept], Position(end))

    def _is_open(self) -> bool:
        self._journal.check_open()
        if self._bookmark.is_removed:
            raise Error("this watch has been removed.")
        return True

    async def _plan(self) -> Any:
        schema, plans = self._journal.schema, self._plans
        plan = plans.known.get(schema) or await self._journal.group.pool.run(
            plans.of, schema, False
        )
        if plan.lacking and schema.edge_properties and not self._warned:
            self._warned = True
            _log.warning("a watch takes a name for null: %s", plan.lacking[0])
        return plan

    def _forget(self, horizon: int) -> None:
        """No later write can touch a group from before the graph's horizon."""
        bookmark = self._bookmark
        if horizon > bookmark.horizon and len(bookmark.alerted) > 2 * bookmark.remembered:
            alerted = {key: at for key, at in bookmark.alerted.items() if at[-1].time >= horizon}
            bookmark.alerted, bookmark.remembered, bookmark.horizon = alerted, len(alerted), horizon

    async def _judged(self, new: Arrivals, first: int, end: int) -> tuple[int, Any]:
        """Of the writes up to `end`, or of fewer, where each needs a view of its own or they
        raise more than the limit. It gives the end that it took."""
        journal, loads, keys = self._journal, self._loads, self._plans.keys
        plan = self._planned()
        direct, view = asking.direct_selection(plan), plan[0]
        only_grows = not (new.has_deletions or view.tests_vertices or view.around)
        while True:
            some, ceiling = new.between(first, end), loads.end_of(end - 1)
            question = functools.partial(self._raised, some, loads.between(first, end), ceiling)
            is_one = ceiling == loads.end_of(first)
            try:
                answer: Any = UNANSWERED if len(some.number) else (None, [], [])
                if answer is UNANSWERED and direct is not None:
                    large = len(some.number) > 16
                    answer = await asking.ask_directly(journal, direct, question, keys, large)
                if answer is UNANSWERED and (is_one or only_grows):
                    answer = await asking.ask_shards(journal, plan, question, keys, ceiling)
                if answer is not UNANSWERED:
                    return end, answer
            except InputError:
                if end == first + 1 or (is_one and self._plans.rule.by):
                    raise
            half = (first + end) // 2
            end = half if is_one else max(loads.first_of(half), loads.end_of(first))

    def _raised(self, new: Arrivals, loads: Loads, ceiling: int, index: EventIndex) -> Any:
        assert index._schema is not None
        plan = self._plans.of(index._schema, False)
        if not (found := alerts.raised(plan, self._plans.salt, new, loads, ceiling, index)):
            return None, [], []
        positions = [Position(*at) for it in found for at in zip(*it[1:4], strict=True)]
        keys = [k for it in found for k in (it.ids if self._quiet_for is None else it.values)]
        order = sorted(range(len(positions)), key=positions.__getitem__)
        rows = pa.concat_tables([it.rows for it in found]) if found[0].rows.num_columns else None
        ids = pa.array([positions[k].id for k in order], pa.large_string())
        columns = (
            {}
            if rows is None
            else dict(zip(rows.column_names, rows.take(order).columns, strict=True))
        )
        keys = [keys[k] for k in order] if plan.rule.by else []
        return pa.table(columns | {"alert_id": ids}), [positions[k] for k in order], keys
