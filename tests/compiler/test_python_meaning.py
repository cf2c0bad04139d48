"""Where numba would give another answer than Python, we give Python's or refuse."""

import inspect
import math
import re

import attrs
import numpy as np
import pytest
from numpy.typing import NDArray

from actorgraph import CompileError, ProgramError, VertexRef, compiled
from tests.functions import compiled_copy
from tests.graphs import graph_of

NUMBAS_WORDS = (
    r"int64|float64|unicode|Literal|array\(|Items\[|Tuple\(|Optional|<iv=|0x[0-9a-f]{6}|\$"
)


@attrs.define
class Kept:
    path: list[VertexRef] = attrs.Factory(lambda: [10])
    mine: set[VertexRef] = attrs.Factory(set)
    array: NDArray[np.int64] = attrs.Factory(lambda: np.array([1, 2]))
    count: int = 0
    flag: bool = False


def adds_lists(v):
    v["path"] = v["path"] + v["path"]  # here


def repeats_a_list(v):
    v["path"] = v["path"] * 2  # here


def compares_lists(v):
    v["flag"] = v["path"] == v["path"][:1]  # here


def appends_to_an_array(v):
    v["path"].append(v.id)  # here


def cuts_a_float(v):
    v["path"][0] = v.degree / 2  # here


def changes_what_it_has_stored(v):
    path = [v.id]
    v["path"] = path
    path.append(3)  # here


def grow(path):
    path.append(3)


def has_a_helper_change_it(v):
    v["path"] = path = [v.id]
    grow(path)  # here


def keeps_a_generator(v):
    steps = (n for n in v.neighbours())  # here
    v["count"] = sum(steps) + sum(steps)


def compares_an_id_with_text(v):
    v["flag"] = v.id == "a"  # here


def sorts_a_view(v):
    v.neighbours().sort()  # here


def asks_for_identity(v):
    v["flag"] = v.degree is v.in_degree  # here


def makes_text(v):
    v["count"] = len(v.name + v.name)  # here


def has_no_such_method(v):
    iter(v.neighbours()).add(1)  # here


def mixes_types(v):
    held = v.neighbours() if v.degree else (v.name, 1.5)  # here
    v["count"] = len(held)


def calls_with_the_wrong_type(v):
    v["count"] = math.gcd(v.out_edges(), {v.name: 1})  # here


@pytest.mark.only("gathered")
@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (adds_lists, r"`\+` means one thing .* NDArray .* \[\*a, \*b\]"),
        (repeats_a_list, r"`\*` by an int means one thing"),
        (compares_lists, "a comparison means one thing"),
        (appends_to_an_array, r"a declared list\[int\] is an array, and has no `append`"),
        (cuts_a_float, "cannot take float"),
        (changes_what_it_has_stored, "the state 'path' was given a copy"),
        (has_a_helper_change_it, "the state 'path' was given a copy"),
        (keeps_a_generator, "write it in square brackets"),
        (compares_an_id_with_text, "cannot compare int with str. An id is not text"),
        (sorts_a_view, r"read-only .* list\(...\)"),
        (asks_for_identity, "Use =="),
        (makes_text, "cannot make new text"),
        (has_no_such_method, "an iterator has no `add`"),
        (mixes_types, r"given both .*tuple\[str, float\]"),
        (calls_with_the_wrong_type, r"gcd\(\) with a read-only list\[Edge\] and dict\[str, int\]"),
    ],
    ids=lambda given: getattr(given, "__name__", ""),
)
async def test_a_refusal_has_its_line_and_a_way_out_in_pythons_words(engine, function, reason):
    lines, first = inspect.getsourcelines(function)
    line = first + next(k for k, text in enumerate(lines) if "# here" in text)
    graph = await graph_of(engine, "1>2")
    with pytest.raises(CompileError, match=rf"meaning\.py, line {line}: .*{reason}") as caught:
        await graph.step(compiled_copy(function, state=Kept)).select("id")
    assert not re.search(NUMBAS_WORDS, str(caught.value))
    assert caught.value.__cause__ is None


@pytest.mark.parametrize("function", [adds_lists, repeats_a_list, compares_lists])
async def test_the_interpreter_refuses_those_lists_too(engine, function, monkeypatch):
    monkeypatch.setenv("ACTORGRAPH_INTERPRET", "1")
    line = inspect.getsourcelines(function)[1] + 1
    with pytest.raises(CompileError, match=f"line {line}: .* means one thing"):
        await (await graph_of(engine, "1>2")).step(compiled_copy(function, state=Kept)).select()


@compiled(state=Kept, message=set[VertexRef])
def shares_neighbours(v):
    v["mine"] = v.neighbours()
    v["count"] = sum(len(theirs & v["mine"]) for theirs in v.message_queue())
    v.message_all_neighbours(v["mine"])


async def test_a_declared_set_is_a_set(remote_engine, both_ways):
    ring = await graph_of(remote_engine, "1>2 2>3 3>4 4>5 5>1 6>7 7>8 8>6")
    rows = await ring.iterate(shares_neighbours, 2).select("id", "count", "mine")
    assert rows.to_dict("count") == dict.fromkeys(range(1, 6), 0) | dict.fromkeys((6, 7, 8), 2)
    assert rows.to_dict("mine")[1] == [2, 5]


@compiled(state=Kept)
def works_on_arrays(v):
    v["array"] = v["array"] + v["array"] * v.id
    v["count"] = (v["path"] - 1).sum() + (v["path"] > 3).sum() + (v["path"] * 0.5).sum()
    v["flag"] = bool(v["path"][1:])
    path = list(v["path"])
    for step in (v.id, 1):
        path.append(step)
        v["path"] = path  # the copy is out of date only until it is replaced


async def test_what_only_an_array_can_do_keeps_its_meaning(engine, both_ways):
    (row,) = await (await graph_of(engine, "20")).step(works_on_arrays).select()
    assert (row["array"], row["count"], row["flag"]) == ([21, 42], 9 + 1 + 5, False)
    assert row["path"] == [10, 20, 1]


def stops_early(v):
    v["flag"] = any(10 // (4 - n) > 0 for n in v.neighbours())
    drew = all(v.random() < 2 and n < 3 for n in v.neighbours())
    v["count"] = int(v.random() * 1000) + drew


async def test_a_generator_stops_where_pythons_does(engine, both_ways):
    graph = await graph_of(engine, "1>2 1>3 1>4 4>2")
    found = await graph.step(compiled_copy(stops_early, state=Kept)).select("id", "flag", "count")
    expected = await graph.step(stops_early).select("id", "flag", "count")
    assert sorted(map(tuple, map(dict.values, map(dict, found)))) == sorted(
        tuple(row.values()) for row in expected
    )
    assert found.to_dict("flag")[1]


def square(number):
    return number * number


@compiled(state=Kept)
def overflows(v):
    big = 2**62 + v.id
    big *= 2
    v["flag"] = big < 0 and square(big) == 4
    v["count"] = (big - 3) // 2


async def test_ints_wrap_around_in_the_interpreter_as_in_machine_code(engine, both_ways):
    (row,) = await (await graph_of(engine, "1")).step(overflows).select()
    assert (row["flag"], row["count"]) == (True, (2**63 - 1) // 2)


@compiled(state=Kept)
def goes_wrong(v):
    if v.id > 9:
        late = 1
    if v.id == 1:
        v["count"] = late
    elif v.id == 2:
        v["flag"] = v.id
    elif v.id == 3:
        seen = {1, 2}
        for each in seen:
            seen.add(each + 2)
    elif v.id == 4:
        v["count"] = int(4 * 2 ** (3 - v.id))


@pytest.mark.parametrize(
    ("vertex", "cause"), [(1, UnboundLocalError), (2, TypeError), (3, RuntimeError)]
)
async def test_an_error_is_never_a_number(engine, both_ways, vertex, cause):
    with pytest.raises(ProgramError) as caught:
        await (await graph_of(engine, str(vertex))).step(goes_wrong).select()
    assert isinstance(caught.value.__cause__, cause)


async def test_a_power_whose_type_depends_on_its_value_is_refused_when_it_comes_up(engine):
    line = inspect.getsourcelines(goes_wrong)[1] + 13
    with pytest.raises(CompileError, match=rf"line {line}: an int to a negative .* float\(a\)"):
        await (await graph_of(engine, "4")).step(goes_wrong).select()


@pytest.mark.only("gathered")
@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("v['path'] = v['path'] + v['path']", "means one thing"),
        ("d = {}; d[1] = 1; d[1] += 0.5; v['count'] = d[1]", "cannot .* float"),
        ("v['flag'] = any(n for n in v.neighbours())", "needs the function's source"),
    ],
)
async def test_the_rule_holds_for_a_function_that_has_no_source(engine, body, reason):
    exec(f"def typed(v): {body}", scope := {})
    with pytest.raises(CompileError, match=reason):
        await (await graph_of(engine, "1>2")).step(compiled(state=Kept)(scope["typed"])).select()
