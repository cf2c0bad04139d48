"""A program: a query with its algorithms applied, which is what a job runs."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import attrs

from actorgraph.errors import InputError
from actorgraph.program.routine import Routine

from . import stages
from .plan import Live
from .query import Mode, Query

_KEPT = 256  # built-ins, each with its parameters
_PLAIN = {type(None), bool, int, float, str, timedelta}

_prepared: dict[tuple[Any, ...], Query] = {}
# These outlast a job and cannot change, so what is read from their code may be kept as well.
lasting: weakref.WeakSet[Routine] = weakref.WeakSet()


class Program(NamedTuple):
    meanings: tuple[Any, ...]  # of the view's calls
    shape: stages.Shape
    refinements: tuple[stages.Refinement, ...]

    @classmethod
    def of(cls, query: Query, mode: Mode) -> Program:
        """For a table's query that names no algorithm any more."""
        meanings = [call.meaning for call in query]
        at = next(k for k, meaning in enumerate(meanings) if isinstance(meaning, stages.Shape))
        free = (isinstance(stage, stages.Iterate) and stage.barrier_free for stage in meanings)
        if mode == "async" and not any(free):
            raise InputError(
                "mode='async' needs an iterate with barrier_free=True, and this job has none. "
                "Run it with mode='sync'."
            )
        return cls(tuple(meanings[:at]), meanings[at], tuple(meanings[at + 1 :]))

    @property
    def live_at(self) -> int | None:
        """The place of its live sweep among the meanings."""
        return next((k for k, it in enumerate(self.meanings) if isinstance(it, Live)), None)


def prepared(algorithm: Any, purpose: str, mode: Mode, make: Callable[[], Query]) -> Query | None:
    """The calls that a built-in with plain parameters makes, which `make` finds out only once.

    None for any other algorithm: a user's may depend on more than its fields.
    """
    kind = type(algorithm)
    if not (kind.__module__.startswith("actorgraph.algorithms.") and attrs.has(kind)):
        return None
    values = [getattr(algorithm, field.name) for field in attrs.fields(kind)]
    if not _PLAIN.issuperset(types := tuple(map(type, values))):
        return None
    key = kind, purpose, mode, types, *values  # with the types, as 1 == 1.0
    if (calls := _prepared.get(key)) is None:
        calls = make()
        if len(_prepared) >= _KEPT:
            _prepared.clear()
        _prepared[key] = calls
        lasting.update(routine for call in calls for routine in stages.routines_of(call.meaning))
    return calls
