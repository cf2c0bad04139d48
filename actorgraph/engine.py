"""The engine: the owner of every graph, task and thread."""

from __future__ import annotations

import asyncio
import itertools
import os
from collections.abc import Coroutine
from typing import Any, Self

import pyarrow as pa

from actorgraph.errors import Error, InputError
from actorgraph.graph import Graph
from actorgraph.job import Job, Jobs
from actorgraph.pending import Pending
from actorgraph.runtime.cleanup import finish
from actorgraph.runtime.crew import Crew
from actorgraph.runtime.journal import Journal

MAX_PARTITIONS = 1024


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Engine:
    """Use it with `async with`. It runs on the caller's loop, and leaves no task or thread behind.

    Graphs live in memory. `partitions` defaults to the cores that this process may use.
    """

    def __init__(self, *, partitions: int | None = None) -> None:
        if partitions is not None and not (
            type(partitions) is int and 0 < partitions <= MAX_PARTITIONS
        ):
            raise InputError(f"partitions is from 1 to {MAX_PARTITIONS}, not {partitions!r}.")
        self.partitions = partitions or usable_cores()
        self._crew: Crew | None = None
        self._graphs: dict[str, Graph] = {}
        self._keys = itertools.count()
        self._jobs = Jobs()

    async def __aenter__(self) -> Self:
        if self._crew is not None:
            raise Error("this engine is already open. Share it rather than entering it again.")
        self._crew = Crew(self.partitions)
        try:
            # Arrow's first array imports pandas where that is installed: not on the loop.
            await self._crew.pool.run(pa.array, [0])
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        crew, self._crew = self._crew, None
        if crew is not None:
            await finish(self._close(crew))

    async def _close(self, crew: Crew) -> None:
        journals = [self._graphs.pop(name)._journal for name in list(self._graphs)]
        closing = [journal.close("the engine has been closed.") for journal in journals]
        await asyncio.gather(*closing, self._jobs.cancel_all())
        await crew.close()

    def _open_crew(self) -> Crew:
        if self._crew is None:
            raise Error("the engine is not open. Use it inside `async with Engine() as engine:`.")
        return self._crew

    def graph(self, name: str) -> Coroutine[Any, Any, Graph]:
        """Await it for the graph of this name, which is made if there is none."""
        return Pending(self._graph(name), f"engine.graph({name!r})")

    async def _graph(self, name: str) -> Graph:
        crew = self._open_crew()
        if not isinstance(name, str) or not name:
            raise InputError(f"cannot use {name!r} as a graph's name: expected text.")
        if name not in self._graphs:
            self._graphs[name] = Graph(name, Journal(crew, str(next(self._keys))), self._jobs)
        return self._graphs[name]

    def graphs(self) -> list[str]:
        return sorted(self._graphs)

    async def drop(self, name: str) -> None:
        """Remove a graph. Jobs that have started on it finish on their snapshots."""
        self._open_crew()
        if name not in self._graphs:
            raise InputError(f"there is no graph {name!r}. There are: {self.graphs()}.")
        await self._graphs.pop(name)._journal.close(f"the graph {name!r} has been dropped.")

    def jobs(self) -> list[Job]:
        """Those that are running, and those that have ended and are still held by someone."""
        return list(self._jobs.by_id.values())

    def job(self, id: str) -> Job:
        job = self._jobs.by_id.get(id)
        if job is None:
            raise InputError(f"there is no job {id!r}. One that has ended lasts while it is held.")
        return job
