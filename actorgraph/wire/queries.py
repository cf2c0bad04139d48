"""A query as JSON: each of its calls is `[name, arguments, keywords]`."""

from __future__ import annotations

import inspect
from typing import Any

from actorgraph.algorithm import Algorithm
from actorgraph.errors import InputError
from actorgraph.graph import Graph
from actorgraph.query.query import Query
from actorgraph.table import Table
from actorgraph.temporal.values.id_set import IdSet
from actorgraph.view import Sweep, View

from .failures import cannot_send, refusing_malformed
from .values import from_json, to_json

MAX_CALLS = 64


def _giving(*kinds: str) -> set[str]:
    """The public calls of a view that give one of these, and take no function."""
    return {
        name
        for name, method in inspect.getmembers(View, inspect.isfunction)
        if (types := method.__annotations__).get("return") in kinds
        and not (name.startswith("_") or "f" in types)
    }


_VIEW_CALLS, _TABLE_CALLS = _giving("Q", "Sweep"), _giving("Table")


def call(name: str, /, *arguments: Any, **keywords: Any) -> list[Any]:
    """It blocks if it holds many ids."""
    given = [value.array() if isinstance(value, IdSet) else value for value in arguments]
    return [name, to_json(given), to_json(keywords)]


def written(query: Query) -> list[Any]:
    for meaning, name, arguments, _ in query:
        if name in ("transform", "execute"):
            if not isinstance(meaning, Algorithm):
                raise cannot_send(repr(meaning))
        elif any(map(callable, arguments)):
            raise cannot_send("a Python function")
    return [call(name, *arguments, **keywords) for _, name, arguments, keywords in query]


def view_of(graph: Graph, calls: list[Any]) -> View | Sweep:
    view: Any = graph
    for written in calls:
        view = replayed(view, written, _VIEW_CALLS)
    return view


def table_of(graph: Graph, calls: list[Any]) -> Table:
    return replayed(view_of(graph, calls[:-1]), calls[-1], _TABLE_CALLS)


def replayed(subject: Any, written: Any, allowed: set[str]) -> Any:
    """What the call gives: a view, a table, or a coroutine that has not begun."""
    with refusing_malformed("a call"):
        name, arguments, keywords = written
        if name not in allowed:
            raise InputError(f"expected one of the calls {', '.join(sorted(allowed))}: {name!r}.")
        return getattr(subject, name)(*from_json(arguments), **from_json(keywords))


def label_of(calls: list[Any]) -> str:
    """For the daemon's list of jobs. The calls have been replayed, so their shape is right."""
    name, arguments, _ = calls[-1]
    return from_json(arguments)[0].__class__.__name__ if name == "execute" else name
