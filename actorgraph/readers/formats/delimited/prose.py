"""Telling sentences that have a comma from a list of pairs."""

from __future__ import annotations

import re
from collections.abc import Sequence

from actorgraph.errors import InputError

from ..header import Row, is_measure

_FULL_STOP = re.compile(r"\b[^\W\dA-Z_]{2,}[.!?][\"')]?$")  # and not that of Inc. or Jr.


def check_not_prose(label: str, delimiter: str, block: bytes, rows: Sequence[Row]) -> None:
    """For rows that have no header. Names share vertices, or at least do not read as sentences."""
    if delimiter not in ",;" or not rows:
        return
    worded = [row for row in rows if _is_worded(row.cells)]
    cells = [cell for row in rows for cell in row.cells if cell]
    spaced = re.search(rb"(?m)^[^#%\n]*" + delimiter.encode() + rb"[^ \n]", block[:4096]) is None
    unconnected = spaced and len(set(cells)) == len(cells)
    ended = sum(bool(_FULL_STOP.search(row.cells[-1])) for row in worded) * 2 > len(rows)
    if len(worded) * 2 >= len(rows) and (unconnected or ended):
        text = f"{delimiter} ".join(worded[0].cells)
        raise InputError(
            f"{label}, line {worded[0].line}: {text[:80]!r} reads like prose, not like an edge. "
            "If these are the names of vertices, pass header=False."
        )


def _is_worded(cells: list[str]) -> bool:
    """Whether there are several words to a cell, and not all are capitalised as names are."""
    words = " ".join(cells).split()
    plain = any(word[:1].islower() for word in words)
    return plain and len(words) > len(cells) and not any(map(is_measure, cells))
