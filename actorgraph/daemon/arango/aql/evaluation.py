"""Running a query over rows, a slice at a time."""

from __future__ import annotations

import heapq
import json
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs

from ..bodies import Sliced
from . import syntax
from .values import holds, order, part

Function: TypeAlias = Callable[[Any], Any]

_SORTED_AT_ONCE = 4096  # a sort holds the GIL until it ends
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@attrs.frozen
class Answer:
    rows: list[str]  # as JSON
    full_count: int  # the rows that reached the last LIMIT


def answer(query: syntax.Query, rows: Iterable[Any]) -> Sliced[Answer]:
    full_count = None
    for clause in query.clauses:
        match clause:
            case syntax.Filter(condition):
                rows = yield from _kept(rows, _function(condition))
            case syntax.Sort(keys):
                for key, descending in reversed(keys):
                    rows = yield from _sorted(rows, _function(key), descending)
            case syntax.Limit(offset, count):
                rows = yield from _kept(rows, lambda _: True)
                full_count, rows = len(rows), rows[offset:][:count]
    returned, texts = _function(query.returned or syntax.Current()), []
    for row in rows:
        texts.append(json.dumps(returned(row)))
        yield
    if query.returned is None:
        texts = [f"[{','.join(texts)}]"]
    return Answer(texts, len(texts) if full_count is None else full_count)


def _kept(rows: Iterable[Any], condition: Function) -> Sliced[list[Any]]:
    kept = []
    for row in rows:
        if holds(condition(row)):
            kept.append(row)
        yield
    return kept


def _sorted(rows: Iterable[Any], key: Function, descending: bool) -> Sliced[list[Any]]:
    """Stable, so sorting by each key from the last to the first sorts by them all."""
    first, runs = operator.itemgetter(0), list[list[Any]]()
    for row in rows:
        if not runs or len(runs[-1]) == _SORTED_AT_ONCE:
            runs.append([])
        runs[-1].append((order(key(row)), row))
        yield
    for run in runs:
        run.sort(key=first, reverse=descending)
        yield
    merged = heapq.merge(*runs, key=first, reverse=descending)
    return (yield from _kept((row for _, row in merged), lambda _: True))


def _function(expression: syntax.Expression) -> Function:
    match expression:
        case syntax.Value(value):
            return lambda _: value
        case syntax.Current():
            return lambda row: row
        case syntax.Access():
            subject, key = _function(expression.subject), _function(expression.key)
            return lambda row: part(subject(row), key(row))
        case syntax.Array():
            items = [_function(item) for item in expression.items]
            return lambda row: [item(row) for item in items]
        case syntax.Object():
            members = [(name, _function(member)) for name, member in expression.members]
            return lambda row: {name: member(row) for name, member in members}
        case syntax.Operation():
            return _operation(expression.operator, expression.operands)


def _operation(name: str, operands: tuple[syntax.Expression, ...]) -> Function:
    functions = [_function(operand) for operand in operands]
    left, right = functions[0], functions[-1]
    if name == "NOT":
        return lambda row: not holds(left(row))
    if name == "?":
        return lambda row: functions[1 if holds(left(row)) else 2](row)
    if name == "HAS":
        return lambda row: _has(left(row), right(row))
    if name in ("AND", "OR"):
        return lambda row: _deciding(functions, row, decides=name == "OR")
    if name in _COMPARISONS:
        compare = _COMPARISONS[name]
        return lambda row: compare(order(left(row)), order(right(row)))
    if isinstance(operands[1], syntax.Value):
        fixed = _members(operands[1].value)
        return lambda row: (order(left(row)) in fixed) == (name == "IN")
    return lambda row: (order(left(row)) in _members(right(row))) == (name == "IN")


def _has(document: Any, name: Any) -> bool:
    """A name that is no text is taken as AQL writes it."""
    if not isinstance(name, str):
        name = "" if name is None else json.dumps(name, separators=(",", ":"))
    return isinstance(document, dict) and name in document


def _deciding(operands: list[Function], row: Any, decides: bool) -> Any:
    """AND and OR give the operand that settles them, not a boolean."""
    for operand in operands:
        if holds(value := operand(row)) == decides:
            break
    return value


def _members(value: Any) -> set[tuple[Any, ...]]:
    return {order(item) for item in value} if isinstance(value, list) else set()
