"""Lists, sets and dicts that are made once and then held in the table.

State is held for one call of the body, so that every `v[key]` is the same object, and is written
back after it. A field or a total is held for a whole run of the kernel, and cannot be changed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types

from actorgraph.compiler.layout import STATE_HEAP, Layout, Resource, room_for
from actorgraph.compiler.values.instructions import Value
from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.lists import is_flat
from actorgraph.compiler.values.refusing import refusal
from actorgraph.compiler.values.table_code import TableCode
from actorgraph.compiler.values.table_type import TableType
from actorgraph.errors import CompileError
from actorgraph.program.routine import KEPT_APART
from actorgraph.program.typed.containers import DictOf, ListOf, SetOf
from actorgraph.program.typed.kinds import Kind, Maybe, Unset
from actorgraph.program.typed.memory import WORD, fixed, pointer
from actorgraph.temporal.kernels.internals.lowering import cgutils, references_to

from .reading import Reader, is_counted, item_reader, numba_type
from .writing import Writer


class Held(Writer):
    """The cells of one value: whether it is there, and then the value as numba has it."""

    def __init__(
        self, context: Any, builder: Any, table: Any, layout: Layout, of: Resource
    ) -> None:
        super().__init__(context, builder)
        cell, kind = layout.held[of]
        self._table, self._kind, self._type = table, kind, numba_type(value_kind(kind), True)
        self._key = of[1]
        self._changed = {is_item for key, is_item in layout.changed if of == ("state", key)}
        self._column = layout.cells[of] if of[0] == "state" else None
        self._flag = pointer(builder, table, WORD(cell))
        stored = context.get_value_type(self._type)
        assert context.get_abi_sizeof(stored) <= 8 * room_for(kind)
        self._place = builder.bitcast(pointer(builder, table, WORD(cell + 1)), stored.as_pointer())

    def is_there(self) -> Any:
        return cgutils.is_not_null(self.builder, self.builder.load(self._flag))

    def value(self) -> Value:
        """Through an address that the optimiser cannot follow, or it might drop the counting of
        references that `check_not_shared` reads. The flag is 1."""
        zero = self.builder.sub(self.builder.load_atomic(self._flag, "monotonic", 8), WORD(1))
        return Value(self._type, self.builder.load(self.builder.gep(self._place, [zero])))

    def get(self, read: Callable[[], Any]) -> Any:
        """A new reference. `read` gives one too, the first time."""
        with self.builder.if_then(self.builder.not_(self.is_there())):
            self.builder.store(read(), self._place)
            self.builder.store(WORD(1), self._flag)
        return self.keep(self.value())

    def put(self, value: Value) -> None:
        kept = self.keep(self.cast(value, self._type))
        self.let_go()
        self.builder.store(kept, self._place)
        self.builder.store(WORD(1), self._flag)

    def check_not_shared(self, place: str) -> None:
        """After the body, all references but one to an object are from other state, or from other
        places in this. Stored, they would be separate objects, and miss each other's changes."""
        builder, reason = (
            self.builder,
            f"{place}: the state {self._key!r} shares an object, {KEPT_APART}",
        )

        def check(value: Value, is_item: bool) -> None:
            if isinstance(value.type, types.Optional):
                self._if_there(value, lambda inner: check(inner, is_item))
            elif isinstance(value.type, types.BaseTuple):
                for part in self.parts(value):
                    check(part, is_item)
            elif isinstance(value.type, types.List | TableType):
                if isinstance(value.type, TableType):
                    value = TableCode(self.context, builder, value).entries
                if is_item in self._changed:
                    is_shared = builder.icmp_signed(
                        ">", references_to(builder, self.memory(value)), WORD(1)
                    )
                    self.raise_if(is_shared, CompileError, reason)
                if True in self._changed and not is_flat(value.type.dtype):
                    with self.each(value) as item:
                        check(item, True)

        if self._changed:
            with builder.if_then(self.is_there()):
                check(self.value(), False)

    def write_back(self, slot: Any) -> None:
        if self._column is not None:
            with self.builder.if_then(self.is_there()):
                row = row_of(self.builder, self._table, self._column, self._kind, slot)
                write_state(self, self._table, row, self._kind, self.value())
            self.let_go()

    def let_go(self) -> None:
        with self.builder.if_then(self.is_there()):
            self.drop(self.value())
        self.forget()

    def forget(self) -> None:
        self.builder.store(WORD(0), self._flag)


def is_same_object(kind: Kind, given: Any) -> bool:
    """Whether state of this kind can hold the very value, and not a copy."""
    return is_counted(kind) and _is_held_as(numba_type(kind, True), types.unliteral(given))


def _is_held_as(wanted: Any, given: Any) -> bool:
    if isinstance(wanted, types.Optional) or isinstance(given, types.Optional):
        inner = [k.type if isinstance(k, types.Optional) else k for k in (wanted, given)]
        return given == types.none or _is_held_as(*inner)
    if isinstance(wanted, types.BaseTuple):
        return all(map(_is_held_as, wanted, given))
    return is_flat(wanted) or types.unliteral(given) == wanted


def value_kind(kind: Kind) -> Kind:
    return kind.inner if type(kind) is Unset else kind


def write_state(writer: Writer, table: Any, row: Any, kind: Kind, value: Value) -> None:
    if type(kind) is Unset:
        writer.keep_in(table, STATE_HEAP, kind.inner, writer.builder.add(row, WORD(8)), value)
        writer.builder.store(WORD(1), pointer(writer.builder, row, WORD(0)))
    else:
        writer.keep_in(table, STATE_HEAP, kind, row, value)


def row_of(builder: Any, table: Any, cell: int, kind: Kind, slot: Any) -> Any:
    column = fixed(builder, builder.load(pointer(builder, table, WORD(cell))))
    return builder.add(column, builder.mul(slot, WORD(8 * kind.width)))


def in_use(context: Any, builder: Any, layout: Layout, table: Any) -> list[Held]:
    used = (resource for resource in layout.held if layout.cells[resource] in layout.needs)
    return [Held(context, builder, table, layout, resource) for resource in used]


def constant(layout: Layout, resource: Any, kind: Kind) -> tuple[Any, Any]:
    """The type and the emitter for a field, or for the value of a total."""
    cell, inner = layout.need(*resource), kind.inner if isinstance(kind, Maybe) else kind
    if not is_counted(kind):
        return numba_type(kind), lambda code: code.read(cell, kind)
    is_flat_table = isinstance(inner, SetOf | DictOf) and not is_counted(inner.item)
    if not (is_flat_table or (isinstance(kind, ListOf) and not is_counted(kind.item))):
        raise refusal(f"compiled code cannot read {resource[1]!r}, a {kind}. Flatten it.")
    if isinstance(kind, ListOf):
        return _view(cell, kind)
    table = numba_type(inner)
    frozen = TableType(table.face, table.key_type, table.value_type, frozen=True)

    def emit(code: Any) -> Any:
        held = Held(code.context, code.builder, code.members.table, layout, resource)
        return held.get(
            lambda: Reader(code.context, code.builder, True).read(kind, code.cell(cell))
        )

    return (frozen if inner is kind else types.Optional(frozen)), emit


def _view(cell: int, kind: ListOf) -> tuple[Any, Any]:
    read, size = item_reader(kind.item), 8 * kind.item.width
    items = ItemsType(numba_type(kind.item), str(kind), lambda t, a, b, k: read(a + k * size, a))

    def emit(code: Any) -> Any:
        view, words = (
            code.context.make_helper(code.builder, items),
            Reader(code.context, code.builder),
        )
        view.a, view.end = words.word(code.cell(cell), 0), words.word(code.cell(cell), 2)
        return view._getvalue()

    return items, emit
