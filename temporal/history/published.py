"""What the shards of one process have published, which any thread may read with no letter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values.schema import Schema

from .batch import Share, Write
from .excerpt import Excerpt, count_before
from .shard import Shard
from .snapshot import Snapshot

T = TypeVar("T")


class Published:
    """A snapshot of every shard, all from one moment, and the single writes made since."""

    def __init__(
        self, shards: Sequence[tuple[Shard, Snapshot]], recent: list[Write], schema: Schema
    ) -> None:
        self.shards, self.recent, self.schema = shards, recent, schema

    @lazy
    def _with_recent(self) -> Sequence[tuple[Shard, Snapshot]]:
        """The recent writes are one more shard, which owns every vertex that they name."""
        if not self.recent:
            return self.shards
        shard = Shard(0, 1)
        shard.apply(Share(self.recent, None), self.schema)
        return [
            *((s, snapshot.under(self.schema)) for s, snapshot in self.shards),
            (shard, shard.snapshot()),
        ]

    def ask(self, function: Callable[..., T], *args: Any) -> list[T]:
        return [function(snapshot, shard, *args) for shard, snapshot in self._with_recent]

    def count_before(self, times: Int64s) -> Int64s:
        """An edge between two shards counts in both."""
        counts = [count_before(snapshot, times) for _, snapshot in self.shards]
        return sum(counts, np.sort([write[0] for write in self.recent]).searchsorted(times))

    def excerpts(self, start: int, end: int) -> list[Excerpt]:
        found = [Excerpt.between(snapshot, shard, start, end) for shard, snapshot in self.shards]
        if writes := [write for write in self.recent if start <= write[0] < end]:
            found.append(Excerpt.of_writes(writes, self.schema))
        return found
