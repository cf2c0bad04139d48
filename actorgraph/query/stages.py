"""What a query asks for, as data: its stages, and the shape of its table."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeAlias

import attrs

from actorgraph.program.global_state import GlobalState
from actorgraph.program.routine import Routine
from actorgraph.temporal.history.selection import Selection


@attrs.frozen
class Step:
    routine: Routine


@attrs.frozen
class Iterate:
    routine: Routine
    iterations: int | None
    messaged_only: bool
    barrier_free: bool
    until: Callable[[GlobalState], bool] | None
    compiled_until: Routine | None = None


@attrs.frozen
class PartitionStep:
    routine: Routine
    repeat: bool = False
    whole: bool = False


@attrs.frozen
class SetGlobalState:
    function: Callable[[GlobalState], Any]


@attrs.frozen
class Filter:
    """Of vertices or of edges, by the routine's role."""

    routine: Routine


@attrs.frozen
class Reselect:
    """A view call that comes after a step. It leaves the range as it is."""

    change: Callable[[Selection], Selection]


@attrs.frozen
class ClearState:
    keys: tuple[str, ...]


@attrs.frozen
class Recall:
    keys: tuple[str, ...]
    while_growing: bool


@attrs.frozen
class Remember:
    """For the last `Recall` before it."""

    keys: tuple[str, ...]


@attrs.frozen
class DropMessages:
    pass


@attrs.frozen
class Frontier:
    """`run` takes the interpreter."""

    run: Callable[[Any], Awaitable[Any]]


Stage: TypeAlias = (
    Step
    | Iterate
    | PartitionStep
    | SetGlobalState
    | Filter
    | Reselect
    | ClearState
    | Recall
    | Remember
    | DropMessages
    | Frontier
)


@attrs.frozen
class Columns:
    names: tuple[str, ...]


@attrs.frozen
class EdgeColumns:
    names: tuple[str, ...]
    events: bool


@attrs.frozen
class VertexRows:
    routine: Routine
    many: bool


@attrs.frozen
class GlobalRow:
    function: Callable[[GlobalState], Any]


@attrs.frozen
class PartitionRows:
    routine: Routine
    repeat: bool


@attrs.frozen
class IndexRows:
    """Rows from a cursor, for which no window is opened."""

    question: Callable[[Any], Any]
    keys: tuple[str, ...]


Shape: TypeAlias = Columns | EdgeColumns | VertexRows | GlobalRow | PartitionRows | IndexRows


class Refinement(NamedTuple):
    """`Table.filter` or `Table.explode`."""

    name: str
    function: Callable[[Any], Any]


def routines_of(stage: Any) -> list[Routine]:
    found = getattr(stage, "routine", None), getattr(stage, "compiled_until", None)
    return [routine for routine in found if routine is not None]


def needs_refs(stage: Stage | Shape) -> bool:
    routine = getattr(stage, "routine", None)
    on_arrays = isinstance(stage, Frontier | PartitionStep | PartitionRows)
    return on_arrays or bool(routine and routine.compiled)


def calls_python(stage: Stage | Shape) -> bool:
    if isinstance(stage, Step | Iterate | Filter | VertexRows):
        return not stage.routine.compiled
    return isinstance(stage, Frontier)
