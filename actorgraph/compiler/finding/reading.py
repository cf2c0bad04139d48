"""Reading a function from its first statement to its last, with a guess for each variable."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
import logging
from typing import Any, TypeAlias

from actorgraph.compiler.syntax.definitions import Definitions
from actorgraph.errors import CompileError
from actorgraph.program.routine import name_of
from actorgraph.program.typed.annotations import kind_of
from actorgraph.program.typed.kinds import Kind

from .expressions import Expressions, Inner
from .graph_calls import EDGE, SELF, STATE, VERTEX
from .guesses import NONE, Guess, Guesses, Handle, Held, Known, Parts, Unknown, is_same, present
from .operators import CANNOT_TELL
from .surroundings import Surroundings

Variables: TypeAlias = dict[Any, Any] | None  # None where nothing gets to

_GIVEN = {"vertex": VERTEX, "source": VERTEX, "edge": EDGE, "state": STATE, "self": SELF}
_MOST_TURNS, _MOST_CALLS = 12, 8  # of a loop, and inside each other
_MOST_READINGS = 40

_log = logging.getLogger("actorgraph")


class Reader:
    """It reads bodies again and again, until their guesses widen no more."""

    def __init__(self, guesses: Guesses, definitions: Definitions) -> None:
        self.guesses, self.definitions = guesses, definitions
        self.made: dict[Any, dict[int, Held]] = {}  # by the site in the source, for each call
        self.has_failed = False

    def settle(self, bodies: list[tuple[Any, tuple[str, ...], Surroundings]]) -> None:
        """Each is a function, the names of its role's arguments, and what is around it."""
        for _ in range(_MOST_READINGS):
            before = self.guesses.changes
            for number, (function, arguments, around) in enumerate(bodies):
                try:
                    self._read(function, arguments, around, (number,))
                except CompileError:
                    raise
                except Exception:  # Python has more forms than are known here
                    _log.debug("cannot read %s", name_of(function), exc_info=True)
                    around.is_opaque = self.has_failed = True
            if before == self.guesses.changes:
                return
        self.has_failed = True

    def _read(self, function: Any, arguments: Any, around: Surroundings, path: Any) -> None:
        is_settled = isinstance(around.inbox, Kind)
        value = self.guesses.of_kind(around.inbox, path) if is_settled else None  # type: ignore[arg-type]
        call = _Call(self, around, function, path)
        call.follow(function, [_GIVEN.get(name, value) for name in arguments], {}, path)
        call.note_twins()


class _Call(Expressions):
    def __init__(self, reader: Reader, around: Surroundings, function: Any, path: Any) -> None:
        super().__init__(reader.guesses, around, function, path)
        self._reader, self._is_reached = reader, True
        self._result: Guess = None
        self._at_end: Variables = None
        self._exits: list[dict[type, Variables]] = []  # of each loop: by `break` and `continue`

    def made(self, node: Any, held: Held) -> None:
        self._reader.made.setdefault(getattr(node, "site", None), {})[id(held.box)] = held

    def note_twins(self) -> None:
        """State that the body has left as one object under two keys."""
        now = {key: frozenset({("state", key)}) for key in self.around.read}
        now |= {key[1]: origins for key, origins in self.variables.items() if type(key) is tuple}
        for key in self.around.written:
            for other, origins in now.items():
                shared = now.get(key, frozenset()) & origins
                if other != key and any(
                    origin[0] not in ("inside", "holding") for origin in shared
                ):
                    self.around.twins.setdefault((key, other), self.around.written[key])

    def follow(self, callee: Any, args: list[Guess], named: dict[str, Guess], site: Any) -> Guess:
        is_inner = isinstance(callee, Inner)
        function = self.function if is_inner else callee
        try:
            tree: Any = callee.node if is_inner else self._reader.definitions.flat(callee)
        except CompileError:
            if not self.around.is_plain:
                raise
            tree = None
        if tree is None or len(self.path) > _MOST_CALLS or tree.args.vararg or tree.args.kwarg:
            return self.lost([*args, *named.values()], name_of(function))
        call, place = (
            _Call(self._reader, self.around, function, (*self.path, site)),
            self.guesses.place,
        )
        call.variables = {k: v for k, v in self.variables.items() if is_inner or type(k) is tuple}
        if not is_inner:
            parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
            given = (p for p in parameters if p.default is not p.empty)
            call.variables |= {p.name: self.known(p.default) for p in given}
        names = (arg.arg for arg in (*tree.args.posonlyargs, *tree.args.args))
        call.variables |= dict(zip(names, args, strict=False)) | named
        is_lambda = isinstance(tree, ast.Lambda)
        call.block([ast.copy_location(ast.Return(tree.body), tree)] if is_lambda else tree.body)
        if call._is_reached:
            call._Return(ast.Return(None))
        self.variables |= {k: v for k, v in (call._at_end or {}).items() if type(k) is tuple}
        self.guesses.place = place
        return call._result

    def _now(self) -> Variables:
        return dict(self.variables) if self._is_reached else None

    def _go_on_from(self, *ways: Variables) -> None:
        joined = functools.reduce(self._joined, ways, None)
        self.variables, self._is_reached = dict(joined or {}), joined is not None

    def _joined(self, a: Variables, b: Variables) -> Variables:
        if a is None or b is None:
            return b if a is None else a
        joined = {}
        for name in a | b:
            if type(name) is tuple:  # the origins of state, which is itself unless it was set
                joined[name] = a.get(name, frozenset({name})) | b.get(name, frozenset({name}))
            else:
                joined[name] = self.guesses.join(a.get(name), b.get(name))
        return joined

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            if self._is_reached:
                self.guesses.place = self.function.__code__.co_filename, statement.lineno
                getattr(self, f"_{type(statement).__name__}", self._other)(statement)

    def _other(self, node: Any) -> None:
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.expr):
                self.guess(child)
        self.block(getattr(node, "body", []))

    def assign(self, target: Any, guess: Guess) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = guess
        elif isinstance(target, ast.Tuple | ast.List):
            parts = getattr(present(guess), "items", ()) if type(present(guess)) is Parts else ()
            is_alike = len(parts) == len(target.elts)
            given = parts if is_alike else itertools.repeat(self.item(guess, target))
            for part, item in zip(target.elts, given, strict=False):
                self.assign(part, item)
        elif isinstance(target, ast.Starred):
            self.assign(target.value, self.guesses.box(self.site(target), "list", guess))
        elif isinstance(target, ast.Subscript):
            self._set_item(target, guess)

    def _set_item(self, target: ast.Subscript, guess: Guess) -> None:
        owner, index = present(self.guess(target.value)), self.guess(target.slice)
        self.changes(owner)
        if owner == VERTEX:
            self.graph.write_state(index, guess, self.site(target), self.variables)
        elif isinstance(owner, Held) and owner.sort == "dict":
            self.guesses.widen(owner.box.root.key, index)
            self.guesses.widen(owner.box.root.value, guess)
        elif isinstance(owner, Held):
            is_several = isinstance(target.slice, ast.Slice) and isinstance(guess, Held)
            self.guesses.widen(
                owner.box.root.key, self.item(guess, target) if is_several else guess
            )

    def _Assign(self, node: ast.Assign) -> None:
        guess = (
            self.key(node.value) if type(node.targets[0]) is ast.Name else self.guess(node.value)
        )
        for target in node.targets:
            self.assign(target, guess)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is None:
            return
        guess = self.guess(node.value)
        try:
            kind = kind_of(eval(ast.unparse(node.annotation), self.function.__globals__))
        except (TypeError, NameError, AttributeError):
            return self.assign(node.target, guess)
        said = self.guesses.of_kind(kind, self.site(node))
        if isinstance(guess, Held) and isinstance(said, Held) and guess.sort == said.sort:
            self.guesses.join(said, guess)
            said.box.root.key.is_said = said.box.root.value.is_said = True
        self.assign(node.target, said if guess is None or type(guess) is Unknown else guess)

    def _AugAssign(self, node: ast.AugAssign) -> None:
        before, given = present(self.guess(node.target)), self.guess(node.value)
        if isinstance(before, Handle) and before.sort == "total":
            return self.graph.add_to_total(before.name, given)
        if not isinstance(before, Held):
            return self.assign(node.target, self.binary(node, before, given))
        self.changes(before)
        if isinstance(node.op, ast.Add | ast.BitOr | ast.BitXor) and isinstance(
            given, Held | Parts
        ):
            self.guesses.widen(before.box.root.key, self.item(given, node.value))
        return self.assign(node.target, before)

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Subscript):
                self.changes(self.guess(target.value))

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        self.variables[node.name] = Inner(node)

    def _Return(self, node: ast.Return) -> None:
        self._result = self.guesses.join(self._result, self.key(node.value) if node.value else NONE)
        self._at_end, self._is_reached = self._joined(self._at_end, self._now()), False

    def _Raise(self, node: ast.Raise) -> None:
        self._is_reached = False

    def _Break(self, node: ast.stmt) -> None:
        exits = self._exits[-1]
        exits[type(node)], self._is_reached = self._joined(exits[type(node)], self._now()), False

    _Continue = _Break

    def _If(self, node: ast.If) -> None:
        self.guess(node.test)
        before, ends = self._now(), []
        for block, holds in ((node.body, True), (node.orelse, False)):
            self._go_on_from(before)
            self.narrow(node.test, holds)
            self.block(block)
            ends.append(self._now())
        self._go_on_from(*ends)

    def _For(self, node: Any) -> None:
        is_for = isinstance(node, ast.For)
        values = self.guess(node.iter) if is_for else None
        self._exits.append({ast.Break: None, ast.Continue: None})
        for _ in range(_MOST_TURNS):
            before = dict(self.variables)
            if is_for:
                self.assign(node.target, self.item(values, node.iter))
            else:
                is_endless = self.guess(node.test) == Known(True)
                self.narrow(node.test, True)
            self.block(node.body)
            self._go_on_from(before, self._now(), self._exits[-1][ast.Continue])
            if all(is_same(guess, before.get(name)) for name, guess in self.variables.items()):
                break
        broken = self._exits.pop()[ast.Break]
        self._is_reached = is_for or not is_endless
        self.block(node.orelse)
        self._go_on_from(self._now(), broken)

    _While = _For

    def _Try(self, node: ast.Try) -> None:
        before = self._now()
        self.block(node.body + node.orelse)
        ends = [self._now()]
        for handler in node.handlers:
            self._go_on_from(before, ends[0])
            self.block(handler.body)
            ends.append(self._now())
        self._go_on_from(*ends)
        self.block(node.finalbody)

    def _Match(self, node: ast.Match) -> None:
        self.guess(node.subject)
        ends = [before := self._now()]
        for case in node.cases:
            self._go_on_from(before)
            for part in ast.walk(case.pattern):
                if name := getattr(part, "name", None):
                    self.variables[name] = self.told(CANNOT_TELL, node.subject)
            self.block(case.body)
            ends.append(self._now())
        self._go_on_from(*ends)
