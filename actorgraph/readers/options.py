"""The keyword arguments of a load, and their checks."""

from __future__ import annotations

import codecs
import difflib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from actorgraph.errors import InputError

Column: TypeAlias = str | int
Format: TypeAlias = Literal["csv", "json", "parquet", "xlsx"]
TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]
OnError: TypeAlias = Literal["raise", "skip"]
DecimalMark: TypeAlias = Literal[".", ","]
IdType: TypeAlias = Literal["integer", "text"]


class SourceOptions(TypedDict, total=False):
    """What both kinds of load take. None means "find it out", except for `time`."""

    # A pair is a date and a time of day. With None, every row lies before all time.
    time: Column | tuple[Column, Column] | None
    properties: Sequence[Column] | None
    time_unit: TimeUnit | None
    time_format: str | None  # a strptime pattern, "excel" (day numbers) or "ticks"
    on_error: OnError
    id_type: IdType | None
    format: Format | None
    delimiter: str | None  # one character; " " is any run of spaces and tabs
    header: bool | None
    skip_rows: int | None
    encoding: str | None
    decimal: DecimalMark | None
    sheet: str | int | None


class EdgeOptions(SourceOptions, total=False):
    """The keyword arguments of `Graph.load_edges`."""

    src: Column | None
    dst: Column | None
    edge_type: str | None
    edge_type_column: Column | None
    src_type: str | None  # of the vertices, for two-mode data
    dst_type: str | None


class VertexOptions(SourceOptions, total=False):
    """The keyword arguments of `Graph.load_vertices`."""

    id: Column | None
    vertex_type: str | None
    vertex_type_column: Column | None


_Rule: TypeAlias = tuple[Callable[[Any], bool], str]


def _is_count(value: object) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= 0


def _is_column(value: object) -> bool:
    return isinstance(value, str) or _is_count(value)


def _is_columns(value: object) -> bool:
    return (
        isinstance(value, Sequence) and not isinstance(value, str) and all(map(_is_column, value))
    )


def _is_encoding(value: object) -> bool:
    try:
        return isinstance(value, str) and codecs.lookup(value)._is_text_encoding
    except (LookupError, ValueError):
        return False


def _is_delimiter(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'


def _one_of(literal: object) -> _Rule:
    choices = get_args(literal)
    return lambda value: value in choices, " or ".join(map(repr, choices))


_COLUMN: _Rule = (_is_column, "a column's name, or its position from 0")
_NAME: _Rule = (lambda value: isinstance(value, str) and value != "", "a name")
_RULES: dict[str, _Rule] = {
    **dict.fromkeys(["src", "dst", "id"], _COLUMN),
    "time": (
        lambda value: _is_column(value) or (_is_columns(value) and len(value) == 2),
        "a column's name, or its position from 0, or two columns for a date and a time of day",
    ),
    **dict.fromkeys(["edge_type_column", "vertex_type_column"], _COLUMN),
    **dict.fromkeys(["edge_type", "vertex_type", "src_type", "dst_type"], _NAME),
    "properties": (_is_columns, "a list of columns, each a name or a position from 0"),
    "time_unit": _one_of(TimeUnit),
    "time_format": (
        lambda value: isinstance(value, str) and ("%" in value or value in ("excel", "ticks")),
        "a strptime pattern such as '%d/%m/%Y', or 'excel' or 'ticks'",
    ),
    "on_error": _one_of(OnError),
    "id_type": _one_of(IdType),
    "format": _one_of(Format),
    "delimiter": (_is_delimiter, "one ASCII character, such as ';' or '\\t'"),
    "header": (lambda value: isinstance(value, bool), "True or False"),
    "skip_rows": (_is_count, "how many rows to pass over, from 0"),
    "encoding": (_is_encoding, "the name of a text encoding, such as 'utf-8' or 'cp1251'"),
    "decimal": _one_of(DecimalMark),
    "sheet": (_is_column, "a sheet's name, or its position from 0"),
}
_EXCLUSIVE = [
    ("edge_type", "edge_type_column"),
    ("vertex_type", "vertex_type_column"),
    ("time_unit", "time_format"),
]


def check_options(options: Mapping[str, object], known: frozenset[str]) -> None:
    for name, value in options.items():
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            guess = f"Did you mean {close[0]}? " if close else ""
            raise InputError(
                f"unknown argument {name!r}. {guess}The arguments are {', '.join(sorted(known))}."
            )
        accepts, expected = _RULES[name]
        if value is not None and not accepts(value):
            raise InputError(f"cannot use {name}={value!r}: expected {expected}.")
    for one, other in _EXCLUSIVE:
        if options.get(one) is not None and options.get(other) is not None:
            raise InputError(f"{one} and {other} exclude each other. Pass one of them.")
