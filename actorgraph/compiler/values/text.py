"""Text in machine code, as `program/typed/text.py` lays it out.

Compiled code makes no new text, so the bytes always belong to something that outlives the call.
"""

from __future__ import annotations

from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, lower_cast, overload, overload_method

from actorgraph.compiler.layout import Layout
from actorgraph.program.typed.memory import WORD, load_byte, pointer
from actorgraph.program.typed.text import tag_of
from actorgraph.temporal.kernels.internals.lowering import Conversion, cgutils

from .structs import struct_of


@struct_of("data", "size", "tag")
class TextType(types.Hashable):
    def in_words(self) -> str:
        return "str"

    def can_convert_from(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.StringLiteral) else None


text_type = TextType("text")


@struct_of("data", "size", "tag")
class TextConstant(types.StringLiteral):
    """It can name state or a property, as numba's own constants do, and is text otherwise."""

    _literal_type_cache = text_type

    def __init__(self, value: str) -> None:
        super().__init__(value)
        self.name = f"text({value.encode(errors='replace').hex()})"

    def can_convert_to(self, typing: Any, other: Any) -> Any:
        return Conversion.promote if other == text_type else None


@struct_of("table")
class KeyType(types.Type):
    """A text field. `detail` is its place in the layout's keys."""

    def __init__(self, layout: Layout, detail: int) -> None:
        self.layout, self.detail = layout, detail
        self.as_value = types.Optional(text_type) if layout.keys[detail].optional else text_type
        super().__init__(f"Key[{layout.digest}, {detail}]")

    def in_words(self) -> str:
        return "str"

    def can_convert_to(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if other in (text_type, types.Optional(text_type)) else None

    def unify(self, typing: Any, other: Any) -> Any:
        return typing.unify_pairs(self.as_value, value_type(other))


def value_type(kind: Any) -> Any:
    """The type under which such a value is kept in a variable or a container."""
    if isinstance(kind, KeyType):
        return kind.as_value
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([value_type(item) for item in kind])
    return text_type if isinstance(kind, types.StringLiteral) else types.unliteral(kind)


def text_at(context: Any, builder: Any, address: Any, at: int, base: Any = None) -> Any:
    text = context.make_helper(builder, text_type)
    data, text.size, text.tag = (
        builder.load(pointer(builder, address, WORD(at + k))) for k in range(3)
    )
    text.data = data if base is None else builder.add(data, base)
    return text._getvalue()


@lower_cast(TextConstant, TextType)
def _same_text(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return value


@lower_cast(KeyType, types.Optional)
def _field_or_none(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    table = context.make_helper(builder, given, value).table
    words = builder.load(pointer(builder, table, WORD(given.layout.need("spelt", given.detail))))
    optional = context.make_helper(builder, wanted)
    optional.valid = cgutils.is_not_null(builder, builder.load(pointer(builder, words, WORD(0))))
    optional.data = text_at(context, builder, words, 1)
    return optional._getvalue()


@lower_cast(KeyType, TextType)
def _field_text(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    optional = types.Optional(text_type)
    return context.cast(builder, context.cast(builder, value, given, optional), optional, wanted)


@lower_cast(types.StringLiteral, TextType)
def _spelt_out(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    spelt = given.literal_value.encode(errors="surrogatepass")
    text = context.make_helper(builder, text_type)
    text.data = builder.ptrtoint(context.insert_const_bytes(builder.module, spelt + b"\0"), WORD)
    text.size, text.tag = WORD(len(spelt)), WORD(tag_of(spelt))
    return text._getvalue()


def text_constant(value: str, may_name: bool) -> Any:
    """A call without arguments that gives this text."""

    @intrinsic
    def constant(typing: Any) -> Any:
        kind = TextConstant(value)
        result = kind if may_name else text_type
        return result(), lambda context, builder, *_: _spelt_out(context, builder, kind, None, None)

    return constant


def order_of(a: Any, b: Any) -> int:
    """Below, at or above 0. UTF-8 is in the order of the code points, as Python's texts are."""
    for k in range(min(a._size, b._size)):
        difference = load_byte(a._data, k) - load_byte(b._data, k)
        if difference:
            return difference
    return a._size - b._size


@numba.njit
def _is_at(text: Any, part: Any, at: int) -> bool:
    if at < 0 or at + part._size > text._size:
        return False
    for k in range(part._size):  # noqa: SIM110
        if load_byte(text._data, at + k) != load_byte(part._data, k):
            return False
    return True


def has_part(text: Any, part: Any) -> bool:
    for at in range(text._size - part._size + 1):  # noqa: SIM110
        if _is_at(text, part, at):
            return True
    return False


@overload(len, strict=False)
def _length(text: Any) -> Any:
    def characters(text: Any) -> int:
        count = 0
        for k in range(text._size):
            count += load_byte(text._data, k) & 0xC0 != 0x80
        return count

    return characters if text == text_type else None


@overload_method(TextType, "startswith", strict=False)
def _starts_with(text: Any, part: Any) -> Any:
    return (lambda text, part: _is_at(text, part, 0)) if part == text_type else None


@overload_method(TextType, "endswith", strict=False)
def _ends_with(text: Any, part: Any) -> Any:
    if part != text_type:
        return None
    return lambda text, part: _is_at(text, part, text._size - part._size)
