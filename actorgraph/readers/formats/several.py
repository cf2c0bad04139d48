"""Several files as one table, such as a file for each day."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError

from ..bad_rows import BadRows
from ..chunk import CELL, Chunk
from ..column_names import folded, usual
from ..limits import check_width
from ..report import LoadProblem
from ..source import Request, Source, Wanted

_LINES = 2**40  # that each file may have
_ABOUT = re.compile(
    r"(?:readme|licen[cs]e|notice|citation|changelog|(?:md5|sha\d+)sums)(?:\.(?:txt|rst|cff|html))?"
    r"|readme\..*|thumbs\.db|desktop\.ini|~\$.*|.*\.(?:md|pdf|md5|sha\d+|crc)",
    re.IGNORECASE,
)


def is_about_the_data(name: str) -> bool:
    return _ABOUT.fullmatch(re.split(r"[/\\]", name)[-1]) is not None


class Member(NamedTuple):
    name: str  # for the report
    keys: dict[str, str | None]  # columns that its folders give
    open: Callable[[ExitStack], Source | Iterator[Member]]  # an archive has members itself


class Several(Source):
    """One file is open at a time. Columns are matched by name, or without a header by position.

    The first file decides the columns' roles, and the types are settled over all the rows. A line's
    number has its file's in its upper bits, until `place` or `located` parts them.
    """

    def __init__(
        self,
        label: str,
        members: Iterator[Member],
        request: Request,
        stack: ExitStack,
        count: int | None = None,
    ) -> None:
        self.label, self.names = label, []
        self._count, self._done = count, 0
        self._finds_time = "time" not in request.options
        self._sources = stack.enter_context(closing(self._opened(members, outermost=True)))
        self._files: list[tuple[str, str]] = [("", label)]  # the name and label of each, from 1
        self._encodings: dict[str, None] = {}
        self._positions: dict[tuple[str, int], int] = {}
        self._file = next(self._sources, None)
        if self._file is not None:
            first, keys = self._file
            self.headed, self.static, self.growing = first.headed, first.static, first.headed
            self.unit, self.vacant, self.measured = first.unit, first.vacant, first.measured
            self.all_quoted, self._width = first.all_quoted, _width(first)
            self._matched([*first.names, *keys])
        elif self.notes:
            raise InputError(f"{label}: it has no table, only files like {self.notes[0].value!r}.")

    @property
    def encoding(self) -> str | None:
        return ", ".join(self._encodings) or None

    def place(self, line: int) -> str:
        return f"{self._files[line // _LINES][1]}, {self.unit} {line % _LINES}"

    def located(self, problem: LoadProblem) -> LoadProblem:
        file, line = divmod(problem.line, _LINES)
        return attrs.evolve(problem, line=line, file=self._files[file][0] or None)

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        while self._file is not None:
            yield from self._chunks_of(*self._file, wanted, bad_rows)
            self._file = next(self._sources, None)

    def _opened(
        self, members: Iterator[Member], outermost: bool = False
    ) -> Generator[tuple[Source, dict[str, str | None]], None, None]:
        """The files that have anything in them, each with the columns that it lacks itself."""
        for name, keys, open_in in members:
            with ExitStack() as stack:
                if is_about_the_data(name):
                    self.note(
                        0, os.path.basename(name), "by its name it is not data, so it was left out."
                    )
                elif not isinstance(source := open_in(stack), Source):
                    inner = (Member(f"{name}/{m.name}", keys | m.keys, m.open) for m in source)
                    yield from self._opened(inner)
                elif source.names:
                    self._files.append((name, source.label))
                    own = set(map(folded, source.names))
                    given = {key: value for key, value in keys.items() if folded(key) not in own}
                    yield source, given if source.headed else {}
                elif source.growing and _has_rows(source):
                    raise InputError(f"{source.label}: its first rows have no columns.")
            self._done += outermost

    def _matched(self, names: list[str]) -> list[int]:
        """Our position for each of a file's columns."""
        found, seen = [], Counter[str]()
        for name in names:
            seen[word := folded(name)] += 1
            if (key := (word, seen[word])) not in self._positions:
                self._positions[key] = len(self.names)
                self.names.append(name)
                check_width(self.label, len(self.names))
            found.append(self._positions[key])
        return found

    def _check_fits(self, source: Source, positions: list[int]) -> None:
        lacking = [column.label for column in self.needed if column.position not in positions]
        timed = (
            usual(source.names, "time", of_edges=False)
            if self.needed and len(self._files) > 2
            else []
        )
        if source.headed != self.headed:
            cause = f"it seems to have {'a' if source.headed else 'no'} header"
        elif lacking:
            cause = f"it has no column {lacking[0]!r}"
        elif timed and "time" not in {column.role for column in self.needed} and self._finds_time:
            cause = f"it has a column {source.names[timed[0]]!r}"
        elif not self.headed and _width(source) != self._width:
            cause = f"it has {_width(source)} columns and no header"
        else:
            return
        raise InputError(
            f"{source.label}: {cause}, unlike {self._files[1][0]!r}. Load only files of one shape "
            "together, with a pattern such as 'edges-*.csv'."
        )

    def _chunks_of(
        self, source: Source, keys: dict[str, str | None], wanted: Wanted, bad_rows: BadRows
    ) -> Iterator[Chunk]:
        number = len(self._files) - 1
        before = bad_rows.lines_before = number * _LINES
        positions: list[int] = []

        def ours(position: int) -> int:
            if position >= len(positions):
                positions[:] = self._matched(source.names)
            return positions[position]

        known = self._matched([*source.names, *keys])
        given = dict(zip(known[len(source.names) :], keys.values(), strict=True))
        self._check_fits(source, known)
        for raw in source.chunks(lambda position: wanted(ours(position)), bad_rows):
            lines = raw.lines
            lines = (
                range(lines.start + before, lines.stop + before)
                if isinstance(lines, range)
                else lines + np.int64(before)
            )
            chunk = Chunk(
                {ours(p): values for p, values in raw.columns.items()}, lines, file=number
            )
            for position, value in given.items():
                if value is not None and wanted(position):
                    chunk[position] = pa.repeat(pa.scalar(value, CELL), len(chunk))
            chunk.fraction = raw.fraction
            if self._count is not None:
                chunk.fraction = (self._done + (raw.fraction or 0)) / self._count
            yield chunk
        self.all_quoted &= source.all_quoted
        self.decimal_point &= source.decimal_point
        self.has_date_cells |= source.has_date_cells
        self._encodings |= dict.fromkeys(filter(None, [source.encoding]))
        for note in source.notes:
            self.note(note.line + before, note.value or "", note.reason, note.column)


def _has_rows(source: Source) -> bool:
    """Of JSON, which may be an empty array."""
    bad_rows = BadRows(source.place, skip=True)
    return any(map(len, source.chunks(lambda _: False, bad_rows))) or bad_rows.count > 0


def _width(source: Source) -> int:
    return len(source.names) - len(source.vacant)
