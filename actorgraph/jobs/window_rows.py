"""A table's rows, as the ending of each of its windows."""

from __future__ import annotations

from typing import NamedTuple

import pyarrow as pa

from actorgraph.query import stages
from actorgraph.query.plan import Plan
from actorgraph.query.program import Program
from actorgraph.results.row import column_names
from actorgraph.runtime.coordinator.interpreter import Interpreter
from actorgraph.runtime.coordinator.rows import rows_of
from actorgraph.runtime.worker.tabulating import RowFinish
from actorgraph.temporal.values.clock import NEVER, TIMELESS

from .scheduler import Ending


class WindowRows(NamedTuple):
    tables: list[pa.Table]  # by partition, all with one schema
    start: int
    end: int
    converged: bool


def _finish(plan: Plan, program: Program, starts: list[int], ends: list[int]) -> RowFinish:
    times = list(map(plan.timestamp, starts, ends)), starts, ends
    return RowFinish(plan.clock, times if plan.has_bounds else times[:1], program.refinements)


def in_rows(plan: Plan, program: Program, by_owner: bool) -> Ending[WindowRows]:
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
