from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, GlobalState, Part, Table, View

from . import _validators
from ._labels import labels_by_slot, numbered
from ._undirected import Undirected

_SUMS = ("strength", "strength within", "squared strengths", "communities")


@attrs.frozen
class Modularity(Algorithm):
    """Score labels by the weight within their communities, beyond what chance would put there.

    It is networkx's modularity of the view taken as undirected. `label` names state that an
    earlier link of a chain has set, or else a property. A vertex without one is a community of its
    own. The one row has `modularity`, which is null where no edge has weight, and `communities`.

    Args:
        label: The state or property that holds the labels.
        weight: None for 1, `EVENTS` for the number of an edge's additions, or a property to sum
            over them.
        resolution: A higher one favours smaller communities.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "x", "y")
        >>> (row,) = await graph.execute(ConnectedComponents() >> Modularity("component"))
        >>> row["modularity"], row["communities"]
        (0.5, 2)
    """

    label: str = attrs.field(default="community", validator=_validators.label_name)
    weight: str | None = attrs.field(default=None, validator=_validators.property_name)
    resolution: float = attrs.field(default=1.0, validator=_validators.finite(0))

    def score(self, state: GlobalState) -> dict[str, Any]:
        total, within, squares, communities = (state[name].value for name in _SUMS)
        modularity = within / total - self.resolution * squares / total**2 if total else None
        return {"modularity": modularity, "communities": communities}

    def apply(self, graph: View) -> View:
        return graph.set_global_state(_declare).partition_step(self.add_up)

    def tabularise(self, graph: View) -> Table:
        return graph.global_select(self.score)

    async def add_up(self, part: Part, state: GlobalState) -> None:
        labels = await labels_by_slot(part, state, self.label, "Modularity")
        offsets, far, weights = Undirected.of(part, self.weight, "Modularity")
        # The score has no unit, and the squares of very small or large weights have no float.
        heaviest = max(await part.gather(weights.max(initial=0.0)))
        weights = np.ldexp(weights, -np.frexp(heaviest)[1])
        near, label = np.repeat(np.arange(part.size), np.diff(offsets)), numbered(labels)
        weights[near == far] *= 2  # a self-loop counts at both its ends
        alike = (near == far) | ((label[near] == label[far]) & (label[near] >= 0))
        strength = np.bincount(near, weights, part.size)[part.own]
        state["strength"] += float(strength.sum())
        state["strength within"] += float(
            np.bincount(near, weights * alike, part.size)[part.own].sum()
        )

        alone = label[part.own] < 0
        state["squared strengths"] += float((strength[alone] ** 2).sum())
        state["communities"] += int(alone.sum())
        # The first partition adds up what each community has in every partition.
        _, first, group = np.unique(label[part.own][~alone], return_index=True, return_inverse=True)
        mine = labels.take(part.own[~alone][first]), np.bincount(group, strength[~alone])
        shares = await part.exchange([mine] + [None] * (part.count - 1))
        if part.index == 0 and any(len(names) for names, _ in shares):
            community = numbered(pa.concat_arrays([names for names, _ in shares]))
            totals = np.bincount(community, np.concatenate([sums for _, sums in shares]))
            state["squared strengths"] += float((totals**2).sum())
            state["communities"] += len(totals)


def _declare(state: GlobalState) -> None:
    for name in _SUMS:
        state.new_sum(name, retain=True)
