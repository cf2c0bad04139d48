"""Raising UnboundLocalError for a variable that has no value yet, which numba would read as 0."""

from __future__ import annotations

import functools
from typing import Any

from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.syntax.hoisting import MADE
from actorgraph.compiler.values.instructions import Emitter
from actorgraph.temporal.kernels.internals.passes import flow_of, ir

from .routing import Statements, read_by


@functools.cache
def _check(name: str) -> Any:
    @intrinsic
    def check(typing: Any, is_bound: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            reason = f"the local variable {name!r} has no value yet"
            Emitter(context, builder).raise_if(builder.not_(args[0]), UnboundLocalError, reason)
            return context.get_dummy_value()

        return types.none(types.boolean), emit

    return check


def _set_by(block: Any) -> set[str]:
    return {s.target.name for s in block.body if isinstance(s, ir.Assign)}


def _doubtful(function: Any) -> set[str]:
    """The user's variables that some path reads before it sets them."""
    flow, blocks = flow_of(function), function.blocks
    names = {name for block in blocks.values() for name in _set_by(block) if name.isidentifier()}
    unset: dict[int, set[str]] = {label: set() for label in blocks}
    unset[flow.entry_point()], pending = set(names), [flow.entry_point()]
    while pending:
        after = unset[label := pending.pop()] - _set_by(blocks[label])
        for successor, _ in flow.successors(label):
            if not after <= unset[successor]:
                unset[successor] |= after
                pending.append(successor)
    found = set()
    for label, block in blocks.items():
        for statement in block.body:
            found |= read_by(statement) & unset[label]
            if isinstance(statement, ir.Assign):
                unset[label].discard(statement.target.name)
    # Python 3.12 saves the variable of a comprehension before it, whether it has a value or not.
    saved = {s.target.name for b in blocks.values() for s in b.body if _is_undefined(s)}
    return {name for name in found - saved if not name.startswith(MADE)}


def _is_undefined(statement: Any) -> bool:
    return isinstance(statement, ir.Assign) and getattr(statement.value, "op", "") == "undef"


def check_unbound(state: Any) -> None:
    function = state.func_ir
    if not (names := _doubtful(function)):
        return
    first = function.blocks[flow_of(function).entry_point()]
    flags = {name: first.scope.redefine(f"$has_{name}", first.loc) for name in sorted(names)}
    for block in function.blocks.values():
        new = Statements(function, block)
        if block is first:
            new.body += [
                ir.Assign(ir.Const(False, first.loc), f, first.loc) for f in flags.values()
            ]
        for statement in block.body:
            new.place = statement.loc
            for name in sorted(read_by(statement) & names):
                new.named(new.call(_check(name), flags[name]))
            new.body.append(statement)
            if isinstance(statement, ir.Assign) and statement.target.name in names:
                flag = flags[statement.target.name]
                new.body.append(ir.Assign(ir.Const(True, new.place), flag, new.place))
        block.body = new.body
