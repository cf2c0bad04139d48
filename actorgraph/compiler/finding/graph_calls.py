"""What the calls on a vertex, an edge, global state and `self` give, and what they store."""

from __future__ import annotations

from typing import Any

from actorgraph.program.typed.containers import Container, holds
from actorgraph.program.typed.kinds import BOOL, FLOAT, INT, REF, TIME, Kind, Many, Maybe, Product
from actorgraph.program.typed.text import TEXT

from .guesses import (
    NONE,
    Cell,
    Guess,
    Guesses,
    Handle,
    Held,
    Known,
    Parts,
    general,
    or_none,
    origins_of,
    present,
    with_origins,
)
from .operators import CANNOT_TELL
from .surroundings import Surroundings

VERTEX, EDGE, STATE, SELF = map(Handle, ("vertex", "edge", "global state", "self"))

_ATTRIBUTES = {
    **dict.fromkeys(("id", "src", "dst"), REF),
    **dict.fromkeys(("degree", "in_degree", "out_degree", "superstep", "vertex_count"), INT),
    "name": TEXT,
    "type": or_none(TEXT),
    "time": TIME,
}
_LISTS = {
    **dict.fromkeys(("neighbours", "in_neighbours", "out_neighbours"), REF),
    **dict.fromkeys(("in_edges", "out_edges", "explode"), EDGE),
    **dict.fromkeys(("history", "deletions"), TIME),
}
SENDING = {"send", "message_vertex"} | {f"message_{w}_neighbours" for w in ("in", "out", "all")}
_FIRST_VALUES = {"new_sum": INT, "new_product": INT, "new_all": BOOL, "new_any": BOOL}


class GraphCalls:
    """`variables` are those of the body. They also say which objects its state now is."""

    def __init__(self, guesses: Guesses, around: Surroundings) -> None:
        self._guesses, self._around = guesses, around

    def attribute(self, owner: Handle, name: str, site: Any) -> Guess:
        around = self._around
        if owner == SELF:
            if name in around.fields:
                return self._guesses.of_kind(around.fields[name], site)
            key = next((key for key in around.keys if key.is_field and key.label == name), None)
            if key is None:
                return CANNOT_TELL
            return Handle("field", name, or_none(TEXT) if key.optional else TEXT)
        if owner.sort == "total" and name == "value":
            if owner.name in around.totals:
                return self._guesses.of_kind(around.totals[owner.name], site) or CANNOT_TELL
            return around.shared.totals[owner.name].guess
        return _ATTRIBUTES.get(name, CANNOT_TELL)

    def as_value(self, guess: Guess) -> Guess:
        """A text field, where it names no property."""
        return general(guess) if isinstance(guess, Handle) else guess

    def _key(self, name: Guess) -> Any:
        is_field = isinstance(name, Handle)
        wanted = name.name if is_field else getattr(name, "value", None), is_field
        return next((k for k in self._around.keys if (k.label, k.is_field) == wanted), None)

    def _property(self, owner: Handle, name: Guess) -> Guess:
        key = self._key(name)
        return (key and (key.vertex if owner == VERTEX else key.edge)) or CANNOT_TELL

    def read_state(self, name: Guess, site: Any, variables: dict[Any, Any], as_item: bool) -> Guess:
        around, key = self._around, getattr(name, "value", None)
        if not isinstance(key, str):
            return CANNOT_TELL
        if key in around.declared:
            return self._guesses.of_kind(around.declared[key], site)
        around.read.setdefault(key, self._guesses.place)
        origins = variables.get(("state", key), frozenset({("state", key)}))
        guess = with_origins(around.shared.state[key].guess, origins)
        if as_item and (known := self._key(name)) and known.on_vertices and known.vertex:
            return self._guesses.join(guess, or_none(known.vertex))
        return guess

    def write_state(self, name: Guess, value: Guess, site: Any, variables: dict[Any, Any]) -> None:
        around, key = self._around, getattr(name, "value", None)
        if not isinstance(key, str):
            around.is_opaque = True
        elif key in around.declared:
            self._give(around.declared[key], value, site)
        else:
            around.written.setdefault(key, self._guesses.place)
            self._give(around.shared.state[key], value, site)
            variables["state", key] = origins_of(value)

    def _give(self, taker: Cell | Kind | None, value: Guess, site: Any) -> None:
        if isinstance(taker, Cell):
            self._guesses.widen(taker, value)
        elif taker is not None:
            self._lend_type(taker, general(value), site)

    def _lend_type(self, kind: Kind, value: Guess, site: Any) -> None:
        """A list that is to be kept has the type of what keeps it, also if it stays empty."""
        kind, value = kind.inner if isinstance(kind, Maybe) else kind, present(value)
        if isinstance(kind, Maybe):
            self._lend_type(kind, value, site)
        elif isinstance(value, Parts) and isinstance(kind, Product):
            for k, pair in enumerate(zip(kind.items, value.items, strict=False)):
                self._lend_type(*pair, (site, k))
        elif isinstance(value, Held) and holds(kind, Container):
            self._guesses.join(value, self._guesses.of_kind(kind, site))
        elif isinstance(value, Held) and isinstance(kind, Many):
            value.box.root.fallback = self._guesses.of_kind(kind.item, site)

    def add_to_total(self, name: str, value: Guess) -> None:
        self._guesses.widen(self._around.shared.totals[name], present(value))

    def call(
        self, owner: Handle, name: str, args: list[Guess], site: Any, variables: dict[Any, Any]
    ) -> Guess:
        around, guesses = self._around, self._guesses
        last = self.as_value(args[-1]) if args else None
        if name in _LISTS:
            return guesses.box(site, "list", _LISTS[name])
        if name in ("random", "weight", "min_weight"):
            return FLOAT
        if name == "message_queue":
            around.reads_mail = around.reads_mail or guesses.place
            is_open = isinstance(around.inbox, Cell)
            message = around.inbox.guess if is_open else guesses.of_kind(around.inbox, (site,))  # type: ignore[union-attr, arg-type]
            return guesses.box(site, "list", message)
        if name in SENDING:
            around.sends_mail = around.sends_mail or guesses.place
            self._give(around.outbox, last, site)
        elif name == "set_state" and len(args) == 2:
            self.write_state(args[0], last, site, variables)
        elif name.startswith("new_") and args and isinstance(args[0], Known):
            is_given = len(args) > 1 and name != "new_histogram"
            first = self.as_value(args[1]) if is_given else _FIRST_VALUES.get(name)
            self.add_to_total(args[0].value, first)
        elif name != "vote_to_halt":
            return self._look_up(owner, name, args, last, site, variables) if args else CANNOT_TELL
        return NONE

    def _look_up(
        self, owner: Handle, name: str, args: list[Guess], last: Guess, site: Any, variables: Any
    ) -> Guess:
        guesses, key = self._guesses, getattr(args[0], "value", None)
        if name.startswith("get_state"):
            if name != "get_state" and key not in self._around.declared and last != NONE:
                guesses.widen(self._around.shared.state[str(key)], last)
            state = self.read_state(args[0], site, variables, False)
            if name == "get_state" or state is CANNOT_TELL:
                return state
            return guesses.join(present(state), last)
        if (stored := self._property(owner, args[0])) is CANNOT_TELL:
            return stored
        if name == "get_property_or_else":
            is_absent = self._key(args[0]).absent[owner != VERTEX]
            return last if is_absent else guesses.join(stored, last)
        if name == "property_history":
            return guesses.box(site, "list", Parts((TIME, stored)))
        return or_none(stored) if name == "get_property" else CANNOT_TELL
