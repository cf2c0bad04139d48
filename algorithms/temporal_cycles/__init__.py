from __future__ import annotations

from numbers import Real
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import (
    Algorithm,
    Duration,
    GlobalState,
    InputError,
    Part,
    Table,
    Time,
    TimeSlice,
    VertexRef,
    View,
)

from .. import _validators
from .._timelines import check_free, numbers
from .search import Rule, Search


def _is_range(pair: Any) -> bool:
    is_pair = len(pair) == 2 and all(isinstance(end, Real) for end in pair)
    return is_pair and 0 <= pair[0] <= pair[1]


def _optional_tuple(given: Any) -> tuple[Any, ...] | None:
    return None if given is None else _validators.as_tuple(given)


@attrs.frozen
class TemporalCycles(Algorithm):
    """List the cycles whose events come in time order, and span at most `delta`.

    A cycle repeats no event, and no vertex but its start. With `keep=(low, high)`, each `amount`
    lies within those multiples of the one before. Unless `strict`, times may be equal, and a cycle
    of one instant begins at its smallest id. Each partition searches depth-first from a slice of
    time.

    Args:
        delta: The most time from the first event to the last: an int for ticks, and a `timedelta`
            or text for dates.
        max_length: The most events in a cycle.
        min_length: The fewest.
        amount: A property, which adds the column `amounts`.
        keep: `(low, high)`, both included. An event without an amount fails it.
        strict: Whether an event must be later than the one before, rather than no earlier.
        limit: More cycles than this in one window is an `InputError`.
        per_vertex: Whether to give `id` and `cycles`, the number through that vertex, with no
            limit.
        properties: Those of a cycle's events, which each add a list column, beside `times`.

    Example:
        >>> for time, src, dst in [(1, "a", "b"), (2, "b", "c"), (4, "c", "a")]:
        ...     await graph.add_edge(time, src, dst)
        >>> (cycle,) = await graph.execute(TemporalCycles(delta=3))
        >>> cycle["path"], cycle["times"], cycle["length"]
        (['a', 'b', 'c'], [1, 2, 4], 3)
    """

    delta: Duration = attrs.field(validator=_validators.duration())
    max_length: int = attrs.field(default=6, validator=_validators.whole(2))
    min_length: int = attrs.field(default=2, validator=_validators.whole(2))
    amount: str | None = attrs.field(default=None, validator=_validators.property_name)
    keep: tuple[float, float] | None = attrs.field(
        default=None,
        converter=_optional_tuple,
        validator=_validators.expecting("(low, high), with 0 <= low <= high", _is_range, True),
    )
    strict: bool = attrs.field(default=True, validator=_validators.one_of(False, True))
    limit: int = attrs.field(default=1_000_000, validator=_validators.whole(0))
    per_vertex: bool = attrs.field(default=False, validator=_validators.one_of(False, True))
    properties: tuple[str, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.names
    )

    def __attrs_post_init__(self) -> None:
        check_free("TemporalCycles", self.properties, ("path", "times", "length", "amounts"))
        if self.min_length > self.max_length:
            raise InputError(
                f"TemporalCycles: min_length {self.min_length} is above max_length "
                f"{self.max_length}. Raise max_length."
            )
        if self.keep is not None and self.amount is None:
            raise InputError("TemporalCycles: keep compares amounts. Name their property: amount=.")

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.count_some, repeat=True) if self.per_vertex else graph

    def tabularise(self, graph: View) -> Table:
        if self.per_vertex:
            return graph.select("id", "cycles")
        return graph.partition_select(self.list_some, repeat=True)

    async def count_some(self, part: Part, state: GlobalState) -> None:
        search = await self._search(part, state)
        part.converged = all(await part.gather(await search.go_on(part)))
        passed = np.flatnonzero(search.through)
        slots, counts = await part.send(search.events.refs[passed], search.through[passed])
        cycles = np.zeros(part.size, np.int64)
        np.add.at(cycles, slots, counts)
        part.set_state("cycles", cycles)
        if part.converged:
            part.kept.clear()

    async def list_some(self, part: Part, state: GlobalState) -> dict[str, pa.Array]:
        search = await self._search(part, state)
        told = await part.gather((await search.go_on(part), search.found))
        if sum(found for _, found in told) > self.limit:
            raise InputError(
                f"TemporalCycles: there are more than {self.limit:,} cycles, which is the limit. "
                "Narrow delta, max_length, keep or the view; or raise limit, or pass "
                "per_vertex=True to count them."
            )
        part.converged = all(ended for ended, _ in told)
        events, (offsets, rows) = search.events, search.take()
        if part.converged:
            part.kept.clear()

        def lists(items: pa.Array) -> pa.Array:
            return pa.LargeListArray.from_arrays(offsets, items)

        return {
            "path": lists(part.decode(events.refs[events.src[rows]], VertexRef)),
            "times": lists(part.decode(events.time[rows], Time)),
            "length": pa.array(np.diff(offsets)),
            **({"amounts": lists(events.values[0].take(rows))} if self.amount else {}),
            **{
                key: lists(it.take(rows))
                for key, it in zip(self.properties, events.values[bool(self.amount) :], strict=True)
            },
        }

    async def _search(self, part: Part, state: GlobalState) -> Search:
        if not (part.round and part.kept):
            delta = int(part.encode(self.delta, Duration)) if state.vertex_count else 0
            events = await TimeSlice.of(
                part, [*filter(None, [self.amount]), *self.properties], after=delta
            )
            amounts = numbers(events.values[0], self.amount) if self.amount else np.zeros(0)
            longest = int(min(self.max_length, len(events.refs) + 2))
            low, high = map(float, self.keep or (-1, -1))
            shortest = int(min(self.min_length, longest + 1))
            rule = Rule(delta, shortest, longest, int(self.strict), low, high)
            part.kept["search"] = Search(
                events, amounts, rule, not self.per_vertex, part.undirected
            )
        return part.kept["search"]
