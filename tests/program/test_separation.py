"""The program from the tutorial, against hop counts that networkx computed."""

import csv

import attrs
import pytest

from actorgraph import Algorithm, VertexRef, compiled


class Separation(Algorithm):
    def apply(self, graph):
        def start(v):
            if v.get_property_or_else("name", "") == "Gandalf":
                v["separation"] = 0
                v.message_all_neighbours(0)
            else:
                v["separation"] = -1

        return graph.step(start).iterate(self.spreader(), iterations=6, execute_messaged_only=True)

    def spreader(self):
        def spread(v):
            if v["separation"] == -1:
                v["separation"] = min(v.message_queue()) + 1
                v.message_all_neighbours(v["separation"])
            else:
                v.vote_to_halt()

        return spread

    def tabularise(self, graph):
        return graph.select("name", "separation")


@attrs.define
class Hops:
    separation: int = -1


class Mixed(Separation):
    def spreader(self):
        return compiled(state=Hops, message=int, combine="min")(super().spreader())


@attrs.frozen
class Compiled(Mixed):
    source: VertexRef = "Gandalf"

    def __call__(self, graph):
        return graph.step(self.start).iterate(self.spreader(), 6, execute_messaged_only=True)

    @compiled(state=Hops, message=int)
    def start(self, v):
        if v.id == self.source:
            v["separation"] = 0
            v.message_all_neighbours(0)


@pytest.mark.parametrize("program", [Separation, Mixed, Compiled])
async def test_separation_from_gandalf_is_the_published_table(graph, data, program, both_ways):
    await graph.load_edges(data / "lotr/lotr.csv")
    with open(data / "lotr/expected/gandalf_separation.csv", encoding="utf-8") as file:
        expected = [(int(time), name, int(hops)) for time, name, hops in csv.reader(file)]
    result = await graph.execute(program())
    assert len(expected) == 139
    assert sorted(tuple(row.values()) for row in result) == sorted(expected)
    assert result.converged
