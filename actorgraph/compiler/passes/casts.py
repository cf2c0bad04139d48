"""Refusing what numba has accepted only by changing a value to fit."""

from __future__ import annotations

import operator
from typing import Any

from numba import types

from actorgraph.compiler.list_view import AS_ARRAY_OR_LIST
from actorgraph.compiler.values import lists, operators
from actorgraph.compiler.values.comparing import LISTS
from actorgraph.compiler.values.declared import ListArray
from actorgraph.compiler.values.instructions import can_hold, item_type
from actorgraph.compiler.values.methods import PREFIX
from actorgraph.compiler.values.refusing import in_words, refusal
from actorgraph.temporal.kernels.internals.lowering import TypingError
from actorgraph.temporal.kernels.internals.passes import definition, ir

_NUMBAS = types.List | types.Set | types.DictType


def check_casts(state: Any) -> None:
    for block in state.func_ir.blocks.values():
        for statement in block.body:
            try:
                _check(state, statement)
            except TypingError as error:
                raise TypingError(error.msg, statement.loc) from None


def _check(state: Any, statement: Any) -> None:
    def kind(variable: Any) -> Any:
        found = state.typemap[variable.name]
        return found.type if isinstance(found, types.Optional) else found

    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
        _check_assignment(kind(statement.target), kind(index), kind(statement.value))
    value = statement.value if isinstance(statement, ir.Assign) else None
    if not isinstance(value, ir.Expr):
        return
    if value.op == "binop" and value.fn in (operator.is_, operator.is_not):
        operators.check_identity(state.typemap[value.lhs.name], state.typemap[value.rhs.name])
    elif value.op == "getitem" and isinstance(owner := kind(value.value), types.DictType):
        _check_fits(owner, owner.key_type, kind(value.index))
    elif value.op == "call" and value.args:
        method = definition(state.func_ir, value.func)
        if getattr(method, "op", None) == "getattr" and isinstance(kind(method.value), _NUMBAS):
            name = method.attr.removeprefix(PREFIX)
            _check_method(kind(method.value), name, list(map(kind, value.args)))


def _check_fits(owner: Any, wanted: Any, given: Any) -> None:
    if given is not None and not can_hold(wanted, given):
        raise refusal(
            f"{in_words(owner)} cannot take {in_words(given)}. Give all its items one type."
        )


def _check_assignment(owner: Any, index: Any, value: Any) -> None:
    if isinstance(owner, types.DictType):
        _check_fits(owner, owner.key_type, index)
        _check_fits(owner, owner.value_type, value)
    elif isinstance(owner, types.List | ListArray) and isinstance(index, types.Integer):
        _check_fits(owner, owner.dtype, value)
    elif isinstance(owner, ListArray) and isinstance(value, LISTS | ListArray | types.BaseTuple):
        raise refusal(f"assigning to a slice {AS_ARRAY_OR_LIST}")
    elif isinstance(owner, types.List):
        lists.check_holds_no_containers(owner)
        _check_fits(owner, owner.dtype, item_type(value))


def _check_method(owner: Any, name: str, args: list[Any]) -> None:
    if isinstance(owner, types.DictType):
        if name in ("get", "pop", "setdefault"):
            for wanted, given in zip((owner.key_type, owner.value_type), args, strict=False):
                _check_fits(owner, wanted, None if given == types.none else given)
    elif name in ("append", "insert", "add") or (isinstance(owner, types.Set) and name in _SOUGHT):
        _check_fits(owner, owner.dtype, args[-1])
    elif name in ("extend", "update"):
        _check_fits(owner, owner.dtype, item_type(args[0]))


_SOUGHT = "remove", "discard"
