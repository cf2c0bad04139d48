"""Noting a sum that loses digits on its way into a float."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.numbers import float_holds

from ..chunk import Chunk, Column
from ..pacing import paced
from .cells import as_text, is_text, mask, matches
from .rows import Rows

_SURE_DIGITS = 15
_REASON = "it has more digits than a float holds, so it was rounded, as others may have been."


def note_rounded_decimals(rows: Rows, column: Column) -> None:
    for chunk in rows:
        kind = chunk[column].type
        if pa.types.is_decimal(kind) and kind.scale > 0 and kind.precision > _SURE_DIGITS:
            text = as_text(chunk[column])
            digits = pc.utf8_trim(pc.replace_substring(text, ".", ""), "-0")
            if _noted(
                rows, column, chunk, text, pc.greater(pc.binary_length(digits), _SURE_DIGITS)
            ):
                return


def note_lost_cents(rows: Rows, column: Column, numerals: Sequence[pa.Array]) -> None:
    """Each chunk's, as a program writes them. Digits far past the point are a printed float's."""
    for chunk, text in zip(rows, numerals, strict=True):
        if is_text(text.type) and (pc.max(pc.binary_length(text)).as_py() or 0) > _SURE_DIGITS:
            if (pc.max(pc.find_substring(text, ".")).as_py() or 0) < _SURE_DIGITS - 1:
                continue
            if _noted(rows, column, chunk, text, matches(text, r"-?\d{14,}\.\d+")):
                return


def _noted(rows: Rows, column: Column, chunk: Chunk, text: pa.Array, doubtful: pa.Array) -> bool:
    for row in paced(np.flatnonzero(mask(doubtful)).tolist()):
        if not float_holds(Decimal(text[row].as_py())):
            value = as_text(chunk[column][row : row + 1])[0].as_py()
            rows.source.note(int(chunk.lines[row]), value, _REASON, column.label)
            return True
    return False
