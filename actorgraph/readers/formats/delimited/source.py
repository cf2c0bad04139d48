"""CSV and its relatives: where the table begins, and what its columns are."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from actorgraph.errors import InputError

from ...bad_rows import BadRows
from ...chunk import Chunk
from ...limits import MAX_LINE_BYTES
from ...source import Request, Source, Wanted
from ..cell_rows import cell_chunk
from ..decoding import DecodedText, count_lines
from ..header import SAMPLE_ROWS, Layout, Row, find_layout, is_measure, names_the_ends
from ..lines import split_lines, whole_lines
from .block_parser import BlockParser
from .dialect import SPACES, Dialect, Record, sample, sniff
from .prose import check_not_prose

_SEPARATOR_LINE = re.compile(rb'"?sep=([^\n\x80-\xff])"?[,;\t]*\n', re.IGNORECASE)
_KONECT = re.compile(rb"% *(sym|asym|bip)[ \t]+(\w+)[ \t]*\n")


def _is_left_to_us(request: Request) -> bool:
    return all(request.get(option) is None for option in ("header", "src", "dst"))


class DelimitedSource(Source):
    def __init__(self, text: DecodedText, request: Request) -> None:
        self.label = text.label
        self._text = text
        self._blocks = whole_lines(text)
        line, block = self._first_block(request.get("skip_rows") or 0)
        delimiter = request.get("delimiter")
        if declared := _SEPARATOR_LINE.match(block):
            delimiter = delimiter or declared[1].decode()
            line, block = line + 1, block[declared.end() :]
        self._dialect = sniff(block, delimiter, one_column_fits=not request.of_edges)
        self.decimal_point = self._dialect.delimiter != ";"
        records = sample(self._dialect, block, line, SAMPLE_ROWS)
        rows = [Row(record.line, record.cells) for record in records if record.cells]
        layout = self._commented_layout(block, records, rows, request)
        layout = layout or find_layout(self.label, rows, request)
        if layout.names is None and request.of_edges and _is_left_to_us(request):
            check_not_prose(self.label, self._dialect.delimiter, block, layout.data)
        layout = layout.without_units(self)
        layout.describe(self)
        above = rows[: len(rows) - len(layout.data)]
        start = next((r.end for r in records if above and r.line == above[-1].line), 0)
        if _KONECT.match(block) and rows and not above:  # its second line holds counts
            start = next(record.start for record in records if record.line == rows[0].line)
        self._first = (line + count_lines(block[:start]), block[start:])

    @property
    def encoding(self) -> str:
        return self._text.encoding or "utf-8"

    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        parser = BlockParser(self._dialect, self, bad_rows)
        held, held_line = b"", 0  # a row whose quoted field goes on in the next block
        for line, block in itertools.chain([self._first], self._blocks, [(0, b"")]):
            last = not line or len(held) > MAX_LINE_BYTES
            if held:
                line, block = held_line, held + block
            chunk, held = Chunk({}, range(0)), b""
            if block and not block.isspace():
                columns, lines, used = parser.parse(block, line, last=last)
                chunk = cell_chunk(columns, lines, self, wanted)
                if held := block[used:]:
                    held_line = line + count_lines(block[:used])
            chunk.fraction = self._text.file.fraction
            yield chunk

    def _first_block(self, skipped: int) -> tuple[int, bytes]:
        """Enough lines to find the layout in, after the skipped ones."""
        first, head = skipped + 1, b""
        for line, block in self._blocks:
            if line <= skipped:
                bounds = split_lines(block)[1]
                block = block[bounds[min(skipped + 1 - line, len(bounds) - 1)] :]
            head += block
            if head.isspace():
                first, head = first + count_lines(head), b""
            if len(head) >= 2**16:
                break
        return first, head

    def _commented_layout(
        self, block: bytes, records: list[Record], rows: list[Row], request: Request
    ) -> Layout | None:
        """The layout where a comment names the columns, as in SNAP's and KONECT's lists."""
        if not rows or request.get("header") is False:
            return None
        first = rows[0].cells
        if first[0][:1] in "#%" and first[0][1:] and not any(map(is_measure, first)):
            names = [first[0][1:], *first[1:]]
            return Layout(names, rows[1:]) if names_the_ends(names, request) else None
        if names_the_ends(first, request):
            return None
        for record in reversed([r for r in records if r.line < rows[0].line][-10:]):
            comment = block[record.start : record.end].lstrip(b"#% \t") or b"\n"
            for dialect in (self._dialect, Dialect(SPACES), Dialect(",")):
                names = dialect.split(comment, 0)[0] or []
                if len(names) == len(first) and names_the_ends(names, request):
                    return Layout(names, rows)
        banner = _KONECT.match(block)
        if banner is None or not request.of_edges:
            return None
        if banner[1] == b"bip" and request.get("src") is None:
            raise InputError(
                f"{self.label}, line 1: a bipartite KONECT file numbers each side from 1, so "
                "different vertices share an id. Renumber one side, or pass src=0, dst=1 to "
                "load the ids as they are."
            )
        width = rows[0].filled
        if width == 4 or (width == 3 and banner[2] != b"unweighted"):
            self.static = width == 3
            return Layout(["source", "target", "weight", "time"][:width], rows)
        return None
