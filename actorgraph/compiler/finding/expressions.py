"""Guessing the value of an expression."""

from __future__ import annotations

import abc
import ast
import builtins
import functools
import types
from typing import Any, NamedTuple

import numpy as np

from actorgraph.compiler.syntax.flattening import SORT_BY
from actorgraph.program.typed.annotations import kind_of_value
from actorgraph.program.typed.kinds import BOOL, INT, Many
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.kernels.compiling.digest import contents, is_helper

from .graph_calls import SELF, STATE, VERTEX, GraphCalls
from .guesses import (
    NONE,
    Guess,
    Guesses,
    Handle,
    Held,
    Known,
    Parts,
    Unknown,
    general,
    holding,
    item_in,
    origins_of,
    present,
)
from .library import CHANGING, Library, item_of
from .operators import CANNOT_TELL, array_of, binary
from .surroundings import Surroundings


class Inner(NamedTuple):
    """A function that is defined inside another."""

    node: Any


class Expressions(abc.ABC):
    """For one call of one function. `path` tells its containers from those of other calls."""

    def __init__(self, guesses: Guesses, around: Surroundings, function: Any, path: Any) -> None:
        self.guesses, self.around, self.function, self.path = guesses, around, function, path
        self.graph = GraphCalls(guesses, around)
        self.variables: dict[Any, Any] = {}

    @abc.abstractmethod
    def follow(self, callee: Any, args: list[Guess], named: dict[str, Guess], site: Any) -> Guess:
        """Read a function that it calls."""

    @abc.abstractmethod
    def assign(self, target: Any, guess: Guess) -> None: ...

    @abc.abstractmethod
    def made(self, node: Any, held: Held) -> None:
        """Note the box of a list, a set or a dict that is written out."""

    def site(self, node: Any) -> Any:
        return self.path, id(node)

    def told(self, guess: Guess, node: Any) -> Guess:
        if guess is not CANNOT_TELL:
            return guess
        place = self.function.__code__.co_filename, node.lineno
        reason = f"the type of `{ast.unparse(node)}` is not known"
        return None if self.around.is_plain else Unknown(reason, place)

    def item(self, values: Guess, node: Any) -> Guess:
        return values if type(values) is Unknown else self.told(item_of(self.guesses, values), node)

    def changes(self, owner: Guess) -> None:
        state = (origin for origin in origins_of(owner) if origin[0] in ("state", "inside"))
        self.around.shared.changed.update((key, where == "inside") for where, key in state)

    def guess(self, node: Any) -> Guess:
        return self.graph.as_value(self.key(node))

    def key(self, node: Any) -> Guess:
        """A text field is kept as that, since it may name a property."""
        visit = getattr(self, f"_{type(node).__name__}", None)
        return self.told(visit(node) if visit else CANNOT_TELL, node)

    def known(self, value: Any) -> Guess:
        if isinstance(value, tuple):
            return Parts(tuple(map(self.known, value)))
        if isinstance(value, np.ndarray | np.generic):
            try:
                return kind_of_value(value)
            except TypeError:
                return Unknown("compiled code cannot hold such an array")
        return NONE if value is None else Known(value)

    def _Constant(self, node: ast.Constant) -> Guess:
        return self.known(node.value)

    def _Name(self, node: ast.Name) -> Guess:
        code, name = self.function.__code__, node.id
        if name in self.variables or name in (*code.co_varnames, *code.co_cellvars):
            return self.variables.get(name)
        if name in code.co_freevars:
            return self.known(contents(self.function.__closure__[code.co_freevars.index(name)]))
        scope = self.function.__globals__ if name in self.function.__globals__ else vars(builtins)
        return self.known(scope[name]) if name in scope else None

    def _Attribute(self, node: ast.Attribute) -> Guess:
        owner = present(self.guess(node.value))
        if isinstance(owner, Handle):
            return self.graph.attribute(owner, node.attr, self.site(node))
        if isinstance(owner, Known) and isinstance(owner.value, types.ModuleType | type):
            return self.known(getattr(owner.value, node.attr, None))
        if isinstance(owner, Many):
            return {"size": INT, "shape": Parts((INT,))}.get(node.attr, CANNOT_TELL)
        return owner if owner is None or isinstance(owner, Unknown) else CANNOT_TELL

    def _Tuple(self, node: ast.Tuple) -> Guess:
        items: list[Guess] = []
        for part in node.elts:
            given = self.guess(getattr(part, "value", part) if type(part) is ast.Starred else part)
            if type(part) is ast.Starred and not isinstance(given, Parts):
                return given and CANNOT_TELL
            items += given.items if type(part) is ast.Starred else [given]
        return Parts(tuple(items))

    def _List(self, node: ast.List) -> Guess:
        held = self.guesses.box(self.site(node), "list")
        for part in node.elts:
            self.guesses.widen(held.box.root.key, self.guess(part))
        self.made(node, held)
        return held

    def _Dict(self, node: ast.Dict) -> Guess:
        self.made(node, held := self.guesses.box(self.site(node), "dict"))
        return CANNOT_TELL if node.keys else held

    def _JoinedStr(self, node: ast.JoinedStr) -> Guess:
        return TEXT

    def _Lambda(self, node: ast.Lambda) -> Guess:
        return Inner(node)

    def _NamedExpr(self, node: ast.NamedExpr) -> Guess:
        self.assign(node.target, guess := self.guess(node.value))
        return guess

    def _BinOp(self, node: ast.BinOp) -> Guess:
        return self.binary(node, self.guess(node.left), self.guess(node.right))

    def binary(self, node: Any, a: Guess, b: Guess) -> Guess:
        unknown = next((x for x in (a, b) if isinstance(x, Unknown)), None)
        result = unknown or binary(self.guesses, node.op, a, b, self.site(node))
        return self.told(result, node)

    def _UnaryOp(self, node: ast.UnaryOp) -> Guess:
        operand = present(self.guess(node.operand))
        if isinstance(node.op, ast.USub) and type(getattr(operand, "value", None)) in (int, float):
            return Known(-operand.value)
        operand = general(operand)
        return (
            BOOL
            if type(node.op) is ast.Not
            else INT
            if operand in self.guesses.as_ints
            else operand
        )

    def _BoolOp(self, node: ast.BoolOp) -> Guess:
        *first, last = map(self.guess, node.values)
        given = map(present, first) if isinstance(node.op, ast.Or) else first
        return functools.reduce(self.guesses.join, given, last)

    def _IfExp(self, node: ast.IfExp) -> Guess:
        self.guess(node.test)
        arms = []
        for arm, holds in ((node.body, True), (node.orelse, False)):
            before = dict(self.variables)
            narrowed = self.narrow(node.test, holds)
            arms.append(self.guess(arm))
            self.variables.update({name: before[name] for name in narrowed})
        return self.guesses.join(*arms)

    def narrow(self, test: Any, holds: bool) -> list[str]:
        """Take None from the variables that the outcome of a test shows to have a value."""
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return self.narrow(test.operand, not holds)
        if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And) == holds:
            return [name for part in test.values for name in self.narrow(part, holds)]
        if isinstance(test, ast.Compare) and getattr(test.comparators[0], "value", 0) is None:
            test, holds = test.left, holds == isinstance(test.ops[0], ast.IsNot | ast.NotEq)
        name = getattr(test, "id", "")
        if not holds or name not in self.variables:
            return []
        self.variables[name] = present(self.variables[name])
        return [name]

    def _Compare(self, node: ast.Compare) -> Guess:
        given = [present(self.guess(part)) for part in (node.left, *node.comparators)]
        if isinstance(node.ops[0], ast.In | ast.NotIn):
            if isinstance(given[1], Held):
                self._library(node).looked_up(given[1], given[0])
            return BOOL
        lists = [guess.box.root for guess in given if isinstance(guess, Held)]
        for box in lists:  # as in `path == []`
            box.fallback = next((b.key.guess for b in lists if b.key.guess), box.fallback)
        is_of_arrays = any(isinstance(guess, Many) for guess in given) and NONE not in given
        return array_of(bool) if is_of_arrays and None not in given else BOOL

    def _Slice(self, node: ast.Slice) -> Guess:
        for part in filter(None, (node.lower, node.upper, node.step)):
            self.guess(part)
        return None

    def _Subscript(self, node: ast.Subscript) -> Guess:
        owner, index = present(self.guess(node.value)), self.key(node.slice)
        is_slice = isinstance(node.slice, ast.Slice)
        if owner == VERTEX:
            return self.graph.read_state(index, self.site(node), self.variables, True)
        if owner == STATE:
            return Handle("total", index.value) if isinstance(index, Known) else CANNOT_TELL
        if isinstance(owner, Held) and owner.sort == "dict":
            self._library(node).looked_up(owner, self.graph.as_value(index))
            return item_in(owner.box.root.value.guess, owner)
        if isinstance(owner, Held) and is_slice:
            part = self.guesses.box(self.site(node), "list", owner.box.root.key.guess)
            return Held(part.box, part.origins | holding(self.item(owner, node)))
        if isinstance(owner, Many) and (is_slice or isinstance(index, Many | Held)):
            return owner
        if isinstance(owner, Parts) and (is_slice or isinstance(index, Known)):
            try:
                picked = eval(f"items[{ast.unparse(node.slice)}]", {"items": owner.items})
            except (NameError, IndexError, TypeError):
                return CANNOT_TELL if is_slice else self.item(owner, node)
            return Parts(picked) if is_slice else picked
        return self.item(owner, node)

    def _library(self, node: Any) -> Library:
        return Library(self.guesses, self.site(node), lambda values: self.item(values, node))

    def _Call(self, node: ast.Call) -> Guess:
        method, site = node.func if isinstance(node.func, ast.Attribute) else None, self.site(node)
        owner = method and present(self.guess(method.value))
        args = [self.key(arg) for arg in node.args]
        named = {str(word.arg): self.key(word.value) for word in node.keywords}
        if method and owner == SELF and method.attr in self.around.methods:
            callee = self.around.methods[method.attr]
            if type(callee) is staticmethod:
                return self.follow(callee.__func__, args, named, site)
            return self.follow(callee, [SELF, *args], named, site)
        if method and isinstance(owner, Handle):
            return self.graph.call(
                owner, method.attr, [*args, *named.values()], site, self.variables
            )
        values = list(map(self.graph.as_value, args))
        if method and not (isinstance(owner, Known) and not isinstance(owner.value, str)):
            if method.attr in CHANGING:
                self.changes(owner)
            if owner is None or isinstance(owner, Unknown):
                return owner
            return self._library(node).method(owner, method.attr, values)
        if getattr(node.func, "id", None) == SORT_BY:
            self.changes(args[0])
            return NONE
        callee = self.guess(node.func)
        if isinstance(callee, Inner):
            return self.follow(callee, args, named, site)
        function = getattr(callee, "value", None)
        if is_helper(helper := getattr(function, "py_func", function)):
            return self.follow(helper, args, named, site)
        if not callable(function):
            return self.lost(args, ast.unparse(node.func))
        named = {name: self.graph.as_value(guess) for name, guess in named.items()}
        result = self._library(node).function(function, values, named)
        if hasattr(node, "site") and isinstance(result, Held):
            self.made(node, result)
        return self.lost(args, ast.unparse(node.func)) if result is CANNOT_TELL else result

    def lost(self, args: list[Guess], name: str) -> Guess:
        """They have gone to a function that cannot be read."""
        if any(isinstance(arg, Handle) and arg.sort in ("vertex", "edge") for arg in args):
            self.around.is_opaque = True
        for arg in args:
            if isinstance(arg, Held) and not self.around.is_plain:
                arg.box.root.fallback = Unknown(f"it is filled by `{name}`", self.guesses.place)
        return CANNOT_TELL
