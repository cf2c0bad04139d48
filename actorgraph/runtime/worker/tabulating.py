"""A worker's part in making a table: its own rows, as Arrow."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.errors import ProgramError
from actorgraph.program.plain import PlainRunner
from actorgraph.program.routine import Sliced, Work, name_of
from actorgraph.program.typed.columns import column_of, unified
from actorgraph.program.vertex_state import UNSET
from actorgraph.query.stages import Refinement
from actorgraph.results.row import RESERVED, Row, column_names, rows_of
from actorgraph.runtime.messages.routing import Mail
from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import owners

from .worker import RoutineHandle, Turn, Worker

_ROWS_AT_ONCE = 2048  # as Python objects, before they become Arrow
_CONSTANT_CHUNK = 2**13

Tables: TypeAlias = list[list[pa.Table]]  # by window, then by partition


class RowFinish(NamedTuple):
    """What follows the selection: each window's times, then `Table.filter` and `Table.explode`.

    With several `partitions`, a row goes into the table of its vertex's owner.
    """

    clock: Clock
    times: tuple[list[int], ...]  # the timestamps, and if the windows have bounds, those
    refinements: tuple[Refinement, ...]
    partitions: int = 1

    def stamped(self, table: pa.Table, window: int) -> pa.Table:
        def repeated(times: list[int]) -> pa.Array | pa.ChunkedArray:
            """One short chunk over and over, which takes next to no memory."""
            whole, rest = divmod(table.num_rows, _CONSTANT_CHUNK)
            chunk = self.clock.repeated(times[window], _CONSTANT_CHUNK if whole else rest)
            return (
                pa.chunked_array([chunk] * whole + [chunk[:rest]] * (rest > 0)) if whole else chunk
            )

        return _with_times(table, list(map(repeated, self.times)))

    def all_stamped(self, tables: list[pa.Table], windows: list[int]) -> list[pa.Table]:
        """Many small tables of one schema are quicker to stamp as one."""
        schema, sizes = tables[0].schema, np.array([len(table) for table in tables])
        is_alike = len(tables) > 1 and len(schema) and all(it.schema == schema for it in tables)
        if not is_alike or sizes.max() > _ROWS_AT_ONCE:
            return list(map(self.stamped, tables, windows))
        return self.parted(pa.concat_tables(tables).combine_chunks(), sizes, windows)

    def parted(self, table: pa.Table, sizes: Int64s, windows: list[int]) -> list[pa.Table]:
        """The stamped rows of each window, which lie one after another in the table."""
        stamps = [self.clock.each_repeated(np.array(times)[windows], sizes) for times in self.times]
        whole = _with_times(table, stamps)
        return list(map(whole.slice, (sizes.cumsum() - sizes).tolist(), sizes.tolist()))

    def refined(self, table: pa.Table, window: int) -> Sliced[pa.Table]:
        for name, function in self.refinements:
            kept, builder = bytearray(), TableBuilder(strict=False)
            for row in rows_of(table):
                try:
                    if name == "filter":
                        kept.append(bool(function(row)))
                    else:
                        builder.add_all(function(row))
                except Exception as error:
                    raise ProgramError(
                        f"{name_of(function)} failed on {row!r} in Table.{name}: "
                        f"{type(error).__name__}: {error}"
                    ) from error
                yield
            is_filter = name == "filter"
            table = (
                table.filter(np.frombuffer(kept, np.bool_))
                if is_filter
                else self.stamped(builder.table(), window)
            )
        return table


def _with_times(table: pa.Table, times: list[Any]) -> pa.Table:
    """`times` are the columns `timestamp` and, if there are bounds, `start` and `end`."""
    names = ["timestamp", *table.column_names, *RESERVED[1 : len(times)]]
    return pa.Table.from_arrays([times[0], *table.columns, *times[1:]], names)


class TableBuilder:
    """Rows in, a table out. Unless `strict`, the reserved columns of a row are passed over."""

    def __init__(self, strict: bool = True) -> None:
        self._strict = strict
        self._rows: list[dict[str, Any]] = []
        self._tables: list[pa.Table] = []

    def __len__(self) -> int:
        return len(self._rows) + _ROWS_AT_ONCE * len(self._tables)

    def add(self, row: Any) -> None:
        if row is None:
            return
        if not isinstance(row, Mapping):
            raise ProgramError(f"expected a Row, a dict or None, but it gave {row!r}.")
        self._rows.append(row.as_dict() if isinstance(row, Row) else dict(row))
        if len(self._rows) >= _ROWS_AT_ONCE:
            self._convert()

    def add_all(self, rows: Any) -> None:
        if rows is not None and (isinstance(rows, Mapping) or not isinstance(rows, Iterable)):
            raise ProgramError(f"expected a list of rows, but it gave {rows!r}.")
        for row in rows or ():
            self.add(row)

    def _convert(self) -> None:
        rows, self._rows = self._rows, []
        names = list(dict.fromkeys(name for row in rows for name in row))
        if self._strict:
            check_column_names(names)
        names = [name for name in names if name not in RESERVED]
        self._tables.append(
            pa.table({n: column_of(n, [row.get(n) for row in rows]) for n in names})
        )

    def table(self) -> pa.Table:
        self._convert()
        return pa.concat_tables(unified(self._tables))


def check_column_names(names: Iterable[Any]) -> None:
    for name in names:
        if not isinstance(name, str) or name in RESERVED:
            raise ProgramError(
                f"cannot name a column {name!r}: expected text other than "
                "'timestamp', 'start' and 'end', which the result adds itself."
            )


def cut(worker: Worker, table: pa.Table, slots: Int32s, finish: RowFinish) -> Tables:
    """The rows of all the windows, as those of each. `slots` has each row's vertex, and ascends."""
    if len(worker.bounds) == 2:
        return [_dealt(worker, finish.stamped(table, 0), slots, finish)]
    cuts = worker.cuts(slots)
    stamps = [finish.clock.each_repeated(np.array(times), np.diff(cuts)) for times in finish.times]
    table, bounds = _with_times(table, stamps), itertools.pairwise(cuts.tolist())
    if finish.partitions == 1:
        return [[table.slice(first, end - first)] for first, end in bounds]
    return [_dealt(worker, table[first:end], slots[first:end], finish) for first, end in bounds]


def _dealt(worker: Worker, table: pa.Table, slots: Int32s, finish: RowFinish) -> list[pa.Table]:
    if finish.partitions == 1 or len(slots) != len(table):  # rows with no column have no length
        return [table]
    owner = owners(worker.scope.frame.slots.hashes.take(slots), finish.partitions)
    return [table.take(np.flatnonzero(owner == k)) for k in range(finish.partitions)]


async def refined(worker: Worker, tables: Tables, finish: RowFinish) -> Tables:
    def refine() -> Sliced[Tables]:
        for window, parts in enumerate(tables):
            for k, table in enumerate(parts):
                parts[k] = yield from finish.refined(table, window)
        return tables

    return await worker.drive(refine(), plain=True) if finish.refinements else tables


async def select_columns(
    worker: Worker, names: tuple[str, ...], finish: RowFinish
) -> tuple[Tables, list[str]]:
    """The rows, and the state keys that exist here. No names means the id and all state."""
    state, members, keys = worker.state, worker.scope.frame.members, worker.state.names()

    def at_once() -> Tables:
        check_no_stray_refs(worker)
        return cut(worker, vertex_columns(worker, names, members, keys), members, finish)

    def by_window() -> Sliced[Tables]:
        """A column that Python has made may have another type in each window, or be missing."""
        check_no_stray_refs(worker)
        tables = []
        for window in range(len(worker.bounds) - 1):
            own = worker.window(window).members
            slots = own.tolist()
            unset = [k for k, held in state.lists.items() if all(held[s] is UNSET for s in slots)]
            table = vertex_columns(worker, names, own, [key for key in keys if key not in unset])
            tables.append(_dealt(worker, finish.stamped(table, window), own, finish))
            yield
        return tables

    plain = (key in names or not (names or key.startswith("_")) for key in state.lists)
    if len(worker.bounds) > 2 and any(plain):
        return await refined(worker, await worker.drive(by_window(), plain=True), finish), keys
    return await refined(worker, await worker.run(at_once), finish), keys


def vertex_columns(
    worker: Worker, names: tuple[str, ...], slots: Int32s, keys: list[str]
) -> pa.Table:
    """`keys` are the names that stand for state."""

    def column(name: str) -> pa.Array:
        if name == "id":
            return worker.scope.frame.slots.ids_at(slots)
        if name in keys:
            return worker.state.to_arrow(name, slots)
        return worker.scope.column(name).take(slots)

    wanted = names or ("id", *(key for key in keys if not key.startswith("_")))
    return pa.table(list(map(column, wanted)), column_names(wanted))


def check_no_stray_refs(worker: Worker) -> None:
    refs = worker.scope.text_refs.refs
    if refs is not None and (key := worker.state.holding_refs(refs)):
        raise ProgramError(
            f"the state {key!r} is declared as int, but was given text ids. "
            "Declare it as VertexRef, so that it turns back into ids."
        )


async def select_rows(
    worker: Worker, turns: list[Turn], named: RoutineHandle, many: bool, finish: RowFinish
) -> Tables:
    routine, mails = worker.routine(named), [await worker.mail(t.window, t.due) for t in turns]
    runner = PlainRunner(routine, worker.scope, worker.state, worker.names)

    def rows_of(turn: Turn, mail: Mail) -> Sliced[list[pa.Table]]:
        inbox = worker.delivery.inbox(mail, routine, worker.window(turn.window), for_all=True)
        builder, ends = TableBuilder(), array("q", [0])

        def add(given: Any) -> None:
            builder.add_all(given) if many else builder.add(given)
            ends.append(len(builder))

        yield from runner.run(Work(turn.moment, inbox.slots, inbox), add)
        table = finish.stamped(builder.table(), turn.window)
        return _dealt(worker, table, np.repeat(inbox.slots, np.diff(ends)), finish)

    def select() -> Sliced[Tables]:
        check_no_stray_refs(worker)
        tables = []
        for turn, mail in zip(turns, mails, strict=True):
            tables.append((yield from rows_of(turn, mail)))
            yield
        return tables

    return await refined(worker, await worker.drive(select(), plain=True), finish)


async def given_rows(worker: Worker, rows: list[Any], finish: RowFinish) -> Tables:
    """One row for each window."""

    def make() -> Sliced[Tables]:
        tables = []
        for window, row in enumerate(rows):
            builder = TableBuilder()
            builder.add(row)
            tables.append([finish.stamped(builder.table(), window)])
            yield
        return tables

    return await refined(worker, await worker.drive(make(), plain=True), finish)
