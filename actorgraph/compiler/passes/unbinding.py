"""Calling the methods of sets and dicts without binding them first.

A bound method holds a reference to its table. Counting that takes four atomic instructions, which
is more than `votes.get(label, 0)` itself does.
"""

from __future__ import annotations

from typing import Any

from actorgraph.compiler.values.methods import PREFIX, method_plan
from actorgraph.compiler.values.plans import planned
from actorgraph.compiler.values.table_type import TableType
from actorgraph.temporal.kernels.internals.passes import call_to, ir


def unbind_methods(state: Any) -> None:
    """Each variable is assigned once at this stage, so the table is still the same at the call."""
    kinds = state.typemap
    for block in state.func_ir.blocks.values():
        bound: dict[str, Any] = {}
        for statement in list(block.body):
            value: Any = statement.value if isinstance(statement, ir.Assign) else None
            op = value.op if isinstance(value, ir.Expr) else None
            if op == "getattr" and isinstance(kinds[value.value.name], TableType):
                if statement.target.is_temp:
                    bound[statement.target.name] = statement
            elif op == "call" and value.func.name in bound and value.vararg is None:
                binding = bound.pop(value.func.name)
                args = binding.value.value, *value.args
                plan = method_plan(binding.value.attr.removeprefix(PREFIX))
                callee = planned(plan, None, len(args))
                state.typingctx.refresh()
                load, statement.value = call_to(callee, args, block.scope, statement.loc)
                kinds[load.target.name] = kind = state.typingctx.resolve_value_type(callee)
                given = tuple(kinds[arg.name] for arg in args)
                state.calltypes[statement.value] = kind.get_call_type(state.typingctx, given, {})
                block.body[next(k for k, s in enumerate(block.body) if s is binding)] = load
