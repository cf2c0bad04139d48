"""A bare `@compiled` takes the types of its state and messages from the program."""

import inspect
from datetime import UTC, datetime, timedelta

import attrs
import pytest

from actorgraph import Algorithm, CompileError, ProgramError, compiled
from actorgraph.algorithms import Degree, TriangleCount
from tests.functions import compiled_copy
from tests.graphs import empty_graph, graph_of


def look(v, state):
    if v.out_degree:
        v["first"] = min(t for e in v.out_edges() for t in e.history())
        v["span"] = max(v.history()) - v["first"]
        v["paid"] = {e.dst: e.weight("amount") for e in v.out_edges()}
    v["team"] = v["team"] or v.type
    v["share"] = v.degree / state["ends"].value
    for edge in v.out_edges():
        edge.send((v.name, [x.get_property("memo") for x in edge.explode()], {v.id}))


def listen(v):
    v["heard"] = heard = []
    for name, memos, senders in sorted(v.message_queue(), key=lambda message: message[0]):
        memos.append(name)
        heard.append((min(senders), memos))
    v["since"] = v.get_state_or_else("first", None)


async def test_found_state_gives_the_rows_of_plain_steps(remote_engine, both_ways):
    graph = await empty_graph(remote_engine)
    day = datetime(2024, 1, 1, tzinfo=UTC)
    await graph.add_edge(day, "a", "b", {"amount": 3, "memo": "rent for the month"})
    await graph.add_edge(day + timedelta(2), "a", "b", {"amount": 4})
    await graph.add_edge(day + timedelta(3), "c", "b", {"amount": 1, "memo": "é"})
    await graph.add_vertex(day, "a", {"team": "red", "name": "Ann"})
    await graph.add_vertex(day, "c", vertex_type="bank")
    view = graph.set_global_state(lambda state: state.new_constant("ends", 4))
    expected = await view.step(look).step(listen).select()
    found = await view.step(compiled_copy(look)).step(compiled_copy(listen)).select()
    for name in expected.to_arrow().column_names:
        assert found.to_dict(name) == expected.to_dict(name), name
    assert found.to_dict("span") == {"a": timedelta(2), "b": None, "c": timedelta(0)}
    assert found.to_dict("team") == {"a": "red", "b": None, "c": "bank"}
    assert found.to_dict("heard")["b"][0] == ("a", ["rent for the month", None, "Ann"])


@compiled
def count_up(v):
    if v.id > 1:
        v["count"] = v["seed"] + v["out_degree"] + sum(v.message_queue())


def sow(v):
    v["seed"] = 0.5
    v.message_out_neighbours(10)


async def test_types_come_from_plain_and_declared_steps_too_and_unset_state_stays_so(engine):
    graph = await graph_of(engine, "1>2 2>3")
    view = graph.transform(Degree()).step(sow).step(count_up)
    assert (await view.select("id", "count")).to_dict("count") == {1: None, 2: 11.5, 3: 10.5}
    rows = await view.select(lambda v: {"id": v.id, "count": v.get_state_or_else("count", -1.0)})
    assert rows.to_dict("count")[1] == -1
    nobody = await graph.subgraph([1]).transform(Degree()).step(sow).step(count_up).select()
    assert "count" not in nobody.to_arrow().column_names
    with pytest.raises(ProgramError, match=r"at vertex 1 .* it has no state 'count'"):
        await view.step(compiled(lambda v: v.set_state("again", v["count"]))).select()


@attrs.frozen
class Reach(Algorithm):
    source: str
    banned: frozenset[str]

    def apply(self, graph):
        return graph.iterate(self.spread, 3)

    @compiled
    def spread(self, v):
        if (v.id == self.source or v.message_queue()) and v.id not in self.banned:
            v["reached"] = True
            v.message_out_neighbours(True)


async def test_a_field_of_text_may_hold_ids(engine, both_ways):
    graph = await graph_of(engine, "a>b b>c a>d e>a")
    rows = await graph.transform(Reach("a", frozenset({"d", "zz"}))).select("id", "reached")
    assert rows.to_dict("reached") == {"a": True, "b": True, "c": True, "d": None, "e": None}


def two_types(v):
    v["label"] = v.degree
    v["label"] = v.name  # here


def from_nowhere(v):
    v["twice"] = 2 * v["triangles"]  # here


def from_a_library(v):
    v.message_all_neighbours(divmod(v.degree, 2).__len__())  # here


def one_list_twice(v):
    v["a"] = v["b"] = [v.id]  # here


@pytest.mark.only("gathered")
@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (two_types, r"the state 'label': it is given both int and str. Declare .*state="),
        (from_nowhere, r"the state 'triangles': no step .* Declare .*state="),
        (from_a_library, r"its messages: the type of `divmod.* is not known. Declare .*message="),
        (one_list_twice, "the state 'a' is the same object as 'b'"),
    ],
)
async def test_a_type_that_cannot_be_found_is_named_with_its_line(engine, function, reason):
    lines, first = inspect.getsourcelines(function)
    line = first + next(k for k, text in enumerate(lines) if "# here" in text)
    view = (await graph_of(engine, "1>2")).transform(TriangleCount()).step(compiled_copy(function))
    with pytest.raises(CompileError, match=rf"found_types\.py, line {line}: .*{reason}"):
        await view.step(lambda v: v["b"].append(1)).select()


async def test_a_bare_function_that_only_reads_properties_has_no_state(engine):
    graph = await graph_of(engine, "1>2")
    await graph.add_vertex(1, 2, {"age": 40})
    old = graph.vertex_filter(compiled(lambda v: v["age"] is not None and v["age"] > 30))
    assert [row["id"] for row in await old.select()] == [2]


@compiled
def keeps_a_path_twice(v):
    if v.superstep:
        v["path"].append(v.id)
    else:
        v["path"] = path = [v.id]
        v["paths"] = [path if v.id == 1 else path[:]]


@pytest.mark.only("gathered")
async def test_state_that_shares_a_list_which_is_changed_later_is_refused(engine):
    apart = await (await graph_of(engine, "2")).iterate(keeps_a_path_twice, 2).select()
    assert (apart[0]["path"], apart[0]["paths"]) == ([2, 2], [[2]])
    with pytest.raises(CompileError, match=r"line \d+: the state 'path' shares an object"):
        await (await graph_of(engine, "1")).iterate(keeps_a_path_twice, 2).select()


@compiled(message=int, combine="min")
def offers(v):
    v.message_out_neighbours(v.id)


@compiled
def takes_the_first(v):
    v["least"] = v.message_queue()[0] if len(v.message_queue()) == 1 else -1
    v.message_vertex(3, v.id)


async def test_it_reads_combined_messages_as_a_plain_step_would_and_sends_its_own_whole(engine):
    view = (await graph_of(engine, "2>3 1>3")).step(offers).step(takes_the_first)
    rows = await view.select(lambda v: {"id": v.id, "got": (v["least"], sorted(v.message_queue()))})
    assert rows.to_dict("got")[3] == (1, [1, 2, 3])
