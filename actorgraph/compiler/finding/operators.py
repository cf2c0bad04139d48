"""What an operator gives."""

from __future__ import annotations

import ast
from typing import Any

import numpy as np

from actorgraph.program.typed.annotations import kind_of
from actorgraph.program.typed.kinds import BOOL, DATE, DURATION, FLOAT, INT, TIME, Many

from .guesses import Guess, Guesses, Held, Known, Parts, general, present

_OF_TIMES: dict[tuple[Any, type, Any], Any] = {
    (TIME, ast.Sub, TIME): DURATION,
    (TIME, ast.Add, DURATION): TIME,
    (TIME, ast.Sub, DURATION): TIME,
    (DURATION, ast.Add, TIME): TIME,
    (DURATION, ast.Mult, INT): DURATION,
    (INT, ast.Mult, DURATION): DURATION,
    (DURATION, ast.FloorDiv, INT): DURATION,
    (DURATION, ast.FloorDiv, DURATION): INT,
    (DURATION, ast.Div, DURATION): FLOAT,
    **{(DURATION, op, DURATION): DURATION for op in (ast.Add, ast.Sub, ast.Mod)},
}
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor
CANNOT_TELL: Any = object()


def array_of(dtype: Any) -> Guess:
    try:
        return kind_of(np.ndarray[Any, np.dtype[np.dtype(dtype).type]])  # type: ignore[misc]
    except TypeError:
        return CANNOT_TELL


def binary(guesses: Guesses, op: ast.operator, a: Guess, b: Guess, site: Any) -> Guess:
    is_negative = isinstance(b, Known) and isinstance(b.value, int) and b.value < 0
    a, b = general(present(a)), general(present(b))
    if isinstance(a, Held) and (isinstance(b, Held) or b is None):
        return _of_containers(guesses, op, a, b, site)
    if a is None or b is None:
        return _of_containers(guesses, op, b, a, site) if isinstance(b, Held) else None
    if isinstance(op, ast.Mult) and (isinstance(a, Held) or isinstance(b, Held)):
        values, times = (a, b) if isinstance(a, Held) else (b, a)
        return _of_containers(guesses, op, values, None, site) if times == INT else CANNOT_TELL
    if isinstance(a, Parts) and isinstance(b, Parts) and isinstance(op, ast.Add):
        return Parts(a.items + b.items)
    if isinstance(a, Many) or isinstance(b, Many):
        return _of_arrays(op, a, b)
    if not {a, b} <= guesses.as_ints | {FLOAT}:
        a, b = (TIME if kind == DATE else kind for kind in (a, b))
        return _OF_TIMES.get((a, type(op), b), CANNOT_TELL)
    if FLOAT in (a, b) or isinstance(op, ast.Div) or (isinstance(op, ast.Pow) and is_negative):
        return FLOAT
    return BOOL if a == b == BOOL and isinstance(op, _BITWISE) else INT


def _of_containers(guesses: Guesses, op: ast.operator, a: Held, b: Held | None, site: Any) -> Guess:
    allowed = (_BITWISE | ast.Sub) if a.sort == "set" else (ast.Add | ast.Mult)
    if not isinstance(op, allowed) or a.sort == "dict" or (b and isinstance(op, ast.Mult)):
        return CANNOT_TELL
    made = guesses.box(site, a.sort, a.box.root.key.guess)
    if b is not None and not isinstance(op, ast.Sub):
        guesses.widen(made.box.root.key, b.box.root.key.guess)
    for operand in filter(None, (a, b)):  # one that stays empty has the other's type
        if made.box.root.key.guess is not None:
            operand.box.root.fallback = made.box.root.key.guess
    return made


def _of_arrays(op: ast.operator, a: Guess, b: Guess) -> Guess:
    samples = {BOOL: True, INT: 1, FLOAT: 1.0}
    given = [np.dtype(x.dtype) if isinstance(x, Many) else samples.get(x) for x in (a, b)]
    if any(sample is None for sample in given) or isinstance(op, ast.MatMult):
        return CANNOT_TELL
    return array_of(np.result_type(*given, *[1.0] * isinstance(op, ast.Div)))  # type: ignore[arg-type]
