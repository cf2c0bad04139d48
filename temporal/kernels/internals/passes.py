"""Numba's form of a function between bytecode and machine code, and passes of our own over it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes, InlineInlinables

__all__ = ["Pass", "call_to", "definition", "flow_of", "ir", "pipeline"]

# It is given numba's state: `func_ir`, and once the types are known, `typemap` and `calltypes`.
Pass: TypeAlias = Callable[[Any], None]

_numbers = itertools.count()


def pipeline(
    early: Sequence[Pass] = (), untyped: Sequence[Pass] = (), typed: Sequence[Pass] = ()
) -> type:
    """A `pipeline_class`. Its passes run when closures have been inlined, when constant indexes
    and `raise`s have been recognised, and when the types are known."""
    places = {InlineClosureLikes: early, InlineInlinables: untyped, NopythonTypeInference: typed}
    added = [(_as_pass(steps), after) for after, steps in places.items() if steps]

    class Pipeline(CompilerBase):
        def define_pipelines(self) -> list[Any]:
            passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
            for ours, after in added:
                passes.add_pass_after(ours, after)
            passes.finalize()
            return [passes]

    return Pipeline


def _as_pass(steps: Sequence[Pass]) -> type:
    class Ours(FunctionPass):
        _name = f"actorgraph_{next(_numbers)}"

        def __init__(self) -> None:
            FunctionPass.__init__(self)

        def run_pass(self, state: Any) -> bool:
            function = state.func_ir
            for step in steps:
                function._definitions = build_definitions(function.blocks)
                step(state)
            function._definitions = build_definitions(function.blocks)
            state.typingctx.refresh()  # it has yet to hear of the intrinsics that they made
            state.targetctx.refresh()
            return True

    return register_pass(mutates_CFG=False, analysis_only=False)(Ours)


def definition(function: Any, variable: Any) -> Any:
    """What gives a variable its value, through any copies. None if several things do."""
    return guard(get_definition, function, variable)


def flow_of(function: Any) -> Any:
    """The graph of its blocks, which has `loops()`, `successors(label)` and `entry_point()`."""
    return compute_cfg_from_blocks(function.blocks)


def call_to(callee: Any, args: Sequence[Any], scope: Any, place: Any) -> tuple[Any, Any]:
    """A statement that loads `callee`, and the expression that then calls it."""
    variable = scope.redefine("$callee", place)
    load = ir.Assign(ir.Global("callee", callee, place), variable, place)
    return load, ir.Expr.call(variable, list(args), (), place)
