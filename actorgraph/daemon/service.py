"""The app's own state, from its start to its end, and compiling before the first request."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Sequence
from typing import Any

from actorgraph import Engine, Error
from actorgraph.catalogue import warming

from .configuration import GraphSetup
from .following import Following
from .job_queue import JobQueue
from .job_request import JobRequest
from .metrics import Metrics
from .queued_job import JobSpec
from .uploads import Uploads

_log = logging.getLogger("actorgraph.daemon")


class Service:
    def __init__(
        self, engine: Engine, jobs: JobQueue, warm: Sequence[str], setups: list[GraphSetup]
    ) -> None:
        self.uploads, self.following = Uploads(engine), Following(engine, setups)
        self.metrics = Metrics(engine, jobs, self.uploads, self.following)
        self._engine, self._jobs, self._warm = engine, jobs, warm
        self._starting: asyncio.Task[None] | None = None
        self._warming: asyncio.Task[None] | None = None

    @property
    def status(self) -> str:
        if self._jobs.stopping or not self._engine.is_open:
            return "stopping"
        if self._engine.trouble is not None:  # it names addresses, so it is not for just anyone
            return "disconnected"
        if not self.following.is_sound:
            return "source_failed"
        return "ready" if self._warming is None or self._warming.done() else "warming"

    async def start(self) -> None:
        """Once, however often it is called."""
        if self._starting is None:
            if not self._engine.is_open:
                raise Error("the engine is not open. Serve the app inside `async with engine:`.")
            self._starting = asyncio.create_task(self._start())
        if not self._starting.done():
            await asyncio.shield(self._starting)
        self._starting.result()

    async def _start(self) -> None:
        await self.following.start()
        if self._warm:
            self._warming = asyncio.create_task(warm_up(self._engine, self._warm))
        self.metrics.watch_loop()
        await self._engine.off_loop(self.uploads.clear)
        await self._jobs.recover(self._work)

    async def _work(self, request: Any) -> JobSpec:
        return await JobRequest.model_validate(request).work(self._engine)

    async def until_warm(self) -> None:
        if self._warming is not None:
            await asyncio.wait([self._warming])

    async def close(self) -> None:
        await self.following.close()
        await self._jobs.close()
        if self._warming is not None:
            self._warming.cancel()
        await self.until_warm()


async def warm_up(served: Engine, names: Sequence[str]) -> None:
    """On an engine of its own, so that nobody sees its graphs. Kernels belong to a process."""
    partitions = 2 if served.cluster is None else served.partitions
    async with Engine(partitions=partitions, cluster=served.cluster) as engine:
        async for name, fault in warming.warm_up(engine, names):
            if fault is not None:
                _log.warning("cannot warm up %s, so its first job compiles it: %s", name, fault)
