"""Making Python do a kernel's arithmetic as numba does.

numba widens an integer to 64 bits before it adds, multiplies or shifts it. numpy keeps it narrow,
so that in `count += flags[k]` a count of bytes would wrap around at 256.
"""

from __future__ import annotations

import ast
import copy
import functools
import linecache
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from .locks import ForkSafeLock

WIDEN = "_widen"  # the name by which the new code calls `widen`

_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Pow, ast.LShift, ast.USub)
# Python's int takes the type of what it meets, as numba's unsigned ones do.
_WIDER: dict[type, Callable[[Any], Any]] = {
    **dict.fromkeys((np.int8, np.int16, np.int32), np.int64),
    **dict.fromkeys((np.bool_, np.uint8, np.uint16, np.uint32), int),
}

_lock = ForkSafeLock()


def widen(value: Any) -> Any:
    return _WIDER[type(value)](value) if type(value) in _WIDER else value


def _widened(operand: ast.expr) -> ast.expr:
    is_wide = isinstance(operand, ast.BinOp) and isinstance(operand.op, _ARITHMETIC)
    if is_wide or isinstance(operand, ast.Constant):
        return operand
    return ast.copy_location(ast.Call(ast.Name(WIDEN, ast.Load()), [operand], []), operand)


class _Widening(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, _ARITHMETIC):
            node.left, node.right = _widened(node.left), _widened(node.right)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, _ARITHMETIC):
            node.operand = _widened(node.operand)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if not isinstance(node.op, _ARITHMETIC):
            return node
        node.value = _widened(node.value)
        if not isinstance(node.target, ast.Name):
            return node
        before = _widened(ast.copy_location(ast.Name(node.target.id, ast.Load()), node))
        return [ast.copy_location(ast.Assign([node.target], before), node), node]


@functools.cache
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    tree = ast.parse("".join(linecache.getlines(file)))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


@functools.cache
def widened(code: types.CodeType) -> types.CodeType:
    """Raises LookupError unless it is at the top of a file that is at hand and has not changed."""
    with _lock:
        definition = copy.deepcopy(_definitions(code.co_filename)[code.co_qualname])
        module = ast.fix_missing_locations(ast.Module([_Widening().visit(definition)], []))
        constants = compile(module, code.co_filename, "exec").co_consts
    (new,) = (c for c in constants if getattr(c, "co_name", None) == code.co_name)
    if (new.co_firstlineno, new.co_varnames) != (code.co_firstlineno, code.co_varnames):
        raise LookupError(f"{code.co_filename} has changed since it was imported")
    return new
