"""Validators that refuse a parameter when the algorithm is made, and give its range."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph import InputError

Validator: TypeAlias = Callable[[Any, Any, Any], None]


def expecting(expected: str, holds: Callable[[Any], bool], optional: bool = False) -> Validator:
    def validate(algorithm: Any, field: Any, value: Any) -> None:
        if not ((optional and value is None) or holds(value)):
            raise InputError(
                f"{type(algorithm).__name__}: {field.name} must be {expected}"
                f"{', or None' * optional}, not {value!r}."
            )

    return validate


def number(low: float, high: float = math.inf, *, optional: bool = False) -> Validator:
    expected = f"a number from {low}" + (f" to {high}" if high < math.inf else "")
    return expecting(expected, lambda v: _is(v, Real) and low <= v <= high, optional)


def finite(low: float) -> Validator:
    return expecting(f"a finite number from {low}", lambda v: _is(v, Real) and low <= v < math.inf)


def whole(low: int, *, optional: bool = False) -> Validator:
    return expecting(
        f"a whole number from {low}", lambda v: _is(v, Integral) and v >= low, optional
    )


def one_of(*choices: Any) -> Validator:
    return expecting(" or ".join(map(repr, choices)), lambda value: value in choices)


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def is_id(value: Any) -> bool:
    return isinstance(value, str) or _is(value, Integral)


vertex_id = expecting("a vertex's id, as an int or text", is_id)
property_name = expecting("a property's name", lambda value: isinstance(value, str), optional=True)
label_name = expecting("a name of state or a property", lambda value: isinstance(value, str))
random_seed = expecting(
    "a whole number from 0 to 2**63 - 1", lambda value: _is(value, Integral) and 0 <= value < 2**63
)
vertex_ids = expecting("a list of ids, as ints or text", lambda ids: all(map(is_id, ids)))
names = expecting("a list of names", lambda given: all(isinstance(name, str) for name in given))


def copied(given: Any) -> Any:
    """A mapping as a dict of its own. Anything else is left for the validator to refuse."""
    return dict(given) if isinstance(given, Mapping) else given


def as_tuple(given: Any) -> tuple[Any, ...]:
    """A converter for which a single value stands for a collection of one."""
    if len(getattr(given, "shape", ())) > 1:  # a frame would give the names of its columns
        raise InputError(f"expected one column, not a whole {type(given).__name__}. Pick one.")
    if isinstance(given, pa.Array | pa.ChunkedArray):
        return tuple(given.to_pylist())
    many = isinstance(given, Iterable) and not isinstance(given, str | bytes | bytearray)
    return tuple(given) if many else (given,)


def instant(*, optional: bool = False) -> Validator:
    """Whether it suits the graph's clock shows only when the job runs."""
    return expecting(
        "a time: an int, a datetime, a date or ISO text",
        lambda value: _is(value, Integral) or isinstance(value, date | np.datetime64 | str),
        optional,
    )


def duration(*, optional: bool = False) -> Validator:
    def holds(value: Any) -> bool:
        if isinstance(value, str):
            return value.lstrip()[:1].isdigit()
        if isinstance(value, timedelta | np.timedelta64):
            return bool(value >= value * 0)
        return _is(value, Integral) and 0 <= value < 2**63

    return expecting(
        "a duration from 0: an int, a timedelta or text like '7 days'", holds, optional
    )
