"""`view.ask` and `index_select`: which way a question goes."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from actorgraph.query.plan import Plan
from actorgraph.runtime.coordinator.supervisor import Limits, Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.values.id_set import IdSet

from . import nearby
from .paging import of_pages
from .questions import UNANSWERED, Question, latest_table, of_table, on_the_loop, table_of
from .reads import Reader

_ALL = Selection()


def direct_selection(plan: Plan) -> Selection | None:
    """That of a view whose questions need nothing but a cursor."""
    return None if plan.stages or plan.required or not nearby.is_direct(plan[0]) else plan[0]


async def ask(
    journal: Journal,
    selection: Selection | None,
    planned: Callable[[], Plan],
    question: Question,
    keys: Sequence[str],
    large: bool,
) -> Any:
    if selection is not None:
        table, number, schema = journal.event_table(), journal.number, journal.schema
        if table is None and (found := await latest_table(journal))[0] is not None:
            table, number, schema = found[0], found[1].number, found[1].schema
        if table is not None:
            asked = table, number, schema, selection, question, keys, large
            if (answer := await of_table(journal.group.pool, *asked)) is not UNANSWERED:
                return answer
    plan = planned()
    async with Supervisor(journal, uuid.uuid4().hex, Limits(), reads_here=False) as supervisor:
        reader = Reader(supervisor, plan)
        await supervisor.supervised(reader.scheduler.check_required)
        return await supervisor.supervised(functools.partial(of_pages, reader, question, keys))


async def ask_window(reader: Reader, question: Question, keys: Sequence[str]) -> Any:
    """On a job's snapshot."""
    supervisor, selection = reader.supervisor, reader.plan[reader.window]
    seen, summary = supervisor.sighting, supervisor.summary
    table = None
    if seen is not None and not reader.plan.stages and nearby.is_direct(selection):
        table = await table_of(supervisor.journal, seen)
    required = reader.scheduler.unchecked
    listed = [id for ids in required if not isinstance(ids, IdSet) for id in ids]
    if table is not None and required and not any(isinstance(ids, IdSet) for ids in required):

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
