"""A worker's part in a partition step, and in `partition_select`, one round at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.errors import Error, ProgramError
from actorgraph.program.collective import InSlices, Pause
from actorgraph.program.global_state import GlobalState, partials_of
from actorgraph.program.part import Part
from actorgraph.program.part_arrays import PartArrays
from actorgraph.program.routine import Moment, Routine, name_of
from actorgraph.program.vertex_state import VertexState

from . import whole_view
from .brief_calls import BriefCalls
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

    async def each(calls: BriefCalls) -> list[Outcome]:
        arrays, outcomes, states = whole_view.arrays_of(worker), [], []
        arrays.forget_state()
        if whole:
            return [await _on_whole(worker, routine, turns[0].moment, part_of)]
        for window, moment, _ in turns:
            part = part_of(arrays, window, worker.state if len(arrays.ends) == 1 else None)
            given, partials, converged = await _outcome(routine, part, moment)
            table: Any = None
            if finish and (finish.refinements or not _is_rows(given)):
                table = as_table(routine.function, given)
            elif finish:
                table = given[0][:], given[1]
            if finish and finish.refinements:
                table = await InSlices(finish.refined(finish.stamped(table, window), window))
            outcomes.append(Outcome(table, partials, converged))
            states.append((arrays.bounds[window], part._state))
            if worker.gathered and part.converged:
                del kept[window]
            calls.done()
            await Pause()
        if len(arrays.ends) > 1:
            worker.state.put_pieces(states)
        if finish and not finish.refinements:
            tables = _stamped(routine, finish, [it.given for it in outcomes], turns)
            return [it._replace(given=table) for it, table in zip(outcomes, tables, strict=True)]
        return outcomes

    async def in_turn() -> list[Outcome]:
        with BriefCalls() as calls:
            return await each(calls)

    outcomes = await worker.together(in_turn())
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


def _is_rows(given: Any) -> bool:
    return type(given) is tuple and [*map(type, given)] == [list, pa.Schema]


def _stamped(routine: Routine, finish: RowFinish, given: list[Any], turns: list[Turn]) -> Any:
    """Tuples of one schema become Arrow together, which for a few in each window is far quicker."""
    function, windows = routine.function, [turn.window for turn in turns]
    if len(given) > 1 and all(type(it) is tuple and it[1] is given[0][1] for it in given):
        table = as_table(function, ([row for rows, _ in given for row in rows], given[0][1]))
        return finish.parted(table, np.array([len(rows) for rows, _ in given]), windows)
    tables = [as_table(function, it) if type(it) is tuple else it for it in given]
    return finish.all_stamped(tables, windows)


def as_table(function: Any, given: Any) -> pa.Table:
    try:
        if _is_rows(given):
            given = pa.Table.from_struct_array(pa.array(given[0], pa.struct(given[1])))
        table = given if type(given) is pa.Table else pa.table({} if given is None else given)
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
        raise ProgramError(
            f"{name_of(function)} must give an Arrow table, a dict of columns of one "
            f"length, a list of tuples with their Arrow schema, or None: {error}"
        ) from None
    check_column_names(table.column_names)
    return table
