"""What AQL makes of JSON values: their order, their truth and their parts."""

from __future__ import annotations

from typing import Any

_NULL = (0,)


def order(value: Any) -> tuple[Any, ...]:
    """A key under which null < booleans < numbers < text < arrays < objects.

    An item or attribute that is absent counts as null.
    """
    if value is None:
        return _NULL
    if isinstance(value, bool):
        return 1, value
    if isinstance(value, int | float):
        return 2, value
    if isinstance(value, str):
        return 3, value.casefold(), value
    if isinstance(value, list):
        items = [order(item) for item in value]
        while items and items[-1] == _NULL:
            items.pop()
        return 4, *items
    names = sorted(name for name in value if value[name] is not None)
    return 5, *((_reversed_order(name), order(value[name])) for name in names)


def _reversed_order(name: str) -> tuple[int, ...]:
    """Of two objects, the one with the earlier name is larger: the other has null there."""
    return *(-ord(character) for character in name), 1


def holds(value: Any) -> bool:
    return isinstance(value, list | dict) or bool(value)


def part(subject: Any, key: Any) -> Any:
    """An attribute or an item, or null if there is none."""
    if isinstance(subject, dict) and type(key) in (str, int):
        return subject.get(str(key))
    if isinstance(subject, list) and type(key) in (int, float):
        return subject[int(key)] if -len(subject) <= int(key) < len(subject) else None
    return None
