"""Numba types for what a compiled body is given. Each is a few ints, so nothing is refcounted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic, make_attribute_wrapper, models, register_model

from actorgraph.compiler.layout import Layout
from actorgraph.temporal.kernels.internals.lowering import TypingError, cgutils

T = TypeVar("T", bound=type)

OPEN, CLOSE = "<<actorgraph: ", ">>"


def refusal(reason: str) -> Exception:
    """A typing error whose reason can be found again inside numba's report."""
    return TypingError(f"{OPEN}{reason}{CLOSE}")


def struct_of(*names: str) -> Callable[[T], T]:
    """Give a type these int64 members, after `table`. Code reads each as `value._name`."""

    def register(cls: T) -> T:
        members = [(name, types.int64) for name in ("table", *names)]

        def init(self: Any, manager: Any, kind: Any) -> None:
            models.StructModel.__init__(self, manager, kind, members)

        register_model(cls)(type("Model", (models.StructModel,), {"__init__": init}))
        for name, _ in members:
            make_attribute_wrapper(cls, name, f"_{name}")
        return cls

    return register


class Handle(types.Type):
    def __init__(self, layout: Layout, detail: Any = None) -> None:
        self.layout, self.detail = layout, detail
        label = type(self).__name__.removesuffix("Type")
        super().__init__(f"{label}[{layout.digest}, {detail}]")


@struct_of("slot")
class VertexType(Handle):
    """`detail` is its Access."""


@struct_of("number", "src", "dst", "far", "event")
class EdgeType(Handle):
    """`detail` is its Access, and whether it is a single addition."""


@struct_of()
class StateType(Handle):
    pass


@struct_of()
class TotalType(Handle):
    """`detail` is its place in the layout's totals."""

    mutable = True  # so that numba keeps `+=` apart from `+`


@struct_of()
class KeyType(Handle):
    """A text field. `detail` is its place in the layout's keys."""


@intrinsic
def make(typing: Any, kind: Any, members: Any) -> Any:
    """An instance of a struct type, from a tuple of its members."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        struct = cgutils.create_struct_proxy(kind.instance_type)(context, builder)
        for k, value in enumerate(cgutils.unpack_tuple(builder, args[1])):
            struct[k] = context.cast(builder, value, members[k], types.int64)
        return struct._getvalue()

    return kind.instance_type(kind, members), emit


def key_of(layout: Layout, key: Any) -> int:
    """The place in the layout's keys of text that names a property."""
    if isinstance(key, KeyType):
        return key.detail
    if isinstance(key, types.StringLiteral):
        return layout.key(key.literal_value)
    raise TypingError("a property's name must be a constant or a field of the algorithm")
