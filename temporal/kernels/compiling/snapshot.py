"""A user's function with the values that it refers to now, which nothing can change any more.

Numba reads globals when it compiles, which is later than the digest was made. A helper that it has
compiled before keeps the values of that time. Either would store code under another's key.
"""

from __future__ import annotations

import types
from collections.abc import Set
from typing import Any

import numpy as np
from numba.extending import is_jitted

from actorgraph.temporal.kernels.internals import dispatchers

from .digest import MISSING, contents, global_names, is_library, is_ours

_COPIED = 10**6  # bytes; numba refers to a larger array by its address


def shell_of(function: Any, code: types.CodeType | None = None) -> Any:
    """A copy with globals of its own, and cells that are yet to be filled."""
    code = code or function.__code__
    cells = tuple(types.CellType() for _ in code.co_freevars)
    copy = types.FunctionType(code, dict(function.__globals__), None, function.__defaults__, cells)
    copy.__qualname__, copy.__kwdefaults__ = function.__qualname__, function.__kwdefaults__
    copy.__module__ = function.__module__
    return copy


class Snapshot:
    """Of a module, it keeps the `attributes`."""

    def __init__(self, attributes: Set[str]) -> None:
        self._attributes = attributes
        self._made: dict[int, Any] = {}

    def function(self, function: Any) -> Any:
        """A copy, even of one of our own."""
        copy = self._made[id(function)] = shell_of(function)
        self._fill(copy, function)
        return copy

    def _fill(self, copy: Any, function: Any) -> None:
        scope = copy.__globals__
        scope.update({k: self._of(scope[k]) for k in global_names(copy.__code__) if k in scope})
        for cell, original in zip(copy.__closure__ or (), function.__closure__ or (), strict=True):
            if (value := contents(original)) is not MISSING:
                cell.cell_contents = self._of(value)

    def _of(self, value: Any) -> Any:
        if id(value) in self._made:
            return self._made[id(value)]
        if type(value) is np.ndarray and value.nbytes <= _COPIED and value.flags.forc:
            return value.copy("K")
        if isinstance(value, type) or is_ours(value) or is_library(value):
            return value
        if isinstance(value, types.ModuleType):
            module = self._made[id(value)] = types.ModuleType(value.__name__)
            used = [name for name in self._attributes if hasattr(value, name)]
            vars(module).update({name: self._of(getattr(value, name)) for name in used})
            return module
        if is_jitted(value) and not dispatchers.is_closed(value):
            copy = shell_of(value.py_func)  # it is filled last, as it may call itself
            self._made[id(value)] = dispatchers.like(value, copy)
            self._fill(copy, value.py_func)
            return self._made[id(value)]
        if isinstance(value, types.FunctionType) and not dispatchers.is_registered(value):
            return self.function(value)
        return value
