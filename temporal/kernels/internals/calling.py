"""Calling a kernel by its address from other machine code, in numba's own convention."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_WORD = ir.IntType(64)


@intrinsic
def call_kernel(typing: Any, code: Any, table: Any, count: Any) -> Any:
    """Gives its status, and the address of what it raised."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arguments = types.int64, types.int64
        kind = context.call_conv.get_function_type(types.none, arguments)
        callee = builder.inttoptr(args[0], kind.as_pointer())
        status, _ = context.call_conv.call_function(
            builder, callee, types.none, arguments, args[1:]
        )
        code = builder.select(status.is_error, builder.sext(status.code, _WORD), _WORD(0))
        outcome = code, builder.ptrtoint(status.excinfoptr, _WORD)
        return context.make_tuple(builder, signature.return_type, outcome)

    return types.UniTuple(types.int64, 2)(types.int64, types.int64, types.int64), emit


@intrinsic
def propagate(typing: Any, status: Any, raised: Any) -> Any:
    """Raise what `call_kernel` gave."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convention = context.call_conv
        place = convention._get_excinfo_argument(builder.function)
        info = builder.inttoptr(args[1], place.type.pointee)
        status = convention._get_return_status(
            builder, builder.trunc(args[0], ir.IntType(32)), info
        )
        with builder.if_then(status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit
