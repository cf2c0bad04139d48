"""`any` and `all` for the functions that numba compiles as they are, such as `@native` ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload


def _register(builtin: Callable[..., bool], decisive: bool) -> None:
    def test(items: Any) -> bool:
        for item in items:
            if bool(item) == decisive:
                return decisive
        return not decisive

    @overload(builtin, strict=False)
    def typed(items: Any) -> Any:
        return test if isinstance(items, types.IterableType) else None


_register(any, True)
_register(all, False)
