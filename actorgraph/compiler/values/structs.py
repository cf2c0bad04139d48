"""Types of our own that are a few ints, so that nothing about them is reference-counted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic, make_attribute_wrapper, models, register_model

from actorgraph.temporal.kernels.internals.lowering import cgutils

T = TypeVar("T", bound=type)


def struct_of(*names: str) -> Callable[[T], T]:
    """Give a type these int64 members. Code reads each as `value._name`."""

    def register(cls: T) -> T:
        members = [(name, types.int64) for name in names]

        def init(self: Any, manager: Any, kind: Any) -> None:
            models.StructModel.__init__(self, manager, kind, members)

        register_model(cls)(type("Model", (models.StructModel,), {"__init__": init}))
        for name, _ in members:
            make_attribute_wrapper(cls, name, f"_{name}")
        return cls

    return register


@intrinsic
def make(typing: Any, kind: Any, members: Any) -> Any:
    """An instance of a struct type, from a tuple of its members."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        struct = cgutils.create_struct_proxy(kind.instance_type)(context, builder)
        for k, value in enumerate(cgutils.unpack_tuple(builder, args[1])):
            struct[k] = context.cast(builder, value, members[k], types.int64)
        return struct._getvalue()

    return kind.instance_type(kind, members), emit
