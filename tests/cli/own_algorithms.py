"""A user's file of algorithms, which the tests copy to `mine.py`."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Sequence

import attrs

from actorgraph import Algorithm, Duration, Time, VertexRef


@attrs.frozen
class Echo(Algorithm):
    """Give the parameters that were set, as Python would write them.

    This line is not part of the summary.
    """

    one: VertexRef | None = None
    many: Sequence[VertexRef] = attrs.field(factory=list)
    fixed: frozenset[VertexRef] | None = None
    weights: Mapping[VertexRef, float] | str | None = None
    label: str | None = None
    flag: bool | None = None
    share: float | None = None
    when: Time | None = None
    lasting: Duration | None = None
    anything: object = None

    def tabularise(self, graph):
        values = attrs.asdict(self, recurse=False)
        row = {name: repr(value) for name, value in values.items() if value not in (None, [])}
        return graph.global_select(lambda _: row)


class Add(Algorithm):
    def __init__(self, amount: int):
        self.amount = amount

    def apply(self, graph):
        def add(v):
            v["total"] = v.get_state_or_else("total", 0) + self.amount

        return graph.step(add)


class AddMore(Add):
    pass


class Chatty(Algorithm):
    def apply(self, graph):
        loop = type(asyncio.get_running_loop()).__module__
        return graph.step(lambda v: print("running on", loop))


class Unsettled(Algorithm):
    def apply(self, graph):
        return graph.iterate(lambda v: v.message_all_neighbours(1), 2)


class Endless(Algorithm):
    def apply(self, graph):
        return graph.iterate(lambda v: v.message_all_neighbours(1), None)


class FailsLate(Algorithm):
    def tabularise(self, graph):
        def row(v):
            return {"id": v.id, "x": 1 / (v.id - 7)}

        return graph.select(row)


class GrowsLate(Algorithm):
    def tabularise(self, graph):
        return graph.select(lambda v: {"id": v.id, **({"late": 0.5} if v.id == 7 else {})})


class Names(Algorithm):
    def tabularise(self, graph):
        return graph.select("name")
