"""A sheet of an xlsx workbook. Its cells are read as text, since people mix their types freely."""

from __future__ import annotations

import contextlib
import io
import itertools
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, time
from typing import Any

import numpy as np

from actorgraph.errors import InputError, import_extra

from ..bad_rows import BadRows
from ..chunk import Chunk
from ..column_names import matching
from ..limits import Expansion, check_expansion, check_width
from ..pacing import paced
from ..source import Request, Source, Wanted
from ..values.cells import written
from .cell_rows import as_columns, cell_chunk
from .decompression import damaged
from .header import SAMPLE_ROWS, Row, find_layout, names_the_ends

_CHUNK_ROWS = 2_048
_LAST_ROW = 1_048_576


@contextlib.contextmanager
def _parsing(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise damaged(label, error) from None


def open_workbook(
    label: str, file: io.BufferedReader, request: Request, stack: ExitStack
) -> Source:
    """The sheet that was asked for, or the only one that holds such a table."""
    openpyxl = import_extra("openpyxl", "xlsx")
    with _parsing(label):
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_expansion(label, packed := file.seek(0, io.SEEK_END), unpacked)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    stack.callback(book.close)
    expansion = Expansion()  # any number of cells can share one long text
    expansion.packed = packed
    titles = [sheet.title for sheet in book.worksheets]
    if (given := request.get("sheet")) is not None:
        places = matching(titles, given) if isinstance(given, str) else [given]
        if not places or places[0] >= len(titles):
            raise InputError(
                f"{label}: there is no sheet {given!r}. Pass one of {titles} as sheet=..."
            )
        return Sheet(label, book.worksheets[places[0]], request, expansion).with_layout()
    sheets = [
        Sheet(label, s, request, expansion) for s in book.worksheets if s.sheet_state == "visible"
    ]
    tables = (
        [s for s in sheets if any(names_the_ends(row.cells, request) for row in paced(s.head[:40]))]
        or [s for s in sheets if any(row.filled >= len(request.ends) for row in s.head)]
        or sheets[:1]
    )
    if len(tables) != 1:
        choices = " or ".join(f'sheet="{title}"' for title in [s.title for s in tables] or titles)
        raise InputError(f"{label}: cannot tell which sheet holds the table. Pass {choices}.")
    return tables[0].with_layout()


class Sheet(Source):
    has_date_cells = True

    def __init__(self, label: str, sheet: Any, request: Request, expansion: Expansion) -> None:
        self._expansion = expansion
        self.title = sheet.title
        self.label = f"{label}, sheet {sheet.title!r}"
        self._request = request
        self._size = sheet.max_row
        sheet.reset_dimensions()  # some writers state too few rows
        self._rows = self._read(sheet)
        self.head = list(itertools.islice(self._rows, SAMPLE_ROWS))

    def with_layout(self) -> Sheet:
        width = max((len(row.cells) for row in self.head), default=0)
        rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in self.head]
        layout = find_layout(self.label, rows, self._request).without_units(self)
        layout.describe(self, may_be_indented=True)
        self._rows = itertools.chain(layout.data, self._rows)
        return self

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        while rows := list(itertools.islice(self._rows, _CHUNK_ROWS)):
            self.names += [""] * (max(len(row.cells) for row in rows) - len(self.names))
            columns = as_columns([row.cells for row in rows], len(self.names))
            chunk = cell_chunk(columns, np.array([row.line for row in rows]), self, wanted)
            chunk.fraction = rows[-1].line / self._size if self._size else None
            yield chunk

    def _read(self, sheet: Any) -> Iterator[Row]:
        skipped = self._request.get("skip_rows") or 0
        with _parsing(self.label):
            for line, values in paced(enumerate(sheet.iter_rows(values_only=True), 1)):
                if line > _LAST_ROW:
                    raise ValueError(f"a sheet has at most {_LAST_ROW:,} rows")
                self._expansion.add(self.label, sum(len(v) for v in values if type(v) is str))
                cells = [self._text(value) for value in values]
                while cells and not cells[-1]:
                    cells.pop()
                check_width(self.label, len(cells))
                if cells and line > skipped and (len(cells) > 1 or not cells[0].startswith("# ")):
                    yield Row(line, cells)

    def _text(self, value: object) -> str:
        if isinstance(value, float):
            if value.is_integer() and abs(value) < 1e15:  # a spreadsheet keeps 15 digits
                return str(int(value))
            return repr(value).replace(".", self._request.get("decimal") or ".")
        if isinstance(value, datetime) and value.time() == time():
            value = value.date()
        return "" if value is None else written(value).strip()
