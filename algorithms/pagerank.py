from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

import attrs

from actorgraph import Algorithm, GlobalState, InputError, Table, Vertex, VertexRef, View, compiled

from . import _ranges


@attrs.define
class Rank:
    rank: float = math.nan  # until it is given a start
    _restart: float = 1.0  # its share of the walks that start afresh
    _strength: float = 0.0  # the weight of its out-edges


@attrs.define
class Pushed(Rank):
    _residual: float = 0.0  # rank that it has received and not yet passed on


_SCRATCH = ("_restart", "_strength", "_residual")


def _is_weight(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def _is_personalization(value: Any) -> bool:
    if not isinstance(value, Mapping):
        return isinstance(value, str)
    return (
        all(map(_ranges.is_id, value))
        and all(map(_is_weight, value.values()))
        and any(value.values())
    )


@attrs.frozen
class PageRank(Algorithm):
    """Rank vertices by the share of time that a random walk spends at each.

    Power iteration, until the change is under `tolerance`; without barriers, each vertex pushes
    on its residual while that is over its share of the tolerance. `personalization` gives the
    weights with which walks restart, by id or as a property's name. A vertex with no out-edge
    restarts its walks, or with `dangling="drop"` loses them; otherwise the ranks sum to 1.
    """

    damping: float = attrs.field(default=0.85, validator=_ranges.number(0, 1))
    iterations: int = attrs.field(default=200, validator=_ranges.whole(0))
    tolerance: float = attrs.field(default=1e-6, validator=_ranges.number(0))
    weight: str | None = attrs.field(default=None, validator=_ranges.property_name)
    initial: str | None = attrs.field(default=None, validator=_ranges.property_name)
    personalization: Mapping[VertexRef, float] | str | None = attrs.field(
        default=None,
        validator=_ranges.expecting(
            "a property's name, or a dict from ids to numbers from 0 that are not all 0",
            _is_personalization,
            optional=True,
        ),
    )
    dangling: Literal["spread", "drop"] = attrs.field(
        default="spread", validator=_ranges.one_of("spread", "drop")
    )
    norm: Literal["l1", "max"] = attrs.field(default="l1", validator=_ranges.one_of("l1", "max"))

    def apply(self, graph: View) -> View:
        # In a sweep, the last window's ranks are a closer start, where the start does not matter.
        warm = self.initial is None and self.tolerance > 0 and self.damping < 1
        graph = graph.recall("rank") if warm and graph.mode == "sync" else graph.clear_state("rank")
        graph = graph.clear_state(*_SCRATCH).set_global_state(self.declare)
        if isinstance(self.personalization, Mapping):
            graph = graph.require(self.personalization)
        if self.initial is not None or self.personalization is not None:
            graph = graph.step(self.read_preferences)
        graph = graph.step(self.weigh)
        if graph.mode == "sync":
            until = self.settled if self.tolerance else None
            graph = graph.step(self.begin).iterate(self.update, self.iterations, until=until)
            graph = graph.remember("rank") if warm else graph
        elif self.tolerance == 0 or self.damping == 1:
            raise InputError("PageRank in mode='async' needs tolerance > 0 and damping < 1 to end.")
        else:
            graph = graph.step(self.seed).iterate(self.push, None, True, barrier_free=True)
            graph = graph.step(self.add_up).step(self.normalise)
        return graph.clear_state(*_SCRATCH).clear_messages()

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "rank")

    def declare(self, state: GlobalState) -> None:
        for name in ("ranks", "restarts", "dangling", "change"):
            state.new_sum(name, 0.0)
        state.new_max("largest change", 0.0)

    def settled(self, state: GlobalState) -> bool:
        return state["change" if self.norm == "l1" else "largest change"].value < self.tolerance

    def read_preferences(self, v: Vertex) -> None:
        start = None if self.initial is None else v.get_property(self.initial)
        if _is_weight(start):
            v["rank"] = start
        if isinstance(self.personalization, Mapping):
            v["_restart"] = self.personalization.get(v.id, 0.0)
        elif self.personalization is not None:
            v["_restart"] = v.get_property_or_else(self.personalization, 0.0)
            if not _is_weight(v["_restart"]):
                raise ValueError(f"{self.personalization!r} must be a number from 0")

    @compiled(state=Rank)
    def weigh(self, v: Vertex, state: GlobalState) -> None:
        v["_strength"] = v.out_degree if self.weight is None else self.strength(v)
        if math.isnan(v["rank"]):
            v["rank"] = 1 / state.vertex_count
        state["ranks"] += v["rank"]
        state["restarts"] += v["_restart"]

    def strength(self, v: Vertex) -> float:
        total = 0.0
        for edge in v.out_edges():
            if not 0 <= edge.weight(self.weight) < math.inf:
                raise ValueError("an edge from it has a weight that is negative or not finite")
            total += edge.weight(self.weight)
        return total

    def share_restarts(self, v: Vertex, state: GlobalState) -> None:
        """A window without any of the chosen vertices is reached by no walk."""
        v["_restart"] /= state["restarts"].value or 1.0

    def pass_on(self, v: Vertex, rank: float, state: GlobalState) -> None:
        if v["_strength"] == 0:
            state["dangling"] += rank if self.dangling == "spread" else 0.0
        elif self.weight is None:
            v.message_out_neighbours(rank / v["_strength"])
        else:
            for edge in v.out_edges():
                edge.send(rank * edge.weight(self.weight) / v["_strength"])

    @compiled(state=Rank, message=float, combine="sum")
    def begin(self, v: Vertex, state: GlobalState) -> None:
        self.share_restarts(v, state)
        if state["restarts"].value == 0:
            v["rank"] = 0.0
        elif self.dangling == "spread":
            total = state["ranks"].value
            v["rank"] = v["rank"] / total if total else 1 / state.vertex_count
        self.pass_on(v, v["rank"], state)

    @compiled(state=Rank, message=float, combine="sum")
    def update(self, v: Vertex, state: GlobalState) -> None:
        restarting = 1 - self.damping + self.damping * state["dangling"].value
        rank = self.damping * sum(v.message_queue()) + restarting * v["_restart"]
        state["change"] += abs(rank - v["rank"])
        state["largest change"] += abs(rank - v["rank"])
        v["rank"] = rank
        self.pass_on(v, rank, state)

    @compiled(state=Rank, message=float, combine="sum")
    def seed(self, v: Vertex, state: GlobalState) -> None:
        self.share_restarts(v, state)
        v["rank"] = 0.0
        v.message_vertex(v.id, (1 - self.damping) * v["_restart"])

    @compiled(state=Pushed, message=float, combine="sum")
    def push(self, v: Vertex, state: GlobalState) -> None:
        """What all hold back then grows to at most (1 - damping) * tolerance / 2, and the ranks
        sum to at least 1 - damping before they are scaled, so the error is within tolerance."""
        v["_residual"] += v.message_queue()[0]
        if v["_residual"] > self.tolerance * (1 - self.damping) ** 2 / (2 * state.vertex_count):
            v["rank"] += v["_residual"]
            self.pass_on(v, self.damping * v["_residual"], state)
            v["_residual"] = 0.0

    @compiled(state=Pushed)
    def add_up(self, v: Vertex, state: GlobalState) -> None:
        v["rank"] += v["_residual"]
        state["ranks"] += v["rank"]

    @compiled(state=Rank)
    def normalise(self, v: Vertex, state: GlobalState) -> None:
        """Walks that restart at a sink do so like all others, so scaling stands in for them."""
        if self.dangling == "spread":
            v["rank"] /= state["ranks"].value or 1.0
