"""Making the constant texts of a function values of our own type.

Those that go into an exception, `print` or a library stay numba's, which is what these expect.
"""

from __future__ import annotations

import operator
from typing import Any

from numba.extending import is_jitted

from actorgraph.compiler.values import functions
from actorgraph.compiler.values.text import text_constant
from actorgraph.temporal.kernels.internals.passes import ir

from .routing import Statements, known_value


def _has_text(value: Any) -> bool:
    return isinstance(value, str) or (
        type(value) in (tuple, frozenset) and any(map(_has_text, value))
    )


def _for_numba(function: Any) -> set[str]:
    names: set[str] = set()
    copies = []
    for block in function.blocks.values():
        for statement in block.body:
            value = statement.value if isinstance(statement, ir.Assign) else None
            if isinstance(statement, ir.Print | ir.DynamicRaise | ir.DynamicTryRaise):
                names |= {variable.name for variable in statement.list_vars()}
            elif isinstance(value, ir.Var):
                copies.append((statement.target.name, value.name))
            elif isinstance(value, ir.Expr) and _wants_numbas(function, value):
                names |= {variable.name for variable in value.list_vars()}
    for target, source in reversed(copies):
        if target in names:
            names.add(source)
    return names


def _wants_numbas(function: Any, value: Any) -> bool:
    if value.op == "binop":  # as in an f-string
        return value.fn is operator.add
    if value.op == "getattr":
        return value.attr in ("join", "format")
    callee = known_value(function, value.func) if value.op == "call" else None
    if callee is None or any(callee is known for known in (*functions.PLANS, list, enumerate, zip)):
        return callee is int or callee is float
    is_ours = is_jitted(callee) and getattr(callee.py_func, "takes_text", False)
    return not (is_ours or str(getattr(callee, "__module__", "")).startswith("actorgraph.compiler"))


def make_text_constants(state: Any) -> None:
    function = state.func_ir
    kept = _for_numba(function)
    for block in function.blocks.values():
        new = Statements(function, block)
        for statement in block.body:
            given: Any = statement.value if isinstance(statement, ir.Assign) else None
            is_known = isinstance(given, ir.Const | ir.Global | ir.FreeVar)
            if is_known and _has_text(given.value) and statement.target.name not in kept:
                new.place = statement.loc
                statement.value = _built(new, given.value, True)
            new.body.append(statement)
        block.body = new.body


def _built(new: Statements, value: Any, is_whole: bool = False) -> Any:
    if isinstance(value, str):
        return new.call(text_constant(value, is_whole))
    if not _has_text(value):
        return ir.Const(value, new.place)
    parts = sorted(value, key=repr) if isinstance(value, frozenset) else value
    return ir.Expr.build_tuple([new.named(_built(new, part)) for part in parts], new.place)
