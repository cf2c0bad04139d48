"""The stages of a program, with the types that its `@compiled` functions have left out."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from actorgraph.compiler.finding.program import Turn, leaves_types_out, with_found_types
from actorgraph.program.routine import UNTIL, Routine
from actorgraph.temporal.values.schema import Schema

from . import stages
from .stages import Stage


def typed_stages(given: Sequence[Stage], schema: Schema) -> list[Stage]:
    """Raises CompileError for a type that cannot be found."""
    if not any(leaves_types_out(getattr(stage, "routine", None)) for stage in given):
        return list(given)
    routines = with_found_types(list(map(_turn, given)), schema)
    return [
        attrs.evolve(stage, routine=routine) if routine and routine.found else stage  # type: ignore[misc, arg-type]
        for stage, routine in zip(given, routines, strict=True)
    ]


def _turn(stage: Stage) -> Turn:
    match stage:
        case stages.Step(routine):
            return Turn("once", routine)
        case stages.Iterate(routine):
            return Turn("repeated", routine)
        case stages.Filter(routine):
            return Turn("aside", routine)
        case stages.SetGlobalState(function):
            return Turn("aside", Routine(function, UNTIL, UNTIL.arguments))
        case stages.ClearState(keys):
            return Turn("forget state", None, keys)
        case stages.DropMessages():
            return Turn("forget mail")
        case stages.PartitionStep() | stages.Frontier():
            return Turn("unseen")
    return Turn("aside")
