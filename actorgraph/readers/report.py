"""What a load tells its caller, while it runs and when it is done."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.values.clock import Clock


@attrs.frozen
class LoadProblem:
    """A row that a load skipped, or something else that it has to tell.

    Attributes:
        line: From 1: the line of a text file, or else the row.
        column: Its name or position, or None if it is about the whole row.
        value: The value, as text.
        reason: What is wrong with it.
        file: Where a load reads several text files or an archive, the one that has the line.

    Example:
        >>> import pyarrow as pa
        >>> rows = pa.table({"src": ["a", None], "dst": ["b", "c"], "time": [1, 2]})
        >>> (problem,) = (await graph.load_edges(rows, on_error="skip")).problems
        >>> problem.line, problem.column
        (2, 'src')
    """

    line: int
    column: str | int | None
    value: str | None
    reason: str
    file: str | None = attrs.field(default=None, kw_only=True)


@attrs.frozen
class LoadReport:
    """The outcome of a load. A column is given by name, or by position if there is no header.

    Attributes:
        rows: How many were written.
        skipped: How many were not, with `on_error="skip"`.
        problems: The first 1,000 of those.
        src: The column that was taken for the sources, or None.
        dst: That of the targets.
        id: That of the vertices' ids.
        time: That of the times. It is a pair where a date was joined with a time of day.
        properties: Each property's type, by name.
        encoding: That of a text file.
        duplicates: How many rows were passed over, since the graph had their keys.
        notes: What else you should know, such as a row of totals that was left out, or the value
            that kept a column of numbers text.

    Example:
        >>> import pyarrow as pa
        >>> rows = pa.table({"from": ["a"], "to": ["b"], "date": ["2024-03-01"], "amount": [9.5]})
        >>> report = await graph.load_edges(rows)
        >>> report.rows, report.src, report.time, report.properties
        (1, 'from', 'date', {'amount': 'float'})
    """

    rows: int
    skipped: int = 0
    problems: tuple[LoadProblem, ...] = attrs.field(default=(), repr=False)
    src: str | int | None = None
    dst: str | int | None = None
    id: str | int | None = None
    time: str | int | tuple[str | int, str | int] | None = None
    properties: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    encoding: str | None = None
    notes: tuple[LoadProblem, ...] = attrs.field(default=(), repr=False)
    duplicates: int = attrs.field(default=0, kw_only=True)


def without_duplicates(report: LoadReport, count: int) -> LoadReport:
    return attrs.evolve(report, rows=report.rows - count, duplicates=count) if count else report


@attrs.frozen
class LoadProgress:
    """What a load's `progress` is called with.

    Attributes:
        rows: How many have been read so far.
        fraction: The share of the work that is done, or None where that is not known.

    Example:
        >>> import pyarrow as pa
        >>> rows, heard = pa.table({"src": [1], "dst": [2]}), []
        >>> report = await graph.load_edges(rows, progress=heard.append)
        >>> heard[-1]
        LoadProgress(rows=1, fraction=1.0)
    """

    rows: int
    fraction: float | None


@attrs.frozen
class Loaded:
    """A whole source, ready to be written. `clock` is None if it is static or empty.

    `choices` has the answers that its values gave to open questions, such as the order of a date.
    """

    batches: list[Batch]
    clock: Clock | None
    report: LoadReport
    choices: dict[Any, Any] = attrs.field(factory=dict)
