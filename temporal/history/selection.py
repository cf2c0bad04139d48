"""Which events a view holds, with its bounds resolved on the graph's clock."""

from __future__ import annotations

from typing import Literal

import attrs

from actorgraph.temporal.conditions.condition import Predicate
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.id_set import Ids


@attrs.frozen
class Neighbourhood:
    """The vertices within `hops` edges of `ids`, in the view `within`."""

    within: Selection
    ids: Ids
    hops: int
    direction: Literal["out", "in", "both"]


@attrs.frozen
class Selection:
    """The range `start <= t < end`, narrowed by type, id or condition. `None` admits all.

    No shard can apply `around` alone, so a job turns it into `ids` before it opens the view.
    """

    start: int = TIMELESS
    end: int = NEVER
    persistent: bool = False
    edge_types: frozenset[str | None] | None = None
    vertex_types: frozenset[str | None] | None = None
    ids: Ids | None = None
    reversed: bool = False
    undirected: bool = False
    where: tuple[Predicate, ...] = ()
    where_vertex: tuple[Predicate, ...] = ()
    around: Neighbourhood | None = None

    @property
    def tests_vertices(self) -> bool:
        """Whether it keeps vertices by their type or properties, which only their owners know."""
        return self.vertex_types is not None or bool(self.where_vertex)

    def of_any_vertex(self) -> Selection:
        """Without those tests."""
        return (
            attrs.evolve(self, vertex_types=None, where_vertex=()) if self.tests_vertices else self
        )

    def between(self, start: int, end: int, persistent: bool) -> Selection:
        return attrs.evolve(
            self, start=max(self.start, start), end=min(self.end, end), persistent=persistent
        )

    @property
    def reach(self) -> int:
        """The earliest time whose events decide what the view holds."""
        return TIMELESS if self.persistent and self.start < self.end else self.start
