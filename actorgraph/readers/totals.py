"""The row of totals that ends many a report and spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np

from .chunk import Chunk, Column
from .source import Source

_LABEL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt)(?:[ :(].*)?", re.IGNORECASE)


def is_label(cell: str) -> bool:
    return _LABEL.fullmatch(cell) is not None


def without_totals(
    chunks: Iterator[Chunk], source: Source, roles: Mapping[str, Column]
) -> Iterator[Chunk]:
    """Only the very last row of a file is left out, and only if it could not be an event."""
    held = None
    for chunk in chunks:
        if held is not None and len(chunk):
            yield held if chunk.file == held.file else _without_last_row(held, source)
            held = None
        if len(chunk) and not source.typed and _are_totals(_last_row(chunk), roles):
            held = chunk
        elif held is None:
            yield chunk
    if held is not None:
        yield _without_last_row(held, source)


def _without_last_row(chunk: Chunk, source: Source) -> Chunk:
    text = ", ".join(_last_row(chunk).values())
    source.note(int(chunk.lines[-1]), text, "it is a row of totals, so it was left out.")
    chunk.drop(np.arange(len(chunk)) == len(chunk) - 1)
    return chunk


def _last_row(chunk: Chunk) -> dict[int, str]:
    cells = {position: chunk[position][-1] for position in sorted(chunk.columns)}
    return {position: str(cell.as_py()) for position, cell in cells.items() if cell.is_valid}


def _are_totals(row: dict[int, str], roles: Mapping[str, Column]) -> bool:
    needed = [row.get(column.position) for role, column in roles.items() if role != "type"]
    if not row:
        return False
    if len(needed) > 1 and not any(needed):
        return any(re.search(r"\d", cell) or is_label(cell) for cell in row.values())
    if "time" in roles and is_label(row.get(roles["time"].position, "")):
        return True
    return not all(needed) and is_label(next(iter(row.values())))
