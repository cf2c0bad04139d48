"""Asking a question of pages that the shards work out, a hop at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.index.pages import Pages
from actorgraph.runtime.coordinator.crew import Crew
from actorgraph.runtime.worker import reading
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.vertex_values import VertexValues, values_of
from actorgraph.temporal.values.id_set import id_array
from actorgraph.temporal.values.properties import EMPTY
from actorgraph.temporal.views import neighbourhood
from actorgraph.temporal.views.neighbourhood import Page

from .questions import UNANSWERED, Question, on_a_thread
from .reads import Reader

MOST_ROUNDS = 32  # a deeper search fetches the whole view instead


async def of_pages(reader: Reader, question: Question, keys: Sequence[str]) -> Any:
    """About the reader's window."""
    supervisor, plan = reader.supervisor, reader.plan
    schema, pool = supervisor.summary.schema, supervisor.group.pool
    if not plan.stages:
        crew = await supervisor.partitions()
        selection = await reader.scheduler.near.resolved(crew, plan[reader.window])
        pages = Pages(schema, selection, keys)
        for _ in range(MOST_ROUNDS):
            answer = await on_a_thread(pool, await pool.run(pages.index), question)
            if answer is not UNANSWERED:
                return answer
            await _fetch(crew, pages, selection, keys)
            await _fetch_values(reader, pages)
    (parts,) = await reader.ask((reading.whole_page, keys))
    pages = Pages(schema, reader.progress.selection, keys)
    await pool.run(pages.fill, *zip(*parts, strict=True))
    while (answer := await on_a_thread(pool, await pool.run(pages.index), question)) is UNANSWERED:
        await _fetch_values(reader, pages)  # or it has named an id that has no event here
    return answer


async def _fetch(crew: Crew, pages: Pages, selection: Selection, keys: Sequence[str]) -> None:
    view, found = attrs.evolve(selection, ids=None), list[Page]()
    allowed = None if selection.ids is None else await crew.run(id_array, selection.ids, pages.kind)
    for wanted in await crew.run(lambda: list(pages.wanted())):
        found += await crew.ask_shards(neighbourhood.page_of, view, *wanted, keys)
    if pages.unsure:
        ids = await crew.run(id_array, pages.unsure, pages.kind)
        hops = await crew.ask_shards(neighbourhood.hop, view, ids, "out")
        pages.present |= dict.fromkeys(pages.unsure, False)
        for hop in hops:
            held = hop.present if allowed is None else _among(hop.present, allowed)
            pages.present |= dict.fromkeys(held.to_pylist(), True)
    if found and view.tests_vertices:
        ends = await crew.run(_ends_of, found)
        passing = pa.concat_arrays(await crew.ask_shards(neighbourhood.passing, view, ends))
        allowed = passing if allowed is None else await crew.run(_among, passing, allowed)
    await crew.run(
        lambda: pages.add(found if allowed is None else [_inside(p, allowed) for p in found])
    )


async def _fetch_values(reader: Reader, pages: Pages) -> None:
    kinds, end = reader.supervisor.summary.schema.vertex_properties, reader.plan[reader.window].end
    for key, wanted in pages.unvalued.items():
        crew = await reader.supervisor.partitions()
        ids = await crew.run(lambda some: pa.concat_arrays(some).unique(), wanted)
        parts = await crew.ask_shards(values_of, key, kinds.get(key, EMPTY), ids, end)
        pages.values[key] = ids, await crew.run(VertexValues.joined, parts)


def _among(ids: pa.Array, allowed: pa.Array) -> pa.Array:
    return ids.filter(pc.is_in(ids, allowed))


def _ends_of(pages: list[Page]) -> pa.Array:
    return pa.concat_arrays(
        [ends for events, _ in pages for ends in (events.src, events.dst)]
    ).unique()


def _inside(page: Page, allowed: pa.Array) -> Page:
    both = pc.and_(pc.is_in(page.events.src, allowed), pc.is_in(page.events.dst, allowed))
    rows = np.flatnonzero(both.to_numpy(zero_copy_only=False))
    return Page(page.events.take(rows), page.numbers[rows])
