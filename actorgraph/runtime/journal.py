"""A graph's writes, put in one order and carried to its partitions."""

from __future__ import annotations

import asyncio
import functools
import itertools
from collections import deque
from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import Any

import numpy as np

from actorgraph.errors import Error
from actorgraph.temporal.batch import SET, Batch, Write, split_batch, split_writes
from actorgraph.temporal.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.ids import IdKind
from actorgraph.temporal.properties import TEXT, VERTEX_TYPE
from actorgraph.temporal.schema import Schema

from .crew import Crew
from .partition import Partition
from .pool import SLICE

BATCH_WRITES = 2048
BACKLOG = 4  # batches on their way before a writer has to wait


class Journal:
    """Batches of writes, commits of loads and snapshots pass through one queue, each reaching all
    partitions before the next. So a snapshot is the same cut everywhere, and is fixed the moment
    that it is asked for.
    """

    def __init__(self, crew: Crew, key: str) -> None:
        self.crew, self.key = crew, key
        self.schema = Schema()
        self.earliest, self.latest = NEVER, TIMELESS  # of activity, timeless events aside
        self.number = 0  # events so far
        self.refusal: str | None = None  # why it takes nothing more
        self._pending: list[Write] = []
        self._queue: deque[tuple[Callable[[], Awaitable[Any]], asyncio.Future[Exception | None]]]
        self._queue = deque()
        self._pump: asyncio.Task[None] | None = None
        self._fault: Exception | None = None
        self._loads = itertools.count()
        self._next_pause = 0.0
        self._enqueue(self._to_all(Partition.create))

    def check_open(self) -> None:
        if self.refusal is not None:
            raise Error(self.refusal) from self._fault

    def append(self, write: Write, schema: Schema) -> bool:
        """Take a write that `schema` admits. True if the writer should now await `give_way`."""
        if self.refusal is not None:
            self.check_open()
        self.schema = schema
        self.number += 1
        self._pending.append(write)
        time = write[0]
        if write[2] != SET and time != TIMELESS:
            if time > self.latest:
                self.latest = time
            if time < self.earliest:
                self.earliest = time
        return len(self._pending) >= BATCH_WRITES or perf_counter() > self._next_pause

    async def give_way(self) -> None:
        if len(self._pending) >= BATCH_WRITES:
            self._send_pending()
        if len(self._queue) > BACKLOG:
            await _outcome(self._queue[-BACKLOG][1])
        else:
            await asyncio.sleep(0)
        self._next_pause = perf_counter() + SLICE

    async def flush(self) -> None:
        self.check_open()
        self._send_pending()
        if self._queue:
            await _outcome(self._queue[-1][1])

    def begin_job(self, job: str, parallelism: int | None) -> Callable[[], Awaitable[None]]:
        """Fix the job's snapshot now. Awaiting the result's call waits for the partitions."""
        self.check_open()
        self._send_pending()
        begun = self._enqueue(self._to_all(Partition.begin_job, job, parallelism))
        return functools.partial(_outcome, begun)

    async def load(self, batches: list[Batch], clock: Clock | None) -> None:
        """Stage the rows beside other work, then commit them as one write. Empties `batches`."""
        self.check_open()
        batches[:] = [batch for batch in batches if len(batch)]
        if not batches:
            return
        admit = _admission(batches[0], clock)
        admit(self.schema)
        load, crew, rows, times = next(self._loads), self.crew, 0, [NEVER, TIMELESS]
        try:
            await _outcome(self._enqueue(self._to_all(Partition.begin_load, load)))
            while batches:
                batch = batches.pop(0)
                parts = await crew.pool.run(_prepare, batch, rows, crew.count, times)
                calls = [(k, Partition.stage, (self.key, load, *p)) for k, p in enumerate(parts)]
                await crew.desk.ask(None, calls)
                rows += len(batch)
                self.check_open()
            await self._to_all(Partition.arrange, load)()
            self.check_open()
            schema = admit(self.schema)
        except BaseException:
            self.check_open()
            self._enqueue(self._to_all(Partition.abandon_load, load))
            raise
        self._send_pending()
        commit = self._enqueue(self._to_all(Partition.commit, load, self.number, schema))
        self.schema, self.number = schema, self.number + rows
        self.earliest, self.latest = min(self.earliest, times[0]), max(self.latest, times[1])
        await _outcome(commit)

    async def close(self, refusal: str) -> None:
        """Let the partitions drop their shards. Running jobs keep their snapshots."""
        self.refusal, self._pending = refusal, []
        await asyncio.shield(self._enqueue(self._to_all(Partition.drop)))

    def _to_all(self, function: Callable[..., Awaitable[None]], *args: Any) -> Any:
        return functools.partial(self.crew.ask_all, None, function, self.key, *args)

    def _send_pending(self) -> None:
        if self._pending:
            self._enqueue(functools.partial(self._apply, self._pending, self.schema))
            self._pending = []

    async def _apply(self, writes: list[Write], schema: Schema) -> None:
        parts = await self.crew.pool.run(split_writes, writes, schema.ids, self.crew.count)
        calls = [(k, Partition.apply, (self.key, part, schema)) for k, part in enumerate(parts)]
        await self.crew.desk.ask(None, calls)

    def _enqueue(self, action: Callable[[], Awaitable[Any]]) -> asyncio.Future[Exception | None]:
        self._queue.append((action, asyncio.get_running_loop().create_future()))
        if self._pump is None:
            self._pump = asyncio.create_task(self._carry())
        return self._queue[-1][1]

    async def _carry(self) -> None:
        while self._queue:
            action, done = self._queue[0]
            try:
                await action()
            except Exception as error:
                # Some shards may have taken what others have not, so no later answer is safe.
                self._fault = Error(f"a write did not reach every partition: {error!r}")
                self._fault.__cause__ = error
                self.refusal = f"{self._fault} Drop the graph and load it again."
            self._queue.popleft()
            done.set_result(self._fault)
        self._pump = None


async def _outcome(done: asyncio.Future[Exception | None]) -> None:
    fault = done.result() if done.done() else await asyncio.shield(done)
    if fault is not None:
        raise fault


def _admission(first: Batch, clock: Clock | None) -> Callable[[Schema], Schema]:
    """What a load does to the schema, which other writes may change while it is staged."""
    kind, vertex, time = IdKind.of(first.src), first.src[0].as_py(), int(first.time[0])
    of_edges = first.dst is not None
    types = {key: column.type for key, column in first.properties.items()}
    if first.types is not None and not of_edges:
        types[VERTEX_TYPE] = TEXT

    def admit(schema: Schema) -> Schema:
        schema = schema.with_ids(kind, vertex)
        if clock is not None:
            schema = schema.with_clock(clock, clock.decode(time))
        for key, holds in types.items():
            schema = schema.with_property(key, holds, of_edges=of_edges)
        return schema

    return admit


def _prepare(batch: Batch, first_row: int, shards: int, times: list[int]) -> list[Any]:
    """Split a batch among the shards, and widen `times` to its activity."""
    if batch.action != SET:
        earliest = np.min(batch.time, where=batch.time != TIMELESS, initial=NEVER)
        times[:] = min(times[0], int(earliest)), max(times[1], int(batch.time.max()))
    return [(part, rows + first_row) for part, rows in split_batch(batch, shards)]
