"""A compiled body's code, with the methods of `self` and the plain functions that it calls."""

from __future__ import annotations

import contextlib
import inspect
import types
from typing import Any

import numba

from actorgraph.temporal.kernels.compiling.digest import (
    MISSING,
    CodeDigest,
    contents,
    global_names,
    is_helper,
)
from actorgraph.temporal.kernels.internals.passes import pipeline

from .back_edges import check_on_back_edges
from .generators import without_generators

NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # never called from Python
USER_CODE = {
    "boundscheck": True,
    "forceinline": True,
    "pipeline_class": pipeline([check_on_back_edges]),
}


class Source(CodeDigest):
    def __init__(self, function: Any) -> None:
        self.owner = function.__self__ if inspect.ismethod(function) else None
        self.function: types.FunctionType = getattr(function, "__func__", function)
        self.methods: dict[str, Any] = {}
        super().__init__(self.function)
        while self.owner is not None and (found := self._new_methods()):
            self.methods |= found
            for method in found.values():
                self._add_function(getattr(method, "__func__", method))
        self.digest = self._hash.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        """All that compiling needs. The fields of `self` are read at run time, so it stays here."""
        kept = {name: getattr(self, name) for name in ("function", "methods", "digest")}
        return kept | {"owner": None if self.owner is None else object()}

    def _new_methods(self) -> dict[str, Any]:
        names = sorted(self.names - self.methods.keys())
        members = {k: v for cls in type(self.owner).__mro__[-2::-1] for k, v in vars(cls).items()}
        found = {name: members[name] for name in names if name in members}
        return {name: m for name, m in found.items() if is_helper(m) or type(m) is staticmethod}

    def copy_of(self, function: Any, jitted: dict[int, Any] | None = None) -> Any:
        """A copy of the function whose Python helpers are compiled with it, as a dispatcher."""
        jitted = {} if jitted is None else jitted
        if id(function) in jitted:
            return jitted[id(function)]
        scope = dict(function.__globals__)
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        code = without_generators(function.__code__)
        copy = types.FunctionType(code, scope, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        # Cached machine code from other processes is linked by name.
        copy.__qualname__ = f"{function.__name__.strip('<>')}_{self.digest[:16]}"
        jitted[id(function)] = numba.njit(copy, **USER_CODE, **NO_WRAPPERS)

        def swapped(value: Any) -> Any:
            return self.copy_of(value, jitted) if is_helper(value) else value

        for name in global_names(function.__code__):
            with contextlib.suppress(KeyError):
                scope[name] = swapped(scope[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            if (value := contents(original)) is not MISSING:
                cell.cell_contents = swapped(value)
        return jitted[id(function)]
