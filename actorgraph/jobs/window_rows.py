"""A table's rows, as the ending of each of its windows."""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from actorgraph.errors import Error, ProgramError
from actorgraph.index.event_index import EventIndex
from actorgraph.program.routine import name_of
from actorgraph.query import stages
from actorgraph.query.plan import Plan
from actorgraph.query.program import Program
from actorgraph.results.row import column_names
from actorgraph.runtime.coordinator.interpreter import Interpreter
from actorgraph.runtime.coordinator.rows import rows_of
from actorgraph.runtime.coordinator.supervisor import Supervisor
from actorgraph.runtime.worker.partition_step import as_table
from actorgraph.runtime.worker.tabulating import RowFinish
from actorgraph.temporal.values.clock import NEVER, TIMELESS

from .asking import ask_window
from .reads import Reader
from .scheduler import Ending, Scheduler


class WindowRows(NamedTuple):
    tables: list[pa.Table]  # by partition, all with one schema
    start: int
    end: int
    converged: bool


def _finish(plan: Plan, program: Program, starts: list[int], ends: list[int]) -> RowFinish:
    times = list(map(plan.timestamp, starts, ends)), starts, ends
    return RowFinish(plan.clock, times if plan.has_bounds else times[:1], program.refinements)


def _in_rows(plan: Plan, program: Program, by_owner: bool) -> Ending[WindowRows]:
    """With `by_owner`, as a sink needs, a row is in the table of its vertex's partition."""

    async def give(ran: Interpreter, starts: list[int], ends: list[int]) -> list[WindowRows]:
        finish = _finish(plan, program, starts, ends)
        if by_owner and ran.is_gathered:
            finish = finish._replace(partitions=ran.job.group.count)
        tables = await rows_of(ran, program.shape, finish)
        return list(map(WindowRows, tables, starts, ends, [w.converged for w in ran.windows]))

    calls_python = bool(program.refinements) or stages.calls_python(program.shape)
    return Ending(give, stages.needs_refs(program.shape), calls_python)


def no_rows(plan: Plan, program: Program) -> pa.Table:
    """The table of a sweep that has no window."""
    shape = program.shape
    names = shape.names if isinstance(shape, stages.Columns | stages.EdgeColumns) else ()
    empty = pa.table({name: pa.nulls(0) for name in column_names(names)})
    return _finish(plan, program, [TIMELESS], [NEVER]).stamped(empty, 0)


class IndexRowMaker:
    """In the place of a scheduler, for a table whose rows come from a cursor."""

    def __init__(self, supervisor: Supervisor, plan: Plan, program: Program) -> None:
        self._reader, self._program = Reader(supervisor, plan), program
        self.progress, self.close = self._reader.scheduler.progress, self._reader.scheduler.close
        self.check_required = self._reader.scheduler.check_required

    async def from_window(self, window: int, on_demand: bool = False) -> list[WindowRows]:
        reader, shape = self._reader, self._program.shape
        assert isinstance(shape, stages.IndexRows)
        reader.window, selection, journal = window, reader.plan[window], reader.supervisor.journal
        finish = _finish(reader.plan, self._program, [selection.start], [selection.end])

        def rows(index: EventIndex) -> pa.Table:
            try:
                return finish.stamped(as_table(shape.question, shape.question(index)), 0)
            except Error:
                raise
            except Exception as error:
                where = f"{name_of(shape.question)} failed"
                raise ProgramError(f"{where}: {type(error).__name__}: {error}") from error

        if window and perf_counter() > journal.next_pause:
            await journal.pause()
        table = await ask_window(reader, rows, shape.keys)
        if finish.refinements:
            table = await journal.group.pool.run_sliced(finish.refined(table, 0))
        return [WindowRows([table], selection.start, selection.end, True)]

    async def is_empty(self) -> bool:
        """Whether the last window had no vertex."""
        return not await self._reader.supervisor.supervised(self._reader.count_vertices)


def row_maker(supervisor: Supervisor, plan: Plan, program: Program, by_owner: bool) -> RowMaker:
    if isinstance(program.shape, stages.IndexRows):
        return IndexRowMaker(supervisor, plan, program)
    return Scheduler(supervisor, plan, _in_rows(plan, program, by_owner))


RowMaker: TypeAlias = Scheduler[WindowRows] | IndexRowMaker
