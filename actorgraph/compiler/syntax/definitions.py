"""Finding the definition of a function in its file."""

from __future__ import annotations
import __future__

import ast
import copy
import dis
import functools
import linecache
import types
from collections.abc import Iterator
from typing import Any

from actorgraph.temporal.kernels.compiling.digest import codes_in

from .flattening import flattened


class Definitions:
    """`files` has lines that take the place of those on the disk."""

    def __init__(self, files: dict[str, list[str]]) -> None:
        self._files = files
        self._flat: dict[Any, ast.FunctionDef | None] = {}

    def of(self, function: Any) -> ast.FunctionDef | None:
        """A tree of the caller's own. None unless the source is at hand and gives this code."""
        code = function.__code__
        own = self._files.get(code.co_filename) or linecache.getlines(code.co_filename)
        # A function that has been sent to another process may have lost the name of its file.
        texts = map("".join, [own] if own else self._files.values())
        return copy.deepcopy(next(filter(None, (_definition(code, text) for text in texts)), None))

    def flat(self, function: Any) -> ast.FunctionDef | None:
        """The same tree each time, with loops in the place of comprehensions and generators."""
        if function not in self._flat:
            tree = self.of(function)
            self._flat[function] = tree and flattened(tree, function)
        return self._flat[function]


def compiled_as(
    code: types.CodeType, definition: ast.FunctionDef, imports: tuple[ast.stmt, ...] = ()
) -> types.CodeType:
    """The definition's code, in the file of `code` and with its closure variables."""
    outer: Any = ast.parse(f"def outer({', '.join(code.co_freevars)}): pass").body[0]
    outer.body = [copy.copy(definition)]
    outer.body[0].name = "<defined>"  # so that its own name still means the global
    module = ast.fix_missing_locations(ast.Module([*imports, outer], []))
    flags = code.co_flags & __future__.annotations.compiler_flag
    codes = codes_in(compile(module, code.co_filename, "exec", flags, True))
    made = next(inner for inner in codes if inner.co_name == "<defined>")
    return made.replace(co_name=code.co_name, co_qualname=code.co_qualname)


@functools.lru_cache(maxsize=16)
def _parsed(text: str) -> ast.Module | None:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return None


@functools.lru_cache(maxsize=256)
def _definition(code: types.CodeType, text: str) -> ast.FunctionDef | None:
    if (module := _parsed(text)) is None:
        return None
    for candidate in _candidates(module, code):
        # A call of `module.function` has other bytecode where the file imports that module.
        for imports in (tuple(_imports(module)), ()):
            try:
                if _shape(compiled_as(code, candidate, imports)) == _shape(code):
                    return candidate
            except SyntaxError:
                continue
    return None


def _imports(node: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            if getattr(child, "module", "") != "__future__":
                yield child
        elif isinstance(child, ast.If | ast.Try | ast.ExceptHandler | ast.With):
            yield from _imports(child)


def _candidates(module: ast.Module, code: types.CodeType) -> Iterator[ast.FunctionDef]:
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            first, body = min([node.lineno, *(n.lineno for n in node.decorator_list)]), node.body
        elif isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
            first, body = node.lineno, [ast.copy_location(ast.Return(node.body), node.body)]
        else:
            continue
        if first == code.co_firstlineno:
            bare: Any = ast.parse("def bare(): pass").body[0]
            bare.args, bare.body = _without_extras(node.args), body
            yield ast.copy_location(bare, node)


def _without_extras(args: ast.arguments) -> ast.arguments:
    """Defaults and annotations are evaluated outside the function, so its code has none."""
    args = copy.deepcopy(args)
    args.defaults, args.kw_defaults = [], [None] * len(args.kwonlyargs)
    for node in ast.walk(args):
        if isinstance(node, ast.arg):
            node.annotation = None
    return args


def _shape(code: types.CodeType) -> list[object]:
    """What it does, without its name, its docstring, or the places of its constants."""

    def operand(value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return _shape(value)
        return value if isinstance(value, frozenset) else repr(value)

    return [(step.opname, operand(step.argval)) for step in dis.get_instructions(code)]
