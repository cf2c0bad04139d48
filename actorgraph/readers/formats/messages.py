"""Rows that are dicts, as a stream's decoded messages are. They are read as JSON objects are."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from ..bad_rows import BadRows
from ..chunk import Chunk
from ..limits import check_width
from ..pacing import SLICE_ROWS, paced
from ..source import Source, Wanted
from .python_values import as_column

_SLICES_IN_CHUNK = 64


@attrs.frozen
class Unreadable:
    """In the place of a message that could not be decoded."""

    text: str
    reason: str


@attrs.frozen
class Messages:
    """`place` says where the row with that index came from. `first` is the index of these."""

    rows: list[Any]
    place: Callable[[int], str]
    first: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def let_go(self) -> None:
        """Freeing them all at once would hold the loop."""
        for _ in paced(range(0, len(self), SLICE_ROWS)):
            del self.rows[-SLICE_ROWS:]

    def halves(self) -> tuple[Messages, Messages]:
        half = len(self) // 2
        later = Messages(self.rows[half:], self.place, self.first + half)
        return Messages(self.rows[:half], self.place, self.first), later


class MessageSource(Source):
    label, unit, growing = "the messages", "row", True

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        found: dict[Any, None] = {}
        for rows in self._slices():
            found.update(dict.fromkeys(itertools.chain.from_iterable(filter(_is_row, rows))))
            check_width(self.label, len(found))
        self._keys = list(found)
        self.names = [str(key).strip().encode(errors="backslashreplace").decode() for key in found]

    def _slices(self) -> Iterator[list[Any]]:
        rows = self._messages.rows
        return paced(rows[k : k + SLICE_ROWS] for k in range(0, len(rows), SLICE_ROWS))

    def place(self, line: int) -> str:
        return self._messages.place(line - 1)

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        keys = {position: key for position, key in enumerate(self._keys) if wanted(position)}
        line, chunks = self._messages.first + 1, []
        for rows in self._slices():
            lines, line = np.arange(line, line + len(rows)), line + len(rows)
            if set(map(type, rows)) != {dict}:
                rows, lines = _only_mappings(rows, lines, bad_rows)
            columns = {p: as_column([row.get(key) for row in rows]) for p, key in keys.items()}
            chunks.append(Chunk(columns, lines))
        return _joined(chunks)


def _is_row(row: object) -> bool:
    return type(row) is dict or isinstance(row, Mapping)


def _only_mappings(rows: list[Any], lines: Any, bad_rows: BadRows) -> tuple[list[Any], Any]:
    for row, line in zip(rows, lines.tolist(), strict=True):
        if isinstance(row, Unreadable):
            bad_rows.add(line, row.text, row.reason)
        elif not _is_row(row):
            bad_rows.add(line, repr(row), "expected an object with names and values.")
    return list(filter(_is_row, rows)), lines[list(map(_is_row, rows))]


def _joined(chunks: list[Chunk]) -> Iterator[Chunk]:
    """Neighbours of the same types become one, as each chunk costs a load a millisecond."""
    for _, alike in itertools.groupby(chunks, lambda it: [v.type for v in it.columns.values()]):
        while group := list(itertools.islice(alike, _SLICES_IN_CHUNK)):
            columns = {p: pa.concat_arrays([it[p] for it in group]) for p in group[0].columns}
            yield Chunk(columns, np.concatenate([it.lines for it in group]))
