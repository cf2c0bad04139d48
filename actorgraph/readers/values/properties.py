"""The property columns: one type for each, which holds all its values and fits the graph."""

from __future__ import annotations

import functools

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.values.properties import BOOL, EMPTY, FLOAT, INT, TEXT, widened

from ..chunk import CELL, Column
from .arrow_types import as_property
from .cell_column import CellColumn, settle_dates
from .cells import all_match, as_text, matches, nulled
from .rounding import note_lost_cents, note_rounded_decimals
from .rows import Rows

_PLAIN_FLOAT = r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d\d)?"
_PARSED = (BOOL, INT, FLOAT, DATE_TYPE)


def settle_types(rows: Rows, column: Column) -> None:
    for chunk in rows:
        names = as_text(chunk[column])
        chunk[column] = nulled(names, pc.equal(names, ""))


def settle_properties(rows: Rows, columns: dict[str, Column]) -> dict[str, Column]:
    """Give each column its type, and return those that hold any value."""
    of_edges = rows.request.of_edges
    known = rows.schema.edge_properties if of_edges else rows.schema.vertex_properties
    cells, shown = [], set()
    for key, column in columns.items():
        kind = None if rows.source.typed else known.get(key)
        if _settle_declared(rows, column, kind):
            continue
        if kind in (None, INT, FLOAT) and _are_plain_floats(rows, column):
            note_lost_cents(rows, column, [chunk[column] for chunk in rows])
            rows.convert(column, functools.partial(_widen, kind=FLOAT))
            shown.add(".")
        else:
            cells.append(CellColumn(rows, column, kind))
    shown |= {mark for cell_column in cells if (mark := cell_column.shown_mark())}
    for cell_column in cells:
        cell_column.settle(shown)
    filled = {key: column for key, column in columns.items() if rows.kinds(column)}
    for key, column in filled.items():
        try:
            rows.schema.with_property(key, rows.kinds(column).pop(), of_edges=of_edges)
        except InputError as error:
            raise rows.refusal(column, str(error)) from None
    return filled


def _settle_declared(rows: Rows, column: Column, known: pa.DataType | None) -> bool:
    """False if the values' own types do not settle it, and the column is to be read as cells."""
    numeric = any(k == pa.uint64() or pa.types.is_decimal(k) for k in rows.kinds(column))
    note_rounded_decimals(rows, column)
    rows.convert(column, as_property)
    kinds = rows.kinds(column)
    if numeric and TEXT in kinds and known != TEXT:
        reason = "the column has integers beyond 64 bits, so it is text."
        rows.note(column, reason, lambda cells: matches(cells, r"-?(?:\d{20,}|9\d{18})"))
    common = EMPTY
    for kind in kinds:
        common = None if common is None else widened(common, kind)
    if known == TEXT or (common is None and rows.source.typed and CELL not in kinds):
        rows.convert(column, as_text)
    elif common in (None, CELL) or (known in _PARSED and common in (INT, TEXT)):
        return False
    elif common != TEXT or rows.source.typed or not settle_dates(rows, column):
        rows.convert(column, functools.partial(_widen, kind=common))
    return True


def _are_plain_floats(rows: Rows, column: Column) -> bool:
    """The usual case, which one pass can tell."""
    if rows.request.get("decimal") == "," or not rows.source.decimal_point:
        return False
    cells = [piece for piece in rows.pieces(column) if piece.type == CELL]
    return (
        rows.kinds(column) <= {CELL, INT}
        and all_match((piece for piece in rows.pieces(column) if piece.type == CELL), _PLAIN_FLOAT)
        and any(pc.any(pc.match_substring(piece, ".")).as_py() for piece in cells)
    )


def _widen(values: pa.Array, kind: pa.DataType) -> pa.Array:
    if values.null_count == len(values):
        return pa.nulls(len(values), kind)
    return values if values.type == kind else values.cast(kind, safe=False)
