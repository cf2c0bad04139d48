import pytest

from actorgraph import InputError
from actorgraph.temporal.conditions.syntax import parse


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("amount = 1000", "amount == 1000"),
        ("a > 1 AND NOT b Or c IN (1,200)", "a > 1 and not b or c in (1,200)"),
        ("amount > 1,000", "amount > 1000"),
        ("amount > 12,345,678.5 and (b < 1,050)", "amount > 12345678.5 and (b < 1050)"),
        ("amount in [1,000, 2,000]", "amount in [1000, 2000]"),
        ("amount >= 1,5", "amount >= 1.5"),
        ("a <> 1 && !b||c => 2", "a != 1 and not b or c >= 2"),
        ("note IS NOT NULL", "note is not None"),
        ("note = “a = b”", "note == 'a = b'"),
        ("`A AND B` = 'x = 1,000 AND' AND @OR", "`A AND B` == 'x = 1,000 AND' and @OR"),
    ],
)
def test_a_condition_that_is_spelled_otherwise_is_refused_with_its_python(typed, meant):
    with pytest.raises(InputError) as refusal:
        parse(typed)
    assert str(refusal.value).endswith(f"Write it as in Python: {meant}")
    parse(meant)


@pytest.mark.parametrize("text", ["a in (1,200)", "a not in [1,2]", "a == '1,000'", "AND > NULL"])
def test_what_is_python_already_is_read(text):
    assert parse(text).comparators


def test_no_fix_is_offered_that_could_not_be_read():
    with pytest.raises(InputError, match="The fault is at character"):
        parse("amount = = 3")
