"""A property column of text cells: booleans, numbers, dates, or text after all."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.values.properties import BOOL, FLOAT, INT, type_name

from ..chunk import CELL, Column
from .cells import all_match, as_text, is_text, mask, matches, nulled, without_no_value
from .date_patterns import EVIDENT, LIKELY
from .dates import NO_DATE, parse_dates, read_dates
from .numbers import (
    AMBIGUOUS_MARK,
    NUMBER,
    fitting_marks,
    has_mark,
    in_ascii,
    normalised,
)
from .rounding import note_lost_cents
from .rows import Rows

_BOOL = "(?i:true|false)"
_CURRENCIES = "$€£¥₹"
# Digits that a number would spoil: zero-padded codes, telephone numbers, IP addresses, hashes.
_CODE = r"[-+]?0\d.*|\+\d[\d ]{6,}|(?:\d{3}\.){3}\d{3}|\d{2,}[eE]\d+"
_WIDE = r"[-+]?(?:\d{20,}|9(?:2[3-9]|[3-9]\d)\d{16}|922[4-9]\d{15})"  # beyond 64 bits
_LONG = r"[-+]?\d{15,}[1-9]0*"  # more digits than a float is sure to keep
_AMOUNT = re.compile(r"amount|value|balance|price|fee|total|volume|quantity|weight|(?:^|_)wei$")


def settle_dates(rows: Rows, column: Column) -> bool:
    """Make the column dates, if all of it is dates and leaves no doubt which."""
    head = without_no_value(as_text(next(rows.pieces(column), pa.nulls(0)))).drop_null()[:8]
    if any(max(pair) == NO_DATE for pair in zip(*parse_dates(head, EVIDENT), strict=True)):
        return False
    try:
        readings = list(zip(list(rows), read_dates(rows, column, EVIDENT), strict=True))
    except InputError:
        return False
    for chunk, times in readings:
        others = without_no_value(as_text(chunk[column]).filter(times == NO_DATE))
        if others.null_count < len(others):
            return False
    if all((times == NO_DATE).all() for _, times in readings):
        return False
    for chunk, times in readings:
        chunk[column] = pa.array(times, DATE_TYPE, mask=times == NO_DATE)
    return True


class CellColumn:
    """A column of text whose type is `known` from the graph, or else is to be found."""

    def __init__(self, rows: Rows, column: Column, known: pa.DataType | None) -> None:
        self._rows, self._column, self._known = rows, column, known
        self._currency: str | None = None
        rows.convert(column, lambda v: v if v.type in (INT, FLOAT) else as_text(v, CELL))
        head = next((c for c in map(pc.drop_null, self._texts()) if len(c)), None)
        self._empty = head is None and rows.kinds(column) == {CELL}
        self._accounting = False
        if head is not None and matches(head[:1], r"[^\pL]*|(?i:[^\pL]*(?:e|inf).*)")[0].as_py():
            self._currency = self._first_currency()
            # Brackets around every value mark footnotes or codes, unless these are plainly sums.
            self._accounting = self._any(r".*\)|.*\d-") and (
                self._currency is not None or not all_match(self._texts(), r"\(\d+\)|\d+-")
            )
        numbers = map(self._numerals, self._texts())
        self._marks = fitting_marks(numbers, decimal_point=rows.source.decimal_point)
        if self._marks and any(pc.any(matches(c, _CODE)).as_py() for c in self._texts()):
            self._marks = set()

    def shown_mark(self) -> str | None:
        """The decimal mark that this column proves, for the file's other columns to follow."""
        if len(self._marks) == 1 and any(pc.any(has_mark(c)).as_py() for c in self._texts()):
            return next(iter(self._marks))
        return None

    def settle(self, shown: set[str]) -> None:
        rows, column, known = self._rows, self._column, self._known
        if known == BOOL or (known is None and not self._empty and self._are_bools()):
            self._fit([_bools(chunk[column]) for chunk in rows])
        elif known == DATE_TYPE:
            self._fit(self._dates())
        elif known in (INT, FLOAT) or (self._marks and not self._empty):
            self._settle_numbers(shown)
        elif known is None and self._empty and all_match(rows.pieces(column), "NaN|nan"):
            rows.convert(column, lambda cells: pa.nulls(len(cells)))  # unlike NA, it names nothing
        elif known is not None or not settle_dates(rows, column):
            rows.convert(column, as_text)
            self._note_why_text()

    def _any(self, pattern: str) -> bool:
        return any(pc.any(matches(cells, pattern)).as_py() for cells in self._texts())

    def _first_currency(self) -> str | None:
        for cells in self._texts():
            signed = cells.filter(pc.match_substring_regex(cells, f"[{_CURRENCIES}]"))
            if len(signed):
                return next(sign for sign in _CURRENCIES if sign in signed[0].as_py())
        return None

    def _note_why_text(self) -> None:
        """If most values are numbers, name the first that keeps the column from being so."""
        counts = dict.fromkeys([*NUMBER.values(), ".*"], 0)
        self._currency = self._currency or self._first_currency()
        for cells in self._texts():
            some = self._numerals(cells[:: max(1, len(cells) // 100)])
            for pattern in counts:
                counts[pattern] += int(mask(matches(some, pattern)).sum())
        usual = max(NUMBER.values(), key=counts.__getitem__)
        if not counts[usual] or counts[usual] * 2 < counts[".*"]:
            return

        def is_odd(cells: pa.Array) -> pa.Array:
            return pc.invert(matches(self._numerals(without_no_value(cells)), usual))

        rows, column = self._rows, self._column
        if not rows.note(column, "it is no number like the rest, so the column is text.", is_odd):
            reason = "it is written like a code, so the column is text."
            rows.note(column, reason, lambda cells: matches(cells, _CODE))

    def _may_be_floats(self, numbers: list[pa.Array]) -> bool:
        """Whether integers beyond 64 bits are amounts, and not codes whose every digit counts."""
        if all(not pc.any(matches(as_text(n), _LONG)).as_py() for n in numbers):
            return True
        named = _AMOUNT.search(str(self._column.label).casefold()) is not None
        amounts = named or self._currency is not None or self._known is not None
        outcome = "it was rounded to a float" if amounts else "the column is text"
        reason = f"the column has integers beyond 64 bits, so {outcome}."
        for pattern in (_LONG if amounts else _WIDE, r".*(?:\d\D?){19}.*"):
            if self._rows.note(self._column, reason, functools.partial(matches, pattern=pattern)):
                break
        return amounts

    def _texts(self) -> Iterator[pa.Array]:
        pieces = self._rows.pieces(self._column)
        return (without_no_value(piece) for piece in pieces if is_text(piece.type))

    def _numerals(self, cells: pa.Array) -> pa.Array:
        if self._currency:
            sign, gap = rf"\x{{{ord(self._currency):x}}}", r"[ \x{a0}\x{202f}]?"
            cells = pc.replace_substring_regex(
                cells, f"^([-+(]?){sign}{gap}|{gap}{sign}(\\)?)$", r"\1\2"
            )
        if self._accounting:  # (35.10) and 35.10- are negative
            cells = pc.replace_substring_regex(cells, r"^\( ?([^()]*?) ?\)$|^(.*\d)-$", r"-\1\2")
        return in_ascii(cells)

    def _are_bools(self) -> bool:
        return self._rows.kinds(self._column) == {CELL} and all_match(self._texts(), _BOOL)

    def _dates(self) -> list[pa.Array]:
        try:
            readings = read_dates(self._rows, self._column, LIKELY)
        except InputError:
            reason = "the order of day, month and year is ambiguous. Write the dates as 2024-03-01."
            raise self._rows.refusal(self._column, reason) from None
        return [pa.array(times, DATE_TYPE, mask=times == NO_DATE) for times in readings]

    def _settle_numbers(self, shown: set[str]) -> None:
        rows, column = self._rows, self._column
        marks = self._marks or {"," if shown == {","} else "."}
        if given := rows.request.get("decimal"):
            marks = {given}
        elif len(marks) == 2 and len(shown) == 1:
            marks = shown
        elif len(marks) == 2:
            raise rows.refusal(column, AMBIGUOUS_MARK, has_mark)
        mark = next(iter(marks))
        rows.choices["mark", column] = mark, self._currency

        def numerals(values: pa.Array) -> pa.Array:
            return normalised(self._numerals(values), mark) if is_text(values.type) else values

        numbers = [numerals(chunk[column]) for chunk in rows]
        whole = all(n.type == INT or (n.type == CELL and all_match([n], r"-?\d+")) for n in numbers)
        try:
            typed = [n.cast(INT if whole else FLOAT, safe=False) for n in numbers]
        except pa.ArrowInvalid:  # integers beyond 64 bits
            if not self._may_be_floats(numbers):
                rows.convert(column, as_text)
                return
            typed = [n.cast(FLOAT, safe=False) for n in numbers]
        if not whole:
            note_lost_cents(rows, column, numbers)
        self._fit(typed)

    def _fit(self, pieces: list[pa.Array]) -> None:
        """Take each chunk's converted values. One that did not convert makes a bad row."""
        if self._known is not None:
            reason = f"this graph's property holds {type_name(self._known)}."
        else:
            reason = f'expected a number with decimal="{self._rows.request.get("decimal")}".'
        for chunk, converted in zip(list(self._rows), pieces, strict=True):
            values = chunk[self._column]
            if converted.null_count == values.null_count:
                chunk[self._column] = converted
                continue
            lost = pc.and_(converted.is_null(), without_no_value(as_text(values)).is_valid())
            self._rows.bad_rows.reject(chunk, mask(lost), self._column, reason, converted)


def _bools(values: pa.Array) -> pa.Array:
    text = as_text(values)
    return nulled(matches(text, "(?i:true)"), pc.invert(matches(text, _BOOL)))
