"""Reading all the bodies of a program together, since one sets what the next one reads."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from actorgraph.compiler.arguments import Arguments
from actorgraph.compiler.source import cannot_compile
from actorgraph.compiler.syntax.definitions import Definitions
from actorgraph.program.routine import KEPT_APART, Compiled
from actorgraph.program.typed.annotations import StateField
from actorgraph.program.typed.kinds import Kind, Unset
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.schema import Schema

from .guesses import Cell, Guesses, NoKind, Unknown, kind_for
from .reading import Reader
from .surroundings import Shared, Surroundings

_DECLARE_STATE = "Declare it in an attrs class, and pass that as @compiled(state=...)."
_DECLARE_MAIL = "Declare the type of its messages: @compiled(message=int), for example."


class _Body(NamedTuple):
    given: Arguments
    around: Surroundings
    combine: str | None  # that of the step whose messages it reads
    follows_unseen: list[Any]  # not empty if something before it may have set any state


def solve(
    turns: Sequence[Any], given: Sequence[Arguments | None], wanted: list[bool], schema: Schema
) -> list[tuple[Compiled | None, bool]]:
    """The whole declaration of each that is `wanted`, and whether its own was whole already."""
    guesses = Guesses(schema.ids is not IdKind.TEXT, schema.clock is not Clock.DATES)
    bodies = _laid_out(turns, given, guesses, schema)
    files: dict[str, list[str]] = {}
    for body in bodies.values():
        files |= body.given.source.lines()
    Reader(guesses, Definitions(files)).settle(
        [
            (body.given.source.function, _arguments_of(body.given), body.around)
            for body in bodies.values()
        ]
    )
    return [
        (_spec(bodies[k]), _needs_nothing(bodies[k].around)) if is_wanted else (None, False)
        for k, is_wanted in enumerate(wanted)
    ]


def _needs_nothing(around: Surroundings) -> bool:
    mail = (around.reads_mail, around.inbox), (around.sends_mail, around.outbox)
    has_open_mail = any(is_used and isinstance(box, Cell) for is_used, box in mail)
    return not (around.read or around.written or has_open_mail or around.is_opaque)


def _arguments_of(given: Arguments) -> tuple[str, ...]:
    return ("self",) * (given.source.owner is not None) + given.routine.arguments


def _laid_out(
    turns: Sequence[Any], given: Sequence[Arguments | None], guesses: Guesses, schema: Schema
) -> dict[int, _Body]:
    """Each body, with the cells that it shares with the others."""
    shared, mail, combine, bodies = Shared(), Cell(), None, {}
    before: list[Any] = []
    for k, (turn, arguments) in enumerate(zip(turns, given, strict=True)):
        spec, inbox, is_step = turn.routine and turn.routine.compiled, mail, turn.action in _STEPS
        if turn.action == "forget state":
            shared = attrs.evolve(shared, state=_Forgetting(shared.state, turn.keys))
        if turn.action == "forget mail" or (is_step and not _reads_its_own(turn, arguments)):
            mail = Cell()
        declared = {field.name: field.kind for field in (spec and spec.fields) or ()}
        for key, kind in declared.items():
            guesses.widen(shared.state[key], guesses.of_kind(kind, (k, key)))
        if spec and is_step:
            guesses.widen(mail, guesses.of_kind(spec.sends, k))
        if arguments is not None:
            keys = arguments.keys(schema)
            around = Surroundings(
                shared,
                (spec and spec.reads) or inbox,
                (spec and spec.sends) or mail,
                declared,
                fields=arguments.field_kinds(schema, keys),
                keys=keys,
                methods=arguments.source.methods,
                is_plain=spec is None,
            )
            bodies[k] = _Body(arguments, around, combine, before[:])
            before.append(around)
        elif turn.action == "unseen" or (turn.routine and not spec):
            before.append(Surroundings(shared, None, None, is_opaque=True))
        if is_step or turn.action == "forget mail":
            combine = spec and spec.combine
    return bodies


_STEPS = "once", "repeated"


def _reads_its_own(turn: Any, given: Arguments | None) -> bool:
    spec = turn.routine.compiled
    is_open = given is not None and not (spec and spec.reads)
    return turn.action == "repeated" and is_open and "message_queue" in given.source.names  # type: ignore[union-attr]


class _Forgetting(collections.defaultdict[str, Cell]):
    """The cells of state after some keys have been cleared, which may then have other types."""

    def __init__(self, before: dict[str, Cell], keys: tuple[str, ...]) -> None:
        super().__init__(Cell)
        self._before, self._keys = before, keys

    def __missing__(self, key: str) -> Cell:
        is_kept = self._keys and key not in self._keys
        return self._before[key] if is_kept else super().__missing__(key)


def _spec(body: _Body) -> Compiled:
    source, around = body.given.source, body.around
    spec, code = body.given.routine.compiled, source.function.__code__
    assert spec is not None

    def refusal(place: Any, reason: str) -> Exception:
        file, line = place or (code.co_filename, code.co_firstlineno)
        return cannot_compile(source.function, file, line, reason)

    def kind(guess: Any, what: str, place: Any, way: str) -> Kind:
        try:
            return kind_for(guess)
        except NoKind as error:
            (why,) = error.args
            reason = f"cannot find the type of {what}: {why.reason}. {way}"
            raise refusal(why.place or place, reason) from None

    for (key, other), place in around.twins.items():
        if {(key, False), (other, False)} & around.shared.changed:
            raise refusal(place, f"the state {key!r} is the same object as {other!r}, {KEPT_APART}")
    fields = spec.fields
    if fields is None:
        fields = tuple(
            StateField(key, Unset(kind(guess, f"the state {key!r}", place, _DECLARE_STATE)), None)
            for key, guess, place in _state_of(body)
        )
    reads, sends, combine = spec.reads, spec.sends, spec.combine
    if reads is None and around.reads_mail:
        reads = kind(around.inbox.guess, "its messages", around.reads_mail, _DECLARE_MAIL)  # type: ignore[union-attr]
        combine = body.combine
        if combine and around.inbox is around.outbox:
            reason = f"its first messages are combined by {combine!r}. Declare message and combine."
            raise refusal(around.reads_mail, reason)
    if sends is None and around.sends_mail:
        sends = kind(around.outbox.guess, "its messages", around.sends_mail, _DECLARE_MAIL)  # type: ignore[union-attr]
    changed = (
        change for change in around.shared.changed if change[0] in around.read | around.written
    )
    return Compiled(
        fields, reads, sends, combine, source.lines(), tuple(sorted(changed)), bool(spec.combine)
    )


def _state_of(body: _Body) -> list[tuple[str, Any, Any]]:
    """The keys that it uses as state."""
    around, found = body.around, []
    properties = {key.label: key.vertex for key in around.keys if key.on_vertices}
    follows_unseen = any(before.is_opaque for before in body.follows_unseen)
    # What is only read comes first: if it has no type, that is why the others have none.
    only_read = {key: place for key, place in around.read.items() if key not in around.written}
    for key, place in (only_read | around.written).items():
        guess = around.shared.state[key].guess
        if guess is None and key in properties and key not in around.written:
            if not (follows_unseen and properties[key]):
                continue
            guess = properties[key]
        elif guess is None and (follows_unseen or key not in around.written):
            guess = Unknown("no step that can be read gives it a value")
        found.append((key, guess, place))
    return found
