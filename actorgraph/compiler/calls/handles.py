"""Numba types for what a compiled body is given. Each is a few ints, so nothing is refcounted."""

from __future__ import annotations

from typing import Any

from numba import types

from actorgraph.compiler.layout import Layout
from actorgraph.compiler.values.structs import struct_of
from actorgraph.compiler.values.text import KeyType
from actorgraph.temporal.kernels.internals.lowering import TypingError


class Handle(types.Type):
    def __init__(self, layout: Layout, detail: Any = None) -> None:
        self.layout, self.detail = layout, detail
        label = type(self).__name__.removesuffix("Type")
        super().__init__(f"{label}[{layout.digest}, {detail}]")

    def in_words(self) -> str:
        label = type(self).__name__.removesuffix("Type")
        return {"State": "GlobalState", "Total": "a global state", "Self": "self"}.get(label, label)


@struct_of("table", "slot")
class VertexType(Handle):
    """`detail` is its Access."""


@struct_of("table", "number", "src", "dst", "far", "event")
class EdgeType(Handle):
    """`detail` is its Access, and whether it is a single addition."""


@struct_of("table")
class StateType(Handle):
    pass


@struct_of("table")
class TotalType(Handle):
    """`detail` is its place in the layout's totals."""

    mutable = True  # so that numba keeps `+=` apart from `+`


def key_of(layout: Layout, key: Any) -> int:
    """The place in the layout's keys of text that names a property."""
    if isinstance(key, KeyType):
        return key.detail
    if isinstance(key, types.StringLiteral):
        return layout.key(key.literal_value)
    raise TypingError("a property's name must be a constant or a field of the algorithm")
