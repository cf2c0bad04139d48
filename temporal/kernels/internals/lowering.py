"""What it takes to emit instructions for a type or a call of our own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import llvmlite.binding
from llvmlite import ir as llvm
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import RefType, for_iter, iternext_impl
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)

__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "Conversion",
    "RefType",
    "TypingError",
    "add_symbol",
    "call_of",
    "cgutils",
    "fill_array",
    "for_iter",
    "infer_getattr",
    "infer_global",
    "iternext_impl",
    "list_memory",
    "llvm",
    "new_list",
    "references_to",
    "room_in",
    "slice_length",
    "typing_context",
]

add_symbol = llvmlite.binding.add_symbol
_called: dict[int, Any] = {}  # a type does not keep its dispatcher alive


def typing_context() -> Any:
    return cpu_target.typing_context


def call_of(typing: Any, function: Any, args: Sequence[Any]) -> tuple[Any, Any]:
    """The signature and the emitter with which an intrinsic stands for `function(*args)`."""
    _called[id(function)] = function
    callee = typing.resolve_value_type(function)
    found = callee.get_call_type(typing, tuple(args), {})

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(callee, found)(builder, values)

    return found.return_type(*found.args), emit


# The modules below take long to import, and a process that compiles nothing does without them.


def fill_array(array: Any, data: Any, length: Any, item_size: Any) -> None:
    """Make it a vector over memory that it does not own."""
    from numba.np.arrayobj import populate_array

    populate_array(array, data, [length], [item_size], item_size, meminfo=None)


def slice_length(builder: Any, bounds: Any, length: Any) -> Any:
    """Clip a slice to a sequence of this length, and give the number of its items."""
    from numba.cpython import slicing

    slicing.fix_slice(builder, bounds, length)
    return slicing.get_slice_length(builder, bounds)


def new_list(context: Any, builder: Any, kind: Any, length: Any, room: Any) -> Any:
    """A list of `length` zeroed items, with `room` for at least as many."""
    from numba.cpython.listobj import ListInstance

    made = ListInstance.allocate(context, builder, kind, room)
    made.size = length
    return made.value


def references_to(builder: Any, memory: Any) -> Any:
    """The number of them, for a `list_memory`. It is the first word of what manages it."""
    count = builder.bitcast(memory.meminfo, llvm.IntType(64).as_pointer())
    return builder.load_atomic(count, "monotonic", 8)


def room_in(memory: Any) -> Any:
    """The number of items that a `list_memory` can hold without growing."""
    return memory._payload.allocated


def list_memory(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """It has `size`, which may be set, `data`, `getitem`, `inititem`, `setitem` and `resize`."""
    from numba.cpython.listobj import ListInstance

    return ListInstance(context, builder, kind, value)
