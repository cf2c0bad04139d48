"""What numba's decorators make, and what has been registered with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core.types.abstract import _typecache
from numba.core.typing.templates import builtin_registry
from numba.extending import _Intrinsic


class NotCompiled(Exception):
    """Numba has no machine code for the signature that is this one's argument."""


def _refuse(signature: tuple[Any, ...]) -> None:
    raise NotCompiled(signature)


def chooser(function: Callable[..., Any]) -> Any:
    """A dispatcher that chooses among the forms that it is given, and compiles none itself."""
    dispatcher = numba.njit(nogil=True)(function)
    dispatcher.compile = _refuse
    return dispatcher


def is_intrinsic(value: Any) -> bool:
    return isinstance(value, _Intrinsic)


def is_closed(dispatcher: Any) -> bool:
    """Whether it was given its signatures, and so was compiled where it was defined."""
    return not dispatcher._can_compile


def like(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """A dispatcher of `function` that has the options of this one, and no machine code yet."""
    return type(dispatcher)(function, dispatcher.locals, dict(dispatcher.targetoptions))


def type_named(name: str) -> Any:
    """The type that numba's reports call so, or None."""
    kinds = (reference() for reference in list(_typecache))
    return next((kind for kind in kinds if kind is not None and kind.name == name), None)


def is_registered(function: Any) -> bool:
    """Whether numba knows this very function, by `overload` or `register_jitable`."""
    return any(function is known for known, _ in builtin_registry.globals)


class Extensions:
    """The functions and the attributes that other packages than `known` have overloaded."""

    def __init__(self, *known: str) -> None:
        self._known = known
        self._read = 0, 0
        self._functions: set[int] = set()
        self._attributes: set[str] = set()

    def has_function(self, function: Any) -> bool:
        self._catch_up()
        return id(function) in self._functions

    def has_attribute(self, names: frozenset[str]) -> bool:
        self._catch_up()
        return not self._attributes.isdisjoint(names)

    def _is_foreign(self, template: Any) -> bool:
        # `register_jitable` compiles the function itself, by an overload that is numba's own.
        code = getattr(getattr(template, "_overload_func", None), "__globals__", None)
        module = template.__module__ if code is None else code.get("__name__", "")
        return module.partition(".")[0] not in self._known

    def _catch_up(self) -> None:
        functions, attributes = builtin_registry.globals, builtin_registry.attributes
        first, end = self._read, (len(functions), len(attributes))
        for function, kind in functions[first[0] : end[0]]:
            if any(map(self._is_foreign, getattr(kind, "templates", ()))):
                self._functions.add(id(function))
        for template in attributes[first[1] : end[1]]:
            if hasattr(template, "_attr") and self._is_foreign(template):
                self._attributes.add(template._attr)
        self._read = end
