"""A parsed query. Bound parameters have become `Value`s, so nothing in them is ever syntax."""

from __future__ import annotations

from typing import Any, TypeAlias

import attrs


@attrs.frozen
class Value:
    value: Any


@attrs.frozen
class Current:
    """The loop's variable."""


@attrs.frozen
class Access:
    subject: Expression
    key: Expression


@attrs.frozen
class Operation:
    """A comparison, "IN", "NOT IN", "NOT", "AND", "OR", "HAS", or "?" for `a ? b : c`."""

    operator: str
    operands: tuple[Expression, ...]


@attrs.frozen
class Array:
    items: tuple[Expression, ...]


@attrs.frozen
class Object:
    members: tuple[tuple[str, Expression], ...]


Expression: TypeAlias = Value | Current | Access | Operation | Array | Object


@attrs.frozen
class Filter:
    condition: Expression


@attrs.frozen
class Sort:
    keys: tuple[tuple[Expression, bool], ...]  # each with whether it descends


@attrs.frozen
class Limit:
    offset: int
    count: int | None


@attrs.frozen
class Documents:
    collection: str


@attrs.frozen
class PregelResult:
    job: str
    with_id: bool


@attrs.frozen
class Query:
    """The clauses apply in the order written. With no `returned`, all rows are one value."""

    source: Documents | PregelResult
    clauses: tuple[Filter | Sort | Limit, ...]
    returned: Expression | None
