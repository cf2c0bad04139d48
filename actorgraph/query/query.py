"""A query: the public calls that made a view or a table. It describes work, and starts none.

Stored jobs and the wire hold each call's name and arguments, and make the call again to read it.
"""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias

from actorgraph.errors import Error, InputError, ProgramError

Mode: TypeAlias = Literal["sync", "async"]


class Call(NamedTuple):
    """`meaning` is what checking the arguments made of them: a choice of view, a stage, a shape,
    or an algorithm that is yet to be applied."""

    meaning: Any
    name: str
    args: tuple[Any, ...] = ()
    keywords: Mapping[str, Any] = MappingProxyType({})


Query: TypeAlias = tuple[Call, ...]


def has_call(query: Query, *names: str) -> bool:
    return any(call.name in names for call in query)


def checked_algorithm(algorithm: Any) -> Any:
    if isinstance(algorithm, type):
        raise InputError(f"expected an algorithm, not its class: write {algorithm.__name__}().")
    if not (callable(algorithm) and hasattr(algorithm, "tabularise")):
        raise InputError(f"expected an Algorithm, not {algorithm!r}. For a function, use step(f).")
    return algorithm


def shortcut_of(algorithm: Any, view: Any) -> Any:
    """None if a subclass has changed the steps or the rows that the shortcut stands for."""
    for kind in type(algorithm).__mro__:
        if "execute_directly" in vars(kind):
            return algorithm.execute_directly(view)
        if not vars(kind).keys().isdisjoint(("apply", "tabularise", "__call__")):
            return None
    return None


def call_algorithm(algorithm: Any, method: str, view: Any, expected: type) -> Any:
    """Its `apply` or its `tabularise`, which must give a value of the expected type."""
    where = f"{type(algorithm).__name__}.{method}"
    try:
        result = algorithm(view) if method == "apply" else algorithm.tabularise(view)
    except Error:
        raise
    except Exception as error:
        raise ProgramError(f"{where} failed: {type(error).__name__}: {error}") from error
    if not isinstance(result, expected):
        getattr(result, "close", lambda: None)()
        example = "graph.step(...)" if method == "apply" else "graph.select(...)"
        raise ProgramError(
            f"{where} gave {result!r}. It is a plain def, and ends with `return {example}`."
        )
    return result
