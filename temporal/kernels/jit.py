"""Serial, GIL-free numba kernels, compiled on first use and cached on disk where possible.

One of our own that is called with small arrays does not wait for the compiler: it runs as Python.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numba
from numba import types

from .compiling import interpreting
from .compiling.digest import CodeDigest
from .compiling.locks import ForkSafeLock
from .compiling.machine_code import MachineCode, wait_for_all
from .compiling.recipe import Recipe
from .compiling.signatures import spelt
from .compiling.snapshot import Snapshot
from .compiling.waiting import refuse_on_loop
from .internals.dispatchers import NotCompiled, chooser
from .memo import lazy

P = ParamSpec("P")
R = TypeVar("R")

_SCALARS = {"int": types.int64, "float": types.float64, "bool": types.boolean}
_ARRAYS = {
    "Bools": (types.boolean, 1),
    "Bytes": (types.uint8, 1),
    "Int32s": (types.int32, 1),
    "Int64s": (types.int64, 1),
    "Floats": (types.float64, 1),
    "Words": (types.int64, 2),
}


def _numba_type(annotation: str) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    item, dimensions = _ARRAYS[annotation.removeprefix("Mut")]
    return types.Array(item, dimensions, "C", readonly=not annotation.startswith("Mut"))


class Native(Generic[P, R]):
    """A function with machine code for each set of types that it is called with."""

    def __init__(self, function: Callable[P, R]) -> None:
        self._function: Any = function
        self._codes: dict[tuple[Any, ...], MachineCode] = {}
        self._lock = ForkSafeLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._function,)

    @lazy
    def _dispatcher(self) -> Any:
        return self._as_python() if numba.config.DISABLE_JIT else chooser(self._function)

    def _as_python(self) -> Any:
        if not self._source.is_ours:
            return self._function
        return lambda *args: interpreting.interpret_to_the_end(self._function, args)

    @lazy
    def _source(self) -> CodeDigest:
        return CodeDigest(self._function)

    def _code(self, signature: tuple[Any, ...]) -> MachineCode:
        if signature not in self._codes:
            # A user's globals may have changed since the last signature.
            function = self._function
            source = self._source if self._source.is_ours else CodeDigest(function)
            copy = Snapshot(source.names).function(function)
            # Cached machine code from other processes is linked by name.
            copy.__qualname__ = f"{function.__name__.strip('<>')}_{source.digest[:16]}"
            try:
                types_, is_portable = spelt(signature), source.is_portable
            except LookupError:
                types_, is_portable = repr(signature), False
            key = f"{function.__module__}.{function.__name__}{types_} {source.digest}"
            recipe = Recipe(key, signature, copy, source.names, None, is_portable)
            self._codes.setdefault(signature, MachineCode(recipe))
        return self._codes[signature]

    def _add(self, wanted: MachineCode) -> Any:
        refuse_on_loop()
        code = wanted.get()
        with self._lock:
            if wanted.recipe.signature not in self._dispatcher.overloads:
                self._dispatcher.add_overload(code)
        return code.entry_point

    def _interpreted(self, wanted: MachineCode, args: tuple[Any, ...]) -> Any:
        refuse_on_loop()
        if self._source.is_ours and interpreting.is_small(args) and wanted.is_coming():
            return interpreting.interpret(self._function, args, lambda: wanted.code is not None)
        return interpreting.NOT_DONE

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return self._dispatcher(*args, **kwargs)
        except NotCompiled as missing:
            wanted = self._code(missing.args[0])
        if kwargs or (result := self._interpreted(wanted, args)) is interpreting.NOT_DONE:
            self._add(wanted)
            return self._dispatcher(*args, **kwargs)
        return result


class Kernel(Native[P, R]):
    """A function with one machine-code form, whose signature is read from its annotations.

    One signature means that `warm` is all the compiling it will ever need.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        super().__init__(function)
        functools.update_wrapper(self, function)
        self._native: Callable[P, R] | None = None

    @lazy
    def code(self) -> MachineCode:
        parameters = inspect.signature(self._function).parameters.values()
        return self._code(tuple(_numba_type(p.annotation) for p in parameters))

    @property
    def is_warm(self) -> bool:
        return self._native is not None

    def warm(self) -> Callable[P, R]:
        if not numba.config.DISABLE_JIT:
            self._add(self.code)
            self._dispatcher.disable_compile()  # it then converts arguments to that signature
        self._native = self._dispatcher
        return self._dispatcher

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._native is not None:
            return self._native(*args, **kwargs)
        if kwargs or numba.config.DISABLE_JIT:
            return self.warm()(*args, **kwargs)
        if (result := self._interpreted(self.code, args)) is interpreting.NOT_DONE:
            return self.warm()(*args, **kwargs)
        return result


_all: list[Kernel[..., Any]] = []


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    _all.append(made := Kernel(function))
    return made


def warm_all() -> None:
    """Every kernel that has been imported, and whatever else is being compiled."""
    for each in _all:
        each.warm()
    wait_for_all()
