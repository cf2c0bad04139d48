"""Equality, order, hashing and truth, as Python has them."""

from __future__ import annotations

import functools
import operator
from typing import Any

from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.list_view import AS_ARRAY_OR_LIST
from actorgraph.program.typed.memory import WORD, pointer
from actorgraph.temporal.kernels.internals.lowering import cgutils

from .declared import ListArray
from .instructions import FALSE, NUMBERS, TRUE, Emitter, Value
from .items import ItemsType
from .refusing import in_words, refusal
from .table_type import TableType
from .text import KeyType, order_of, text_type, value_type

LISTS = types.List | ItemsType
_NUMBA_COMPARES = types.EnumMember | types.UnicodeType | types.Complex | types.Set
_GOLDEN = WORD(0x9E3779B97F4A7C15 - 2**64)


def check_comparable(a: Any, b: Any, in_order: bool) -> None:
    """Python may call two things unequal whatever their values. Here an id is an int, and a tuple
    may have become a list, so that answer could be wrong."""
    if not in_order and _is_id_and_field(a, b):
        return
    a, b = (value_type(kind) for kind in (a, b))
    a, b = (kind.type if isinstance(kind, types.Optional) else kind for kind in (a, b))
    if not in_order and types.none in (a, b):
        return
    if isinstance(a, ListArray) or isinstance(b, ListArray):
        raise refusal(f"a comparison {AS_ARRAY_OR_LIST}")
    if (isinstance(a, NUMBERS) and isinstance(b, NUMBERS)) or a == b == text_type:
        return
    if isinstance(a, types.BaseTuple) and isinstance(b, types.BaseTuple):
        for pair in zip(a, b, strict=False):
            check_comparable(*pair, in_order)
    elif isinstance(a, LISTS) and isinstance(b, LISTS):
        check_comparable(a.dtype, b.dtype, in_order)
    elif isinstance(a, TableType) and isinstance(b, TableType) and a.is_like(b, in_order):
        check_comparable(a.key_type, b.key_type, False)
        if not a.is_set:
            check_comparable(a.value_type, b.value_type, False)
    elif not (a == b and isinstance(a, _NUMBA_COMPARES)):
        is_id = text_type in (a, b) and any(isinstance(kind, types.Integer) for kind in (a, b))
        way = "An id is not text here: use `name`, or a field of type VertexRef." * is_id
        raise refusal(
            f"cannot compare {in_words(a)} with {in_words(b)}. {way or 'Convert one of them.'}"
        )


def _is_id_and_field(a: Any, b: Any) -> bool:
    pairs = (a, b), (b, a)
    return any(isinstance(x, KeyType) and isinstance(y, types.Integer) for x, y in pairs)


class Comparer(Emitter):
    """For types that `check_comparable` has passed."""

    def equal(self, a: Value, b: Value) -> Any:
        builder = self.builder
        if _is_id_and_field(a.type, b.type):
            return self._is_named(*((b, a) if isinstance(a.type, KeyType) else (a, b)))
        a, b = self.plain(a), self.plain(b)
        if isinstance(b.type, types.Optional) and not isinstance(a.type, types.Optional):
            a, b = b, a
        if isinstance(a.type, types.Optional):
            is_there, inner = self.opened(a)
            none = Value(types.none, self.context.get_dummy_value())
            return self.choose(is_there, lambda: self.equal(inner, b), lambda: self.equal(none, b))
        if types.none in (a.type, b.type):
            return TRUE if a.type == b.type else FALSE
        if a.type == text_type:
            return self._same_text(a, b)
        if isinstance(a.type, types.BaseTuple):
            if len(a.type) != len(b.type):
                return FALSE
            pairs = map(self.equal, self.parts(a), self.parts(b))
            return functools.reduce(builder.and_, pairs, TRUE)
        if isinstance(a.type, LISTS):
            return self.run(_same_items, types.boolean, a, b)
        if isinstance(a.type, TableType):
            return self.run(_same_keys if a.type.is_set else _same_entries, types.boolean, a, b)
        return self.call(operator.eq, self._number(a), self._number(b)).code

    def _number(self, value: Value) -> Value:
        return self.cast(value, types.int64) if value.type == types.boolean else value

    def _is_named(self, vertex: Value, field: Value) -> Any:
        """Whether it is the ref of the text id that the field holds."""
        builder, cell = self.builder, field.type.layout.need("named", field.type.detail)
        is_id, ref = (
            builder.load(pointer(builder, self.members(field).table, WORD(cell + k)))
            for k in range(2)
        )
        is_same = builder.icmp_signed("==", ref, self.cast(vertex, types.int64).code)
        return builder.and_(cgutils.is_not_null(builder, is_id), is_same)

    def _same_text(self, a: Value, b: Value) -> Any:
        builder, tag = self.builder, self.members(a).tag
        is_alike = builder.icmp_signed("==", tag, self.members(b).tag)
        return self.choose(
            builder.and_(is_alike, cgutils.is_neg_int(builder, tag)),
            lambda: cgutils.is_null(builder, self.run(order_of, types.int64, a, b)),
            lambda: is_alike,
        )

    def less(self, a: Value, b: Value, or_equal: bool) -> Any:
        a, b = (self.plain(value) for value in (a, b))
        a, b = (
            self.cast(v, v.type.type) if isinstance(v.type, types.Optional) else v for v in (a, b)
        )
        if a.type == text_type:
            order = self.run(order_of, types.int64, a, b)
            return self.builder.icmp_signed("<=" if or_equal else "<", order, WORD(0))
        if isinstance(a.type, types.BaseTuple):
            return self._parts_less(self.parts(a), self.parts(b), or_equal)
        if isinstance(a.type, LISTS | TableType):
            function = _is_subset if isinstance(a.type, TableType) else _items_less
            flag = Value(types.boolean, TRUE if or_equal else FALSE)
            return self.run(function, types.boolean, a, b, flag)
        compare = operator.le if or_equal else operator.lt
        return self.call(compare, self._number(a), self._number(b)).code

    def _parts_less(self, a: list[Value], b: list[Value], or_equal: bool) -> Any:
        if not (a and b):
            return TRUE if len(a) < len(b) + or_equal else FALSE
        return self.choose(
            self.equal(a[0], b[0]),
            lambda: self._parts_less(a[1:], b[1:], or_equal),
            lambda: self.less(a[0], b[0], or_equal),
        )

    def hash(self, value: Value) -> Any:
        """Equal values have equal hashes, whatever their types. The high bits are the best."""
        return self.builder.mul(self._bits(self.plain(value)), _GOLDEN)

    def _bits(self, value: Value) -> Any:
        builder, kind = self.builder, value.type
        if isinstance(kind, types.Optional):
            is_there, inner = self.opened(value)
            return self.choose(is_there, lambda: self._bits(inner), lambda: WORD(0))
        if isinstance(kind, types.BaseTuple):
            bits = WORD(0)
            for part in self.parts(value):
                mixed = builder.mul(bits, _GOLDEN)
                bits = builder.add(
                    builder.xor(mixed, builder.lshr(mixed, WORD(29))), self._bits(part)
                )
            return bits
        if kind == text_type:
            return self.members(value).tag
        if isinstance(kind, types.Float):
            return self._float_bits(self.cast(value, types.float64))
        return WORD(0) if kind == types.none else self.cast(value, types.int64).code

    def _float_bits(self, number: Value) -> Any:
        """A whole one has those of the int that it equals."""
        builder, bits = self.builder, self.builder.bitcast(number.code, WORD)

        def if_whole() -> Any:
            whole = builder.fptosi(number.code, WORD)
            back = builder.sitofp(whole, number.code.type)
            return builder.select(builder.fcmp_ordered("==", back, number.code), whole, bits)

        fits = builder.fcmp_ordered("<", self.call(abs, number).code, number.code.type(2.0**63))
        return self.choose(fits, if_whole, lambda: bits)

    def truth(self, value: Value) -> Any:
        value = self.plain(value)
        if isinstance(value.type, types.Optional):
            is_there, inner = self.opened(value)
            return self.choose(is_there, lambda: self.truth(inner), lambda: FALSE)
        if value.type == text_type:
            return cgutils.is_not_null(self.builder, self.members(value).size)
        if isinstance(value.type, LISTS | ListArray | TableType | types.RangeType):
            return cgutils.is_not_null(self.builder, self.call(len, value).code)
        return FALSE if value.type == types.none else self.call(bool, value).code


def check_hashable(kind: Any) -> None:
    kind = value_type(kind)
    if isinstance(kind, types.Optional):
        check_hashable(kind.type)
    elif isinstance(kind, types.BaseTuple):
        for part in kind:
            check_hashable(part)
    elif not (isinstance(kind, NUMBERS) or kind in (text_type, types.none)):
        raise refusal(
            f"{in_words(kind)} cannot be in a set, or be the key of a dict. "
            "Use numbers, ids, text or tuples of these."
        )


def comparison(function: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """The signature and the emitter of one of the six operators."""
    check_comparable(a, b, function not in (operator.eq, operator.ne))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, pair = Comparer(context, builder), [Value(a, args[0]), Value(b, args[1])]
        if function in (operator.eq, operator.ne):
            is_equal = code.equal(*pair)
            return is_equal if function is operator.eq else builder.not_(is_equal)
        low, high = pair[::-1] if function in (operator.gt, operator.ge) else pair
        return code.less(low, high, function in (operator.le, operator.ge))

    return types.boolean(a, b), emit


@intrinsic
def equal(typing: Any, a: Any, b: Any) -> Any:
    return comparison(operator.eq, a, b)


@intrinsic
def less(typing: Any, a: Any, b: Any) -> Any:
    return comparison(operator.lt, a, b)


@intrinsic
def truth(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return Comparer(context, builder).truth(Value(value, args[0]))

    return types.boolean(value), emit


def _same_items(a: Any, b: Any) -> bool:
    if len(a) != len(b):
        return False
    for k in range(len(a)):  # noqa: SIM110
        if not equal(a[k], b[k]):
            return False
    return True


def _items_less(a: Any, b: Any, or_equal: bool) -> bool:
    for k in range(min(len(a), len(b))):
        if not equal(a[k], b[k]):
            return less(a[k], b[k])
    return len(a) < len(b) + or_equal


def _is_subset(a: Any, b: Any, or_equal: bool) -> bool:
    if len(a) >= len(b) + or_equal:
        return False
    for key in a:  # noqa: SIM110
        if key not in b:
            return False
    return True


def _same_keys(a: Any, b: Any) -> bool:
    if len(a) != len(b):
        return False
    for key in a:  # noqa: SIM110
        if key not in b:
            return False
    return True


def _same_entries(a: Any, b: Any) -> bool:
    if len(a) != len(b):
        return False
    for key in a:  # noqa: SIM110
        if key not in b or not equal(a[key], b[key]):
            return False
    return True
