"""Numba's report on a failed compilation, cut down to a place and a reason in Python's words."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from actorgraph.errors import CompileError
from actorgraph.temporal.kernels.internals.dispatchers import type_named

from .source import Source, cannot_compile
from .values.refusing import CLOSE, OPEN, cannot_apply, in_words

_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|(?:Raised from|at) (\S+) \((\d+)')
_SENT = "<dynamic-code>"  # the file of a function that cloudpickle has sent by value
_INVALID = (
    r"Invalid use of (?:.*?(\w+)'?\)? for .*|(\w+)) with "
    r"(?:\w+\(s\) of type\(s\): |parameters )\((.*)\)"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_NO_SOURCE = (
    "a generator expression, or a `key` that uses variables, needs the function's source, which "
    "is not at hand. Write a loop, or put the function in a file."
)


def compile_error(source: Source, error: Exception) -> CompileError:
    if isinstance(error, CompileError):
        return error
    report = _COLOUR.sub("", str(error))
    file, line = _place(source, report)
    if file == _SENT:
        file = next(iter(source.files_at_hand), file)
    return cannot_compile(source.function, file, line, _reason(report))


def _place(source: Source, report: str) -> tuple[str, int]:
    """The innermost place in the user's own files, which numba lists first."""
    files = {os.path.basename(file): file for file in source.files}
    for found in _PLACE.finditer(report, max(report.find(OPEN), 0)):
        name = os.path.basename(found[1] or found[3])
        if name in files:
            return files[name], int(found[2] or found[4])
    return source.function.__code__.co_filename, source.function.__code__.co_firstlineno


def _words(name: str) -> str:
    return in_words(
        type_named(name.strip().rpartition("=")[2] if _is_named(name) else name.strip())
    )


def _is_named(argument: str) -> bool:
    return bool(re.match(r"\s*\w+=", argument))


def _arguments(text: str) -> Iterator[str]:
    depth, first = 0, 0
    for at, sign in enumerate(f"{text},"):
        depth += (sign in "([") - (sign in ")]")
        if sign == "," and not depth and text[first:at].strip():
            yield _words(text[first:at])
            first = at + 1


def _variable(name: str) -> str:
    name = name.partition(".")[0]
    return f"`{name}`" if name.isidentifier() and not name.startswith("_made_") else "a value here"


def _reason(report: str) -> str:
    def found(pattern: str) -> re.Match[str] | None:
        return re.search(pattern, report)

    if ours := re.search(f"{OPEN}(.*?){CLOSE}", report, re.DOTALL):
        return ours[1]
    if match := found(r"[a-z][\w' ]+ must be a constant[\w ]*"):
        return f"{match[0]}."
    if match := found(r"Unknown attribute '(?:as_in_python_)?(\w+)' of type (.*)"):
        return f"{_words(match[2])} has no `{match[1]}` in compiled code."
    if match := found(r"Untyped global name '(\w+)'"):
        return (
            f"compiled code cannot use `{match[1]}`. A global may be a number, text, a tuple, an "
            "array or a function; put a list, a set or a dict in a field of the algorithm."
        )
    if match := found(r"name '(\w+)' is not defined"):
        return f"`{match[1]}` is not defined."
    if match := found(r"Cannot unify (.*) and (.*) for '([^']*)'"):
        both = f"{_words(match[1])} and {_words(match[2])}"
        return f"{_variable(match[3])} is given both {both}. Give it one type."
    if found(r"Can't unify return type"):
        return "it returns values of different types. Return one type."
    if match := found(r"Cannot infer the type of variable '([^']*)'"):
        return (
            f"cannot tell what {_variable(match[1])} will hold. Annotate it where it is made, as "
            "in `counts: dict[int, float] = {}`."
        )
    if match := found(r">>> (?!planned)(?:static_)?(\w+)\((.*)\)"):
        return cannot_apply(match[1], list(_arguments(match[2])))
    if match := found(_INVALID):
        return cannot_apply(match[1] or match[2], list(_arguments(match[3])))
    if found(r"yield in a closure|make_function|Cannot capture"):
        return _NO_SOURCE
    if match := found(r"unsupported opcode \((\w+)\)"):
        return f"compiled code cannot do this ({match[1]})."
    return "compiled code cannot do this."
