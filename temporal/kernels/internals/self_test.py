"""A quick trial of all that this package takes from numba. Run it with `python -m`."""

from __future__ import annotations

import importlib
import operator
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, overload


def _part(name: str) -> Any:
    """Imported here, so that a name which numba has dropped is reported like any other fault."""
    return importlib.import_module(f"{__package__}.{name}")


def _compiled(function: Any, *signature: Any) -> Any:
    dispatcher = numba.njit(no_cfunc_wrapper=True)(function)
    dispatcher.compile(signature)
    return dispatcher.overloads[signature]


def _storing_code() -> bool:
    stored, dispatchers, zeros = _part("stored_code"), _part("dispatchers"), _part("bits")

    def lowest(bits: int) -> int:
        return zeros.trailing_zeros(bits)

    chooser = dispatchers.chooser(lowest)
    try:
        chooser(8)
    except dispatchers.NotCompiled as missing:
        chooser.add_overload(stored.code_of(stored.entry_of(_compiled(lowest, *missing.args[0]))))
    return bool(stored.target()) and chooser(8) == 3


def _calling_by_address() -> bool:
    calling = _part("calling")
    callee = _compiled(_divide, types.int64, types.int64)
    caller = numba.njit(lambda code: calling.propagate(*calling.call_kernel(code, 1, 0)))
    try:
        caller(_part("stored_code").address_of_code(callee))
    except ZeroDivisionError:
        return True
    return False


def _divide(a: int, b: int) -> None:
    if a // b:
        return


def _reading_dispatchers() -> bool:
    dispatchers = _part("dispatchers")

    def stub() -> None:
        """Only its overload matters."""

    overload(stub)(lambda: None)
    copy = dispatchers.like(numba.njit(fastmath=True)(stub), stub)
    return (
        dispatchers.Extensions("numba").has_function(stub)
        and not dispatchers.Extensions("numba").has_function(np.zeros)
        and dispatchers.type_named("int64") is types.int64
        and not dispatchers.is_closed(copy)
        and bool(copy.targetoptions["fastmath"])
        and dispatchers.is_intrinsic(_part("calling").propagate)
    )


def _passes_and_lowering() -> bool:
    passes, lowering, seen = _part("passes"), _part("lowering"), []

    @intrinsic
    def minus(typing: Any, a: Any, b: Any) -> Any:
        return lowering.call_of(typing, operator.sub, (a, b))

    @intrinsic
    def room(typing: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = types.List(types.int64)
            made = lowering.new_list(context, builder, kind, args[0].type(0), args[0])
            memory = lowering.list_memory(context, builder, kind, made)
            allocated = builder.mul(
                lowering.room_in(memory), lowering.references_to(builder, memory)
            )
            context.nrt.decref(builder, kind, made)
            return allocated

        return types.int64(types.int64), emit

    def swap(state: Any) -> None:
        (block,) = state.func_ir.blocks.values()
        (added,) = (s for s in block.body if getattr(s.value, "op", None) == "binop")
        seen.append(passes.definition(state.func_ir, added.value.lhs).op)
        operands = added.value.lhs, added.value.rhs
        load, added.value = passes.call_to(minus, operands, block.scope, added.loc)
        block.body.insert(0, load)

    def look(state: Any) -> None:
        seen.append((state.typemap["n"], passes.flow_of(state.func_ir).loops()))

    pipeline = passes.pipeline(untyped=[swap], typed=[look])
    answer = numba.njit(lambda n: room(n) + 2, pipeline_class=pipeline)(7)
    return answer == 5 and seen == ["call", (types.int64, {})]


_TRIALS: dict[str, Callable[[], bool]] = {
    "storing machine code": _storing_code,
    "calling a kernel by its address": _calling_by_address,
    "reading its dispatchers": _reading_dispatchers,
    "adding passes and instructions": _passes_and_lowering,
}


def self_test() -> str:
    """Gives the versions that it tried. Raises RuntimeError, which names them, if a part fails."""
    versions = f"numba {numba.__version__} and llvmlite {llvmlite.__version__}"
    for name, trial in _TRIALS.items():
        try:
            if not trial():
                raise AssertionError("it gave a wrong answer")
        except Exception as error:
            raise RuntimeError(
                f"actorgraph does not work with {versions}: {name} failed ({error!r}). "
                "Install a version of numba that actorgraph declares."
            ) from error
    return versions


if __name__ == "__main__":
    print(f"actorgraph works with {self_test()}.")
