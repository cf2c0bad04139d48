"""Writes the types of `actorgraph.blocking` from the async signatures. `make stubs` runs it."""

import ast
import builtins
import functools
import inspect
import re
import subprocess
import sys
from pathlib import Path

from actorgraph import blocking

PATH = Path(blocking.__file__).with_suffix(".pyi")

HEAD = """# Written by `make stubs` from the async classes. Change those, and run it again.
# mypy: disable-error-code="override"

import pathlib
from typing import Any, TypeVar

from actorgraph.results import result as _result

T = TypeVar("T")
"""
SPECIAL = ["init", "enter", "exit", "iter", "next", "len", "getitem", "arrow_c_stream"]
BASES = {"Graph": "(View)", "Result": "(_result.Result)"}
ATTRIBUTES = {
    **dict.fromkeys(["name", "id", "url"], "str"),
    **dict.fromkeys(["cluster", "end", "pattern"], "Any"),
    **{"path": "pathlib.Path | None", "converged": "bool", "revision": "int"},
    "columns": "list[str]",
}


@functools.cache
def imports_of(module):
    """The statement that brings in each name which the module imports."""
    found = {}
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            line = f"import {ast.unparse(alias)}"
            if isinstance(node, ast.ImportFrom):
                package = module.__name__.rsplit(".", node.level)[0] + "." if node.level else ""
                line = f"from {package}{node.module} {line}"
            found[alias.asname or alias.name] = line
    return found


def declared(function, owner, imports):
    """Its definition, with no body and with what awaiting it gives as what it returns."""
    function = inspect.unwrap(function)
    module = inspect.getmodule(function)
    (node,) = ast.parse(inspect.cleandoc("\n" + inspect.getsource(function))).body
    gives = re.sub(r"^Coroutine\[Any, Any, (.*)\]$", r"\1", ast.unparse(node.returns))
    table = "SweepTable" if owner.startswith("Sweep") else "Table"
    gives = {"Q": owner.replace("Graph", "View"), "Table": table}.get(gives, gives)
    node.args.defaults = [_plain(default) for default in node.args.defaults]
    node.args.kw_defaults = [default and _plain(default) for default in node.args.kw_defaults]
    line = f"def {node.name}({ast.unparse(node.args)}) -> {gives}: ..."
    known = imports_of(module)
    for name in {n.id for n in ast.walk(ast.parse(line)) if isinstance(n, ast.Name)}:
        if name not in (*blocking.__all__, "T") and not hasattr(builtins, name):
            imports.add(known.get(name, f"from {module.__name__} import {name}"))
    return line


def _plain(default):
    return default if isinstance(default, ast.Constant) else ast.Constant(...)


def members(name, imports):
    twin = getattr(blocking, name)
    if name == "Result":
        for call in (twin.store, twin.top, twin.track):
            yield declared(call, name, imports)
        return
    for member in dir(twin):
        is_special = member.strip("_") in SPECIAL and inspect.isfunction(getattr(twin, member))
        if (member.startswith("_") and not is_special) or (
            name == "Graph" and hasattr(blocking.View, member)
        ):
            continue
        if inspect.isfunction(found := getattr(twin, member)):
            yield declared(found, name, imports)
        elif member in ATTRIBUTES:
            yield f"@property\n    def {member}(self) -> {ATTRIBUTES[member]}: ..."
        else:
            yield "@property\n    " + declared(getattr(twin._of, member).fget, name, imports)


def stub():
    imports, parts = set(), [f"__all__ = {blocking.__all__}"]
    for name in blocking.__all__:
        if inspect.isfunction(found := getattr(blocking, name)):
            parts.append(declared(found, name, imports))
        else:
            parts.append(f"class {name}{BASES.get(name, '')}:")
            parts += [f"    {member}" for member in members(name, imports)]
    head, variable = HEAD.split("\nT = ")
    return "\n".join([head, *sorted(imports), f"T = {variable}", *parts, ""])


if __name__ == "__main__":
    PATH.write_text(stub())
    for command in (["check", "--fix", "--select", "I,F"], ["format"]):
        subprocess.run([sys.executable, "-m", "ruff", *command, "-q", PATH], check=True)
