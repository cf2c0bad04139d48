"""A user's function for `ACTORGRAPH_INTERPRET`, in which ints wrap around as in machine code."""

from __future__ import annotations

import ast
import copy
from typing import Any

from actorgraph.temporal.kernels.compiling.digest import MISSING, contents, global_names, is_helper
from actorgraph.temporal.kernels.compiling.snapshot import shell_of

from .definitions import Definitions, compiled_as
from .hoisting import MADE

_WRAP = f"{MADE}wrap"
_GROWING = ast.Add | ast.Sub | ast.Mult | ast.Pow | ast.LShift | ast.FloorDiv | ast.USub
_GIVE_INTS = {"sum", "int", "abs", "round", "pow", "floor", "ceil", "trunc"}


def wrap(value: Any) -> Any:
    if type(value) is not int or -(2**63) <= value < 2**63:
        return value
    return (value + 2**63) % 2**64 - 2**63


class _Wrapper(ast.NodeTransformer):
    def _wrapped(self, node: ast.expr) -> ast.expr:
        return ast.copy_location(ast.Call(ast.Name(_WRAP, ast.Load()), [node], []), node)

    def visit_BinOp(self, node: Any) -> ast.AST:
        self.generic_visit(node)
        return self._wrapped(node) if isinstance(node.op, _GROWING) else node

    visit_UnaryOp = visit_BinOp

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        return self._wrapped(node) if name in _GIVE_INTS else node

    def visit_match_case(self, node: ast.match_case) -> ast.AST:
        """A pattern may have a sign in it, but no call."""
        pattern, node.pattern = node.pattern, ast.MatchAs()
        self.generic_visit(node)
        node.pattern = pattern
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if not isinstance(node.op, _GROWING):
            return node
        target, before = node.target, []
        if isinstance(target, ast.Subscript):  # its parts are evaluated once
            for field in ("value", "slice"):
                name = f"{MADE}{field}"
                before.append(ast.Assign([ast.Name(name, ast.Store())], getattr(target, field)))
                setattr(target, field, ast.Name(name, ast.Load()))
        held, read = ast.Name(f"{MADE}held", ast.Store()), copy.copy(target)
        read.ctx = ast.Load()
        steps = [
            ast.Assign([held], read),
            ast.AugAssign(held, node.op, node.value),
            ast.Assign([target], self._wrapped(ast.Name(held.id, ast.Load()))),
        ]
        return [ast.copy_location(step, node) for step in (*before, *steps)]


class Wrapped:
    """The copies of a body and its helpers. One whose source is not at hand stays as it is, and
    its ints wrap only when they are stored or sent."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._made: dict[Any, Any] = {}

    def of(self, function: Any) -> Any:
        if function in self._made:
            return self._made[function]
        code, tree = function.__code__, self._definitions.of(function)
        code = code if tree is None else compiled_as(code, _Wrapper().visit(tree))
        made = self._made[function] = shell_of(function, code)
        scope = made.__globals__
        scope[_WRAP] = wrap
        scope |= {k: self.of(scope[k]) for k in global_names(code) if _is_users(scope.get(k))}
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        for name, cell in zip(code.co_freevars, made.__closure__ or (), strict=True):
            if (value := contents(cells[name])) is not MISSING:
                cell.cell_contents = self.of(value) if _is_users(value) else value
        return made


def _is_users(value: Any) -> bool:
    return is_helper(value) and value is not wrap
