"""A worker's part in a partition step, and in `partition_select`, one round at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

from actorgraph.errors import Error, ProgramError
from actorgraph.program.collective import InSlices, Pause
from actorgraph.program.global_state import GlobalState, partials_of
from actorgraph.program.part import Part
from actorgraph.program.part_arrays import PartArrays
from actorgraph.program.routine import Moment, Routine, name_of
from actorgraph.program.vertex_state import VertexState

from . import whole_view
from .tabulating import RowFinish, check_column_names
from .worker import RoutineHandle, Turn, Worker


class Outcome(NamedTuple):
    given: Any
    partials: dict[str, Any]
    converged: bool


async def run(
    worker: Worker,
    turns: list[Turn],
    named: RoutineHandle,
    stage: int,
    rounds: int,
    whole: bool,
    finish: RowFinish | None,
) -> list[Outcome]:
    """With `finish`, what the function gives are rows."""
    routine, sweep_state = worker.routine(named), worker.sweep_state
    whole &= worker.scope.frame.slots.count > 1
    grown = worker.has_grown and finish is None and not whole
    new_pairs = sweep_state.shared_range.new_pairs if sweep_state.shared_range and grown else None
    if not (grown or rounds):
        sweep_state.kept[stage] = {}
    kept = sweep_state.kept.setdefault(stage, {})

    def part_of(arrays: PartArrays, window: int, state: VertexState | None = None) -> Part:
        return Part(arrays, window, kept.setdefault(window, {}), new_pairs, rounds, state)

    async def each() -> list[Outcome]:
        arrays, outcomes, states = whole_view.arrays_of(worker), [], []
        arrays.forget_state()
        if whole:
            return [await _on_whole(worker, routine, turns[0].moment, part_of)]
        for window, moment, _ in turns:
            part = part_of(arrays, window, worker.state if len(arrays.ends) == 1 else None)
            given, partials, converged = await _outcome(routine, part, moment)
            table = finish and as_table(routine.function, given)
            if finish and finish.refinements:
                table = await InSlices(finish.refined(finish.stamped(table, window), window))
            outcomes.append(Outcome(table, partials, converged))
            states.append((arrays.bounds[window], part._state))
            if worker.gathered and part.converged:
                del kept[window]
            await Pause()
        if len(arrays.ends) > 1:
            worker.state.put_pieces(states)
        if finish and not finish.refinements:
            tables = finish.all_stamped([it.given for it in outcomes], [t.window for t in turns])
            return [it._replace(given=table) for it, table in zip(outcomes, tables, strict=True)]
        return outcomes

    outcomes = await worker.together(each())
    await worker.leave_together()
    return outcomes


async def _on_whole(
    worker: Worker, routine: Routine, moment: Moment, part_of: Callable[..., Part]
) -> Outcome:
    """The first partition runs it, and hands the others their vertices' state."""
    arrays, outcome, state = whole_view.arrays_of(worker), Outcome(None, {}, True), None
    if arrays.index == 0:
        part = part_of(arrays.joined, 0)
        outcome, state = await _outcome(routine, part, moment), part._state
    await whole_view.scatter(worker, state)
    return outcome._replace(given=None)


async def _outcome(routine: Routine, part: Part, moment: Moment) -> Outcome:
    state = GlobalState(moment.totals, moment.vertex_count, may_declare=False)
    try:
        given = await routine.function(*(part, state)[: len(routine.arguments)])
    except Error:
        raise
    except Exception as error:
        raise ProgramError(
            f"{name_of(routine.function)} failed in partition {part.index} "
            f"in step {moment.superstep}: {type(error).__name__}: {error}"
        ) from error
    return Outcome(given, partials_of(state) if moment.totals else {}, part.converged)


def as_table(function: Any, given: Any) -> pa.Table:
    try:
        table = given if type(given) is pa.Table else pa.table({} if given is None else given)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise ProgramError(
            f"{name_of(function)} must give an Arrow table, a dict of columns of one "
            f"length, or None: {error}"
        ) from None
    check_column_names(table.column_names)
    return table
