"""How a question holds on to one moment of a graph, without a letter to any partition."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from actorgraph.temporal.history.batch import Write
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.summary import Summary

from .write_queue import Action, Done

MOST_WRITES = 2**14  # that are kept beside what the partitions have published


@attrs.define(eq=False)
class Reservation:
    """A place among the writes, for a call that may never be needed. `done` is set if it is."""

    summary: Summary
    action: Action
    done: Done | None = None


class Present:
    """The snapshots that the partitions published last, and the writes sent to them since."""

    ready: Done
    shards: Sequence[tuple[Shard, Snapshot]]  # once it is ready

    def __init__(self, base: Summary) -> None:
        self.base = base
        self.sent: list[Write] = []

    def follow(self, writes: list[Write]) -> bool:
        """False once there are too many."""
        self.sent += writes
        return len(self.sent) <= MOST_WRITES

    def serves(self, now: Summary, most_recent: int) -> bool:
        base = self.base
        return now.number - base.number <= most_recent and now.schema.ids is base.schema.ids
