"""A function's code with everything that it refers to: what decides its machine code."""

from __future__ import annotations

import builtins
import dis
import enum
import functools
import hashlib
import inspect
import linecache
import secrets
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from actorgraph.temporal.kernels.internals.dispatchers import Extensions, is_closed, is_intrinsic

_LIBRARIES = ("numpy", "numba", "scipy", "heapq", "random", "math", "operator")  # numba knows these
_UNCHANGING = {*_LIBRARIES, *sys.stdlib_module_names} - {"__main__"}
_DATA = str, bytes, int, float, complex, np.generic, np.dtype
_PROCESS = secrets.token_hex(8)
MISSING: Any = object()

_extensions = Extensions("numba", "actorgraph", "abc")  # the last names templates made by a call


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


@functools.lru_cache(maxsize=1024)
def global_names(code: types.CodeType) -> list[str]:
    steps = (step for inner in codes_in(code) for step in dis.get_instructions(inner))
    return sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})


@functools.lru_cache(maxsize=1024)
def _read_code(code: types.CodeType) -> tuple[bytes, frozenset[str], frozenset[str]]:
    """A digest of the bytecode and its constants, the names in it, and its texts."""
    digest = hashlib.sha256()
    names: set[str] = set()
    strings: set[str] = set()

    def spelt(constant: Any) -> Any:
        if isinstance(constant, str):
            strings.add(constant)
        if isinstance(constant, tuple | frozenset):
            items = list(map(spelt, constant))
            return type(constant), items if isinstance(constant, tuple) else sorted(items, key=repr)
        return type(constant), None if isinstance(constant, types.CodeType) else constant

    for inner in codes_in(code):
        names.update(inner.co_names)
        shape = inner.co_argcount, inner.co_kwonlyargcount, inner.co_freevars, inner.co_varnames
        parts = (
            inner.co_code,
            inner.co_names,
            inner.co_exceptiontable,
            shape,
            spelt(inner.co_consts),
        )
        digest.update(ascii(parts).encode())
    return digest.digest(), frozenset(names), frozenset(strings)


def is_helper(value: Any) -> bool:
    return inspect.isfunction(value) and (value.__module__ or "").split(".")[0] not in _LIBRARIES


def contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return MISSING


def _package_of(value: Any) -> str:
    if isinstance(value, types.ModuleType):
        return value.__name__.partition(".")[0]
    if isinstance(value, np.ufunc):  # it names no module
        found = (sys.modules.get(name) for name in ("numpy", "scipy.special"))
        return "numpy" if any(getattr(m, value.__name__, None) is value for m in found) else ""
    owner = getattr(value, "__self__", None)  # as `random.random` has
    module = getattr(value, "__module__", None) or (owner is not None and type(owner).__module__)
    return module.partition(".")[0] if isinstance(module, str) else ""


def is_ours(value: Any) -> bool:
    return _package_of(value) == "actorgraph"


def is_library(value: Any) -> bool:
    """Whether it is a module, a class or a function that only a new version can change."""
    if isinstance(value, types.ModuleType):
        return _package_of(value) in _UNCHANGING
    name = getattr(value, "__name__", None)
    if not (callable(value) and isinstance(name, str) and _package_of(value) in _UNCHANGING):
        return False
    home = sys.modules.get(getattr(value, "__module__", None) or "")
    return home is None or getattr(home, name, None) is value or inspect.isbuiltin(value)


@functools.cache
def _file_digest(file: str) -> bytes:
    return hashlib.sha256(
        ascii(linecache.getlines(file) or build_mark(Path(file))).encode()
    ).digest()


def build_mark(path: Path) -> tuple[Any, ...]:
    """What stands for source that cannot be read: its archive, or else the executable."""
    holder = next((file for file in path.parents if file.is_file()), Path(sys.executable))
    return holder, holder.stat().st_size, holder.stat().st_mtime_ns


class CodeDigest:
    """Numba freezes globals and closure cells, so their values are part of the digest.

    It works from bytecode, so a function typed at a prompt compiles and is cached like any other.
    A value that it does not understand counts by its identity, so such a digest is not portable.
    """

    def __init__(self, function: Any) -> None:
        self.names: set[str] = set()
        self.strings: set[str] = set()
        self.files: set[str] = set()
        self.is_ours = True  # whether all of it is this package's own code
        self.is_portable = True
        self._values = 0  # how many numbers, texts and arrays it has met
        self._hash = hashlib.sha256()
        self._seen: set[int] = set()
        self._add_function(function)
        self.digest = self._hash.hexdigest()

    def _add(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="backslashreplace"))

    def _add_function(self, function: Any) -> None:
        self._add(function.__qualname__)
        if id(function) in self._seen:
            return
        self._seen.add(id(function))
        self.files.add(function.__code__.co_filename)
        self.is_ours &= (function.__module__ or "").startswith("actorgraph.")
        code, names, strings = _read_code(function.__code__)
        self._hash.update(code)
        self.strings |= strings
        self.names |= names
        if not self.is_ours and _extensions.has_attribute(names):
            self._add_stranger(_extensions)
        for name in global_names(function.__code__):
            if name in function.__globals__:
                self._add_value(function.__globals__[name], names)
            elif not self.is_ours and _extensions.has_function(vars(builtins).get(name)):
                self._add_stranger(vars(builtins)[name])
            else:
                self._add(None)
        for cell in function.__closure__ or ():
            self._add_value(contents(cell), names)
        self._add_value((function.__defaults__, *(function.__kwdefaults__ or {}).items()), names)

    def _add_stranger(self, value: Any) -> None:
        """The machine code that is made for it keeps it alive, so no other gets its id."""
        self.is_portable = False
        self._add(_PROCESS, id(value))

    def _add_value(self, value: Any, attributes: frozenset[str]) -> None:
        self._add(type(value).__qualname__)
        if isinstance(value, str):
            self.strings.add(value)
        if value is None or value is MISSING or value is Ellipsis:
            return
        if isinstance(value, (*_DATA, enum.Enum)):
            self._values += 1
            self._add(value, value.tobytes() if isinstance(value, np.generic) else None)
        elif isinstance(value, np.ndarray):
            self._values += 1
            self._add(value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, tuple | frozenset):
            self._add(len(value), getattr(value, "_fields", ()))
            for item in value if isinstance(value, tuple) else sorted(value, key=repr):
                self._add_value(item, attributes)
        elif not self.is_ours and _extensions.has_function(value):
            self._add_stranger(value)
        elif is_jitted(value):
            self._add_jitted(value)
        elif is_helper(value):
            self._add_function(value)
        elif is_intrinsic(value) and _package_of(value) in ("actorgraph", "numba"):
            self._add(value.__name__, _file_digest(value.__wrapped__.__code__.co_filename))
        elif isinstance(value, types.ModuleType | type):
            self._add_namespace(value, attributes)
        elif is_library(value):
            self._add(_package_of(value), value.__name__)
        elif isinstance(value, numba.types.Number | numba.types.Boolean):
            self._add(value)
        elif type(value).__name__ != "_tuplegetter":  # a named tuple's field
            self._add_stranger(value)

    def _add_jitted(self, dispatcher: Any) -> None:
        before, closed = self._values, is_closed(dispatcher)
        self._add(dispatcher.targetoptions, dispatcher.locals, closed and dispatcher.signatures)
        self._add_function(dispatcher.py_func)
        if closed and self._values > before:  # it has the values of an earlier time
            self._add_stranger(dispatcher)

    def _add_namespace(self, value: Any, attributes: frozenset[str]) -> None:
        self._add(value.__name__, getattr(value, "_fields", ()))
        if id(value) in self._seen:
            return
        self._seen.add(id(value))
        if not is_library(value):
            if isinstance(value, enum.EnumType):
                self._add(list(value))
            self._add_value(getattr(getattr(value, "__new__", None), "__defaults__", 0), attributes)
            if hasattr(value, "class_type"):  # a jitclass
                self._add_stranger(value)
            for name in sorted(attributes & vars(value).keys()):
                self._add_value(vars(value)[name], attributes)
        elif not self.is_ours:  # submodules are passed over, as they come and go with imports
            for member in map(vars(value).get, sorted(attributes & vars(value).keys())):
                if _extensions.has_function(member):
                    self._add_value(member, attributes)
        self._seen.discard(id(value))
