"""A `question` of an algorithm as one call: the algorithm, the method's name and its arguments."""

from __future__ import annotations

from collections.abc import Awaitable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.algorithm import Algorithm
from actorgraph.errors import InputError
from actorgraph.results.result import Result
from actorgraph.results.row import Row
from actorgraph.view import View

from . import algorithms
from .values import from_json, to_json

CALL = "question"


def written(method: Any, algorithm: Algorithm, args: Any, keywords: Any) -> list[Any]:
    """A subclass of a built-in goes as the built-in, which every daemon has."""
    kind = type(algorithm)
    if method.__module__.startswith("actorgraph."):
        kind = next(base for base in kind.__mro__ if base.__module__ == method.__module__)
    given = list(map(_as_arrow, args)), {key: _as_arrow(it) for key, it in keywords.items()}
    return [algorithms.named(algorithm, kind), method.__name__, *given]


def _as_arrow(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_arrow(item) for key, item in value.items()}
    if hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns"):
        return pa.table(value)
    is_column = isinstance(value, np.ndarray) or hasattr(value, "to_numpy")
    return pa.array(value) if is_column and np.ndim(value) == 1 else value


def asked(view: Any, call: Any) -> Awaitable[Any]:
    named, name, args, keywords = from_json(call[1])
    algorithm = algorithms.made(*named)
    if not getattr(getattr(type(algorithm), name, None), "is_question", False):
        raise InputError(f"{type(algorithm).__name__} has no question {name!r}.")
    if not isinstance(view, View):
        raise InputError("a question takes a graph or a view, not a sweep.")
    return getattr(algorithm, name)(view, *args, **keywords)


def answer_json(value: Any) -> Any:
    if isinstance(value, Result):
        return ["result", to_json(value.to_arrow())]
    return ["row" if isinstance(value, Row) else "value", to_json(value)]


def answer_of(data: Any, journal: Any) -> Any:
    kind, value = data
    return Result(value, journal) if kind == "result" else Row(value) if kind == "row" else value
