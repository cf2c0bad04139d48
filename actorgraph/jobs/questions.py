"""Asking a question of a cursor: on the loop if it is small, and else on a thread."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, TypeAlias

import attrs

from actorgraph.index import layout as at
from actorgraph.index.event_index import EventIndex
from actorgraph.index.event_table import EventTable
from actorgraph.runtime.actors.pool import Pool
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.ingest.present import Sighting
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.kernels.compiling.waiting import Waiter, WouldWait, on_loop
from actorgraph.temporal.values.id_set import ids_of
from actorgraph.temporal.values.schema import Schema

from . import nearby

Question: TypeAlias = Callable[[EventIndex], Any]
Subgraph: TypeAlias = tuple[Selection, list[Excerpt]]

BUDGET = 20_000  # events that a question may visit on the loop
READS_BEFORE_INDEX = 8  # a graph that gets fewer local reads pays for no table, and no compiler
UNANSWERED: Any = object()

_can_read = False  # whether this process has the machine code of the engine's own questions


def on_the_loop(
    table: EventTable,
    number: int,
    schema: Schema,
    selection: Selection,
    question: Question,
    keys: Sequence[str] = (),
) -> Any:
    """UNANSWERED if it has run out of its budget, or met what a cursor cannot settle here."""
    if (index := table.on_loop) is None:
        index = table.on_loop = EventIndex(table, False, nearby.holds)
    index._begin(selection, schema, keys, number, BUDGET)
    on_loop.is_asking = True
    try:
        return index._answer(question, UNANSWERED)
    except WouldWait:
        return UNANSWERED
    finally:
        on_loop.is_asking = False


async def on_a_thread(pool: Pool, index: EventIndex, question: Question) -> Any:
    waiter = Waiter()

    def stop() -> None:
        index._words[at.STOP] = 1
        waiter.stop()

    how: Any = {"on_cancel": stop, "interruptible": True, "waiter": waiter}
    return await pool.run(index._answer, question, UNANSWERED, **how)


async def of_table(
    pool: Pool,
    table: EventTable,
    number: int,
    schema: Schema,
    selection: Selection,
    question: Question,
    keys: Sequence[str],
    large: bool,
) -> Any:
    """UNANSWERED if only the shards can tell."""
    if not large:
        answer = on_the_loop(table, number, schema, selection, question, keys)
        if answer is not UNANSWERED or table.head[at.TROUBLE] & at.DOUBTFUL:
            return answer
    index = EventIndex(table, True, nearby.holds)
    index._begin(selection, schema, keys, number, 0)
    return await on_a_thread(pool, index, question)


async def table_of(journal: Journal, seen: Sighting) -> EventTable | None:
    """None while much is yet to be indexed, or if the tail cannot take some write."""
    present = seen.present
    if present.table is None and seen.summary.schema.ids is not None:
        indexing = journal.indexer.index(present)
        if present.is_quick_to_index:
            await asyncio.wait([indexing])
    return present.table_up_to(seen.summary.number)


def reads_by_cursor(journal: Journal) -> bool:
    """The engine's own reads have another way, so they never wait for the compiler."""
    global _can_read
    journal.local_reads += 1
    if journal.local_reads <= READS_BEFORE_INDEX or not journal.group.shares_memory:
        return False
    _can_read = _can_read or all(each.is_warm for each in nearby.KERNELS)
    if not _can_read:
        journal.indexer.warm(nearby.KERNELS)
    return _can_read


async def latest_table(journal: Journal) -> tuple[EventTable | None, Any]:
    """With every write before this call, and the summary of the graph at that moment or later."""
    journal.check_open()
    for _ in range(2 if journal.group.shares_memory else 0):  # a tail may turn out to be stale
        seen = await journal.sighting(None)()
        table = await table_of(journal, seen)
        if table is not None or seen.present.table is None:
            if perf_counter() > journal.next_pause:  # many may have waited for one sync
                await journal.pause()
            return table, seen.summary
    return None, None


async def subgraph_of(
    pool: Pool, table: EventTable, summary: Summary, selection: Selection, most: int
) -> Subgraph | None:
    """The view with its vertices as ids, and its excerpts. None leaves both to the shards."""
    around, asked = selection.around, (table, summary.number, summary.schema)
    given = selection.ids if around is None else around.ids
    unturned = Selection(selection.reach, selection.end, edge_types=selection.edge_types)
    if not isinstance(given, frozenset) or selection.where or not given:
        return None
    within, reach = unturned, (list(given), 0, "out", 0)
    if around is not None:
        if selection.ids is not None or not nearby.is_direct(within := around.within):
            return None
        reach = list(given), around.hops, around.direction, BUDGET
        within = attrs.evolve(within, start=within.reach) if within.persistent else within
    vertices = on_the_loop(*asked, within, lambda index: nearby.around(index, *reach))  # type: ignore[arg-type]
    if vertices is None or vertices is UNANSWERED:
        return None

    def gather(index: EventIndex) -> Any:
        is_on_loop = index is table.on_loop
        ids = index.ids(vertices)
        found = nearby.excerpts(index, vertices, ids, BUDGET // 2 if is_on_loop else 4 * most, most)
        if found is None:
            return UNANSWERED if is_on_loop else None
        return attrs.evolve(selection, ids=ids_of(ids), around=None), found

    found = await of_table(pool, *asked, unturned, gather, (), False)
    return None if found is UNANSWERED else found
