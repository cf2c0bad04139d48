"""The instructions of a hash table.

Its entries are a list. The index over them is made when a key is first looked for, and never for a
few entries. So a set that arrives in a message, and is only gone through, costs a copy and no more.
"""

from __future__ import annotations

from typing import Any

from numba import types

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import cgutils, new_list

from .comparing import Comparer
from .instructions import FALSE, TRUE, Value
from .table_type import INDEX, TableType

# The index begins with the number of removed entries, the number of entries that it covers, the
# shift that turns a hash into a slot, and the number of times that it has been done without.
# A slot has the place of an entry, plus 1.
REMOVED, COVERED, SHIFT, SPARED, SLOTS = range(5)
FEW = 8


class TableCode(Comparer):
    def __init__(self, context: Any, builder: Any, table: Value) -> None:
        super().__init__(context, builder)
        self.table, self.type = table, table.type
        members = self.members(table)
        self.entries = Value(types.List(self.type.entry), members.entries)
        self.index = Value(INDEX, members.index)

    @classmethod
    def new(cls, context: Any, builder: Any, kind: TableType, room: Any) -> TableCode:
        """Its `table` is a new reference."""
        made = context.make_helper(builder, kind)
        made.entries = new_list(context, builder, types.List(kind.entry), WORD(0), room)
        made.index = new_list(context, builder, INDEX, WORD(SLOTS), WORD(SLOTS))
        return cls(context, builder, Value(kind, made._getvalue()))

    def word(self, at: Any) -> Any:
        at = WORD(at) if isinstance(at, int) else at
        return self.builder.gep(self.memory(self.index).data, [at])

    def places(self) -> Any:
        return self.memory(self.entries).size

    def length(self) -> Any:
        return self.builder.sub(self.places(), self.builder.load(self.word(REMOVED)))

    def entry(self, place: Any) -> list[Value]:
        """Whether it is still there, its key, and for a dict its value."""
        return self.parts(Value(self.type.entry, self.memory(self.entries).getitem(place)))

    def _entry_of(self, is_there: Any, held: list[Value]) -> Any:
        kinds = self.type.entry.types[1:]
        codes = [self.cast(value, kind).code for value, kind in zip(held, kinds, strict=True)]
        return self.context.make_tuple(self.builder, self.type.entry, [is_there, *codes])

    def add_new(self, *held: Value) -> Any:
        """A key that it does not have, with its value. Gives its place."""
        entry = Value(self.type.entry, self._entry_of(TRUE, list(held)))
        return self.append(self.entries, self.keep(entry))

    def set_value(self, place: Any, value: Value) -> None:
        entry = Value(self.type.entry, self._entry_of(TRUE, [self.entry(place)[1], value]))
        self.memory(self.entries).setitem(place, self.keep(entry), incref=False)

    def remove(self, place: Any) -> None:
        """The entry stays until the index is next made, so that the others keep their places."""
        entry = self._entry_of(FALSE, self.entry(place)[1:])
        self.memory(self.entries).inititem(place, entry, incref=False)
        self.increase(self.word(REMOVED), WORD(1))

    def find(self, key: Value) -> Any:
        """The place of its entry, or -1."""
        builder, key = self.builder, self.plain(key)
        found, done = self.variable(WORD(-1)), builder.append_basic_block("found")

        def look_at(place: Any) -> None:
            is_there, held = self.entry(place)[:2]
            with builder.if_then(builder.and_(is_there.code, self.equal(held, key))):
                builder.store(place, found)
                builder.branch(done)

        with builder.if_then(builder.icmp_signed("<=", self.places(), WORD(FEW))):
            with cgutils.for_range(builder, self.places()) as loop:
                look_at(loop.index)
            builder.branch(done)
        self._cover()
        slot, probe = self.variable(self._slot_of(key)), builder.append_basic_block("probe")
        builder.branch(probe)
        builder.position_at_end(probe)
        taken = builder.load(self._next_slot(slot))
        with builder.if_then(cgutils.is_null(builder, taken)):
            builder.branch(done)
        look_at(builder.sub(taken, WORD(1)))
        builder.branch(probe)
        builder.position_at_end(done)
        return builder.load(found)

    def _slot_of(self, key: Value) -> Any:
        return self.builder.lshr(self.hash(key), self.builder.load(self.word(SHIFT)))

    def _next_slot(self, slot: Any) -> Any:
        builder = self.builder
        mask = builder.sub(self.memory(self.index).size, WORD(SLOTS + 1))
        return self.word(builder.add(builder.and_(self.increase(slot, WORD(1)), mask), WORD(SLOTS)))

    def _slot_with(self, wanted: Any, place: Any) -> Any:
        """The first slot that holds `wanted`, on the way of the key at this place."""
        builder, slot = self.builder, self.variable(self._slot_of(self.entry(place)[1]))
        probe, met = (builder.append_basic_block(name) for name in ("probe", "met"))
        builder.branch(probe)
        builder.position_at_end(probe)
        word = self._next_slot(slot)
        builder.cbranch(builder.icmp_signed("==", builder.load(word), wanted), met, probe)
        builder.position_at_end(met)
        return word

    def _cover(self) -> None:
        """Bring the index up to date. It is at most a quarter full when it is made."""
        builder = self.builder
        is_behind = builder.icmp_signed("<", builder.load(self.word(COVERED)), self.places())
        with cgutils.if_unlikely(builder, is_behind):
            slots = builder.sub(self.memory(self.index).size, WORD(SLOTS))
            with builder.if_then(
                builder.icmp_signed("<", slots, builder.shl(self.places(), WORD(1)))
            ):
                self._clear_index()
            first = builder.load(self.word(COVERED))
            with cgutils.for_range(builder, self.places(), first) as loop:
                builder.store(
                    builder.add(loop.index, WORD(1)), self._slot_with(WORD(0), loop.index)
                )
            builder.store(self.places(), self.word(COVERED))

    def _clear_index(self) -> None:
        builder, index = self.builder, self.memory(self.index)
        shift = builder.sub(builder.ctlz(self.places(), FALSE), WORD(2))
        slots = builder.shl(WORD(1), builder.sub(WORD(64), shift))
        index.resize(builder.add(slots, WORD(SLOTS)))
        index.zfill(WORD(SLOTS), index.size)
        builder.store(shift, self.word(SHIFT))
        builder.store(WORD(0), self.word(COVERED))

    def make_way(self) -> None:
        """Before an insertion: let go of the removed entries, once they are most of them."""
        builder, entries = self.builder, self.memory(self.entries)
        removed = builder.load(self.word(REMOVED))
        is_sparse = builder.icmp_signed(">", removed, builder.add(self.length(), WORD(FEW)))
        with cgutils.if_unlikely(builder, is_sparse):
            kept = self.variable(WORD(0))
            with (
                self.each(self.entries) as entry,
                builder.if_else(self.parts(entry)[0].code) as arms,
            ):
                with arms[0]:
                    entries.inititem(self.increase(kept, WORD(1)), entry.code, incref=False)
                with arms[1]:
                    self.drop(entry)
            self._forget(builder.load(kept))

    def clear(self) -> None:
        with self.each(self.entries) as entry:
            self.drop(entry)
        self._forget(WORD(0))

    def _forget(self, kept: Any) -> None:
        index = self.memory(self.index)
        self.memory(self.entries).size, index.size = kept, WORD(SLOTS)
        index.zfill(WORD(0), WORD(SLOTS))

    def last_place(self) -> Any:
        """Of a table that is not empty. The removed entries after it are cut off."""
        builder, entries = self.builder, self.memory(self.entries)
        look, cut, found = (builder.append_basic_block(name) for name in ("look", "cut", "last"))
        builder.branch(look)
        builder.position_at_end(look)
        last = builder.sub(entries.size, WORD(1))
        builder.cbranch(self.entry(last)[0].code, found, cut)
        builder.position_at_end(cut)
        with builder.if_then(builder.icmp_signed("<", last, builder.load(self.word(COVERED)))):
            # It was the last to take a slot, so no other's search goes through that one.
            builder.store(WORD(0), self._slot_with(builder.add(last, WORD(1)), last))
            builder.store(last, self.word(COVERED))
        self.drop(Value(self.type.entry, entries.getitem(last)))
        entries.size = last
        self.increase(self.word(REMOVED), WORD(-1))
        builder.branch(look)
        builder.position_at_end(found)
        return last
