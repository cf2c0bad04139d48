"""The types of a function's arguments, spelt out for the key of its machine code."""

from __future__ import annotations

from typing import Any

from numba import types

_SAID_BY_NAME = (
    types.Number,
    types.Boolean,
    types.NoneType,
    types.UnicodeType,
    types.Bytes,
    types.NPDatetime,
    types.NPTimedelta,
    types.Record,
    types.CharSeq,
    types.UnicodeCharSeq,
    types.SliceType,
    types.DType,
    types.NumberClass,
    types.NumPyRandomGeneratorType,
    types.Omitted,
)


def spelt(kind: Any) -> str:
    """Raises LookupError for a type whose name does not decide the code, such as a function's."""
    if isinstance(kind, types.BaseNamedTuple):
        named = kind.instance_class
        return f"{named.__module__}.{named.__qualname__}{kind.fields}{spelt(tuple(kind))}"
    if isinstance(kind, tuple | types.BaseTuple):
        return f"({', '.join(map(spelt, kind))})"
    if isinstance(kind, types.EnumMember):
        return f"{kind.instance_class.__module__}.{list(kind.instance_class)}"
    if isinstance(kind, types.DictType):
        return f"dict{spelt((kind.key_type, kind.value_type))}"
    if isinstance(kind, types.Array | types.List | types.Set | types.ListType):
        return f"{kind!r} of {spelt(kind.dtype)}"
    if isinstance(kind, _SAID_BY_NAME):
        return repr(kind)
    raise LookupError(kind)
