"""How many crashes in a row each kept job has been running at."""

from __future__ import annotations

import contextlib

from actorgraph import Engine
from actorgraph.errors import Error, StorageError

MOST = 3  # after which the job is taken for their cause


class Crashes:
    """A crash is written down in advance, and taken back when the daemon stops in good order.

    A disk that cannot take a count fails no job.
    """

    def __init__(self, engine: Engine) -> None:
        self._run = engine.off_loop
        self._records = None if engine.path is None else engine.records("daemon/crashes")
        self._counts: dict[str, int] = {}

    async def restore(self, jobs: list[str]) -> None:
        if self._records is not None:
            for id in await self._run(self._records.open):
                self._counts[id] = 0
                with contextlib.suppress(StorageError):
                    self._counts[id] = await self._run(self._records.read, id)
            for id in self._counts.keys() - set(jobs):
                await self.forget(id)

    def too_many(self, id: str) -> bool:
        return self._counts.get(id, 0) >= MOST

    async def running(self, id: str) -> None:
        if self._records is not None:
            self._counts[id] = count = self._counts.get(id, 0) + 1
            with contextlib.suppress(StorageError):
                await self._run(self._records.add, id, count)

    async def forget(self, id: str) -> None:
        if self._records is not None and self._counts.pop(id, None) is not None:
            with contextlib.suppress(Error):
                await self._run(self._records.remove, id)
