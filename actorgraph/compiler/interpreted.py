"""A compiled body run by Python, on the very data that its machine code would see."""

from __future__ import annotations

import copy
import os
import types
from collections.abc import Callable
from typing import Any

import attrs
import numba
import numpy as np

from actorgraph.errors import CompileError, ProgramError
from actorgraph.program.context import Context
from actorgraph.program.global_state import GlobalState
from actorgraph.program.mail import TO_REF, Sent
from actorgraph.program.plain import PlainRunner
from actorgraph.program.routine import NO_MESSAGE_TYPE, Access, Outcome, Routine, Sliced, Work
from actorgraph.program.scope import PythonScope, Scope
from actorgraph.program.typed.annotations import kind_of_value
from actorgraph.program.typed.containers import Container, holds
from actorgraph.program.typed.frozen import thaw
from actorgraph.program.typed.kinds import BOOL, Kind, Many, Maybe, Names, Product, Scalar, Unset
from actorgraph.program.typed.packed import Packed
from actorgraph.program.vertex_state import UNSET, VertexState
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.schema import Schema

from .arguments import Arguments
from .list_view import has_lists, with_list_views
from .syntax.definitions import Definitions
from .syntax.wrapping import Wrapped


def interpreting() -> bool:
    is_asked = os.environ.get("ACTORGRAPH_INTERPRET", "0") not in ("", "0")
    return is_asked or bool(numba.config.DISABLE_JIT)


def _fits(kind: Kind, value: Any) -> bool:
    """Whether it is plainly of that kind, and immutable: the common case, which is made quick."""
    if type(kind) is Product:
        is_alike = type(value) is tuple and len(value) == len(kind.items)
        return is_alike and all(map(_fits, kind.items, value))
    if type(kind) is not Scalar:
        return False
    if kind == BOOL:
        return type(value) is bool
    if isinstance(value, float):
        return kind.name == "float"
    return isinstance(value, int | np.int64) and -(2**63) <= int(value) < 2**63


def _wrapped(value: Any) -> Any:
    """For the ints of a function whose source is not at hand, which have not wrapped yet."""
    if type(value) in (tuple, list):
        return type(value)(map(_wrapped, value))
    return (value + 2**63) % 2**64 - 2**63 if type(value) is int else value


def _is_held(kind: Kind, value: Any) -> bool:
    """False for what has to be converted, such as a list that is given to a set."""
    while isinstance(kind, Maybe):
        kind = kind.inner
    return not isinstance(kind, Container) or type(value) is type(kind.made_of([]))


class TypedContext(Context):
    """State stays in its typed columns, and messages are checked against their type."""

    def bind(self, routine: Routine) -> None:
        assert routine.compiled is not None
        self._spec = routine.compiled
        self._columns = {field.name: self.state.as_packed(field) for field in routine.fields}
        self._held: dict[tuple[int, str], Any] = {}  # containers, until they are written back
        self._numbers = {
            key: column.words[:, 0].view(column.kind.dtype)
            for key, column in self._columns.items()
            if isinstance(column.kind, Scalar) and column.kind != BOOL
        }

    def get_state(self, slot: int, key: str) -> Any:
        if key in self._numbers:
            return self._numbers[key].item(slot)
        if (slot, key) in self._held:
            return self._held[slot, key]
        column = self._columns.get(key)
        if column is None or (type(column.kind) is Unset and not column.words[slot, 0]):
            return UNSET
        value = with_list_views(
            column.kind, column.kind.decode(column.words[slot : slot + 1], None)[0]
        )
        if holds(column.kind, Container):
            self._held[slot, key] = value
        return value

    def write_back(self) -> None:
        while self._held:
            (slot, key), value = self._held.popitem()
            self._write(slot, self._columns[key], value)

    def _write(self, slot: int, column: Packed, value: Any) -> None:
        column.words[slot] = column.kind.encode([_wrapped(value)], None, column.heap)[0]

    def queue(self, call: int) -> list[Any]:
        kind, messages = self._spec.reads, super().queue(call)
        if kind is None or not (has_lists(kind) or holds(kind, Container)):
            return messages
        return [with_list_views(kind, copy.deepcopy(message)) for message in messages]

    def set_state(self, slot: int, key: str, value: Any) -> None:
        if key not in self._columns:
            raise ProgramError(f"{key!r} is not a field of the state class. Declare it there.")
        column = self._columns[key]
        if key in self._numbers and _fits(column.kind, value):
            self._numbers[key][slot] = value
        elif holds(column.kind, Container) and _is_held(column.kind, value):
            self._held[slot, key] = value
        else:
            self._held.pop((slot, key), None)
            self._write(slot, column, value)

    def _sends(self) -> Kind:
        if self._spec.sends is None:
            raise ProgramError(NO_MESSAGE_TYPE)
        return self._spec.sends

    def _kept(self, message: Any) -> Any:
        kind = self._sends()
        return message if _fits(kind, message) else Packed.of(kind, [_wrapped(message)], None)

    def send_to(self, access: Access, vertex: Any, message: Any) -> None:
        self.send(access, TO_REF, vertex, message)

    def sent(self) -> Sent | None:
        self.write_back()
        sent = super().sent()
        if sent is None:
            return None
        is_packed = np.array([type(one) is Packed for one in sent.objects])
        values = Packed.of(self._sends(), [m for m in sent.objects if type(m) is not Packed], None)
        if packed := [one for one in sent.objects if type(one) is Packed]:
            values = values.spread(np.flatnonzero(~is_packed).astype(np.int32), len(is_packed))
            values.words[is_packed] = np.vstack([one.words for one in packed])
            values.heap = [block for one in packed for block in one.heap]
        return attrs.evolve(sent.with_values(values), combine=self._spec.combine_of_sent)


class _FieldText(str):
    """It equals the ref of the text id that it spells, as it does in machine code."""

    names: Names

    def __eq__(self, other: object) -> bool:
        return other == self._ref if type(other) is int else str.__eq__(self, other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    @lazy
    def _ref(self) -> int:
        return self.names.refs([str(self)]).item(0)


class _Fields:
    """Stands in for `self`, with the fields as compiled code would read them."""

    def __init__(self, arguments: Arguments, names: Names, schema: Schema, copy_of: Any) -> None:
        self.__copy_of = copy_of
        self.__has_text_ids = schema.ids is IdKind.TEXT and not arguments.source.is_ours
        self.__arguments, self.__names = arguments, names
        self.__kinds = arguments.field_kinds(schema, arguments.keys(schema))
        self.__memory: list[Packed] = []

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__arguments.source.owner, name)
        if name in self.__arguments.fields:
            self.__memory.append(self.__arguments.packed(name, self.__names, self.__kinds[name]))
            value = with_list_views(self.__kinds[name], self.__memory[-1].values(None)[0])
        elif type(value) is str and self.__has_text_ids:
            value = _FieldText(value)
            value.names = self.__names
        elif isinstance(value, types.MethodType):
            return types.MethodType(self.__copy_of(value.__func__), self)
        elif isinstance(value, types.FunctionType):
            return self.__copy_of(value)
        setattr(self, name, value)
        return value


class InterpretedRunner(PlainRunner):
    def __init__(self, routine: Routine, scope: Scope, state: VertexState, names: Names) -> None:
        super().__init__(routine, scope, state, names)
        self._python = PythonScope(scope, raw=True)
        self._given = Arguments(routine)
        self._memory: list[Packed] = []

    def prepare(self) -> None:
        for field in self._routine.fields:
            self._state.as_packed(field)

    def _context(self, work: Work) -> Context:
        declared = frozenset(field.name for field in self._routine.fields)
        context = TypedContext(
            self._python, self._state, self._names, work.moment, work.inbox, declared
        )
        context.bind(self._routine)
        return context

    def _function(self) -> Callable[..., Any]:
        source, copy_of = self._given.source, self._copy_of
        if source.owner is None:
            return copy_of(source.function)
        fields = _Fields(self._given, self._names, self._scope.frame.snapshot.schema, copy_of)
        return types.MethodType(copy_of(source.function), fields)

    @lazy
    def _copy_of(self) -> Callable[[Any], Any]:
        """The built-ins stand in for their machine code, and never count on wrapping."""
        if self._given.source.is_ours:
            return lambda function: function
        return Wrapped(Definitions(self._given.source.files_at_hand)).of

    def run(self, work: Work, each: Callable[[Any], None] | None = None) -> Sliced[Outcome]:
        try:
            return (yield from super().run(work, each))
        except ProgramError as error:
            if isinstance(error.__cause__, CompileError):
                raise error.__cause__ from None
            raise

    def _state_for(self, work: Work) -> GlobalState:
        totals, self._memory = dict(work.moment.totals), []
        for name, _, kind in self._given.totals(totals):
            if kind is not None:
                self._memory.append(Packed.of(kind, [totals[name].value], self._names))
                totals[name] = attrs.evolve(totals[name], value=self._memory[-1].values(None)[0])
        return GlobalState(totals, work.moment.vertex_count, may_declare=False)

    def _results(self, results: list[Any]) -> Packed:
        results = list(map(thaw, results))
        kind = self._given.returns()
        if kind is None:
            inferred = kind_of_value(results)
            assert isinstance(inferred, Many)
            kind = inferred.item
        return Packed.of(kind, results, None)
