"""A declared `list[T]` under `ACTORGRAPH_INTERPRET`: the array that machine code would have."""

from __future__ import annotations

import numbers
import sys
from typing import Any

import numpy as np

from actorgraph.errors import CompileError
from actorgraph.program.typed.containers import kinds_in
from actorgraph.program.typed.kinds import Kind, Many, Maybe, Product

AS_ARRAY_OR_LIST = (
    "means one thing for a list and another for the array that a declared list is. Declare it as "
    "an NDArray to work item by item, or make a list of it, as in [*a, *b] or list(a)."
)


def _refusing(name: str, what: str, operands: Any) -> Any:
    def operation(self: ListView, other: Any) -> Any:
        if isinstance(other, operands) and type(other) is not np.ndarray:
            caller = sys._getframe(1)
            place = f"{caller.f_code.co_filename}, line {caller.f_lineno}"
            raise CompileError(f"{place}: {what} {AS_ARRAY_OR_LIST}")
        return getattr(np.ndarray, name)(self, other)

    return operation


class ListView(np.ndarray):
    """Its items are Python's numbers, and its slices are copies."""

    def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False) -> Any:
        return array if array is self else array[()] if scalar else np.asarray(array)

    def __bool__(self) -> bool:
        return len(self) > 0

    def __iter__(self) -> Any:
        return map(self.item, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        part = np.asarray(self)[index]
        if isinstance(index, slice):
            return part.copy().view(ListView)
        return part.item() if isinstance(part, np.generic) else part

    def __contains__(self, wanted: Any) -> bool:
        return wanted in self.tolist()

    def index(self, wanted: Any) -> int:
        return self.tolist().index(wanted)

    def count(self, wanted: Any) -> int:
        return self.tolist().count(wanted)

    def sort(self, *, key: Any = None, reverse: bool = False) -> None:  # type: ignore[override]
        np.asarray(self)[:] = sorted(self, key=key, reverse=reverse)


for _names, _what, _operands in [
    ("add radd iadd", "`+`", (list, tuple, ListView)),
    ("mul rmul imul", "`*` by an int", numbers.Integral),
    ("lt le gt ge", "a comparison", (list, tuple, ListView)),
    ("eq ne", "a comparison", (list, tuple, ListView, numbers.Number)),
]:
    for _name in _names.split():
        setattr(ListView, f"__{_name}__", _refusing(f"__{_name}__", _what, _operands))


def has_lists(kind: Kind) -> bool:
    return any(isinstance(part, Many) and part.as_list and part.dtype for part in kinds_in(kind))


def with_list_views(kind: Kind, value: Any) -> Any:
    """A value as `kind.decode` gave it."""
    if value is None or not has_lists(kind):
        return value
    if isinstance(kind, Maybe):
        return with_list_views(kind.inner, value)
    if isinstance(kind, Product):
        return tuple(map(with_list_views, kind.items, value))
    return value.view(ListView)
