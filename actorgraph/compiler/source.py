"""A compiled body's code, with the methods of `self` and the plain functions that it calls."""

from __future__ import annotations

import copy
import inspect
import linecache
import types
from typing import Any

from actorgraph.errors import CompileError
from actorgraph.program.routine import name_of
from actorgraph.temporal.kernels.compiling.digest import CodeDigest, is_helper
from actorgraph.temporal.kernels.compiling.snapshot import Snapshot


def cannot_compile(function: Any, file: str, line: int, reason: str) -> CompileError:
    code = linecache.getline(file, line).strip()
    return CompileError(
        f"{file}, line {line}: cannot compile {name_of(function)}: {reason}"
        + (f"\n    {code}" if code else "")
        + "\nChange that line, or remove @compiled to run it as Python."
    )


class Source(CodeDigest):
    def __init__(self, function: Any) -> None:
        self.owner = function.__self__ if inspect.ismethod(function) else None
        self.function: types.FunctionType = getattr(function, "__func__", function)
        self.methods: dict[str, Any] = {}
        self.files_at_hand: dict[str, list[str]] = {}
        super().__init__(self.function)
        while self.owner is not None and (found := self._new_methods()):
            self.methods |= found
            for method in found.values():
                self._add_function(getattr(method, "__func__", method))
        self.digest = self._hash.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        """All that compiling needs. The fields of `self` are read at run time, so it stays here."""
        names = "function", "methods", "digest", "is_ours", "files_at_hand"
        kept = {name: getattr(self, name) for name in names}
        return kept | {"owner": None if self.owner is None else object()}

    def _new_methods(self) -> dict[str, Any]:
        names = sorted(self.names - self.methods.keys())
        members = {k: v for cls in type(self.owner).__mro__[-2::-1] for k, v in vars(cls).items()}
        found = {name: members[name] for name in names if name in members}
        return {name: m for name, m in found.items() if is_helper(m) or type(m) is staticmethod}

    def lines(self) -> dict[str, list[str]]:
        """Of the files that it is written in, as far as they can be read."""
        read = {file: linecache.getlines(file) for file in self.files - self.files_at_hand.keys()}
        return self.files_at_hand | {file: lines for file, lines in read.items() if lines}

    def as_it_is_now(self) -> Source:
        """A copy that nothing can change, whose digest is that of the values that it has."""
        if self.is_ours:
            return self
        bound = self.function if self.owner is None else types.MethodType(self.function, self.owner)
        now, snapshot = copy.copy(self), Snapshot(self.names)
        now.digest, now.function = Source(bound).digest, snapshot.function(self.function)
        for name, method in (methods := dict(self.methods)).items():
            taken = snapshot.function(getattr(method, "__func__", method))
            methods[name] = staticmethod(taken) if type(method) is staticmethod else taken
        now.methods, now.files_at_hand = methods, self.lines()
        return now
