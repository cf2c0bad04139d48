"""The state of one partition's vertices during a job."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.errors import Error, ProgramError
from actorgraph.temporal.kernels.arrays import Bools, Int32s
from actorgraph.temporal.kernels.sorting import is_in

from .typed.annotations import StateField
from .typed.columns import column_of
from .typed.containers import is_numeric
from .typed.kinds import INT, Kind, Names, Unset
from .typed.packed import Packed, arrays_in

UNSET: Any = object()


class VertexState:
    """A column for each key, by slot: typed words for machine code, or a list for plain steps.

    A column changes form when a step of the other sort first asks for it. That may ask other
    partitions for ids, so it happens on a thread of the pool and never on the loop.
    """

    def __init__(self, size: int, own: Int32s, names: Names) -> None:
        self._size, self._names = size, names
        self.filled = own  # the slots that hold values; a frontier program adds the ghosts
        self.packed: dict[str, Packed] = {}
        self.lists: dict[str, list[Any]] = {}
        self._gaps: dict[str, Bools] = {}  # slots of a carried column that have no value yet

    def names(self) -> list[str]:
        """Found state that no vertex has been given is left out, as plain steps leave it."""
        packed = self.packed.items()
        held = (k for k, c in packed if type(c.kind) is not Unset or c.words[:, 0].any())
        return [*held, *self.lists]

    def drop(self, key: str) -> None:
        self.packed.pop(key, None)
        self.lists.pop(key, None)
        self._gaps.pop(key, None)

    def copy(self, key: str, members: Bools) -> Any:
        """The members' values as they are now, for `adopt` in a window with the same slots."""
        if key in self.lists:
            pairs = zip(self.lists[key], members.tolist(), strict=True)
            return [copy.deepcopy(v) if member and v is not UNSET else UNSET for v, member in pairs]
        if key in self.packed:
            gaps = ~members | self._gaps.get(key, False)
            return self.packed[key].take(np.arange(self._size)), gaps
        return None

    def adopt(self, key: str, copied: Any) -> None:
        if isinstance(copied, list):
            self.lists[key] = copied
        else:
            self.packed[key], self._gaps[key] = copied

    def put(self, key: str, column: Packed) -> None:
        self.drop(key)
        self.packed[key] = column

    def put_pieces(self, pieces: Sequence[tuple[int, VertexState]]) -> None:
        """Take over what is set in these states, each of which has the slots from its number on."""
        for key in dict.fromkeys(key for _, p in pieces for key in (*p.packed, *p.lists)):
            given = [(at, p) for at, p in pieces if key in p.packed or key in p.lists]
            given = [(at, piece) for at, piece in given if piece._size] or given[:1]
            whole = sum(piece._size for _, piece in given) == self._size
            model = (given[0][1] if whole else self).packed.get(key)
            columns = [piece.packed.get(key) for _, piece in given]
            if model is None or not all(c is not None and c.kind == model.kind for c in columns):
                values = self.as_list(key, create=True) or []
                for at, piece in given:
                    values[at : at + piece._size] = piece.as_list(key) or []
                continue
            if whole:
                model = Packed(model.kind, np.empty((self._size, model.kind.width), np.int64), [])
                self.put(key, model)
            for at, piece in given:
                model.words[at : at + piece._size] = piece.packed[key].words
                model.heap += piece.packed[key].heap

    def as_list(self, key: str, create: bool = False) -> list[Any] | None:
        if key in self.packed:
            column, gaps = self.packed[key], self._gaps.pop(key, None)
            slots = self.filled if gaps is None else self.filled[~gaps[self.filled]]
            if type(column.kind) is Unset:
                slots = slots[column.words[slots, 0] != 0]
            values = column.kind.decode(column.words[slots], self._names)
            self.lists[key] = spread = [UNSET] * self._size
            for slot, value in zip(slots.tolist(), values, strict=True):
                spread[slot] = value
            del self.packed[key]
            if type(column.kind) is Unset and not len(slots) and not create:
                del self.lists[key]
        elif create and key not in self.lists:
            self.lists[key] = [UNSET] * self._size
        return self.lists.get(key)

    def declare(self, fields: Iterable[StateField]) -> None:
        """Give each field's default to every vertex that has no value for it."""
        for field in fields:
            if field.kind is not None and is_numeric(field.kind):
                self.as_packed(field)
                continue
            if field.name in self.packed and self.packed[field.name].kind == field.kind:
                continue
            values = self.as_list(field.name, create=True) or []
            for slot in self.filled.tolist():
                if values[slot] is UNSET:
                    values[slot] = field.default() if field.default else None

    def as_packed(self, field: StateField) -> Packed:
        key, kind = field.name, field.kind
        assert kind is not None
        if key in self.packed and self.packed[key].kind == kind:
            if (gaps := self._gaps.pop(key, None)) is not None:
                defaults = self._defaults(field)
                np.copyto(self.packed[key].words, defaults.words, where=gaps[:, None])
                self.packed[key].heap += defaults.heap
            return self.packed[key]
        if (same := self._rewrapped(key, kind)) is not None:
            self.put(key, same)
            return same
        try:
            column = self._defaults(field)
            if (values := self.as_list(key)) is not None:
                slots = [slot for slot in self.filled.tolist() if values[slot] is not UNSET]
                given = Packed.of(kind, [values[slot] for slot in slots], self._names)
                column.words[slots] = given.words
                column.heap += given.heap
        except (TypeError, Error) as error:
            how = "was found to be" if type(kind) is Unset else "is declared as"
            raise ProgramError(
                f"the state {key!r} {how} {kind}, but {str(error).rstrip('.')}. "
                "Declare the type that it has, or change the value that it was given."
            ) from None
        self.put(key, column)
        return column

    def _rewrapped(self, key: str, kind: Kind) -> Packed | None:
        """Between a declared type and the same one found, no value need be converted."""
        column = self.packed.get(key)
        if column is None or key in self._gaps:
            return None
        if kind == Unset(column.kind):
            is_set = np.zeros(self._size, np.int64)
            is_set[self.filled] = 1
            return Packed(kind, np.column_stack([is_set, column.words]), column.heap)
        if column.kind == Unset(kind) and column.words[self.filled, 0].all():
            return Packed(kind, np.ascontiguousarray(column.words[:, 1:]), column.heap)
        return None

    def _defaults(self, field: StateField) -> Packed:
        assert field.kind is not None
        if field.default is None:
            return Packed(field.kind, np.zeros((self._size, field.kind.width), np.int64), [])
        value = field.default()
        try:  # first as compiled code would write it: -1 may stand for "no vertex" or "no time"
            one = Packed.of(field.kind, [value], None)
        except TypeError:
            one = Packed.of(field.kind, [value], self._names)
        if not arrays_in(field.kind):
            return Packed(field.kind, np.full((self._size, field.kind.width), one.words), [])
        return one.take(np.zeros(len(self.filled), np.int32)).spread(self.filled, self._size)

    def to_arrow(self, key: str, slots: Int32s) -> pa.Array:
        """For ascending slots."""
        if key in self._gaps:
            self.as_list(key)
        if key in self.packed:
            column = self.packed[key]
            words = (
                column.words.copy()
                if len(slots) == self._size
                else column.words.take(slots, axis=0)
            )
            return column.kind.to_arrow(words, self._names)
        values = self.lists[key]
        picked = [values[slot] for slot in slots.tolist()]
        return column_of(key, [None if value is UNSET else value for value in picked])

    def holding_refs(self, refs: np.ndarray) -> str | None:
        """A key not declared as a VertexRef that holds one of these refs."""
        for key, column in self.packed.items():
            for at, leaf in column.kind.leaves():
                values = column.words[:, at]
                if leaf == INT and len(refs):
                    values = values[(values >= refs.min()) & (values <= refs.max())]
                    if len(values) and is_in(values, refs).any():
                        return key
        return None
