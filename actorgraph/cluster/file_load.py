"""Loading a file that the workers can see: they read it, and send its rows to each other."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from actorgraph.errors import InputError, JobCanceled
from actorgraph.readers import Loaded, LoadProgress, LoadReport
from actorgraph.readers.bad_rows import BadRowError
from actorgraph.readers.portions import Fingerprint, Portion, agree, fingerprint, joined_reports
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.ingest.staging import LoadExtent, Scatter, SchemaChange
from actorgraph.runtime.partition.allocator import release_unused
from actorgraph.runtime.partition.partition import Partition
from actorgraph.temporal.values.schema import Schema

_PROGRESS_EVERY = 0.1  # seconds


class Order(NamedTuple):
    read: Callable[..., Loaded]
    label: str
    options: Any


class _Read(NamedTuple):
    report: LoadReport
    choices: dict[Any, Any]
    outlines: list[SchemaChange]


class FileLoad:
    """Every partition reads a portion of Parquet. One reads any other format, and also Parquet
    whose portions cannot be understood apart, such as dates that only one of them shows to be
    day-first. So the outcome is always that of reading it whole.
    """

    def __init__(
        self, journal: Journal, order: Order, watch: Callable[[LoadProgress], Any] | None
    ) -> None:
        self._journal, self._order, self._watch = journal, order, watch
        self._path = Path(os.path.abspath(os.path.expanduser(order.label)))
        self._outlines: list[SchemaChange] = []
        self._divisible = False
        self.report = LoadReport(0)

    async def is_possible(self) -> bool:
        """Whether all workers see the same file there, and this process sees no other."""
        group = self._journal.group
        if not self._order.label:
            return False
        await group.whole()
        theirs = set(await group.ask_all(None, _fingerprint, self._path))
        ours = await group.pool.run(fingerprint, self._path)
        if ours is None and Path(self._order.label).is_absolute():
            ours = next(iter(theirs))
        # No portion could tell that an id is at both ends, and so has two types.
        is_typed = any(map(self._order.options.get, ("src_type", "dst_type")))
        self._divisible = ours is not None and ours.divisible and not is_typed
        return ours is not None and theirs == {ours}

    def admit(self, schema: Schema) -> Schema:
        for outline in self._outlines:
            schema = outline.admit(schema)
        return schema

    async def stage(self, load: int) -> LoadExtent:
        journal, count = self._journal, self._journal.group.count
        outcomes = await self._read(load, count if self._divisible else 1)
        reads = [outcome for outcome in outcomes if isinstance(outcome, _Read)]
        faults = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
        if faults and (len(outcomes) == 1 or isinstance(faults[0], BadRowError)):
            raise faults[0]
        if faults or not agree([read.choices for read in reads]):
            await journal.group.ask_all(None, _put_down, journal.key, load)
            self._divisible = False
            return await self.stage(load)
        self.report = joined_reports([read.report for read in reads])
        self._outlines = [outline for read in reads for outline in read.outlines]
        self.admit(journal.schema)
        if self._watch is not None:
            self._watch(LoadProgress(self.report.rows, 1.0))
        calls, first_row = [], 0
        for k, read in enumerate(reads):
            calls.append((k, _scatter, (journal.key, load, first_row)))
            first_row += read.report.rows
        return sum(await journal.group.coordinator.ask(None, calls), LoadExtent())

    async def _read(self, load: int, readers: int) -> Sequence[_Read | InputError]:
        journal, coordinator = self._journal, self._journal.group.coordinator
        given = journal.key, load, self._order, journal.schema
        calls = [(k, _read, (*given, Portion(self._path, k, readers))) for k in range(readers)]
        reading = spawn(coordinator.ask(None, calls))
        try:
            while self._watch is not None and not reading.done():
                asked = [(k, _progress, (journal.key, load)) for k in range(readers)]
                self._watch(_overall(await coordinator.ask(None, asked)))
                await asyncio.wait([reading], timeout=_PROGRESS_EVERY)
            return await reading
        finally:
            reading.cancel()
            await asyncio.gather(reading, return_exceptions=True)


def _overall(parts: list[LoadProgress | None]) -> LoadProgress:
    begun = [part for part in parts if part is not None]
    fractions = [part.fraction for part in begun if part.fraction is not None]
    fraction = sum(fractions) / len(parts) if fractions else None
    return LoadProgress(sum(part.rows for part in begun), fraction)


async def _fingerprint(partition: Partition, path: Path) -> Fingerprint | None:
    return await partition.pool.run(fingerprint, path)


async def _read(
    partition: Partition, graph: str, number: int, order: Order, schema: Schema, portion: Portion
) -> _Read | InputError:
    load = partition.handle(graph).load(number)

    def watch(update: LoadProgress) -> None:
        if load.abandoned:
            raise JobCanceled("the load was canceled.")
        load.progress = update

    try:
        loaded = await partition.pool.run(
            order.read, order.label, schema, order.options, watch, portion, on_cancel=load.abandon
        )
    except InputError as error:
        return error
    load.in_hand = [batch for batch in loaded.batches if len(batch)]
    outlines = [SchemaChange.of(batch, loaded.clock) for batch in load.in_hand]
    return _Read(loaded.report, loaded.choices, outlines)


async def _progress(partition: Partition, graph: str, number: int) -> LoadProgress | None:
    return partition.handle(graph).load(number).progress


async def _put_down(partition: Partition, graph: str, number: int) -> None:
    partition.handle(graph).load(number).in_hand = []
    await partition.pool.run(release_unused)


async def _scatter(partition: Partition, graph: str, number: int, first_row: int) -> LoadExtent:
    held = partition.handle(graph)
    scatter = Scatter(partition, partition.pool, partition.count, graph, lambda: None)
    return await scatter.send(number, held.load(number).in_hand, first_row)
