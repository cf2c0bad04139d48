"""What a destination for rows has to offer."""

from __future__ import annotations

from collections.abc import Awaitable
from typing import Protocol, runtime_checkable

import pyarrow as pa


class SinkWriter(Protocol):
    """Takes one job's rows. It gets one call at a time, and last `commit` or `abort`.

    Each method may be a plain def, which runs on one of the engine's threads and may block, or an
    async def, which runs on the loop.
    """

    def write(self, partition: int, rows: pa.Table) -> Awaitable[None] | None:
        """Some rows of one partition. Every window gives at least one call, perhaps with no rows.

        A later window may have columns that earlier ones lacked, or had only nulls in, and floats
        where they had ints.
        """

    def commit(self) -> Awaitable[None] | None:
        """All rows have been written. The job is done when this returns."""

    def abort(self) -> Awaitable[None] | None:
        """The job failed or was canceled, perhaps inside `write` or `commit`."""


@runtime_checkable
class Sink(Protocol):
    def open(self, job_id: str, partitions: int) -> SinkWriter | Awaitable[SinkWriter]:
        """Called once for each job, before any work; a def or an async def, as in `SinkWriter`."""
