"""A result's rows: filtered, sorted, paged and encoded. Everything here blocks."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ConfigDict, Field

from actorgraph.catalogue.parameters import read_dates
from actorgraph.errors import InputError
from actorgraph.sinks.formats import ENCODERS
from actorgraph.sinks.formats.json_rows import json_rows
from actorgraph.sinks.formats.text import bytes_of, is_number, joined, plain_text

from ..answers import encoded

Format = Literal["json", "csv", "arrow"]

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
}
ROWS_AT_ONCE = 8192

_CONDITION = re.compile(r"(.+?)(<=|>=|!=|=|<|>|~)(.*)", re.DOTALL)
_COMPARISONS = {
    "=": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}


class Page:
    """Some rows of a table, in some order. They are copied out only a slice at a time."""

    def __init__(self, table: pa.Table, order: pa.Array, total: int) -> None:
        """`total` is how many rows pass the filter, on all pages."""
        self._table, self._order, self.total = table, order, total
        self.schema, self.column_names = table.schema, table.column_names

    def __len__(self) -> int:
        return len(self._order)

    def slice(self, first: int, count: int) -> pa.Table:
        return self._table.take(self._order.slice(first, count))


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid")

    sort: list[str] = Field(default=[], description="A column; with `-` before it, largest first.")
    offset: int = Field(default=0, ge=0, le=2**53)
    limit: int | None = Field(default=None, ge=0, le=2**53, description="By default, every row.")


class RowChoice(Paging):
    where: list[str] = Field(
        default=[],
        description="A column, one of = != < <= > >= ~ (contains), and a value: `rank>0.01`. "
        "All must hold, except that several `=` on one column are alternatives.",
    )
    columns: list[str] = Field(default=[], description="Only these columns.")
    distinct: bool = Field(default=False, description="Each combination of `columns` once.")
    count: bool = Field(default=False, description="As `distinct`, with a `count` of their rows.")

    @property
    def is_short(self) -> bool:
        """Whether its page is taken in one slice."""
        return self.limit is not None and self.limit <= ROWS_AT_ONCE

    def of(self, table: pa.Table) -> Page:
        """Ties go by window, then by id."""
        if not len(table):  # a function that gave no row named no column
            return Page(table, pa.array([], pa.int64()), 0)
        kept = _kept(table, self.where)
        names = self.columns or table.column_names
        if self.distinct or self.count:
            table, kept = _distinct(_only(table, kept), names, self.count), None
            names = [*names, "count"] if self.count else names
        keys: dict[str, str] = {}
        for key in self.sort:
            name = key if key in table.column_names else key.removeprefix("-")
            if kind_of(_column(table, name).type) == "other":
                raise InputError(f"cannot sort by {name!r}: its values have no order.")
            keys.setdefault(name, "ascending" if name == key else "descending")
        for name in ("timestamp", "start", "id", "src", "dst"):
            if name in table.column_names and _has_order(table[name]):
                keys.setdefault(name, "ascending")
        order = pa.array(np.arange(len(table))) if kept is None else kept
        if keys:
            compared = _only(table.select(list(keys)), kept)
            compared = pa.table(list(map(_comparable, compared.columns)), list(keys))
            order = order.take(pc.sort_indices(compared, list(keys.items())))
        shown = order[self.offset : None if self.limit is None else self.offset + self.limit]
        columns = pa.table({name: _column(table, name) for name in names})
        return Page(columns, shown.cast(pa.uint32()) if len(table) < 2**32 else shown, len(order))


def _only(table: pa.Table, rows: pa.Array | None) -> pa.Table:
    return table if rows is None else table.take(rows)


def _has_order(column: pa.ChunkedArray) -> bool:
    return not (pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType))


def kind_of(type: pa.DataType) -> str:
    """What JSON does not tell: a date from text, and a very large number from text."""
    if pa.types.is_list(type) or pa.types.is_large_list(type):
        inner = kind_of(type.value_type)
        return f"list of {inner}" if inner in ("number", "date", "text", "bool") else "other"
    if pa.types.is_nested(type) or isinstance(type, pa.BaseExtensionType):
        return "other"
    if pa.types.is_timestamp(type):
        return "date"
    return "number" if is_number(type) else "bool" if pa.types.is_boolean(type) else "text"


def _comparable(column: pa.ChunkedArray) -> Any:
    """A list becomes the bytes of its items' ranks, which Arrow sorts as words are."""
    if _has_order(column):
        return column
    lists = column.combine_chunks()
    items = lists.flatten()
    is_empty = items.null_count == len(items)
    ranks = np.zeros(len(items)) if is_empty else pc.rank(items, tiebreaker="dense").to_numpy()
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    parts = 8 * np.append(0, lengths.cumsum(dtype=np.int64)), ranks.astype(">u8")
    words = pa.Array.from_buffers(pa.large_binary(), len(lists), [None, *map(pa.py_buffer, parts)])
    return pc.if_else(lists.is_valid(), words, None)


def _column(table: pa.Table, name: str) -> pa.ChunkedArray:
    if name not in table.column_names:
        known = ", ".join(table.column_names)
        raise InputError(f"the result has no column {name!r}. It has: {known}.")
    return table[name]


def _distinct(table: pa.Table, names: list[str], counted: bool) -> pa.Table:
    if counted and "count" in names:
        raise InputError("count=true adds a column 'count'. Leave the result's own out of columns.")
    for name in names:
        if not _has_order(_column(table, name)):
            raise InputError(f"cannot compare the values of {name!r}. Leave it out of columns.")
    keys = list(dict.fromkeys(names))
    groups = table.group_by(keys, use_threads=False).aggregate([([], "count_all")] * counted)
    return groups.rename_columns([*keys, "count"]) if counted else groups


def _kept(table: pa.Table, conditions: list[str]) -> pa.Array | None:
    """The rows that pass. None stands for all."""
    passes = None
    alternatives: defaultdict[Any, list[tuple[str, ...]]] = defaultdict(list)
    for condition in conditions:
        parts = _CONDITION.fullmatch(condition)
        if parts is None:
            raise InputError(f"cannot read where={condition!r}: expected one such as 'rank>0.01'.")
        alternatives[parts[1] if parts[2] == "=" else parts].append(parts.groups())
    for group in alternatives.values():
        name, sign, _ = group[0]
        texts = [text for _, _, text in group]
        try:
            these = _passing(_column(table, name), sign, texts)
        except (pa.ArrowException, OverflowError):
            shown = " or ".join(map(repr, texts))
            raise InputError(
                f"cannot compare {name!r}, which holds {table[name].type}, with {shown}."
            ) from None
        passes = these if passes is None else pc.and_(passes, these)
    return None if passes is None else pc.indices_nonzero(passes)


def _passing(column: pa.ChunkedArray, sign: str, texts: list[str]) -> Any:
    if sign == "~" or pa.types.is_null(column.type):
        return pc.match_substring(plain_text(column.combine_chunks()), texts[0], ignore_case=True)
    if pa.types.is_timestamp(column.type):
        values = read_dates(texts)
    else:
        values = pa.array(texts)
        whole = all(re.fullmatch(r"-?\d+", text) for text in texts)
        fraction = pa.types.is_integer(column.type) and not whole and sign != "="
        values = values.cast(pa.float64() if fraction else column.type)
    if len(values) > 1:
        return pc.is_in(column, values)
    return pc.call_function(_COMPARISONS[sign], [column, values[0]])


def as_json(table: pa.Table | Page, **more: Any) -> Iterator[bytes]:
    """One object, on one line: `more`, then `columns` and `rows`."""
    yield encoded(more | {"columns": table.column_names})[:-1] + b',"rows":['
    for first in range(0, len(table), ROWS_AT_ONCE):
        text = bytes_of(joined(",", json_rows(table.slice(first, ROWS_AT_ONCE))))
        yield text[0 if first else 1 :].to_pybytes()
    yield b"]}"


def as_file(table: Page, format: Literal["csv", "arrow"]) -> Iterator[bytes]:
    stream = io.BytesIO()

    def drained() -> bytes:
        data = stream.getvalue()
        stream.seek(0)
        stream.truncate()
        return data

    writer = (pa.ipc.new_stream if format == "arrow" else ENCODERS["csv"])(stream, table.schema)
    for first in range(0, len(table), ROWS_AT_ONCE):
        writer.write(table.slice(first, ROWS_AT_ONCE))
        yield drained()
    if isinstance(writer, pa.ipc.RecordBatchStreamWriter):
        writer.close()
    yield drained()
