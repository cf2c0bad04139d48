"""From a condition's tree to operations on columns, checking its names and types on the way."""

from __future__ import annotations

import ast
import difflib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.values.clock import DATE_TYPE, Clock
from actorgraph.temporal.values.numbers import EXACT_INTS
from actorgraph.temporal.values.properties import BOOL, EMPTY, FLOAT, INT, TEXT

from .given_values import DURATION, kind_name, scalar_of
from .operations import Operation
from .syntax import Given, quoted

_MAX_SIZE = 50_000  # operations. A chain uses an operand twice, so nesting multiplies them

_COMPARISONS = {
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
}
_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
}
_OF_DATES = {
    (ast.Sub, DATE_TYPE, DATE_TYPE): DURATION,
    (ast.Sub, DATE_TYPE, DURATION): DATE_TYPE,
    (ast.Add, DATE_TYPE, DURATION): DATE_TYPE,
    (ast.Add, DURATION, DATE_TYPE): DATE_TYPE,
}
_NUMBERS = INT, FLOAT


class Term(NamedTuple):
    operation: Operation
    kind: pa.DataType
    label: str = "the result"  # for errors
    size: int = 1
    constant: pa.Scalar | None = None

    def __str__(self) -> str:
        return f"{self.label} ({kind_name(self.kind)})"


def unknown_name(name: str, known: Sequence[str]) -> InputError:
    close = difflib.get_close_matches(name, known, 1)
    return InputError(
        f"the condition names {quoted(name)}, which is not a property. "
        + (f"Did you mean {close[0]!r}? " if close else "Text needs quotes. ")
        + f"The names are {', '.join(map(repr, known))}."
    )


def _constant(scalar: pa.Scalar, label: str) -> Term:
    return Term(Operation("constant", pa.repeat(scalar, 1)), scalar.type, label, 1, scalar)


def _null(kind: pa.DataType) -> Term:
    return _constant(pa.scalar(None, kind), "None")


def _call(name: str, detail: Any, kind: pa.DataType, *terms: Term) -> Term:
    size = 1 + sum(term.size for term in terms)
    if size > _MAX_SIZE:
        raise InputError("the condition is too complex. Split it among several calls.")
    operation = Operation(name, detail, tuple(term.operation for term in terms))
    label = next((term.label for term in terms if term.constant is None), terms[0].label)
    return Term(operation, kind, label, size)


def _negated(term: Term) -> Term:
    return _call("arrow", "invert", BOOL, term)


def _joined(function: str, terms: Sequence[Term]) -> Term:
    """As a balanced tree, since it is walked by recursion."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    halves = _joined(function, terms[:half]), _joined(function, terms[half:])
    return _call("arrow", function, BOOL, *halves)


def _truth(term: Term) -> Term:
    if term.kind not in (BOOL, EMPTY):
        raise InputError(f"{term} is not true or false. Compare it with something.")
    return term if term.kind == BOOL else _null(BOOL)


def _as_date(text: str | None, beside: Term) -> int | None:
    try:
        return None if text is None else Clock.DATES.encode(text)
    except InputError:
        raise InputError(
            f"cannot compare {beside} with {text!r}: expected ISO text such as '2024-03-01'."
        ) from None


def _dated(term: Term, other: Term) -> Term:
    if other.kind != DATE_TYPE or term.kind != TEXT or term.constant is None:
        return term
    return _constant(pa.scalar(_as_date(term.constant.as_py(), other), DATE_TYPE), term.label)


def _check_digits(term: Term, values: pa.Array, label: str) -> None:
    """A large id that a caller's frame has turned into a float is now another vertex's id."""
    if term.kind == INT and values.type == FLOAT and label.startswith("@"):
        sizes = pc.abs(values)
        large = pc.and_(pc.greater_equal(sizes, float(EXACT_INTS)), pc.less_equal(sizes, 2.0**63))
        if len(found := values.filter(large)):
            raise InputError(
                f"cannot match {term} with {label}: {found[0].as_py()!r} is a float so large that "
                "it may have lost digits. Keep such values as ints, in pandas with dtype='Int64'."
            )


def _compared(function: str, left: Term, right: Term) -> Term:
    if EMPTY in (left.kind, right.kind):
        return _null(BOOL)
    left, right = _dated(left, right), _dated(right, left)
    if left.kind in _NUMBERS and right.kind in _NUMBERS:
        for term, other in ((left, right), (right, left)):
            if other.constant is not None and function in ("equal", "not_equal"):
                _check_digits(term, other.operation.detail, other.label)
        return _call("compare", function, BOOL, left, right)
    if left.kind != right.kind or left.kind not in (BOOL, TEXT, DATE_TYPE, DURATION):
        raise InputError(f"cannot compare {left} with {right}. Give a value of the same type.")
    return _call("arrow", function, BOOL, left, right)


def _among(term: Term, items: pa.Array, label: str) -> Term:
    if term.kind == EMPTY:
        return _null(BOOL)
    if term.kind == DATE_TYPE and items.type == TEXT:
        items = pa.array([_as_date(text, term) for text in items.to_pylist()], DATE_TYPE)
    if term.kind in _NUMBERS and items.type in _NUMBERS:
        _check_digits(term, items, label)
        return _call("among", items, BOOL, term)
    if items.type not in (term.kind, EMPTY) or pa.types.is_nested(term.kind):
        raise InputError(
            f"cannot compare {term} with {label} ({kind_name(items.type)}). "
            "Give values of the same type."
        )
    return _call("among", items.cast(term.kind), BOOL, term)


def _computed(operator: type[ast.operator], left: Term, right: Term) -> Term:
    if EMPTY in (left.kind, right.kind):
        return _null(EMPTY)
    left, right = _dated(left, right), _dated(right, left)
    if dated := _OF_DATES.get((operator, left.kind, right.kind)):
        return _call("arrow", f"{_ARITHMETIC[operator]}_checked", dated, left, right)
    if left.kind not in _NUMBERS or right.kind not in _NUMBERS:
        raise InputError(f"cannot do arithmetic on {left} and {right}: it needs numbers.")
    kind = INT if left.kind == right.kind == INT and operator is not ast.Div else FLOAT
    return _call("compute", _ARITHMETIC[operator], kind, left, right)


class Translation:
    """`values` are scalars and arrays of the types that properties have."""

    def __init__(self, kinds: Mapping[str, pa.DataType], values: Mapping[str, Any]) -> None:
        self._kinds, self._values = kinds, values
        self.names: dict[str, None] = {}  # those that it has met

    def test(self, node: ast.expr) -> Term:
        return _truth(self._term(node))

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(id=name):
                if name not in self._kinds:
                    raise unknown_name(name, list(self._kinds))
                self.names[name] = None
                return Term(Operation("column", name), self._kinds[name], repr(name))
            case Given(name=name) if isinstance(self._values[name], pa.Scalar):
                return _constant(self._values[name], f"@{name}")
            case ast.Constant(value=value):
                label = quoted(value) if isinstance(value, str) else None
                return _constant(scalar_of(value), label or repr(value))
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
                return self._term(ast.Constant(-value))
            case ast.UnaryOp(op=ast.Not()):
                return _negated(self.test(node.operand))
            case ast.UnaryOp():
                sign = self._term(ast.Constant(-1 if isinstance(node.op, ast.USub) else 1))
                return _computed(ast.Mult, self._term(node.operand), sign)
            case ast.BinOp():
                return _computed(type(node.op), self._term(node.left), self._term(node.right))
            case ast.BoolOp():
                function = "and_kleene" if isinstance(node.op, ast.And) else "or_kleene"
                return _joined(function, list(map(self.test, node.values)))
            case ast.Compare():
                return self._chain(node)
        raise InputError("a list in a condition must follow 'in' or 'not in'.")

    def _chain(self, node: ast.Compare) -> Term:
        left, links = self._term(node.left), []
        for operator, right in zip(node.ops, node.comparators, strict=True):
            if isinstance(operator, ast.In | ast.NotIn | ast.Is | ast.IsNot):
                if right is not node.comparators[-1]:
                    raise InputError("a comparison cannot go on after 'in' or 'is'. Use 'and'.")
                found = self._is(left, right, isinstance(operator, ast.In | ast.NotIn))
                negated = isinstance(operator, ast.NotIn | ast.IsNot)
                links.append(_negated(found) if negated else found)
            else:
                before, left = left, self._term(right)
                links.append(_compared(_COMPARISONS[type(operator)], before, left))
        return _joined("and_kleene", links)

    def _is(self, term: Term, node: ast.expr, among: bool) -> Term:
        if not among:
            if not (isinstance(node, ast.Constant) and node.value is None):
                raise InputError("in a condition, 'is' goes with None alone. Compare with '=='.")
            return _call("is null", None, BOOL, term)
        if isinstance(node, Given) and isinstance(self._values[node.name], pa.Array):
            return _among(term, self._values[node.name], f"@{node.name}")
        if not isinstance(node, ast.List | ast.Tuple | ast.Set):
            raise InputError(
                f"after {term.label} and 'in', expected a list such as [1, 2], or the @name of one."
            )
        items = list(map(self._term, node.elts))
        scalars = [item.constant for item in items if item.constant is not None]
        if len(scalars) == len(items) and len({scalar.type for scalar in scalars}) <= 1:
            return _among(term, pa.array(scalars, items[0].kind if items else EMPTY), "the list")
        return _joined("or_kleene", [_compared("equal", term, item) for item in items])
