"""Saying why something cannot be compiled."""

from __future__ import annotations

from typing import Any

from numba import types

from actorgraph.temporal.kernels.internals.lowering import TypingError

OPEN, CLOSE = "<<actorgraph: ", ">>"

READ_ONLY = (
    "this list is read-only in compiled code. Make your own with list(...), and change that."
)

_WORDS: list[tuple[Any, str]] = [
    (types.Boolean, "bool"),
    (types.Integer, "int"),
    (types.Float, "float"),
    (types.Complex, "complex"),
    (types.NoneType, "None"),
    (types.UnicodeType, "newly made text"),
    (types.RangeType, "range"),
    (types.SliceType, "slice"),
    (types.EnumMember, "an enum"),
    (types.Callable | types.MakeFunctionLiteral, "a function"),
    (types.IteratorType, "an iterator"),
]


_SIGNS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%"}
_SIGNS |= {"pow": "**", "and_": "&", "and": "&", "or_": "|", "or": "|", "xor": "^", "neg": "-"}
_SIGNS |= {"lshift": "<<", "rshift": ">>", "invert": "~", "contains": "in", "matmul": "@"}
_SIGNS |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ACTIONS = {name: f"apply `{sign}` to" for name, sign in _SIGNS.items()} | {
    "getitem": "apply `[]` to",
    "setitem": "assign to an item, given",
    "delitem": "delete an item, given",
    "getiter": "go through",
    "exhaust_iter": "unpack",
}


def refusal(reason: str, place: Any = None) -> Exception:
    """A typing error whose reason can be found again inside numba's report."""
    return TypingError(f"{OPEN}{reason}{CLOSE}", place)


def no_such_call(function: Any, args: Any) -> Exception:
    name = getattr(function, "__name__", "")
    return refusal(cannot_apply(name, [in_words(arg) for arg in args]))


def cannot_apply(name: str, given: list[str]) -> str:
    if name in ("setitem", "delitem") and given[0].startswith("a read-only list"):
        return READ_ONLY
    action = _ACTIONS.get(name) or _ACTIONS.get(name.removeprefix("i")) or f"call {name}() with"
    return f"compiled code cannot {action} {' and '.join(given) or 'nothing'}."


def in_words(kind: Any) -> str:
    """One of numba's types as a Python programmer would write it."""
    if hasattr(kind, "in_words"):
        return kind.in_words()
    if isinstance(kind, types.Optional):
        return f"{in_words(kind.type)} | None"
    if isinstance(kind, types.BaseTuple):
        return f"tuple[{', '.join(map(in_words, kind))}]"
    if isinstance(kind, types.Array):
        return f"NDArray of {in_words(kind.dtype)}"
    if isinstance(kind, types.List | types.ListType | types.Set):
        name = "set" if isinstance(kind, types.Set) else "list"
        return f"{name}[{in_words(kind.dtype)}]" if kind.is_precise() else f"an empty {name}"
    if isinstance(kind, types.DictType):
        held = f"dict[{in_words(kind.key_type)}, {in_words(kind.value_type)}]"
        return held if kind.is_precise() else "an empty dict"
    if isinstance(kind, types.Module):
        return f"`{kind.pymod.__name__}`"
    if isinstance(kind, types.StringLiteral):
        return "str"
    if isinstance(kind, types.LiteralList | types.LiteralStrKeyDict):
        return "a list or a dict of mixed types"
    return next((word for sort, word in _WORDS if isinstance(kind, sort)), "a value")
