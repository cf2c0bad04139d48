"""The code that numba is given for a function: flat, and with its containers' types."""

from __future__ import annotations

import ast
import copy
import types
from typing import Any

from actorgraph.program.typed.containers import ListOf
from actorgraph.program.typed.kinds import Kind

from .definitions import compiled_as
from .hoisting import MADE


class _Typing(ast.NodeTransformer):
    def __init__(self, kinds: dict[Any, Kind]) -> None:
        self._kinds = kinds
        self.makers: dict[str, Kind] = {}

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if (kind := self._kinds.get(getattr(node, "site", None))) is None:
            return node
        self.makers[name := f"{MADE}new_{len(self.makers)}"] = kind
        items = ast.Tuple(getattr(node, "elts", []), ast.Load())
        call = ast.Call(ast.Name(name, ast.Load()), [items] * isinstance(kind, ListOf), [])
        return ast.copy_location(call, node)


def rewritten(
    function: Any, flat: ast.FunctionDef, kinds: dict[Any, Kind]
) -> tuple[types.CodeType, dict[str, Kind]]:
    """`kinds` is by site. Gives the new code, and the kind that each of its makers is to make."""
    typing = _Typing(kinds)
    return compiled_as(function.__code__, typing.visit(copy.deepcopy(flat))), typing.makers
