import inspect

import attrs
import pytest

from actorgraph import CompileError, ProgramError, compiled
from tests.functions import compiled_copy
from tests.graphs import graph_of


@attrs.define
class Count:
    count: int = 0


def uses_text(v):
    v["count"] = 1
    v["count"] = len(v.name.upper())  # here


def unknown_key(v):
    v["cuont"] = 1  # here


def wrong_type(v):
    v["count"] = (1, 2)  # here


def no_message_type(v):
    v.message_all_neighbours(v.out_edges())  # here


def opens_a_file(v):
    v["count"] = 1
    open("log")  # here  # noqa: SIM115


def imports(v):
    import os  # here

    v["count"] = os.getpid()


def unknown_total(v, state):
    state["nope"] += 1  # here


def calls_a_bad_helper(v):
    uses_text(v)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (uses_text, "str has no `upper`"),
        (unknown_key, "'cuont' is not a field of the state class .it has: 'count'"),
        (wrong_type, "'count' is declared as int"),
        (no_message_type, "Declare the type of its messages"),
        (opens_a_file, "open"),
        (imports, "IMPORT_NAME"),
        (unknown_total, "no global state 'nope'"),
        (calls_a_bad_helper, "str has no `upper`"),
    ],
)
async def test_a_body_that_cannot_be_compiled_names_its_file_and_line(engine, function, reason):
    lines, first = inspect.getsourcelines(uses_text if function is calls_a_bad_helper else function)
    line = first + next(k for k, text in enumerate(lines) if "# here" in text)
    graph = await graph_of(engine, "a>b")
    native = compiled_copy(function, state=Count)
    with pytest.raises(CompileError, match=rf"test_compile_errors\.py, line {line}: .*{reason}"):
        await graph.step(native).select("id")
    assert await graph.count_edges() == 1


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"message": bytes}, "cannot hold bytes"),
        ({"message": int, "combine": "mean"}, "not 'mean'"),
        ({"combine": "sum"}, "needs the type"),
        ({"message": bool, "combine": "sum"}, "cannot be summed"),
        ({"message": list[int], "combine": "max"}, "numbers, ids and tuples"),
        ({"state": attrs.make_class("S", {"s": attrs.field(default={})})}, "cannot hold dict"),
    ],
)
def test_a_declaration_that_cannot_work_is_refused_at_once(options, reason):
    with pytest.raises(CompileError, match=reason):
        compiled(**options)(lambda v: None)


@compiled(state=Count, message=int)
def trips(v):
    if v.id == 1:
        v["count"] = v.out_neighbours()[5]
    elif v.id == 3:
        v["count"] = 1 // v.in_degree
    elif v.id == 5:
        v["count"] = v.degree / 2
    elif v.id == 7:
        v["count"] = min(v.message_queue())


@pytest.mark.parametrize(
    ("vertex", "cause"), [(1, IndexError), (3, ZeroDivisionError), (5, TypeError), (7, ValueError)]
)
async def test_an_exception_in_machine_code_names_the_vertex(engine, both_ways, vertex, cause):
    graph = await graph_of(engine, f"{vertex}>0")
    with pytest.raises(ProgramError, match=f"trips failed at vertex {vertex} in step 0") as caught:
        await graph.step(trips).select("id")
    assert isinstance(caught.value.__cause__, cause)


async def test_a_text_id_kept_in_an_int_is_an_error_rather_than_a_number(engine):
    @compiled(state=Count)
    def keep(v):
        v["count"] = v.id

    with pytest.raises(ProgramError, match="Declare it as VertexRef"):
        await (await graph_of(engine, "a>b")).step(keep).select("count")


async def test_plain_state_and_messages_of_another_type_are_explained(engine):
    graph = await graph_of(engine, "2>0")
    with pytest.raises(ProgramError, match="'count' is declared as int, but 'x' is not"):
        await graph.step(lambda v: v.set_state("count", "x")).step(trips).select("id")
    with pytest.raises(ProgramError, match=r"trips reads messages of type int, but 0\.5"):
        await graph.step(lambda v: v.message_all_neighbours(0.5)).step(trips).select("id")
