"""The interpreter's last part: the rows of its windows, in the shape that the table asks for."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from typing import assert_never

import pyarrow as pa

from actorgraph.compiler.source import Source
from actorgraph.errors import ProgramError
from actorgraph.program.typed.columns import unified
from actorgraph.query import stages
from actorgraph.runtime.worker import edge_rows, tabulating
from actorgraph.runtime.worker.tabulating import RowFinish, Tables

from .interpreter import Interpreter


async def rows_of(ran: Interpreter, shape: stages.Shape, finish: RowFinish) -> Tables:
    """For each window, a table for each partition that may have rows, all with one schema."""
    crew = ran.crew
    match shape:
        case stages.Columns():
            answers = await crew.ask_all(tabulating.select_columns, shape.names, finish)
            by_window = list(zip(*(tables for tables, _ in answers), strict=True))
            known = {"id", "name", "type", *ran.job.summary.schema.vertex_properties}
            known.update(*(keys for _, keys in answers))
            if not known.issuperset(shape.names) and any(w.vertex_count for w in ran.windows):
                await crew.run(_check_names, shape.names, known, ran.program)
        case stages.EdgeColumns():
            found = await crew.ask_all(edge_rows.select_edges, shape.names, shape.events, finish)
            by_window = list(zip(*found, strict=True))
        case stages.VertexRows():
            order = shape.routine, shape.many, finish
            by_window = await ran.take_turns(tabulating.select_rows, ran.windows, *order)
        case stages.PartitionRows():
            rounds = await ran.partition_step(shape, finish)
            if all(len(tables) == 1 for tables in rounds):
                by_window = [(list(tables),) for (tables,) in rounds]
            else:
                by_window = await crew.run(lambda: [(_end_to_end(each),) for each in rounds])
        case stages.GlobalRow():
            rows = await ran.call(shape.function, ran.windows)
            (tables,) = await crew.ask_each(tabulating.given_rows, lambda _: (rows, finish), [0])
            return tables
        case stages.IndexRows():
            raise TypeError("a cursor's rows come from no worker")
        case _:
            assert_never(shape)
    tables = [[table for part in parts for table in part] for parts in by_window]
    for parts in tables:
        if len(parts) > 100 or any(table.schema != parts[0].schema for table in parts[1:]):
            parts[:] = await crew.run(unified, parts)
    return tables


def _end_to_end(rounds: list[tuple[pa.Table, ...]]) -> list[pa.Table]:
    return [pa.concat_tables(unified(tables)) for tables in zip(*rounds, strict=True)]


def _check_names(names: Sequence[str], known: set[str], program: Sequence[stages.Stage]) -> None:
    """State that no vertex has in this window is null, if a step could have set it."""
    for routine in (routine for stage in program for routine in stages.routines_of(stage)):
        known |= {field.name for field in routine.fields}
        if hasattr(routine.function, "__code__"):
            source = Source(routine.function)
            fields = (getattr(source.owner, name, None) for name in source.names)
            known |= source.strings | {f for f in fields if isinstance(f, str)}
    for name in names:
        if name not in known:
            tabulating.check_column_names([name])
            close = difflib.get_close_matches(name, known, 1)
            raise ProgramError(
                f"cannot select {name!r}: no vertex has state or a property of that name. "
                + (f"Did you mean {close[0]!r}?" if close else "Set it in a step first.")
            )
