"""`view.ask` and `index_select`: which way a question goes."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Collection, Sequence
from typing import Any

import attrs

from actorgraph.query.plan import Plan
from actorgraph.runtime.coordinator.supervisor import Limits, Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.temporal.history.arrivals import Arrivals, arrivals_in
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.id_set import IdSet
from actorgraph.temporal.values.ids import IdKind

from . import nearby
from .paging import of_pages
from .questions import UNANSWERED, Question, latest_table, of_table, on_the_loop, table_of
from .reads import Reader

_ALL = Selection()


def direct_selection(plan: Plan) -> Selection | None:
    """That of a view whose questions need nothing but a cursor."""
    return None if plan.stages or plan.required or not nearby.is_direct(plan[0]) else plan[0]


async def ask_directly(
    journal: Journal, selection: Selection, question: Question, keys: Sequence[str], large: bool
) -> Any:
    table, number, schema = journal.event_table(), journal.number, journal.schema
    if table is None:
        table, summary = await latest_table(journal)
        if table is None:
            return UNANSWERED
        number, schema = summary.number, summary.schema
    pool = journal.group.pool
    return await of_table(pool, table, number, schema, selection, question, keys, large)


async def ask_shards(
    journal: Journal, plan: Plan, question: Question, keys: Sequence[str], number: int = NEVER
) -> Any:
    """About the graph as it stood when it had so many events."""
    as_of = attrs.evolve(journal.summary(), number=number) if number < journal.number else None
    job = uuid.uuid4().hex
    async with Supervisor(journal, job, Limits(), as_of, reads_here=False) as supervisor:
        reader = Reader(supervisor, plan)
        await supervisor.supervised(reader.scheduler.check_required)
        return await supervisor.supervised(functools.partial(of_pages, reader, question, keys))


async def arrivals(journal: Journal, first: int, end: int, keys: Collection[str]) -> Arrivals:
    """Once those writes are on disk, if there is one."""
    ids, pool = (journal.schema.ids or IdKind.INTEGER).arrow_type, journal.group.pool
    if journal.group.shares_memory:
        present = (await journal.sighting(None)()).present

        def read() -> Arrivals:
            parts = [
                arrivals_in(snapshot, shard, first, end, keys) for shard, snapshot in present.shards
            ]
            recent = Arrivals.of_writes(present.writes[:], first, end, keys, ids)
            return Arrivals.joined([recent, *(part for part in parts if part.src.type == ids)])

        return await pool.run(read)
    async with Supervisor(journal, uuid.uuid4().hex, Limits(), reads_here=False) as supervisor:

        async def fetch() -> list[Arrivals]:
            return await (await supervisor.partitions()).ask_shards(arrivals_in, first, end, keys)

        return await pool.run(Arrivals.joined, await supervisor.supervised(fetch))


async def ask_window(reader: Reader, question: Question, keys: Sequence[str]) -> Any:
    """On a job's snapshot."""
    supervisor, selection = reader.supervisor, reader.plan[reader.window]
    seen, summary = supervisor.sighting, supervisor.summary
    table = None
    if seen is not None and not reader.plan.stages and nearby.is_direct(selection):
        table = await table_of(supervisor.journal, seen)
    required = reader.scheduler.unchecked
    if table is not None and required and not any(isinstance(ids, IdSet) for ids in required):
        listed = [id for ids in required if not isinstance(ids, IdSet) for id in ids]

        def all_have_edges(index: Any) -> bool:
            return all(nearby.has_edge(index.table, index.vertex(id)) for id in listed)

        if on_the_loop(table, summary.number, summary.schema, _ALL, all_have_edges) is True:
            reader.scheduler.unchecked = []
    await supervisor.supervised(reader.scheduler.check_required)
    if table is not None:
        asked = table, summary.number, summary.schema, selection, question, keys, False
        if (answer := await of_table(supervisor.group.pool, *asked)) is not UNANSWERED:
            return answer
    return await supervisor.supervised(functools.partial(of_pages, reader, question, keys))
