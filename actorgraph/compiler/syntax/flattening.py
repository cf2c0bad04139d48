"""Comprehensions, generator expressions and `key` functions, written out as loops.

numba has no generators. Making a list of one instead would run it to its end, where `any` stops at
the first that is true.
"""

from __future__ import annotations

import ast
import contextlib
from collections.abc import Iterator
from typing import Any

from actorgraph.compiler.source import cannot_compile

from .hoisting import MADE, Hoisting

SORT_BY = f"{MADE}sort_by"  # sorts a list by a list of keys

_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_USE_ALL = {"list", "set", "frozenset", "dict", "sorted", "tuple"}
_METHODS_THAT_USE_ALL = {"extend", "update", "union", "difference", "difference_update", "fsum"}


class _Renaming(ast.NodeTransformer):
    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.copy_location(ast.Name(self._names.get(node.id, node.id), node.ctx), node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.arg = self._names.get(node.arg, node.arg)
        return node


class _Truth(ast.NodeTransformer):
    """From Python 3.13, `not not x` is one instruction, which numba takes to leave x as it is."""

    def visit_UnaryOp(self, node: Any) -> ast.AST:
        self.generic_visit(node)
        inner = node.operand
        if type(node.op) is ast.Not and type(getattr(inner, "op", None)) is ast.Not:
            chosen = ast.IfExp(inner.operand, ast.Constant(True), ast.Constant(False))
            return ast.copy_location(chosen, node)
        return node


def flattened(definition: ast.FunctionDef, function: Any) -> ast.FunctionDef:
    """Each list, set and dict that is left is given its `site`, which a copy keeps."""
    flattening = _Flattening(function)
    flattening.statements(definition.body)
    _Truth().visit(definition)
    for number, node in enumerate(ast.walk(definition)):
        if isinstance(node, ast.List | ast.Dict) and isinstance(
            getattr(node, "ctx", ast.Load()), ast.Load
        ):
            node.site = id(definition), number  # type: ignore[union-attr]
        elif flattening.builtin(node) in ("set", "dict", "list") and not _arguments(node):
            node.site = id(definition), number  # type: ignore[attr-defined]
    return ast.fix_missing_locations(definition)


def _arguments(call: Any) -> list[Any]:
    return [*call.args, *call.keywords]


def _keyword(call: ast.Call, name: str) -> ast.expr | None:
    given = next((word.value for word in call.keywords if word.arg == name), None)
    return None if name == "key" and isinstance(given, ast.Constant) else given


class _Flattening(Hoisting):
    def __init__(self, function: Any) -> None:
        super().__init__()
        code, self._function = function.__code__, function
        self._shadowed = {*code.co_varnames, *code.co_cellvars, *code.co_freevars}

    def builtin(self, node: Any) -> str | None:
        """The name of the one that it calls."""
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            return None
        name = node.func.id
        return None if name in self._shadowed or name in self._function.__globals__ else name

    def statements(self, block: list[ast.stmt]) -> None:
        given = list(block)
        with self.inside(block) if given else contextlib.nullcontext():
            for statement in given:
                self.place = statement
                self._statement(statement)

    def _statement(self, node: Any) -> None:
        if isinstance(node, ast.While) and self.has_loop(node.test):
            return self._while(node)
        if isinstance(node, ast.AugAssign) and self.has_loop(node):
            return self._augmented(node)
        if isinstance(node, ast.For) and self._is_simple_generator(node.iter):
            return self._for(node)
        if isinstance(node, ast.If | ast.Assert):
            node.test = self.test(node.test)
        for field in ("value", "iter", "exc"):
            if hasattr(node, field):
                setattr(node, field, self.value(getattr(node, field)))
        if isinstance(node, ast.Assign) and any(map(self.has_loop, node.targets)):
            held = self.named(node.value)
            for target in node.targets:
                self.emit("x = value", x=self.value(target), value=held)
            return None
        if isinstance(node, ast.Delete):
            for target in node.targets:
                self.emit("del x", x=self.value(target))
            return None
        self.block.append(node)
        for holder in (node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())):
            for field in ("body", "orelse", "finalbody"):
                self.statements(getattr(holder, field, []))
        return None

    def _while(self, node: ast.While) -> None:
        has_ended = self.named(ast.Constant(False))
        with self.inside(self.emit("while True: pass").body):
            test = self.test(node.test)
            self.emit("if not test:\n x = True\n break", test=test, x=has_ended)
            self.statements(node.body)
            self.block += node.body
        if node.orelse:
            self.statements(node.orelse)
            self.emit("if x: pass", x=has_ended).body = node.orelse

    def _augmented(self, node: Any) -> None:
        target = node.target
        if isinstance(target, ast.Subscript):
            owner, index = self.value(target.value), target.slice
            target.value = owner if isinstance(owner, ast.Name) else self.named(owner)
            if not isinstance(index, ast.Constant | ast.Slice):
                target.slice = self.named(self.value(index))
        read = type(target)(**{**dict(ast.iter_fields(target)), "ctx": ast.Load()})
        held = self.named(ast.copy_location(read, target))
        node.target, node.value = ast.Name(held.id, ast.Store()), self.value(node.value)
        self.block.append(node)
        self.emit("x = value", x=target, value=held)

    def _is_simple_generator(self, node: ast.expr) -> bool:
        return isinstance(node, ast.GeneratorExp) and len(node.generators) == 1

    def _for(self, node: Any) -> None:
        outer = self.block
        with self._each(node.iter) as item:
            self.emit("x = value", x=node.target, value=self.value(item))
            self.statements(node.body)
            self.block += node.body
        self.statements(node.orelse)
        outer[-1].orelse = node.orelse  # type: ignore[attr-defined]

    def is_loop(self, node: ast.AST) -> bool:
        if isinstance(node, ast.List):
            has_star = any(isinstance(part, ast.Starred) for part in node.elts)
            return has_star and isinstance(node.ctx, ast.Load)
        if isinstance(node, ast.Dict):
            return bool(node.keys)
        if isinstance(node, ast.Call):
            return self._consumer(node) is not None
        return isinstance(
            node, _COMPREHENSIONS | ast.Set | ast.NamedExpr
        )  # numba mistypes the last

    def _consumer(self, call: ast.Call) -> Any:
        name, method = self.builtin(call), getattr(call.func, "attr", None)
        has_generator = bool(call.args) and isinstance(call.args[0], ast.GeneratorExp)
        if name in ("min", "max") and (has_generator or _keyword(call, "key")):
            return self._extreme
        if (name == "sorted" or method == "sort") and _keyword(call, "key"):
            return self._sorted
        if not has_generator:
            return None
        if name in ("any", "all", "next", "sum"):
            return self._sum if name == "sum" else self._search
        if name in _USE_ALL:
            return self._of_a_list
        if method not in _METHODS_THAT_USE_ALL:
            return None
        # `xs.extend(x for x in ys if x not in xs)` sees each item that it has added.
        return self._one_by_one if method in ("extend", "update") else self._of_a_list

    def loop(self, node: Any) -> ast.expr:
        if isinstance(node, ast.Call):
            return self._consumer(node)(node)
        if isinstance(node, ast.NamedExpr):
            self.emit("x = value", x=node.target, value=self.value(node.value))
            return ast.copy_location(ast.Name(node.target.id, ast.Load()), node)
        if isinstance(node, ast.GeneratorExp):
            file = self._function.__code__.co_filename
            reason = (
                "a generator can go only to a `for`, or straight to a function such as sum, any "
                "or sorted. To make a list of it, write it in square brackets."
            )
            raise cannot_compile(self._function, file, node.lineno, reason)
        is_dict = isinstance(node, ast.Dict | ast.DictComp)
        is_set = isinstance(node, ast.Set | ast.SetComp)
        made = self.fresh()
        self.emit(f"x = {'{}' if is_dict else 'set()' if is_set else '[]'}", x=made)
        if isinstance(node, ast.Dict):
            for key, value in zip(node.keys, node.values, strict=True):
                self._put(made, key, value)
        elif isinstance(node, ast.DictComp):
            pair = ast.GeneratorExp(ast.Tuple([node.key, node.value], ast.Load()), node.generators)
            with self._each(pair) as item:
                self._put(made, *item.elts)
        elif isinstance(node, ast.List | ast.Set):
            for part in node.elts:
                self._add(made, part, is_set)
        else:
            with self._each(node) as item:
                self._add(made, item, is_set)
        return made

    def _add(self, made: ast.Name, item: ast.expr, is_set: bool) -> None:
        if isinstance(item, ast.Starred):
            given, item = self.value(item.value), self.fresh()
            with self.inside(self.emit("for x in given: pass", x=item, given=given).body):
                return self._add(made, item, is_set)
        self.emit(f"x.{'add' if is_set else 'append'}(item)", x=made, item=self.value(item))
        return None

    def _put(self, made: ast.Name, key: ast.expr | None, value: ast.expr) -> None:
        if key is None:
            self.emit("x.update(more)", x=made, more=self.value(value))
        else:
            key = self.named(self.value(key))
            self.emit("x[key] = value", x=made, key=key, value=self.value(value))

    @contextlib.contextmanager
    def _each(self, node: Any, done: ast.Name | None = None) -> Iterator[Any]:
        """Gives the expression for an item, inside its loops. They end once `done` is true."""
        if not isinstance(node, ast.ListComp | ast.SetComp | ast.GeneratorExp):
            given, item = self.value(node), self.fresh()
            with self.inside(self.emit("for x in given: pass", x=item, given=given).body):
                yield item
            return
        bound = (part for clause in node.generators for part in ast.walk(clause.target))
        renaming = _Renaming({n.id: self.fresh(n.id).id for n in bound if isinstance(n, ast.Name)})
        with contextlib.ExitStack() as nesting:
            for depth, clause in enumerate(node.generators):
                given = self.value(renaming.visit(clause.iter) if depth else clause.iter)
                loop = self.emit("for x in given: pass", given=given)
                loop.target = renaming.visit(clause.target)
                if depth and done:
                    self.emit("if x: break", x=done)
                nesting.enter_context(self.inside(loop.body))
                for condition in clause.ifs:
                    test = self.test(renaming.visit(condition))
                    nesting.enter_context(self.inside(self.emit("if test: pass", test=test).body))
            yield renaming.visit(node.elt)

    def _search(self, call: Any) -> ast.expr:
        name, result, done = call.func.id, self.fresh(), self.named(ast.Constant(False))
        if len(call.args) > 1:
            self.emit("x = default", x=result, default=self.value(call.args[1]))
        with self._each(call.args[0], done) as item:
            if name == "next":
                self.emit("x = item", x=result, item=self.value(item))
            test = ast.Constant(True) if name == "next" else self.test(item)
            self.emit(f"if {'not' * (name == 'all')} test:\n x = True\n break", test=test, x=done)
        if name == "next" and len(call.args) == 1:
            self.emit("if not x: raise StopIteration", x=done)
        return {"next": result, "any": done}.get(name) or self._negated(done)

    def _sum(self, call: ast.Call) -> ast.expr:
        start = _keyword(call, "start") or [*call.args, ast.Constant(0)][1]
        total = self.named(self.value(start))
        with self._each(call.args[0]) as item:
            self.emit("x = x + item", x=total, item=self.value(item))
        return total

    def _of_a_list(self, call: Any) -> ast.expr:
        name, given = self.builtin(call), call.args[0]
        made = (ast.SetComp if name == "set" else ast.ListComp)(given.elt, given.generators)
        call.args[0] = ast.copy_location(made, given)
        return self.value(made if name in ("list", "set") else call)

    def _one_by_one(self, call: Any) -> ast.expr:
        owner = self.named(self.value(call.func.value))
        with self._each(call.args[0]) as item:
            template = "x.append(item)" if call.func.attr == "extend" else "x.update((item,))"
            self.emit(template, x=owner, item=self.value(item))
        return ast.Constant(None)

    def _key_of(self, key: Any, item: ast.Name) -> ast.expr:
        if isinstance(key, ast.Lambda) and len(key.args.args) == 1:
            return self.value(_Renaming({key.args.args[0].arg: item.id}).visit(key.body))
        return ast.copy_location(ast.Call(key, [item], []), key)

    def _extreme(self, call: Any) -> ast.expr:
        key, default = _keyword(call, "key"), _keyword(call, "default")
        given = call.args[0] if len(call.args) == 1 else ast.List(call.args, ast.Load())
        given = given if isinstance(given, ast.GeneratorExp) else self.named(self.value(given))
        names = {"best": self.fresh(), "most": self.fresh(), "has": self.named(ast.Constant(False))}
        default = default and self.named(self.value(default))
        with self._each(given) as item:
            item = self.named(self.value(item))
            rank = self.named(self._key_of(key, item)) if key else item
            is_better = f"rank {'>' if call.func.id == 'max' else '<'} most"
            update = "\n best = item\n most = rank\n has = True\n"
            self.emit(
                f"if not has:{update}elif {is_better}:{update}", item=item, rank=rank, **names
            )
        empty = f"raise ValueError('{call.func.id}() of an empty sequence')"
        self.emit(f"if not has: {'best = default' if default else empty}", default=default, **names)
        return names["best"]

    def _sorted(self, call: Any) -> ast.expr:
        if is_method := isinstance(call.func, ast.Attribute):
            items = self.named(self.value(call.func.value))
        else:
            self.emit("x = []", x=(items := self.fresh()))
            with self._each(call.args[0]) as item:
                self._add(items, item, False)
        reverse = self.named(self.value(_keyword(call, "reverse") or ast.Constant(False)))
        self.emit("x = []", x=(keys := self.fresh()))
        with self._each(items) as item:
            self._add(keys, self._key_of(_keyword(call, "key"), item), False)
        self.emit(f"{SORT_BY}(items, keys, not not back)", items=items, keys=keys, back=reverse)
        return ast.Constant(None) if is_method else items
