"""Algorithms that have gained parameters since jobs of them were stored."""

from __future__ import annotations

from typing import Any, TypeVar

import attrs

Class = TypeVar("Class", bound=type)


def with_later_defaults(kind: Class) -> Class:
    """A parameter that an older pickle lacks takes its default. It goes above `attrs.frozen`."""
    restore = vars(kind)["__setstate__"]
    defaults = {f.name: f.default for f in attrs.fields(kind) if f.default is not attrs.NOTHING}

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        restore(self, defaults | state)

    kind.__setstate__ = __setstate__  # type: ignore[attr-defined]
    return kind
