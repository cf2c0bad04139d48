"""Choosing the code of an operator, a function or a method once the types of its call are known."""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from numba import types
from numba.extending import intrinsic

from actorgraph.temporal.kernels.internals.lowering import TypingError, call_of

from .refusing import OPEN, no_such_call
from .text import value_type

# Given the types, it gives a function to compile, an intrinsic, or an intrinsic's own answer.
# None leaves the call to numba.
Plan: TypeAlias = Callable[..., Any]

NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # never called from Python
_TAKE_NONE = operator.eq, operator.ne, operator.contains, operator.not_, bool, None


@functools.cache
def _jitted(function: Any) -> Any:
    return numba.njit(function, forceinline=True, boundscheck=True, **NO_WRAPPERS)


def as_call(typing: Any, code: Any, args: tuple[Any, ...]) -> tuple[Any, Any]:
    """The signature and the emitter for what a plan gave."""
    if isinstance(code, tuple):
        return code
    callee = _jitted(code) if inspect.isfunction(code) else code
    return call_of(typing, callee, [value_type(arg) for arg in args])


@functools.cache
def planned(plan: Plan, native: Any, count: int) -> Any:
    """An intrinsic of `count` arguments that does what the plan says, and otherwise `native`."""

    def choose(typing: Any, *args: Any) -> Any:
        # Only a test for equality, or a test of truth, has a meaning for None.
        args = args if native in _TAKE_NONE else tuple(map(_present, args))
        if (code := plan(*args)) is not None:
            return as_call(typing, code, args)
        is_pair = isinstance(native, tuple)  # in place, and otherwise
        function = native[not args[0].mutable] if is_pair else native
        try:
            return call_of(typing, function, args)
        except TypingError as error:
            raise (error if OPEN in str(error) else no_such_call(function, args)) from None

    # An intrinsic cannot take `*args` but as a tuple, which would lose what is known of constants.
    names = ", ".join(f"a{k}" for k in range(count))
    scope = {"choose": choose, "__name__": __name__}
    exec(f"def planned(typing, {names}): return choose(typing, {names})", scope)
    return intrinsic(prefer_literal=True)(scope["planned"])


def identity(kind: Any) -> tuple[Any, Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, kind, args[0])
        return args[0]

    return kind(kind), emit


def _present(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind


def bare(kind: Any) -> Any:
    """An optional value is cast to this where it is used, which raises TypeError for None."""
    return _present(value_type(kind))
