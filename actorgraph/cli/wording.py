"""The engine's messages, for someone who types flags rather than Python."""

from __future__ import annotations

import re
import shlex
import traceback
from pathlib import Path

from actorgraph.errors import Error, InputError
from actorgraph.readers.options import EdgeOptions, VertexOptions

_FLAGS = EdgeOptions.__optional_keys__ | {"mode", "zone"}
_ARGUMENTS = "|".join(sorted(_FLAGS | VertexOptions.__optional_keys__))
_QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
# Quoted text is matched so as to be passed over: it is the user's own.
_TOKEN = re.compile(
    rf"(?<![\w=]){_QUOTED}"
    rf"|(?:(?<=[ (])|^(?=zone=))(?P<name>{_ARGUMENTS})="
    rf"(?P<value>{_QUOTED}|\[[^]]*\]|\.\.\.|<\w+>|-?\w+)(?![\w/])"
    rf"|(?<![^ (])(?P<bare>{'|'.join(name for name in _FLAGS if '_' in name)})(?= )"
)
_SWITCHES = {
    ("time", "None"): "--no-time",
    ("header", "True"): "--header",
    ("header", "False"): "--no-header",
}
_PHRASES = {
    "a datetime, a date or ISO text": "a date",
    "an int, or ISO text": "a date",
    "a timedelta, or text such as": "one such as",
    "Pass an int": "Pass a whole number",
    "or use the graph itself": "or leave out the flags that choose a time",
    "the view with window(start, end) first": "the range with --start and --end",
    "memory_limit is": "--memory-limit is",
    "partitions is from": "--partitions is from",
    "mode='async' needs an iterate with barrier_free=True, and this job has none": (
        "--mode async needs an algorithm that can run without barriers, and this one cannot"
    ),
}
_PACKAGE = Path(__file__).parents[1]


def explained(error: Error) -> str:
    message = in_flags(str(error)) if isinstance(error, InputError) else str(error) + _place(error)
    return "\n".join(map(printable, message.split("\n")))


def in_flags(message: str) -> str:
    for python, plain in _PHRASES.items():
        message = message.replace(python, plain)
    return _TOKEN.sub(_as_flag, message)


def without_arguments(message: str) -> str:
    """Drop the sentences whose way out is an argument."""
    first, *others = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join([first, *(s for s in others if not re.search(rf"\b({_ARGUMENTS})=", s))])


def printable(text: str) -> str:
    """With escapes in place of whatever a terminal would obey or hide."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _as_flag(token: re.Match[str]) -> str:
    name, value = token["name"] or token["bare"], token["value"]
    if name not in _FLAGS:
        return token[0]
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return flag
    if "..." in value or value.startswith("<"):
        return f"{flag} ..."
    if value.startswith(("'", '"')):
        text = re.sub(r"""\\([\\'"])""", r"\1", value[1:-1])
        if re.fullmatch(r"[\w-]+", text):
            value = text
        elif re.search(r"""[$`!\\'"]""", text):  # a shell would act on these in double quotes
            value = shlex.quote(text)
    return _SWITCHES.get((name, token["value"]), f"{flag} {value}")


def _place(error: Error) -> str:
    """In place of a traceback: the last line of the user's own code that the cause went through."""
    cause = error.__cause__
    for frame in reversed(traceback.extract_tb(cause.__traceback__) if cause else []):
        path = Path(frame.filename)
        ours = path.is_relative_to(_PACKAGE) or "site-packages" in path.parts
        if not ours and path.is_file():
            place = f"{path.name}, line {frame.lineno}"
            return "" if place in str(error) else f"\n  {place}: {frame.line}"
    return ""
