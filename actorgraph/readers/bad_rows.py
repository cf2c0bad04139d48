"""The bad rows of a load: counted and listed, or raised."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.kernels.arrays import Bools

from .chunk import Chunk, Column
from .limits import MAX_PROBLEMS
from .pacing import paced
from .report import LoadProblem

_SHOWN_CHARACTERS = 80


def shortened(text: str | None) -> str | None:
    if text is None or len(text) <= _SHOWN_CHARACTERS:
        return text
    return text[:_SHOWN_CHARACTERS] + "..."


def _shown(value: pa.Scalar) -> str | None:
    if pa.types.is_timestamp(value.type):  # it may lie outside Python's years
        value = value.cast(pa.int64())
    return shortened(str(value.as_py())) if value.is_valid else None


class BadRowError(InputError):
    """The fault is that of one row, whatever the others hold."""


class BadRows:
    """Columns are checked one after another, so even `on_error="raise"` collects, then raises."""

    def __init__(self, place: Callable[[int], str], *, skip: bool) -> None:
        self.count = 0
        self.lines_before = 0  # what `add` puts on top of a line, where there are several files
        self._place = place
        self._skip = skip
        self._room = MAX_PROBLEMS if skip else 1
        self._problems: list[LoadProblem] = []

    @property
    def fatal(self) -> bool:
        return self.count > 0 and not self._skip

    def add(self, line: int, text: str, reason: str) -> None:
        """A row that could not be split into columns."""
        line += self.lines_before
        self.count += 1
        self._problems.append(LoadProblem(line, None, shortened(text.strip()), reason))
        if len(self._problems) > 2 * self._room:
            self.problems()

    def reject(
        self,
        chunk: Chunk,
        rows: Bools,
        column: Column,
        reason: str | Callable[[str], str],
        replacement: pa.Array | None = None,
    ) -> None:
        """Drop `rows` for their values in `column`, which then becomes `replacement`."""
        values = chunk[column]
        if replacement is not None:
            chunk[column] = replacement
        if not rows.any():
            return
        bad = np.flatnonzero(rows)
        self.count += len(bad)
        listed = self.problems()
        if len(listed) < self._room or chunk.lines[bad[0]] < listed[-1].line:
            for row in paced(bad[: self._room].tolist()):
                value = _shown(values[row])
                why = reason if isinstance(reason, str) else reason(value or "")
                self._problems.append(LoadProblem(int(chunk.lines[row]), column.label, value, why))
        chunk.drop(rows)

    def problems(self) -> tuple[LoadProblem, ...]:
        self._problems.sort(key=lambda problem: problem.line)
        del self._problems[self._room :]
        return tuple(self._problems)

    def raise_first(self) -> None:
        if self.fatal:
            text = self._describe(self.problems()[0])
            raise BadRowError(f'{text} To leave out bad rows, pass on_error="skip".') from None

    def refusal(self, chunk: Chunk, row: int, column: Column, reason: str) -> InputError:
        """An error about a whole column, which skipping rows cannot cure, with one example."""
        value = _shown(chunk[column][row])
        problem = LoadProblem(int(chunk.lines[row]), column.label, value, reason)
        return InputError(self._describe(problem))

    def _describe(self, problem: LoadProblem) -> str:
        place = self._place(problem.line)
        if problem.column is None:
            return f"{place}: cannot read {problem.value!r}: {problem.reason}"
        if problem.value is None:
            return f"{place}: column {problem.column!r} is empty: {problem.reason}"
        return (
            f"{place}: cannot read {problem.value!r} in column {problem.column!r}: {problem.reason}"
        )
