from __future__ import annotations

import math

import attrs

from actorgraph import Algorithm, GlobalState, Table, Vertex, View, compiled

from . import _validators


@attrs.define
class Scores:
    hub: float = 0.0
    authority: float = 0.0
    _unscaled: float = 0.0  # the score that it last sent, until the sum of all is known
    _sent_hub: bool = False
    _moved: float = 0.0  # the last change of its authority


_SCRATCH = ("_unscaled", "_sent_hub", "_moved")


@attrs.frozen
class HITS(Algorithm):
    """Score hubs by the authorities that they point to, and authorities by the hubs that point in.

    Power iteration from equal hubs, a step each way, until both columns together change by less
    than `tolerance`. Each sums to 1; in a view with no edge, all scores are equal.

    The columns are `hub` and `authority`.

    Args:
        tolerance: The summed change under which it stops.
        iterations: The most rounds. If they run out, `result.converged` is false.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "c", "b")
        >>> result = await graph.execute(HITS())
        >>> {row["id"]: round(row["hub"], 2) for row in result}
        {'a': 0.5, 'b': 0.0, 'c': 0.5}
    """

    tolerance: float = attrs.field(default=1e-6, validator=_validators.number(0))
    iterations: int = attrs.field(default=1000, validator=_validators.whole(0))

    def apply(self, graph: View) -> View:
        graph = graph.clear_state("hub", "authority", *_SCRATCH).set_global_state(self.declare)
        graph = graph.step(self.update).step(self.update)  # to send equal hubs, and scale them
        graph = graph.iterate(self.update, 2 * self.iterations, until=self.settled)
        return graph.clear_state(*_SCRATCH).clear_messages()

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "hub", "authority")

    def declare(self, state: GlobalState) -> None:
        state.new_sum("scores", 0.0)
        state.new_sum("change", 0.0)

    @compiled(state=Scores, message=float, combine="sum")
    def update(self, v: Vertex, state: GlobalState) -> None:
        """An authority is the sum of the hubs that point to it, and a hub that of the authorities
        that it points to. They take turns, and each is scaled a step later, by the sum of all."""
        last, new = self.scaled(v["_unscaled"], state), self.heard(v, state)
        if v["_sent_hub"]:
            v.message_in_neighbours(new)
            state["change"] += abs(last - v["hub"]) + v["_moved"]
            v["hub"] = last
        else:
            v.message_out_neighbours(new)
            state["change"] += math.inf  # it cannot end halfway through a round
            v["authority"], v["_moved"] = last, abs(last - v["authority"])
        state["scores"] += new
        v["_unscaled"], v["_sent_hub"] = new, not v["_sent_hub"]

    def heard(self, v: Vertex, state: GlobalState) -> float:
        return self.scaled(sum(v.message_queue()), state) if state["scores"].value else 1.0

    def scaled(self, score: float, state: GlobalState) -> float:
        total = state["scores"].value
        return score / total if total else 1 / state.vertex_count

    @compiled
    def settled(self, state: GlobalState) -> bool:
        return state["change"].value < self.tolerance
