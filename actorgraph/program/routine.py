"""A user's function in one of its roles, and the work that it is called on."""

from __future__ import annotations

import contextlib
import enum
import functools
import inspect
import types
from collections.abc import Callable, Generator
from typing import Any, Protocol, TypeAlias, TypeVar

import attrs

from actorgraph.errors import InputError
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Words
from actorgraph.temporal.kernels.compiling.digest import CodeDigest, is_helper
from actorgraph.temporal.kernels.memo import lazy

from .global_state import Total
from .mail import Inbox, Sent
from .typed.annotations import StateField, annotations_of
from .typed.containers import is_numeric
from .typed.kinds import Kind
from .typed.packed import Packed

T = TypeVar("T")
Sliced: TypeAlias = Generator[None, None, T]  # work that yields wherever it can give way


class Access(enum.Enum):
    """What a function may do with a vertex."""

    STEP = "step"  # everything
    WRITE = "write"  # all but messages
    READ = "read"
    FAR = "far"  # it may be a ghost: its id, degrees, properties and state alone

    def refusal(self, action: str) -> str:
        where = {
            Access.WRITE: "A frontier program has no messages: use edge_map.",
            Access.READ: "This function only reads: do that in a step, a map or a reduce.",
            Access.FAR: "The source of an edge_map offers its id, degrees, properties and state.",
        }
        return f"cannot {action} here. {where[self]}"


@attrs.frozen
class Role:
    """`arguments` are among vertex, source, edge, value and state; the last may be optional."""

    name: str
    arguments: tuple[str, ...]
    required: int
    access: Access
    result: str | None = None  # "test" or "value"


STEP = Role("step", ("vertex", "state"), 1, Access.STEP)
SELECT = Role("select", ("vertex", "state"), 1, Access.READ, "value")
VERTEX_FILTER = Role("vertex_filter", ("vertex", "state"), 1, Access.READ, "test")
EDGE_FILTER = Role("edge_filter", ("edge", "state"), 1, Access.READ, "test")
VERTEX_TEST = Role("filter or cond", ("vertex", "state"), 1, Access.READ, "test")
VERTEX_MAP = Role("vertex_map's map", ("vertex", "state"), 1, Access.WRITE)
PAIR_TEST = Role("edge_map's filter", ("source", "vertex", "edge"), 2, Access.READ, "test")
PAIR_MAP = Role("edge_map's map", ("source", "vertex", "edge"), 2, Access.READ, "value")
REDUCE = Role("reduce", ("value", "vertex"), 2, Access.WRITE)
UNTIL = Role("until", ("state",), 1, Access.READ, "test")
PARTITION_STEP = Role("partition_step", ("part", "state"), 1, Access.WRITE)
PARTITION_SELECT = Role("partition_select", ("part", "state"), 1, Access.READ, "value")

NO_MESSAGE_TYPE = "declare the type of its messages: @compiled(message=int), for example."
KEPT_APART = "which is later changed in place. Compiled state cannot share one: keep a copy."
SPEC_ATTRIBUTE = "__actorgraph_compiled__"


@attrs.frozen
class Compiled:
    """What `@compiled` was told. `fields` is None where no state class was given.

    `files` has the lines of its source, for a process that cannot read them. `changed` has the
    state that its program changes in place, and whether it is an item of that which is changed.
    """

    fields: tuple[StateField, ...] | None
    reads: Kind | None
    sends: Kind | None
    combine: str | None
    files: dict[str, list[str]] = attrs.field(factory=dict, eq=False, repr=False)
    changed: tuple[tuple[str, bool], ...] = ()
    combines_sent: bool = True  # or else `combine` is that of the step before, whose mail it reads

    @property
    def combine_of_sent(self) -> str | None:
        return self.combine if self.combines_sent else None


@attrs.frozen(eq=False, slots=False)
class Routine:
    function: Callable[..., Any]
    role: Role
    arguments: tuple[str, ...]
    declared: tuple[StateField, ...] | None = None  # a frontier program's state
    # Of a compiled function's `self`, and its result's. Only the process that wrote them can
    # evaluate those that are text.
    annotations: dict[str, Any] = attrs.field(factory=dict)
    found: Compiled | None = None  # its declaration, with the types that the program gives it

    @classmethod
    def of(cls, function: Any, role: Role) -> Routine:
        is_method = inspect.ismethod(function) and inspect.isfunction(function.__func__)
        form = _method_form(function.__func__, role) if is_method else _form(function, role)
        compiled = hasattr(function, SPEC_ATTRIBUTE)
        return cls(function, role, form, None, annotations_of(function) if compiled else {})

    @property
    def compiled(self) -> Compiled | None:
        return self.found or getattr(self.function, SPEC_ATTRIBUTE, None)

    @property
    def fields(self) -> tuple[StateField, ...]:
        """The typed state that a compiled function works on."""
        own = self.compiled.fields if self.compiled else None
        if own is not None:
            return own
        # A frontier program's plain functions may keep anything in a field that says `str`.
        typed = ((field, field.kind) for field in self.declared or () if field.kind)
        return tuple(f for f, kind in typed if is_numeric(kind) or f.name in self._texts)

    @lazy
    def _texts(self) -> set[str]:
        """Those in its code, and in that of its class's methods."""
        if not self.compiled:
            return set()
        members = inspect.getmembers_static(getattr(self.function, "__self__", None), is_helper)
        functions = [getattr(self.function, "__func__", self.function), *dict(members).values()]
        names = CodeDigest(functions[0]).names | {functions[0].__name__}
        return {text for f in functions if f.__name__ in names for text in CodeDigest(f).strings}


def _form(function: Any, role: Role) -> tuple[str, ...]:
    """Those of the role's arguments that the function takes."""
    forms = [role.arguments[:n] for n in range(len(role.arguments), role.required - 1, -1)]
    expected = " or ".join(f"({', '.join(form)})" for form in reversed(forms))
    if not callable(function):
        raise InputError(f"{role.name} takes a function of {expected}, not {function!r}.")
    on_parts = role in (PARTITION_STEP, PARTITION_SELECT)
    if inspect.iscoroutinefunction(function) != on_parts:
        way = "async def" if on_parts else "def, not async def"
        raise InputError(f"write {name_of(function)} for {role.name} with {way}.")
    try:
        signature = inspect.signature(function)
    except ValueError:  # a builtin
        return forms[-1]
    # The shortest form first, so that `lambda v, k=k:` keeps its default.
    named = list(signature.parameters)[role.required : role.required + 1]
    for form in forms if named == list(role.arguments[role.required :]) else forms[::-1]:
        with contextlib.suppress(TypeError):
            signature.bind(*form)
            return form
    raise InputError(f"{name_of(function)}{signature} does not fit {role.name}: take {expected}.")


@functools.lru_cache(maxsize=256)
def _method_form(function: Any, role: Role) -> tuple[str, ...]:
    """An algorithm is applied anew for every job, and a signature is slow to read."""
    return _form(types.MethodType(function, object()), role)


def name_of(function: Any) -> str:
    return getattr(function, "__qualname__", repr(function)).rpartition("<locals>.")[2]


@attrs.frozen
class Moment:
    """What every vertex sees alike in one step."""

    superstep: int
    vertex_count: int
    totals: dict[str, Total]
    barrier_free: bool = False


@attrs.frozen(eq=False)
class Work:
    """One call for each of `slots`. The other arrays run alongside; `inbox` is for these slots."""

    moment: Moment
    slots: Int32s
    inbox: Inbox | None = None
    sources: Int32s | None = None
    edges: Words | None = None  # an edge's number, source and target
    values: Packed | list[Any] | None = None


@attrs.frozen(eq=False)
class Outcome:
    votes: int
    sent: Sent | None
    partials: dict[str, Any]
    passed: Bools | None = None
    values: Packed | list[Any] | None = None


class Runner(Protocol):
    """Calls one routine on one partition's vertices. All but `stop` run off the loop."""

    def prepare(self) -> None:
        """Put the state that it uses in the form that it needs."""

    def far_needs(self, totals: dict[str, Total]) -> list[tuple[str, str]]:
        """The degrees and properties that it may read of a ghost, as keys of `Scope.shared`."""

    def run(self, work: Work) -> Sliced[Outcome]: ...

    def stop(self) -> None: ...
