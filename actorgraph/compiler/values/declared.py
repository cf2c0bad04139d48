"""A declared `list[T]`: an array that remembers that plain code has a list in its place."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_cast, models, overload, register_model

from .refusing import in_words


class ListArray(types.Array):
    def __init__(self, dtype: Any, readonly: bool = False) -> None:
        name = f"declared({dtype}, {'readonly' if readonly else 'writable'})"
        super().__init__(dtype, 1, "C", readonly=readonly, name=name)

    def in_words(self) -> str:
        return f"a declared list[{in_words(self.dtype)}]"

    def unify(self, typing: Any, other: Any) -> Any:
        if isinstance(other, ListArray) and other.dtype == self.dtype:
            return ListArray(self.dtype, not (self.mutable and other.mutable))
        return super().unify(typing, other)


register_model(ListArray)(models.ArrayModel)


@lower_cast(types.Array, ListArray)
def _as_declared(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return value


@intrinsic
def as_declared(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return ListArray(array.dtype)(array), emit


def _has_optional_index(array: Any, index: Any) -> bool:
    is_optional = isinstance(index, types.Optional) and isinstance(index.type, types.Integer)
    return isinstance(array, ListArray) and is_optional


@overload(operator.getitem, strict=False, jit_options={"boundscheck": True})
def _get_item(array: Any, index: Any) -> Any:
    """None raises TypeError, as it does for a list."""
    return (lambda array, index: array[index + 0]) if _has_optional_index(array, index) else None


@overload(operator.setitem, strict=False, jit_options={"boundscheck": True})
def _set_item(array: Any, index: Any, value: Any) -> Any:
    def set_item(array: Any, index: Any, value: Any) -> None:
        array[index + 0] = value

    return set_item if _has_optional_index(array, index) else None


def is_array(kind: Any) -> bool:
    """Whether it is an array in plain code too."""
    return isinstance(kind, types.Array) and not isinstance(kind, ListArray)
