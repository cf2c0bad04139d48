"""The calls on a vertex's state, in compiled code."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.values.instructions import Value, wider
from actorgraph.compiler.values.refusing import in_words, refusal
from actorgraph.errors import ProgramError
from actorgraph.program.routine import Access
from actorgraph.program.typed.kinds import Kind, Maybe
from actorgraph.temporal.kernels.internals.lowering import TypingError, cgutils

from .direct import Code, direct_operation
from .handles import VertexType, key_of
from .held import Held, is_same_object, row_of, value_kind, write_state
from .overloads import method, operation, or_else, property_reader, stored_kind
from .reading import Reader, is_counted, numba_type
from .writing import Writer, check_fits


def _writes(v: VertexType) -> bool:
    return v.detail in (Access.STEP, Access.WRITE)


class _State:
    """One key of one vertex."""

    def __init__(self, v: VertexType, key: Any) -> None:
        if not isinstance(key, types.StringLiteral):
            raise TypingError("a state key must be a constant")
        kinds, self.key = dict(v.layout.state), key.literal_value
        if self.key not in kinds:
            raise refusal(
                f"{self.key!r} is not a field of the state class "
                f"(it has: {', '.join(map(repr, kinds)) or 'none'}). Declare it there."
            )
        self._v, self._stored, self._cell = v, kinds[self.key], v.layout.need("state", self.key)
        self.kind: Kind = value_kind(self._stored)
        self.may_be_unset = self.kind is not self._stored
        # A source's state is another vertex's, and is only read.
        self._is_held = is_counted(self.kind) and v.detail is not Access.FAR
        self._writable = _writes(v) or self._is_held
        self.type = numba_type(self.kind, self._writable)

    def _row(self, code: Code) -> Any:
        return row_of(code.builder, code.members.table, self._cell, self._stored, code.members.slot)

    def _held(self, code: Code) -> Held:
        table, layout = code.members.table, self._v.layout
        return Held(code.context, code.builder, table, layout, ("state", self.key))

    def is_set(self, code: Code) -> Any:
        if not self.may_be_unset:
            return cgutils.true_bit
        word = Reader(code.context, code.builder).word(self._row(code), 0)
        is_set = cgutils.is_not_null(code.builder, word)
        return code.builder.or_(is_set, self._held(code).is_there()) if self._is_held else is_set

    def read(self, code: Code) -> Any:
        """Of state that is set."""

        def stored() -> Any:
            reader = Reader(code.context, code.builder, self._writable)
            return reader.read(self.kind, self._row(code), int(self.may_be_unset))

        return self._held(code).get(stored) if self._is_held else stored()

    def get(self, code: Code) -> Any:
        if self.may_be_unset:
            reason = (
                f"it has no state {self.key!r}. Set it in an earlier step, or use "
                f"get_state_or_else({self.key!r}, default)."
            )
            is_unset = code.builder.not_(self.is_set(code))
            Reader(code.context, code.builder).raise_if(is_unset, ProgramError, reason)
        return self.read(code)

    def write(self, code: Code, value: Value) -> Any:
        if self._is_held and is_same_object(self.kind, value.type):
            self._held(code).put(value)
            return code.context.get_dummy_value()
        writer = Writer(code.context, code.builder)
        write_state(writer, code.members.table, self._row(code), self._stored, value)
        if self._is_held:
            self._held(code).let_go()
        return code.context.get_dummy_value()


def _copies(v: VertexType, key: str, given: Any) -> bool:
    """Whether the state is given a copy of such a value, and not the value."""
    return not is_same_object(value_kind(dict(v.layout.state)[key]), given)


VertexType.copies = _copies


def _is_state(v: VertexType, key: Any) -> bool:
    return isinstance(key, types.StringLiteral) and key.literal_value in dict(v.layout.state)


def _is_on_vertices(v: VertexType, key: Any) -> bool:
    return v.layout.keys[key_of(v.layout, key)].on_vertices


@operation(operator.getitem)
def _get_property_item(v: Any, key: Any) -> Any:
    if not isinstance(v, VertexType) or _is_state(v, key) or not _is_on_vertices(v, key):
        return None
    read = property_reader(v.layout, "vertex", key)
    return lambda v, key: read(v._table, v._slot)


@direct_operation(operator.getitem, VertexType, 1)
def _get_item(v: Any, key: Any) -> Any:
    if not _is_state(v, key) and _is_on_vertices(v, key):
        return None
    state = _State(v, key)
    if not (state.may_be_unset and _is_on_vertices(v, key)):
        return state.type, lambda code, _: state.get(code)
    index, stored = stored_kind(v.layout, "vertex", key)
    cell, kind = v.layout.need("values", "vertex", index), Maybe(stored)
    if (either := wider(state.type, numba_type(kind))) is None:
        raise refusal(f"the state {state.key!r} is {state.kind}, and the property is {stored}.")

    def emit(code: Code, _: Any) -> Any:
        values = Reader(code.context, code.builder)
        return values.choose(
            state.is_set(code),
            lambda: values.cast(Value(state.type, state.read(code)), either).code,
            lambda: (
                values.cast(Value(numba_type(kind), code.read(cell, kind, "slot")), either).code
            ),
        )

    return either, emit


@direct_operation(operator.setitem, VertexType, 2)
def _set_item(v: Any, key: Any, given: Any) -> Any:
    if not _writes(v):
        raise refusal(v.detail.refusal("set state"))
    state = _State(v, key)
    check_fits(state.kind, given, f"the state {state.key!r}")
    return types.none, lambda code, _, value: state.write(code, Value(given, value))


@intrinsic(prefer_literal=True)
def _state_of(typing: Any, v: Any, key: Any) -> Any:
    state = _State(v, key)
    return state.type(v, key), lambda c, b, _, args: state.get(Code(c, b, v, args[0]))


@intrinsic(prefer_literal=True)
def _has_state(typing: Any, v: Any, key: Any) -> Any:
    state = _State(v, key)
    return types.boolean(v, key), lambda c, b, _, args: state.is_set(Code(c, b, v, args[0]))


@method(VertexType, "get_state")
def _get_state(v: Any, key: Any) -> Any:
    _State(v, key)
    return lambda v, key: _state_of(v, key)


@method(VertexType, "get_state_or_else")
def _get_state_or_else(v: Any, key: Any, default: Any) -> Any:
    state = _State(v, key)
    if not state.may_be_unset:
        return lambda v, key, default: or_else(_state_of(v, key), default)
    if wider(state.type, default) is None and not isinstance(default, types.Array):
        raise refusal(
            f"the state {state.key!r} is {state.kind}, and the default is {in_words(default)}. "
            "Give them one type."
        )
    return lambda v, key, default: (
        or_else(_state_of(v, key), default) if _has_state(v, key) else default
    )


@method(VertexType, "set_state")
def _set_state(v: Any, key: Any, value: Any) -> Any:
    _set_item(v, key, value)

    def set_state(v: Any, key: Any, value: Any) -> None:
        v[key] = value

    return set_state
