"""Conditions against Python's own arithmetic, and the collections that callers pass."""

import math
import operator
import random
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from actorgraph import InputError
from actorgraph.algorithms import Taint
from actorgraph.temporal.conditions.condition import Condition
from actorgraph.temporal.values.schema import Schema

INTS = [0, 1, -1, 2, -3, 7, 35, 2**53, 2**53 + 1, 3**35, 2**63 - 1, -(2**63)]
FLOATS = [0.0, -0.0, 0.1, 1.0, -2.5, 7.0, 19.99, 2.0**53, 2.0**63, 1e300, math.inf]
ARITHMETIC = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow},
}
COMPARISONS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
SCHEMA = Schema(edge_properties={"i": pa.int64(), "j": pa.int64(), "x": pa.float64()})


def fits(number):
    return type(number) is int and -(2**63) <= number < 2**63


def computed(sign, a, b):
    if a is None or b is None:
        return None
    if sign == "**" and abs(a) > 1 and b > 0 and b * math.log2(abs(a)) > 1000:
        raise NotImplementedError  # Python would raise, or take for ever
    try:
        value = ARITHMETIC[sign](a, b)
    except ZeroDivisionError:
        return None
    except OverflowError:
        raise NotImplementedError from None
    if sign != "**" and fits(a) and fits(b) and type(value) is int and not fits(value):
        raise OverflowError
    if type(value) is int and abs(value) > 2**1000:
        raise NotImplementedError
    return None if isinstance(value, complex) or value != value else value


def number(chance, depth):
    """Its text, and the function that gives its value in a row."""
    if depth and chance.random() < 0.7:
        sign = chance.choice(list(ARITHMETIC))
        (a, left), (b, right) = number(chance, depth - 1), number(chance, depth - 1)
        return f"({a} {sign} {b})", lambda row: computed(sign, left(row), right(row))
    if chance.random() < 0.6:
        name = chance.choice("ijx")
        return name, lambda row: row[name]
    value = chance.choice(INTS + FLOATS[:-1])
    return f"({value!r})", lambda row: value


def comparison(chance):
    text, left = number(chance, 2)
    if chance.random() < 0.3:
        items = chance.sample([*INTS, *FLOATS[:-1], None], chance.randrange(1, 4))
        unsure = None if None in items else False
        return (
            f"{text} in {items}",
            lambda r: None if left(r) is None else left(r) in items or unsure,
        )
    sign, (other, right) = chance.choice(list(COMPARISONS)), number(chance, 1)

    def compared(row):
        a, b = left(row), right(row)
        return None if a is None or b is None else COMPARISONS[sign](a, b)

    return f"{text} {sign} {other}", compared


def passing(text, rows, **values):
    table = pa.Table.from_pylist(rows, pa.schema(SCHEMA.edge_properties))
    predicate = Condition.of(text, values).on_edges(SCHEMA)
    return predicate.passes(len(rows), lambda name: table[name].combine_chunks()).tolist()


def test_generated_conditions_follow_pythons_arithmetic_with_sqls_nulls():
    chance, compared = random.Random(24), 0
    for _ in range(600):
        text, truth = comparison(chance)
        rows, expected, overflowing = [], [], []
        for _ in range(12):
            row = {name: chance.choice([*INTS, None]) for name in "ij"}
            row["x"] = chance.choice([*FLOATS, None])
            try:
                expected.append(truth(row))
                rows.append(row)
            except OverflowError:
                overflowing.append(row)
            except NotImplementedError:
                pass
        assert passing(text, rows) == [value is True for value in expected], (text, rows)
        assert passing(f"not {text}", rows) == [value is False for value in expected], (text, rows)
        for row in overflowing[:1]:
            with pytest.raises(InputError, match="overflow"):
                passing(text, [row])
        compared += len(rows)
    assert compared > 5_000


@pytest.mark.parametrize(
    "text",
    [
        "-0.0 in [0]",
        "x in [0.0]",
        "3**35 % 10 == 7",
        "1.0 // 0.1 == 9",
        "i < 10**20",
        "2**-1 == 0.5",
        "-2**63 == i",
        "(-8) ** 0.5 is None",
    ],
)
def test_what_is_true_in_python_passes(text):
    assert passing(text, [{"i": -(2**63), "x": -0.0}]) == [True]


def test_the_one_quotient_that_overflows_is_an_error():
    for text in ("i // -1 == 0", "-2**63 // -1 == 0", "2 ** j > 0"):
        with pytest.raises(InputError, match="overflow"):
            passing(text, [{"i": -(2**63), "j": 2**40}])


def test_a_nan_that_an_earlier_release_stored_is_null():
    assert passing("x != 1", [{"x": math.nan}, {"x": 2.0}]) == [False, True]
    assert passing("x is None", [{"x": math.nan}, {"x": 2.0}]) == [True, False]


@pytest.mark.parametrize("price", [np.float32(19.99), Decimal("19.99"), pa.scalar(19.99, "f4")])
def test_a_value_means_its_shortest_decimal(price):
    assert passing("x == @price", [{"x": 19.99}], price=price) == [True]
    assert passing("x in @prices", [{"x": 19.99}], prices=[price]) == [True]


async def test_dates_and_datetimes_may_share_a_collection(graph):
    times = [date(2024, 3, 1), datetime(2024, 3, 2, 9, 30), np.datetime64("2024-03-03T01", "ns")]
    for k, time in enumerate([*times, date(2024, 3, 2)]):
        await graph.add_edge(time, k, k)
    for given in (times, np.array(times, object), pd.Series(times, dtype=object)):
        rows = await graph.where("time in @times", times=given).select_edges("src")
        assert sorted(row["src"] for row in rows) == [0, 1, 2]


ID = 1234567890123456789
WITH_A_GAP = {
    "pandas": lambda: pd.Series([ID, None], dtype="Int64"),
    "pandas array": lambda: pd.array([ID, None], dtype="Int64"),
    "pandas index": lambda: pd.Index([ID, None], dtype="Int64"),
    "pandas objects": lambda: pd.Series([ID, pd.NA], dtype=object),
    "categories": lambda: pd.Series(pd.Categorical.from_codes([0, -1], [ID])),
    "polars": lambda: pl.Series([ID, None]),
    "arrow": lambda: pa.chunked_array([[ID], [None]]),
    "masked": lambda: np.ma.array([ID, ID + 1], mask=[False, True]),
    "list": lambda: [ID, math.nan],
}


@pytest.fixture
async def neighbours(graph):
    for id in range(ID - 30, ID + 3):
        await graph.add_edge(1, id, 0)
    return graph


@pytest.mark.parametrize("ids", WITH_A_GAP.values(), ids=WITH_A_GAP)
async def test_a_collection_with_a_gap_names_only_its_own_ids(neighbours, ids):
    with pytest.raises(InputError, match=r"(None|nan|<NA>) as an id"):
        await neighbours.erase_vertices(ids())
    assert await neighbours.erase_edges(where="src in @ids", ids=ids()) == 1
    assert await neighbours.where("src == @id", id=ID).count_edges() == 0


async def test_ids_that_have_been_through_floats_erase_nothing(neighbours):
    for where, ids in [("src in @ids", pd.Series([ID, None])), ("src == @ids", float(ID))]:
        with pytest.raises(InputError, match="lost digits"):
            await neighbours.erase_edges(where=where, ids=ids)
    assert await neighbours.count_edges() == 33


@pytest.mark.parametrize("ids", [pd.DataFrame({"id": [ID]}), pa.table({"id": [ID]}), b"\0"])
async def test_a_table_or_bytes_is_no_collection_of_ids(neighbours, ids):
    with pytest.raises(InputError):
        await neighbours.erase_vertices(ids)
    with pytest.raises(InputError):
        await neighbours.erase_edges(where="dst in @ids", ids=ids)
    with pytest.raises(InputError):
        Taint(ids, 0)
