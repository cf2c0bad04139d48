"""Moving statements out of an expression, so that its parts are still evaluated in their order."""

from __future__ import annotations

import abc
import ast
import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

MADE = "_made_"  # begins the name of every variable that rewriting brings in


class _Filling(ast.NodeTransformer):
    def __init__(self, parts: dict[str, Any], place: ast.AST) -> None:
        self._parts, self._place = parts, place

    def generic_visit(self, node: ast.AST) -> ast.AST:
        return super().generic_visit(ast.copy_location(node, self._place))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        part = self._parts.get(node.id, node)
        if isinstance(part, ast.Name):
            return ast.copy_location(ast.Name(part.id, node.ctx), self._place)
        return part


class Hoisting(abc.ABC):
    def __init__(self) -> None:
        self.block: list[ast.stmt] = []
        self.place: Any = None
        self._numbers = itertools.count()

    @abc.abstractmethod
    def is_loop(self, node: ast.AST) -> bool:
        """Whether this very node becomes statements."""

    @abc.abstractmethod
    def loop(self, node: Any) -> ast.expr:
        """Emit those statements, and give their result."""

    def has_loop(self, node: Any) -> bool:
        if node is None or isinstance(node, ast.Lambda):
            return False
        return self.is_loop(node) or any(map(self.has_loop, ast.iter_child_nodes(node)))

    def fresh(self, name: str = "") -> ast.Name:
        made = ast.Name(f"{MADE}{next(self._numbers)}_{name}", ast.Load())
        return ast.copy_location(made, self.place)

    def emit(self, template: str, **parts: Any) -> Any:
        """A statement in which these expressions stand for those names."""
        (statement,) = ast.parse(template).body
        self.block.append(_Filling(parts, self.place).visit(statement))
        return self.block[-1]

    @contextlib.contextmanager
    def inside(self, block: list[ast.stmt]) -> Iterator[None]:
        outer, self.block = self.block, block
        block.clear()
        yield
        if not block:
            self.emit("pass")
        self.block = outer

    def named(self, value: ast.expr) -> ast.Name:
        self.emit("x = value", x=(name := self.fresh()), value=value)
        return name

    def value(self, node: Any) -> Any:
        if not self.has_loop(node):
            return node
        if self.is_loop(node):
            outer, self.place = self.place, node
            result, self.place = self.loop(node), outer
            return result
        if isinstance(node, ast.BoolOp):
            return self._either(node, self.value)
        if isinstance(node, ast.IfExp):
            result, test = self.fresh(), self.test(node.test)
            choice = self.emit("if test: pass", test=test)
            for block, arm in ((choice.body, node.body), (choice.orelse, node.orelse)):
                with self.inside(block):
                    self.emit("x = value", x=result, value=self.value(arm))
            return result
        if isinstance(node, ast.Compare) and any(map(self.has_loop, node.comparators[1:])):
            return self.value(self._unchained(node))
        self._in_order(node)
        return node

    def test(self, node: ast.expr) -> ast.expr:
        """Where only its truth counts, so that the operands of `and` need not have one type."""
        if not self.has_loop(node):
            return node
        if isinstance(node, ast.BoolOp):
            return self._either(node, lambda part: self._negated(self._negated(self.test(part))))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self._negated(self.test(node.operand))
        return self.value(node)

    def _negated(self, node: ast.expr) -> ast.expr:
        return ast.copy_location(ast.UnaryOp(ast.Not(), node), node)

    def _either(self, node: ast.BoolOp, evaluate: Any) -> ast.expr:
        result = self.named(evaluate(node.values[0]))
        template = "if x: pass" if isinstance(node.op, ast.And) else "if not x: pass"
        with contextlib.ExitStack() as nesting:
            for part in node.values[1:]:
                nesting.enter_context(self.inside(self.emit(template, x=result).body))
                self.emit("x = value", x=result, value=evaluate(part))
        return result

    def _unchained(self, node: ast.Compare) -> ast.expr:
        middle = self.fresh()
        kept = ast.NamedExpr(ast.Name(middle.id, ast.Store()), node.comparators[0])
        first = ast.Compare(node.left, node.ops[:1], [kept])
        both = ast.BoolOp(
            ast.And(), [first, ast.Compare(middle, node.ops[1:], node.comparators[1:])]
        )
        return ast.fix_missing_locations(ast.copy_location(both, node))

    def _in_order(self, node: Any) -> None:
        """What comes before its last loop is evaluated, and given a name, before that loop."""
        operands = list(_operands(node))
        last = max(k for k, (_, _, part) in enumerate(operands) if self.has_loop(part))
        may_rebind = any(isinstance(part, ast.NamedExpr) for part in ast.walk(node))
        for k, (owner, key, part) in enumerate(operands[: last + 1]):
            part = self.value(part)
            is_settled = isinstance(part, ast.Constant) or (
                type(part) is ast.Name and not may_rebind
            )
            part = part if k == last or is_settled else self.named(part)
            if isinstance(owner, list):
                owner[key] = part
            else:
                setattr(owner, key, part)


def _operands(node: Any) -> Iterator[tuple[Any, Any, ast.expr]]:
    """The values that it is made from, each with its place."""
    for field, held in ast.iter_fields(node):
        places = [(held, k, part) for k, part in enumerate(held)] if type(held) is list else None
        for owner, key, part in [(node, field, held)] if places is None else places:
            is_method = field == "func" and isinstance(part, ast.Attribute)
            if is_method or isinstance(part, ast.Starred | ast.keyword | ast.Slice):
                yield from _operands(part)
            elif isinstance(part, ast.expr) and field != "target":
                yield owner, key, part
