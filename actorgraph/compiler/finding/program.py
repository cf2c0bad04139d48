"""Finding the types of state and messages that a program's `@compiled` functions leave out."""

from __future__ import annotations

import inspect
import weakref
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import attrs

from actorgraph.compiler.arguments import Arguments
from actorgraph.compiler.source import Source
from actorgraph.program.routine import Compiled, Routine
from actorgraph.temporal.kernels.compiling.digest import is_ours
from actorgraph.temporal.values.schema import Schema

_MAIL = {"message_queue", "send", "message_vertex"} | {
    f"message_{way}_neighbours" for way in ("in", "out", "all")
}
_KEPT = 256  # programs


class Turn(NamedTuple):
    """One stage of a program, as far as types are concerned.

    "once" and "repeated" are steps. "aside" neither reads nor sends messages. "unseen" may set any
    state. The others forget the messages, or the state of these `keys`, or with none all of it.
    """

    action: Literal["once", "repeated", "aside", "unseen", "forget mail", "forget state"]
    routine: Routine | None = None
    keys: tuple[str, ...] = ()


_leaves_out: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()
_found: dict[Any, list[Compiled | None]] = {}


def leaves_types_out(routine: Routine | None) -> bool:
    """It is quick for one that declares all that it uses, as every job asks."""
    spec = routine.compiled if routine else None
    if routine is None or spec is None or routine.found or is_ours(routine.function):
        return False
    if "vertex" not in routine.arguments or (spec.fields is not None and spec.reads is not None):
        return False
    function = _function_of(routine)
    if function not in _leaves_out and spec.fields is not None:
        wanted = _MAIL if spec.sends is None else {"message_queue"}
        _leaves_out[function] = not wanted.isdisjoint(Source(routine.function).names)
    return _leaves_out.get(function, True)


def _function_of(routine: Routine) -> Any:
    return getattr(routine.function, "__func__", routine.function)


def with_found_types(turns: Sequence[Turn], schema: Schema) -> list[Routine | None]:
    """The routine of each turn, with those types. One that it cannot find is a CompileError."""
    routines = [turn.routine for turn in turns]
    if not any(map(leaves_types_out, routines)):
        return routines
    given = [Arguments(r) if r and _is_readable(r) else None for r in routines]
    parts = (_what_decides(*pair, schema) for pair in zip(turns, given, strict=True))
    key = schema.ids, schema.clock, *parts
    if (specs := _found.get(key)) is None:
        from .solving import solve  # slow to import, and a program that declares all needs none

        if len(_found) >= _KEPT:
            _found.clear()
        solved = solve(turns, given, list(map(leaves_types_out, routines)), schema)
        specs = _found[key] = [spec for spec, _ in solved]
        for routine, (_, was_complete) in zip(routines, solved, strict=True):
            if routine and was_complete:
                _leaves_out[_function_of(routine)] = False
    pairs = zip(routines, specs, strict=True)
    return [attrs.evolve(r, found=spec) if r and spec else r for r, spec in pairs]


def _is_readable(routine: Routine) -> bool:
    """Of one that declares all, the declaration is enough."""
    is_function = inspect.isfunction(_function_of(routine))
    return is_function and (not routine.compiled or leaves_types_out(routine))


def _what_decides(turn: Turn, given: Arguments | None, schema: Schema) -> Any:
    spec = turn.routine and turn.routine.compiled
    # A spec that is kept has the defaults of a state class, so it holds for that class alone.
    declared = spec and (spec.fields, spec.reads, spec.sends, spec.combine)
    if given is None:
        return turn.action, turn.keys, declared, turn.routine is None
    source, keys = given.source, given.keys(schema)
    fields = tuple(given.field_kinds(schema, keys).items())
    return turn.action, declared, given.routine.arguments, source.digest, tuple(keys), fields
