from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import (
    Algorithm,
    Duration,
    EventIndex,
    GlobalState,
    Part,
    SliceIndex,
    Table,
    Time,
    TimeSlice,
    VertexRef,
    View,
)

from .. import _seeds, _validators
from .._events import FOREVER
from .._timelines import check_free, check_known
from .search import Walks, walks

_COLUMNS = ("reached_at", "hops", "path", "times")


@attrs.frozen
class TemporalPaths(Algorithm):
    """Follow the walks in time order from `seeds`, or to them, and give each vertex's earliest.

    An event follows the one before at or after (`strict`: after) its time, and within `max_wait`.
    Of the walks that arrive earliest, it gives one with the fewest hops. With `direction="in"` it
    runs back in time, and finds the latest departure instead.

    There is a row for each vertex reached, with `reached_at`, `hops`, `path` and `times`.

    Args:
        seeds: An id, or a list of them. One that the graph has never held is an error.
        direction: "out" asks where it went, and "in" where it came from.
        max_hops: The most events in a walk.
        max_wait: The most time between two of them: an int for ticks, and a `timedelta` or text for
            dates.
        strict: Whether an event must be later than the one before, rather than no earlier.
        properties: Those of a walk's events, which each add a list column, beside `times`.
        stop: Ids that a walk may reach, but does not go on from.

    Example:
        >>> for time, src, dst in [(2, "a", "b"), (1, "b", "c"), (5, "b", "d")]:
        ...     await graph.add_edge(time, src, dst)
        >>> result = await graph.execute(TemporalPaths("a"))
        >>> result.to_dict("path")
        {'a': ['a'], 'b': ['a', 'b'], 'd': ['a', 'b', 'd']}
    """

    seeds: tuple[VertexRef, ...] = attrs.field(
        converter=_validators.as_tuple, validator=_validators.vertex_ids
    )
    direction: Literal["out", "in"] = attrs.field(
        default="out", validator=_validators.one_of("out", "in")
    )
    max_hops: int | None = attrs.field(default=None, validator=_validators.whole(0, optional=True))
    max_wait: Duration | None = attrs.field(
        default=None, validator=_validators.duration(optional=True)
    )
    strict: bool = attrs.field(default=False, validator=_validators.one_of(False, True))
    properties: tuple[str, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.names
    )
    stop: tuple[VertexRef, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.vertex_ids
    )

    def __attrs_post_init__(self) -> None:
        check_free("TemporalPaths", self.properties, ("id", *_COLUMNS))

    def execute_directly(self, graph: View) -> Table:
        """It costs the events that the search visits, and opens no window."""
        wait = (
            None
            if self.max_wait is None
            else functools.partial(graph.encode, self.max_wait, Duration)
        )
        question = functools.partial(self._rows, wait)
        return graph.require(self.seeds).index_select(question, self.properties)

    def apply(self, graph: View) -> View:
        return graph.require(self.seeds).partition_step(self.spread, whole=True)

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self._reached)

    def _search(self, table: int, seeds: Any, stops: Any, wait: int | None, ordered: Any) -> Walks:
        seeds, stops = (np.array(sorted({*given} - {-1}), np.int64) for given in (seeds, stops))
        hops = FOREVER if self.max_hops is None else min(int(self.max_hops), FOREVER)
        return walks(table, seeds, stops, self.direction == "in", hops, wait, self.strict, ordered)

    def _rows(self, wait: Callable[[], int] | None, index: EventIndex) -> pa.Table:
        def ordered(vertices: np.ndarray) -> np.ndarray:
            return pc.array_sort_indices(index.ids(vertices)).to_numpy().view(np.int64)

        seeds = [index.vertex(seed) for seed in self.seeds if index.holds(seed)]
        stops = map(index.vertex, self.stop)
        found = self._search(index.table, seeds, stops, wait() if wait and seeds else None, ordered)
        for key in self.properties if len(found.events) else ():
            check_known(key, index.property_types)
        ends = np.append(0, found.hops.cumsum())
        columns = {
            "id": index.ids(found.vertices),
            "reached_at": pa.array(found.reached_at, index.clock, mask=found.hops == 0),
            "hops": pa.array(found.hops),
            "path": _lists(ends + np.arange(len(ends)), index.ids(found.path)),
            "times": _lists(ends, pa.array(found.times, index.clock)),
        }
        columns |= {key: _lists(ends, index.values(key, found.events)) for key in self.properties}
        return pa.Table.from_arrays(list(columns.values()), list(columns))

    async def spread(self, whole: Part, state: GlobalState) -> None:
        events = await TimeSlice.of(whole, self.properties)
        index, bounded = SliceIndex(whole, events), self.max_wait is not None and state.vertex_count
        wait = int(whole.encode(self.max_wait, Duration)) if bounded else None
        seeds = np.flatnonzero(_seeds.marked(whole, self.seeds)[whole.own])
        found = self._search(
            index.table, whole.own[seeds], whole.slots_of(self.stop), wait, np.argsort
        )
        hops, reached_at = np.full((2, whole.size), -1)
        hops[found.vertices], reached_at[found.vertices] = found.hops, found.reached_at
        hops, reached_at = hops[whole.own], reached_at[whole.own]
        ends = np.append(0, hops.clip(min=0).cumsum())
        whole.set_state("reached_at", np.ma.masked_array(reached_at, hops <= 0), Time)
        whole.set_state("hops", np.ma.masked_array(hops, hops < 0))
        path = _lists(np.append(0, (hops + 1).cumsum()), whole.refs[found.path])
        whole.set_state("path", path, VertexRef)
        whole.set_state("times", _lists(ends, found.times), Time)
        for key, column in zip(self.properties, events.values, strict=True):
            whole.set_state(key, _lists(ends, column.take(found.events)))

    async def _reached(self, part: Part) -> pa.Table:
        columns = {name: part.get_state(name) for name in (*_COLUMNS, *self.properties)}
        table = pa.table({"id": part.decode(part.refs[part.own], VertexRef), **columns})
        return table.filter(columns["hops"].is_valid())


def _lists(ends: np.ndarray, items: Any) -> pa.Array:
    return pa.LargeListArray.from_arrays(ends, items)
