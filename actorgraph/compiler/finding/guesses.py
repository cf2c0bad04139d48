"""What is known of a value while a program is read, and how two such guesses join."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import attrs

from actorgraph.program.typed.containers import Container, DictOf, ListOf, SetOf
from actorgraph.program.typed.kinds import (
    BOOL,
    DATE,
    DURATION,
    FLOAT,
    INT,
    REF,
    TIME,
    Kind,
    Many,
    Maybe,
    Product,
    Unset,
)
from actorgraph.program.typed.text import TEXT

# A guess is a scalar kind, text, an NDArray's kind, or one of the classes below. None is the
# guess about what has been given no value yet.
Guess: TypeAlias = Any

_PLAIN: dict[type, Kind] = {bool: BOOL, int: INT, float: FLOAT, str: TEXT}
_OF_STATE = "state", "inside", "holding"
_DEEPEST = 5  # containers and tuples inside each other


@attrs.frozen
class Unknown:
    reason: str = attrs.field(eq=False)
    place: tuple[str, int] | None = attrs.field(default=None, eq=False)


@attrs.frozen
class Known:
    """A constant, a global, or a function."""

    value: Any = attrs.field(eq=lambda v: (type(v), v) if type(v) in _PLAIN else id(v))


@attrs.frozen
class OrNone:
    inner: Guess


@attrs.frozen
class Parts:
    items: tuple[Guess, ...]


@attrs.frozen
class Handle:
    """A vertex, an edge, global state, one total of that, `self`, or a text field."""

    sort: str
    name: str = ""
    value: Guess = None  # of a text field, where it names no property


NONE = OrNone(None)


class Cell:
    """A guess that only ever widens."""

    def __init__(self) -> None:
        self.guess: Guess = None
        self.is_said = False  # by an annotation, which counts for more than what cannot be told


class Box:
    """All the lists, sets or dicts that flow into each other, and so must have one type."""

    def __init__(self, sort: str) -> None:
        self.sort, self.key, self.value = sort, Cell(), Cell()
        self.parent = self
        self.fallback: Guess = INT  # for its items, if it is never given any

    @property
    def root(self) -> Box:
        return self if self.parent is self else self.parent.root


class Held(NamedTuple):
    """`origins` are the places that it may have been made in, and the state that it may be."""

    box: Box
    origins: frozenset[Any] = frozenset()

    @property
    def sort(self) -> str:
        return self.box.root.sort


def present(guess: Guess) -> Guess:
    return guess.inner if isinstance(guess, OrNone) else guess


def or_none(guess: Guess) -> Guess:
    return guess if isinstance(guess, OrNone | Unknown) else OrNone(general(guess))


def general(guess: Guess) -> Guess:
    """Without what is known of a constant."""
    if isinstance(guess, Parts):
        return Parts(tuple(map(general, guess.items)))
    if isinstance(guess, Handle) and guess.value is not None:
        return guess.value
    if not isinstance(guess, Known):
        return guess
    return next((kind for sort, kind in _PLAIN.items() if isinstance(guess.value, sort)), guess)


def depth_of(guess: Guess) -> int:
    items = present(guess).items if isinstance(present(guess), Parts) else ()
    return max((1 + depth_of(item) for item in items), default=0)


class Guesses:
    """The boxes of one reading. `changes` counts how often a guess has widened."""

    def __init__(self, ids_are_ints: bool, times_are_ints: bool) -> None:
        self.as_ints = {BOOL, INT, *[REF] * ids_are_ints, *[TIME, DURATION] * times_are_ints}
        self.as_ints |= {DATE} if ids_are_ints and times_are_ints else set()
        self.changes, self.place = 0, ("", 0)
        self.boxes: dict[Any, Box] = {}

    def box(self, site: Any, sort: str, key: Guess = None, value: Guess = None) -> Held:
        box = self.boxes.setdefault((site, sort), Box(sort))
        self.widen(box.root.key, key)
        self.widen(box.root.value, value)
        return Held(box, frozenset({site}))

    def widen(self, cell: Cell, guess: Guess) -> None:
        if cell.is_said and isinstance(guess, Unknown):
            return
        joined = self.join(cell.guess, _without_origins(general(guess)))
        if not is_same(joined, cell.guess):
            cell.guess, self.changes = joined, self.changes + 1

    def join(self, a: Guess, b: Guess) -> Guess:
        if depth_of(b) > _DEEPEST:
            return Unknown("it nests without end", self.place)
        if a is None or b is None or a == b:
            return b if a is None else a
        if isinstance(a, Unknown) or isinstance(b, Unknown):
            return a if isinstance(a, Unknown) else b
        a, b = general(a), general(b)
        if isinstance(a, OrNone) or isinstance(b, OrNone):
            return or_none(self.join(present(a), present(b)))
        if isinstance(a, Parts) and isinstance(b, Parts) and len(a.items) == len(b.items):
            return Parts(tuple(map(self.join, a.items, b.items)))
        if isinstance(a, Held) and isinstance(b, Held) and a.sort == b.sort:
            self._merge(a.box.root, b.box.root)
            return Held(a.box.root, a.origins | b.origins)
        if a == b or {a, b} == {TIME, DATE}:
            return a if a == b else TIME
        if {a, b} <= self.as_ints | {FLOAT}:
            return FLOAT if FLOAT in (a, b) else INT
        both = f"it is given both {_described(a)} and {_described(b)}"
        grows = isinstance(a, Parts) and isinstance(b, Parts)
        return Unknown(both + ", and only a list can change its length" * grows, self.place)

    def _merge(self, a: Box, b: Box) -> None:
        if a is not b:
            b.parent, self.changes = a, self.changes + 1
            a.fallback = b.fallback if a.fallback == INT else a.fallback
            self.widen(a.key, b.key.guess)
            self.widen(a.root.value, b.value.guess)

    def of_kind(self, kind: Kind | None, site: Any) -> Guess:
        if isinstance(kind, Maybe):
            inner = self.of_kind(kind.inner, site)
            return inner if type(kind) is Unset else or_none(inner)
        if isinstance(kind, Product):
            return Parts(tuple(self.of_kind(item, (site, k)) for k, item in enumerate(kind.items)))
        if isinstance(kind, DictOf):
            return self.box(site, "dict", *self.of_kind(kind.item, (site,)).items)
        if isinstance(kind, Container) or (isinstance(kind, Many) and kind.as_list):
            sort = "set" if isinstance(kind, SetOf) else "list"
            return self.box(site, sort, self.of_kind(kind.item, (site,)))
        return kind


def is_same(a: Guess, b: Guess) -> bool:
    if isinstance(a, Held) and isinstance(b, Held):
        return a.box.root is b.box.root and a.origins == b.origins
    if isinstance(a, Parts) and isinstance(b, Parts):
        return len(a.items) == len(b.items) and all(map(is_same, a.items, b.items))
    if isinstance(a, OrNone) and isinstance(b, OrNone):
        return is_same(a.inner, b.inner)
    return bool(a == b)


def with_origins(guess: Guess, origins: frozenset[Any]) -> Guess:
    if isinstance(guess, Parts):
        return Parts(tuple(with_origins(item, origins) for item in guess.items))
    if isinstance(guess, OrNone):
        return OrNone(with_origins(guess.inner, origins))
    return Held(guess.box, origins) if isinstance(guess, Held) else guess


def item_in(guess: Guess, owner: Held) -> Guess:
    """An item of a container. It is inside the state that the container is, or is inside."""
    state = (origin[1] for origin in owner.origins if origin[0] in _OF_STATE)
    return with_origins(guess, frozenset(("inside", key) for key in state))


def holding(item: Guess) -> frozenset[Any]:
    """The origins that a new container gets from an item that belongs to state."""
    return frozenset(("holding", o[1]) for o in origins_of(item) if o[0] in _OF_STATE)


def _without_origins(guess: Guess) -> Guess:
    return with_origins(guess, frozenset())


def origins_of(guess: Guess) -> frozenset[Any]:
    guess = present(guess)
    if isinstance(guess, Parts):
        return frozenset().union(*map(origins_of, guess.items))
    return guess.origins if isinstance(guess, Held) else frozenset()


class NoKind(Exception):
    """Its argument is the `Unknown`."""


def kind_for(guess: Guess, depth: int = 0, fallback: Guess = INT) -> Kind:
    guess = general(fallback if guess is None else guess)
    if isinstance(guess, Kind):
        return guess
    if isinstance(guess, Unknown) or depth > _DEEPEST:
        raise NoKind(guess if isinstance(guess, Unknown) else Unknown("it nests without end"))
    if isinstance(guess, OrNone):
        return Maybe(kind_for(guess.inner, depth))
    if isinstance(guess, Parts) and guess.items:
        return Product(tuple(kind_for(item, depth + 1) for item in guess.items))
    if not isinstance(guess, Held):
        raise NoKind(Unknown(f"it is given {_described(guess)}"))
    box = guess.box.root
    key = kind_for(box.key.guess, depth + 1, box.fallback)
    try:
        if box.sort == "dict":
            return DictOf(Product((key, kind_for(box.value.guess, depth + 1))))
        return SetOf(key) if box.sort == "set" else ListOf(key)
    except TypeError as error:
        raise NoKind(Unknown(str(error))) from None


def _described(guess: Guess) -> str:
    if isinstance(guess, Held | Handle):
        return f"a {guess.sort}".replace("a edge", "an edge")
    if isinstance(guess, Parts):
        return f"a tuple of {len(guess.items)}"
    if isinstance(guess, Kind):
        return "an id" if guess == REF else str(guess)
    return "something that compiled code cannot hold"
