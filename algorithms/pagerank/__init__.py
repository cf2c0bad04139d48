from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import attrs

from actorgraph import GlobalState, Table, Vertex, VertexRef, View, compiled

from .. import _validators
from .residual_push import ResidualPush
from .walk import SCRATCH, Rank, is_personalization


@attrs.frozen
class PageRank(ResidualPush):
    """Rank vertices by the share of time that a random walk spends at each.

    Power iteration, until the change is under `tolerance`; without barriers, each vertex pushes
    on its residual while that is over its share of the tolerance. `personalization` gives the
    weights with which walks restart, by id or as a property's name. A vertex with no out-edge
    restarts its walks, or with `dangling="drop"` loses them; otherwise the ranks sum to 1.

    Args:
        damping: The chance, from 0 to 1, that the walk goes on and does not restart.
        iterations: The most rounds. If they run out, `result.converged` is false.
        tolerance: The change under which it stops. 0 runs exactly `iterations` rounds.
        weight: None for 1, `EVENTS` for the number of an edge's additions, or a property to sum
            over them. It must not be negative.
        initial: A property to start from, where it is a number from 0.
        personalization: A dict of weights by id, or a property's name.
        dangling: "spread" or "drop".
        norm: "l1" sums the change over the vertices, and "max" takes the largest.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "c", "b")
        >>> result = await graph.execute(PageRank())
        >>> {row["id"]: round(row["rank"], 2) for row in result}
        {'a': 0.21, 'b': 0.57, 'c': 0.21}
    """

    damping: float = attrs.field(default=0.85, validator=_validators.number(0, 1))
    iterations: int = attrs.field(default=200, validator=_validators.whole(0))
    tolerance: float = attrs.field(default=1e-6, validator=_validators.number(0))
    weight: str | None = attrs.field(default=None, validator=_validators.property_name)
    initial: str | None = attrs.field(default=None, validator=_validators.property_name)
    personalization: Mapping[VertexRef, float] | str | None = attrs.field(
        default=None,
        validator=_validators.expecting(
            "a property's name, or a dict from ids to numbers from 0 that are not all 0",
            is_personalization,
            optional=True,
        ),
    )
    dangling: Literal["spread", "drop"] = attrs.field(
        default="spread", validator=_validators.one_of("spread", "drop")
    )
    norm: Literal["l1", "max"] = attrs.field(
        default="l1", validator=_validators.one_of("l1", "max")
    )

    @compiled(state=Rank, message=float, combine="sum")
    def update(self, v: Vertex, state: GlobalState) -> None:
        restarting = 1 - self.damping + self.damping * state["dangling"].value
        rank = self.damping * sum(v.message_queue()) + restarting * v["_restart"]
        state["change"] += abs(rank - v["rank"])
        v["rank"] = rank
        self.pass_on(v, rank, state)

    @compiled
    def settled(self, state: GlobalState) -> bool:
        return state["change"].value < self.tolerance

    def apply(self, graph: View) -> View:
        graph = self.prepare(graph)
        if graph.mode == "sync":
            until = self.settled if self.tolerance else None
            graph = graph.step(self.begin).iterate(self.update, self.iterations, until=until)
        else:
            graph = self.push_residuals(graph)
        return graph.clear_state(*SCRATCH).clear_messages()

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "rank")
