"""Sending each operator, builtin and list method through its plan, which knows Python's meaning."""

from __future__ import annotations

import operator
from typing import Any

from actorgraph.compiler.values import functions, methods, operators
from actorgraph.compiler.values.plans import Plan, planned
from actorgraph.compiler.values.refusing import refusal
from actorgraph.temporal.kernels.internals.passes import call_to, definition, ir

_ORDERING = {"key": None, "reverse": False}
IN_PLACE: set[int] = set()  # the calls that stand for `+=` and the like, by their ids


class Statements:
    """The new body of one block."""

    def __init__(self, function: Any, block: Any) -> None:
        self.function, self.scope = function, block.scope
        self.body: list[Any] = []
        self.place = block.loc

    def named(self, value: Any) -> Any:
        variable = self.scope.redefine("$routed", self.place)
        self.body.append(ir.Assign(value, variable, self.place))
        return variable

    def call(self, callee: Any, *args: Any) -> Any:
        load, call = call_to(callee, args, self.scope, self.place)
        self.body.append(load)
        return call

    def plan(self, plan: Plan, native: Any, *args: Any) -> Any:
        callee = planned(plan, native, len(args))
        if isinstance(native, tuple) or native is operator.delitem:
            IN_PLACE.add(id(callee))
        return self.call(callee, *args)

    def refuse(self, reason: str) -> Exception:
        return refusal(reason, self.place)


def known_value(function: Any, variable: Any) -> Any:
    """Of a global, a closure variable, or an attribute of one. None if it is something else."""
    found = definition(function, variable)
    if isinstance(found, ir.Global | ir.FreeVar):
        return found.value
    if isinstance(found, ir.Expr) and found.op == "getattr":
        return getattr(known_value(function, found.value), found.attr, None)
    return None


def route(state: Any) -> None:
    function = state.func_ir
    for block in function.blocks.values():
        new = Statements(function, block)
        for statement in block.body:
            new.place = statement.loc
            if isinstance(statement, ir.DelItem):
                target, index = statement.target, statement.index
                new.named(new.plan(operators.deletion, operator.delitem, target, index))
                continue
            if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr):
                statement.value = _routed(new, statement.value) or statement.value
            new.body.append(statement)
        block.body = new.body
    _drop_unused_callees(function)


def _drop_unused_callees(function: Any) -> None:
    """numba would refuse to load one that it does not know, such as `reversed`."""
    blocks = function.blocks.values()
    used = {name for block in blocks for statement in block.body for name in read_by(statement)}
    for block in blocks:
        for statement in block.body:
            if isinstance(statement, ir.Assign) and statement.target.name not in used:
                callee = known_value(function, statement.target)
                if any(callee is known for known in (*functions.PLANS, pow)):
                    statement.value = ir.Const(None, statement.loc)


def read_by(statement: Any) -> set[str]:
    if not isinstance(statement, ir.Assign):
        return {variable.name for variable in statement.list_vars()}
    value = statement.value
    used = [value] if isinstance(value, ir.Var) else []
    return {v.name for v in (value.list_vars() if isinstance(value, ir.Expr) else used)}


def _routed(new: Statements, value: Any) -> Any:
    if value.op in ("binop", "inplace_binop"):
        in_place = value.op == "inplace_binop"
        function = value.immutable_fn if in_place else value.fn
        native = (value.fn, function) if in_place else function
        return _binary(new, function, native, value.lhs, value.rhs)
    if value.op == "unary" and value.fn in operators.UNARY_PLANS:
        return new.plan(operators.UNARY_PLANS[value.fn], value.fn, value.value)
    if value.op in ("getitem", "static_getitem"):
        return _slice(new, value)
    return _call(new, value) if value.op == "call" and value.vararg is None else None


def _binary(new: Statements, function: Any, native: Any, a: Any, b: Any) -> Any:
    place = f"{new.place.filename}, line {new.place.line}" if function is operator.pow else ""
    plan = operators.binary_plan(function, native is not function, place)
    return plan and new.plan(plan, native, a, b)


def _slice(new: Statements, value: Any) -> Any:
    index = value.index if value.op == "getitem" else value.index_var
    bounds = index and definition(new.function, index)
    if isinstance(bounds, ir.Const) and isinstance(bounds.value, slice):
        has_step = bounds.value.step is not None
    elif getattr(bounds, "op", None) == "call" and known_value(new.function, bounds.func) is slice:
        has_step = len(bounds.args) == 3
    else:
        return None
    if has_step:
        value.value = new.named(new.plan(operators.before_slicing, None, value.value))
    return new.plan(operators.after_slicing, None, value.value, new.named(value))


def _call(new: Statements, call: Any) -> Any:
    callee, found = known_value(new.function, call.func), definition(new.function, call.func)
    args, keywords = list(call.args), dict(call.kws)
    if callee is None and getattr(found, "op", None) == "getattr":
        name = found.attr.removeprefix(methods.PREFIX)
        if name in methods.REPLACED and known_value(new.function, found.value) is None:
            found.attr = methods.PREFIX + name
            if name == "sort" and not args and keywords.keys() <= _ORDERING.keys():
                call.args, call.kws = _ordering(new, keywords), ()
        return None
    if callee is pow and len(args) == 2 and not keywords:
        return _binary(new, operator.pow, operator.pow, *args)
    if not (args and callable(callee) and any(callee is known for known in functions.PLANS)):
        return None
    if callee is sorted and keywords.keys() <= _ORDERING.keys():
        return new.plan(functions.PLANS[sorted], None, *args, *_ordering(new, keywords))
    if callee in (min, max) and keywords.keys() == {"default"}:
        return new.plan(functions.WITH_DEFAULT[callee], None, *args, keywords["default"])
    if keywords.keys() - {"start", "ndigits"}:
        raise new.refuse(
            f"{callee.__name__}() cannot take {' or '.join(keywords)} here. Write it as a loop."
        )
    return new.plan(functions.PLANS[callee], callee, *args, *keywords.values())


def _ordering(new: Statements, keywords: dict[str, Any]) -> list[Any]:
    return [
        keywords.get(name) or new.named(ir.Const(default, new.place))
        for name, default in _ORDERING.items()
    ]
