"""What Python's own functions, `math`, NumPy and the methods of containers give."""

from __future__ import annotations

import functools
import heapq
import math
from typing import Any

import numpy as np

from actorgraph.program.typed.kinds import BOOL, FLOAT, INT, Many
from actorgraph.program.typed.text import TEXT

from .guesses import (
    NONE,
    Guess,
    Guesses,
    Held,
    Known,
    Parts,
    general,
    holding,
    item_in,
    or_none,
    present,
)
from .operators import CANNOT_TELL, array_of

_GIVE: dict[Any, Guess] = {
    **dict.fromkeys((len, int, ord, math.floor, math.ceil, math.trunc, math.gcd), INT),
    **dict.fromkeys((bool, any, all, isinstance, math.isnan, math.isinf, math.isfinite), BOOL),
    **dict.fromkeys((np.argmax, np.argmin, np.count_nonzero), INT),
    **dict.fromkeys((float, np.mean, np.std, np.var, np.median), FLOAT),
    **dict.fromkeys((str, repr), TEXT),
    math.frexp: Parts((FLOAT, INT)),
    math.modf: Parts((FLOAT, FLOAT)),
    print: NONE,
}
_OF_FLOATS = np.sqrt, np.exp, np.log, np.log2, np.log10, np.log1p, np.tanh, np.sin, np.cos
_ALIKE = np.sort, np.unique, np.copy, np.zeros_like, np.ones_like, np.empty_like, np.abs, abs
_ADDING = {"append": -1, "add": -1, "insert": -1}
_ADDING_ALL = {"extend", "update", "symmetric_difference_update"}
_REMOVING = {"remove", "discard", "clear", "sort", "reverse", "intersection_update"}
CHANGING = {*_ADDING, *_ADDING_ALL, *_REMOVING, "difference_update", "pop", "popitem", "setdefault"}


def item_of(guesses: Guesses, values: Guess) -> Guess:
    """What going through it gives."""
    values = present(values)
    if isinstance(values, Held):
        return item_in(values.box.root.key.guess, values)
    if isinstance(values, Parts):
        return functools.reduce(guesses.join, values.items, None)
    return values.item if isinstance(values, Many) else None if values is None else CANNOT_TELL


class Library:
    """For one call. `item` is `item_of`, with what cannot be told made a guess."""

    def __init__(self, guesses: Guesses, site: Any, item: Any) -> None:
        self._guesses, self._site, self._item = guesses, site, item

    def _new(self, sort: str, key: Guess, value: Guess = None) -> Held:
        """Its items may still be those of state."""
        made = self._guesses.box(self._site, sort, key, value)
        return Held(made.box, made.origins | holding(key) | holding(value))

    def _joined(self, given: list[Guess]) -> Guess:
        return functools.reduce(self._guesses.join, given, None)

    def _number(self, guess: Guess) -> Guess:
        guess = general(present(guess))
        return INT if guess in self._guesses.as_ints else guess

    def function(self, function: Any, args: list[Guess], named: dict[str, Guess]) -> Guess:
        first = present(args[0]) if args else None
        if function in _GIVE:
            return _GIVE[function]
        if getattr(function, "__module__", None) == "math":
            return FLOAT
        if function in (min, max):
            given = args if len(args) > 1 else [self._item(first)]
            return self._joined([*(general(present(x)) for x in given), named.get("default")])
        if function is sum:
            start = [*args, named.get("start", INT)][1]
            return self._joined([self._number(self._item(first)), self._number(start)])
        if function is round:
            return INT if len(args) + len(named) == 1 else self._number(first)
        if function in (pow, divmod):
            number = self._joined(list(map(self._number, args)))
            return number if function is pow else Parts((number, number))
        if function in (list, sorted, reversed, set, frozenset):
            item = self._item(first) if args else None
            return self._new("set" if function in (set, frozenset) else "list", item)
        if function is dict:
            return self._update(self._new("dict", None), first)
        if function in (range, enumerate, zip):
            items = [INT] * (function is not zip) + [self._item(x) for x in args]
            counted = Parts(tuple(items if function is zip else items[:2]))
            return self._new("list", INT if function is range else counted)
        if function in (heapq.heappush, heapq.heappop, heapq.heapify) and isinstance(first, Held):
            self._guesses.widen(first.box.root.key, args[1] if args[1:] else None)
            return self._item(first) if function is heapq.heappop else NONE
        return self._of_numpy(function, args, named)

    def _of_numpy(self, function: Any, args: list[Guess], named: dict[str, Guess]) -> Guess:
        first = general(present(args[0])) if args else CANNOT_TELL
        if isinstance(function, type) and issubclass(function, np.number | np.bool_):
            return getattr(array_of(function), "item", CANNOT_TELL)
        if first is None:
            return None
        if function in (np.zeros, np.ones, np.empty, np.full, np.array, np.asarray):
            place = 1 + (function is np.full)
            dtype = named.get("dtype", args[place] if args[place:] else None)
            is_given = function in (np.array, np.asarray)
            item = self._item(first) if is_given else args[1] if function is np.full else FLOAT
            is_flat = self._number(item if is_given else first) in (INT, FLOAT)
            if dtype is not None:
                return (
                    array_of(dtype.value) if isinstance(dtype, Known) and is_flat else CANNOT_TELL
                )
            item = BOOL if general(item) == BOOL else self._number(item)
            return item and (array_of(item.dtype) if is_flat else CANNOT_TELL)
        if function is np.arange:
            return array_of(float if FLOAT in map(general, args) else int)
        if function in _OF_FLOATS:
            return array_of(float) if isinstance(first, Many) else FLOAT
        if function in _ALIKE and len(args) == 1 and not named and not isinstance(first, Held):
            return self._number(first)
        if function in (np.sum, np.min, np.max, np.dot):
            return self._joined([self._number(self._item(x)) for x in args])
        if function in (np.minimum, np.maximum) and len(args) == 2 and args[0] == args[1]:
            return first
        return CANNOT_TELL

    def _update(self, table: Held, given: Guess) -> Held:
        pair = None if given is None else self._item(given)
        if isinstance(given, Held) and given.sort == "dict":
            pair = Parts((pair, given.box.root.value.guess))
        key, value = pair.items if isinstance(pair, Parts) and len(pair.items) == 2 else (pair,) * 2
        self._guesses.widen(table.box.root.key, key)
        self._guesses.widen(table.box.root.value, value)
        return table

    def method(self, owner: Guess, name: str, args: list[Guess]) -> Guess:
        if name in ("count", "index", "argmax", "argmin"):
            return INT
        if name in ("issubset", "issuperset", "isdisjoint", "startswith", "endswith", "any", "all"):
            return BOOL
        if isinstance(owner, Many):
            if name == "astype" and args and isinstance(args[0], Known):
                return array_of(args[0].value)
            numbers = dict.fromkeys(("sum", "min", "max", "prod"), self._number(owner.item))
            return (numbers | {"copy": owner, "mean": FLOAT, "std": FLOAT}).get(name, CANNOT_TELL)
        if not isinstance(owner, Held):
            return TEXT if general(owner) == TEXT and name != "split" else CANNOT_TELL
        return (self._of_dict if owner.sort == "dict" else self._of_items)(owner, name, args)

    def _of_items(self, owner: Held, name: str, args: list[Guess]) -> Guess:
        key = owner.box.root.key
        if name in _ADDING or name in _ADDING_ALL:
            for given in args[-1:] if name in _ADDING else map(self._item, args):
                self._guesses.widen(key, given)
        if name in ("copy", "difference", "union", "intersection", "symmetric_difference"):
            others = [] if name == "difference" else list(map(self._item, args))
            return self._new(owner.sort, self._joined([key.guess, *others]))
        return self._item(owner) if name == "pop" else NONE if name in CHANGING else CANNOT_TELL

    def _of_dict(self, owner: Held, name: str, args: list[Guess]) -> Guess:
        box, guesses = owner.box.root, self._guesses
        if name in ("get", "pop", "setdefault") and args:
            self.looked_up(owner, args[0], name == "setdefault")
            if args[1:] and args[1] != NONE:
                guesses.widen(box.value, args[1])
            value = item_in(box.value.guess, owner)
            return (
                or_none(value) if args[1:] == [NONE] or (name, len(args)) == ("get", 1) else value
            )
        key, value = box.key.guess, item_in(box.value.guess, owner)
        if name in ("keys", "values", "items"):
            item = {"keys": key, "values": value}.get(name, Parts((key, value)))
            return Held(self._new("set" if name == "keys" else "list", item).box, owner.origins)
        if name == "update" and args:
            self._update(owner, present(args[0]))
        gives = {
            "copy": lambda: self._new("dict", key, value),
            "popitem": lambda: Parts((key, value)),
        }
        return gives[name]() if name in gives else NONE if name in CHANGING else CANNOT_TELL

    def looked_up(self, owner: Held, key: Guess, is_added: bool = False) -> None:
        """A table that is never given a key has the type of those that are looked for."""
        if is_added:
            self._guesses.widen(owner.box.root.key, key)
        elif key is not None:
            owner.box.root.fallback = general(key)
