"""The methods of sets, dicts and lists.

numba's own methods of a list cannot be replaced, so a call of one in `REPLACED` is given another
name, which leads to ours where there is one and otherwise back to numba's.
"""

from __future__ import annotations

import functools
from typing import Any

from numba import types
from numba.extending import lower_builtin

from actorgraph.temporal.kernels.internals.lowering import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    typing_context,
)

from . import dicts, lists, sets, tables  # noqa: F401  (they register their methods)
from .comparing import LISTS, check_comparable
from .declared import ListArray, as_declared
from .items import ItemsType
from .plans import Plan, as_call
from .refusing import READ_ONLY, in_words, refusal
from .table_type import TableType

PREFIX = "as_in_python_"
_CHANGING = {"append", "extend", "insert", "remove", "pop", "clear", "reverse", "sort"}
REPLACED = {*_CHANGING, "index", "count", "copy"}


def _sort(values: Any, key: Any, reverse: Any) -> Any:
    if key != types.none:
        return lambda values, key, reverse: lists.sort_by(
            values, [key(value) for value in values], bool(reverse)
        )
    check_comparable(values.dtype, values.dtype, True)
    return lambda values, key, reverse: lists.sort_by(values, values, bool(reverse))


def _seeking(code: Any) -> Any:
    def typed(values: Any, wanted: Any) -> Any:
        check_comparable(values.dtype, wanted, False)
        return code

    return typed


def _copy(values: Any) -> Any:
    if isinstance(values, ListArray):
        return lambda values: as_declared(values.copy())
    return lambda values: list(values)


_OF_LISTS = {
    "index": _seeking(lists.index),
    "count": _seeking(lists.count),
    "remove": _seeking(lists.remove),
    "pop": lambda values, at=None: (lambda values: values.pop()) if at is None else lists.pop,
    "clear": lambda values: lists.clear,
    "sort": _sort,
    "copy": _copy,
}


def _typer(owner: Any, name: str) -> Any:
    """None leaves it to numba."""
    if isinstance(owner, TableType):
        return tables.method_of(owner, name)
    if isinstance(owner, ItemsType) and name in _CHANGING:
        raise refusal(READ_ONLY)
    if isinstance(owner, ListArray) and name in _CHANGING - {"sort"}:
        raise refusal(
            f"{in_words(owner)} is an array, and has no `{name}`. Assign a new one, as in "
            "v[key] = [*v[key], item], or leave out the declaration to have Python's list."
        )
    if isinstance(owner, types.Array) and name == "sort" and not isinstance(owner, ListArray):
        return lambda values, key, reverse: lambda values, key, reverse: values.sort()
    return _OF_LISTS.get(name) if isinstance(owner, LISTS | ListArray) else None


@functools.cache
def _call(name: str, *kinds: Any) -> tuple[Any, Any]:
    try:
        code = _typer(kinds[0], name)(*kinds)
    except TypeError as error:
        if "argument" not in str(error):
            raise
        raise refusal(
            f"`{name}` cannot take {len(kinds) - 1} arguments in compiled code."
        ) from None
    return as_call(typing_context(), code, kinds)


@functools.cache
def method_plan(name: str) -> Plan:
    """For a call that has been typed as a method, with its owner as the first argument."""
    return lambda *kinds: _call(name, *kinds)


@functools.cache
def _template(name: str) -> type:
    class Method(AbstractTemplate):
        key = f"actorgraph.{name}"

        def generic(self, args: Any, keywords: Any) -> Any:
            if keywords:
                raise refusal(f"`{name}` takes no argument by name in compiled code.")
            signature, _ = _call(name, self.this, *args)
            return signature.return_type(*args).replace(recvr=self.this)

    return Method


def _register(name: str) -> None:
    @lower_builtin(f"actorgraph.{name}", types.Any, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, given: Any, args: Any) -> Any:
        signature, emit = _call(name, *given.args)
        casts = zip(args, given.args, signature.args, strict=True)
        return emit(context, builder, signature, [context.cast(builder, *each) for each in casts])


for _name in REPLACED | tables.method_names():
    _register(_name)


@infer_getattr
class _Methods(AttributeTemplate):
    key = types.Type

    def generic_resolve(self, owner: Any, attribute: str) -> Any:
        name = attribute.removeprefix(PREFIX)
        if name == attribute and not isinstance(owner, TableType):
            return None
        if isinstance(owner, types.Optional):
            return None
        if _typer(owner, name) is None:
            return self.context.resolve_getattr(owner, name)
        return types.BoundFunction(_template(name), owner)
