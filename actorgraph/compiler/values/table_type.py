"""The type of sets and dicts. Both are a hash table that keeps the order of insertion.

numba's own cannot hold text of ours, cut a float to fit an int, and take seconds to compile.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import models, register_model

from .refusing import in_words


class TableType(types.IterableType):
    """`face` is "set" or "dict", or for a view of a dict "keys", "values" or "items"."""

    def __init__(self, face: str, key: Any, value: Any = None, frozen: bool = False) -> None:
        self.face, self.key_type, self.value_type, self.frozen = face, key, value, frozen
        self.mutable = not frozen and face in ("set", "dict")
        self.is_set = face in ("set", "keys")
        held = (key,) if value is None else (key, value)
        self.entry = types.Tuple((types.boolean, *held))  # the first is false once it is removed
        self.dtype = {"values": value, "items": types.Tuple(held)}.get(face, key)
        super().__init__(f"table({face}, {key}, {value}, {frozen})")

    def in_words(self) -> str:
        if self.face == "set":
            return f"set[{in_words(self.key_type)}]"
        held = f"dict[{in_words(self.key_type)}, {in_words(self.value_type)}]"
        return held if self.face == "dict" else f"the {self.face} of {held}"

    def is_like(self, other: TableType, in_order: bool) -> bool:
        are_dicts = self.face == other.face == "dict"
        return (self.is_set and other.is_set) or (are_dicts and not in_order)

    @property
    def iterator_type(self) -> Any:
        return TableIterator(self)


class TableIterator(types.SimpleIteratorType):
    def __init__(self, table: TableType) -> None:
        self.table = table
        super().__init__(f"iter({table})", table.dtype)


INDEX = types.List(types.int64)


@register_model(TableType)
class _TableModel(models.StructModel):
    def __init__(self, manager: Any, kind: TableType) -> None:
        super().__init__(manager, kind, [("entries", types.List(kind.entry)), ("index", INDEX)])


@register_model(TableIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: TableIterator) -> None:
        place = types.EphemeralPointer(types.int64)
        members = [("table", kind.table), ("length", types.int64), ("next", place)]
        super().__init__(manager, kind, members)
