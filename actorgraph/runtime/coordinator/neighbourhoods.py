"""Finding the vertices of an `around`, and the events of a subgraph, with no window open."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.selection import Neighbourhood, Selection
from actorgraph.temporal.values.id_set import Ids, IdSet, id_array, ids_of
from actorgraph.temporal.values.ids import Id, IdKind
from actorgraph.temporal.views import neighbourhood

from .crew import Crew


class Neighbourhoods:
    """A breadth-first search asks the shards once a hop. Each reads only its own vertices."""

    def __init__(self, kind: IdKind | None) -> None:
        self._is_empty, self._kind = kind is None, kind or IdKind.INTEGER
        self._last: tuple[Neighbourhood, Ids] | None = None  # a sweep may ask for each window

    async def require(self, crew: Crew, *collections: Sequence[Id] | IdSet) -> None:
        for given in () if self._is_empty else filter(None, collections):
            ids = await self._array(crew, given)
            held = np.logical_or.reduce(await crew.ask_shards(neighbourhood.ever_held, ids))
            if not held.all():
                vertex = ids[int(held.argmin())].as_py()
                raise InputError(f"the graph has never held the vertex {vertex!r}. Check its id.")

    async def resolved(self, crew: Crew, selection: Selection) -> Selection:
        """The same view, with `ids` in the place of `around`."""
        around, last = selection.around, self._last
        if around is None:
            return selection
        if last is None or last[0] != around:
            last = self._last = around, await self._search(crew, around)
        ids = last[1] if selection.ids is None else last[1] & selection.ids
        return attrs.evolve(selection, ids=ids, around=None)

    async def excerpts(self, crew: Crew, selection: Selection, most: int) -> list[Excerpt] | None:
        """Those of a subgraph, unless it has more than `most` events."""
        if selection.ids is None or len(ids := await self._array(crew, selection.ids)) > most:
            return None
        view = attrs.evolve(selection, ids=None)
        found = await crew.ask_shards(neighbourhood.local_excerpt, view, ids, most)
        excerpts = [excerpt for excerpt in found if excerpt is not None]
        events = sum(len(run) for each in excerpts for run in (*each.edges, *each.vertices))
        return excerpts if len(excerpts) == len(found) and events <= most else None

    async def _search(self, crew: Crew, around: Neighbourhood) -> Ids:
        view, frontier = (
            await self.resolved(crew, around.within),
            await self._array(crew, around.ids),
        )
        allowed = None if view.ids is None else await self._array(crew, view.ids)
        view, reached, asked = attrs.evolve(view, ids=None), [frontier[:0]], [frontier]
        if allowed is not None:
            frontier = await crew.run(_new, [frontier], [frontier[:0]], allowed)
        for left in reversed(range(max(around.hops, 1))):
            hops = await crew.ask_shards(neighbourhood.hop, view, frontier, around.direction)
            reached += [hop.present for hop in hops]
            found = [frontier[:0], *(hop.neighbours for hop in hops)]
            if not left and allowed is None:  # repeats do no harm now
                frontier = await crew.run(pa.concat_arrays, found)
                break
            frontier = await crew.run(_new, found, asked, allowed)
            asked.append(frontier)
            if not len(frontier):
                break
        if around.hops and len(frontier) and view.tests_vertices:
            reached += await crew.ask_shards(neighbourhood.passing, view, frontier)
        elif around.hops:
            reached.append(frontier)
        return await crew.run(lambda: ids_of(pa.concat_arrays(reached)))

    async def _array(self, crew: Crew, ids: Sequence[Id] | Ids) -> pa.Array:
        if isinstance(ids, IdSet):
            return await crew.run(ids.array, self._kind)
        return id_array(ids, self._kind)


def _new(found: list[pa.Array], known: list[pa.Array], allowed: pa.Array | None) -> pa.Array:
    ids = pa.concat_arrays(found).unique()
    new = pc.invert(pc.is_in(ids, pa.concat_arrays(known)))
    return ids.filter(new if allowed is None else pc.and_(new, pc.is_in(ids, allowed)))
