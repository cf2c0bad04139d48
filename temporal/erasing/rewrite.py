"""The shard that is left when a rule has been applied, made while the old one takes writes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.temporal.history.history import Runs
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.shard import VERTICES, Shard
from actorgraph.temporal.values.clock import NEVER, TIMELESS

from .rules import Rule
from .vacancies import table_of


class Outcome(NamedTuple):
    """`earliest` and `latest` are of the timed activity that is left of what was judged."""

    removed: int
    counted: int
    earliest: int
    latest: int


class Rewrite:
    """Making one fixes the events that are judged. Later ones are carried over as they are.

    `prepare` may run beside writes; making one and `finish` may not. No run of the shard may be
    merged in between.
    """

    def __init__(self, shard: Shard) -> None:
        self._old, self._snapshot = shard, shard.snapshot_with_all_ids()
        self._new = shard.successor(None)
        self._becomes: dict[Run, Run] = {}
        self._remains: list[Run] = []  # of vertices
        self.new_ids: pa.Array | None = None  # if they are not those of the old shard

    def prepare(self, rule: Rule, check: Callable[[], None]) -> Outcome:
        """`check` raises to stop it."""
        snapshot = self._snapshot
        doomed, counted, remains = rule.judge(self._old, snapshot)
        used = np.zeros(len(snapshot.known.ids), np.bool_)
        self._remains = [remains] if remains else []
        for run in (*snapshot.runs(), *self._remains):
            check()
            marks = doomed.pop(run, None)
            left = run[np.flatnonzero(~marks)] if marks is not None and marks.any() else run
            used[left.src] = used[left.dst] = True
            self._becomes[run] = left
        removed = sum(len(run) - len(left) for run, left in self._becomes.items())
        if not used.all():
            table, moved_from = table_of(snapshot.known.ids, used, self._old.retaining)
            self._new, self.new_ids = self._old.successor(table), table.known().ids
            for run, left in self._becomes.items() if used[moved_from:].any() else ():
                check()
                if len(left) and max(left.src.max(), left.dst.max()) >= moved_from:
                    self._becomes[run] = self._new.adopted(left, self._old)
        self._carry_over()
        return Outcome(removed, counted, *self._extent())

    def _extent(self) -> tuple[int, int]:
        judged = *self._snapshot.edges, *self._snapshot.vertices, *self._remains
        runs = map(self._becomes.__getitem__, judged)
        times = [run.time[run.rows_between(TIMELESS + 1, NEVER)] for run in runs]
        return (
            min((int(timed[0]) for timed in times if len(timed)), default=NEVER),
            max((int(timed[-1]) for timed in times if len(timed)), default=TIMELESS),
        )

    def _carry_over(self) -> None:
        for history in list(self._old.histories.values()):
            for run in history.runs:
                if run not in self._becomes:
                    self._becomes[run] = self._new.adopted(run, self._old)

    def replaced(self) -> list[Run]:
        return [run for run, left in self._becomes.items() if left is not run]

    def made(self) -> list[Run]:
        return [left for run, left in self._becomes.items() if left is not run and len(left)]

    def finish(self) -> Shard:
        """Its work is that of the writes since `prepare`. The old shard then only finds codes."""
        old, new = self._old, self._new
        schema = old.snapshot().schema
        self._carry_over()
        for place, history in old.histories.items():
            new.histories[place].runs = Runs(self._becomes[run] for run in history.runs)
        for run in self._remains:
            new.histories[VERTICES].replace([], self._becomes[run])
        new.commit({}, 0, schema)
        new.retaining = old.retaining
        old.histories.clear()
        old.commit({}, 0, schema)
        return new
