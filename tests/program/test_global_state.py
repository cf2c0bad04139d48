import math

import pytest

from actorgraph import ProgramError, Row
from tests.functions import compiled_copy
from tests.graphs import graph_of


def declare(state):
    state.new_sum("sum")
    state.new_sum("kept", retain=True)
    state.new_product("product")
    state.new_min("min")
    state.new_max("max")
    state.new_min("first")
    state.new_all("all")
    state.new_any("any")
    state.new_histogram("histogram", 2, 1, 3)
    state.new_accumulator("gcd", 0, math.gcd)
    state.new_constant("scale", 6)


def add(v, state):
    degree = v.degree * state["scale"].value
    state["sum"] += v.degree
    state["sum"] += 0.5
    state["kept"] += 1 + state["kept"].value
    state["product"] += v.degree + 1
    state["min"] += degree
    state["max"] += degree / state.vertex_count
    state["first"] += v.id
    state["all"] += v.degree > 1
    state["any"] += v.degree > 2
    state["histogram"] += v.degree
    state["gcd"] += degree


@pytest.mark.parametrize("way", ["plain", "compiled", "interpreted"])
async def test_every_accumulator_totals_the_last_step(remote_engine, monkeypatch, way):
    monkeypatch.setenv("ACTORGRAPH_INTERPRET", str(int(way == "interpreted")))
    step = add if way == "plain" else compiled_copy(add)
    graph = await graph_of(remote_engine, "m>b m>c m>d b>c")  # degrees 3, 2, 2 and 1
    job = graph.set_global_state(declare).step(step).step(step).select("id").start()
    await job
    assert job.status().aggregators == {
        "sum": 8 + 2.0,
        "kept": 4 + 4 * 5,
        "product": 4 * 3 * 3 * 2,
        "min": 6,
        "max": 18 / 4,
        "first": "b",
        "all": False,
        "any": True,
        "histogram": [1, 3],
        "gcd": 6,
        "scale": 6,
    }


async def test_a_step_that_adds_nothing_starts_afresh_and_sets_can_be_gathered(any_engine):
    def begin(state):
        state.new_accumulator("ids", set(), lambda a, b: a.update(b) or a)

    def gather(v, state):
        state["ids"] += {v.id}

    view = (await graph_of(any_engine, "1>2 3>4")).set_global_state(begin).step(gather)
    for query, expected in [(view, [1, 2, 3, 4]), (view.step(lambda v: None), [])]:
        (row,) = await query.global_select(lambda state: Row(ids=state["ids"].value))
        assert row["ids"] == expected


@pytest.mark.parametrize(
    ("step", "advice"),
    [
        (lambda v, state: state["nope"], "Make it first"),
        (lambda v, state: state.new_sum("late"), "in set_global_state"),
        (lambda v, state: state.__setitem__("sum", 3), r"Add to it with \+="),
        (lambda v, state: state["scale"].__iadd__(1), "constant cannot be added to"),
    ],
)
async def test_misuse_says_what_to_do(engine, step, advice):
    with pytest.raises(ProgramError, match=advice):
        await (await graph_of(engine, "a>b")).set_global_state(declare).step(step).select("id")


@pytest.mark.parametrize("checkpoint_every", [None, 1])
async def test_machine_code_totals_as_python_does(engine, checkpoint_every):
    """With none but these accumulators, a small view's rounds never leave machine code."""

    def declare(state):
        state.new_all("all linked")
        state.new_all("all busy")
        state.new_sum("large", retain=True)

    def add(v, state):
        state["all linked"] += v.degree > 0
        state["all busy"] += v.degree > 1
        state["large"] += 2**62 if v.degree > 1 else 0

    graph = await graph_of(engine, "m>b m>c")
    rounds = graph.set_global_state(declare).iterate(compiled_copy(add), 3).select("id")
    await (job := rounds.start(checkpoint_every=checkpoint_every))
    assert job.status().aggregators == {"all linked": True, "all busy": False, "large": 3 * 2**62}
