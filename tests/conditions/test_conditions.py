from datetime import UTC, date, datetime, timedelta

import numpy as np
import pyarrow.compute as pc
import pytest

from actorgraph import InputError

ROWS = [
    {"amount": -7, "rate": 0.5, "currency": "EUR", "paid by": "card", "ok": True},
    {"amount": 0, "rate": 2.0, "currency": "it's @x `y`", "ok": False},
    {"amount": 10, "currency": "USD", "due": date(2024, 3, 9), "tags": ["a"]},
    {"rate": 10.0},
]


@pytest.fixture
async def payments(graph):
    for k, row in enumerate(ROWS):
        await graph.add_edge(f"2024-03-0{k + 1}", k, k + 1, row, "wire" if k % 2 else None)
    return graph


async def sources(view):
    return sorted((await view.select_edges("src")).to_arrow()["src"].to_pylist())


PASSING = [
    ("amount >= 1_0", {}, [2]),
    ("not amount < 5", {}, [2]),
    ("-7 < amount <= 10.0", {}, [1, 2]),
    ("amount > 5 or rate > 5", {}, [2, 3]),
    ("amount is None", {}, [3]),
    ("amount is not None and\n not ok", {}, [1]),
    ("amount == None", {}, []),
    ("ok", {}, [0]),
    ("True", {}, [0, 1, 2, 3]),
    ("currency not in ['EUR']", {}, [1, 2]),
    ("currency not in ['EUR', None]", {}, []),
    ("currency not in []", {}, [0, 1, 2]),
    ("amount in (-7, 10.0)", {}, [0, 2]),
    ("2 in (src, dst)", {}, [1, 2]),
    ("currency in @watched", {"watched": {"EUR", "USD"}}, [0, 2]),
    ("src in @ids and dst > @self", {"ids": np.array([0, 3], np.int8), "self": 1}, [3]),
    ("rate in @values", {"values": range(11)}, [1, 3]),
    ('currency == "it\'s @x `y`"', {}, [1]),
    ("currency == @text", {"text": "' or True or '"}, []),
    (r"currency != '\d'", {}, [0, 1, 2]),
    ("`paid by` == 'card'", {}, [0]),
    ("type == 'wire'", {}, [1, 3]),
    ("tags is not None", {}, [2]),
    ("amount / 4 == 2.5", {}, [2]),
    ("amount // 2 == -4 and amount % 2 == 1 and amount % -2 == -1", {}, [0]),
    ("1 / amount is None", {}, [1, 3]),
    ("-amount * rate + 1 == 4.5 or rate ** 2 % 7 == 2", {}, [0, 3]),
    ("'2024-03-02' <= time < '2024-03-03T00:00:01+00:00'", {}, [1, 2]),
    ("time in ['2024-03-04']", {}, [3]),
    ("time < @t", {"t": datetime(2024, 3, 2, tzinfo=UTC)}, [0]),
    ("time in @days", {"days": [date(2024, 3, 2)]}, [1]),
    ("due - time > @wait", {"wait": timedelta(days=5)}, [2]),
    (" or ".join(f"src=={k}" for k in range(3, 800)), {}, [3]),
    ((pc.field("amount") > -9) & (pc.field("src") != 1), {}, [0, 2]),
]


async def test_conditions_pass_the_rows_that_sql_would(payments):
    for condition, values, expected in PASSING:
        assert await sources(payments.where(condition, **values)) == expected, condition
    assert await sources(payments.where("amount >= 0").where("rate > 0")) == [1]


REFUSED = [
    ("amont > 5", "'amont'.*Did you mean 'amount'.*'currency'"),
    (pc.field("amont") > 5, "'amont'.*'currency'"),
    ("amount == 'x'", "cannot compare 'amount' .int. with 'x'"),
    (pc.field("amount") == "x", "'amount'"),
    ("currency in [1, 2]", "'currency'"),
    ("time > 5", "'time'"),
    ("due > 'soon'", "'due'.*ISO"),
    ("currency + 1 > 2", "'currency'"),
    ("amount", "'amount'.*not true or false"),
    (pc.field("amount"), "not true or false"),
    ("amount.real > 1", "attribute"),
    ("len(currency) > 1", "call"),
    ("(amount > 1) & ok", "'and'"),
    ("[x for x in tags]", "other than"),
    ("amount = 5", "cannot read"),
    ("amount > 5 # or not", "cannot read"),
    ("currency == 'EUR", "cannot read"),
    ("", "cannot read"),
    ("amount\0", "cannot read"),
    ("amount > @least", "@least"),
    ("amount > 99999999999999999999", "64 bits"),
    ("amount is 5", "None"),
    ("'a' in tags", "expected a list"),
    ("amount * 9223372036854775807 > 0", "'amount'.*overflow"),
    ("ok or " * 2000 + "ok", "10,000"),
    ("(" * 51 + "ok" + ")" * 51, "50 deep"),
    ("not " * 51 + "ok", "50 deep"),
    ("-" * 9000 + "amount", "50 deep"),
    ("1+" * 4900 + "1", "50 deep"),
    ("(ok <= " * 20 + "ok" + " <= ok)" * 20, "too complex"),
    (lambda edge: True, "edge_filter"),
]


async def test_a_bad_condition_is_refused_with_its_cause(payments):
    for condition, message in REFUSED:
        with pytest.raises(InputError, match=message):
            await payments.where(condition).count_edges()
    with pytest.raises(InputError, match=r"'amount'.*'id'"):
        await payments.where_vertex("amount > 1").count_edges()
    assert await sources(payments.where("(" * 50 + "ok" + ")" * 50)) == [0]
