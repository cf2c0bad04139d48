"""The read-only list that compiled code gets for queues, neighbours, edges and histories."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, overload, register_model

from actorgraph.temporal.kernels.internals.lowering import (
    RefType,
    cgutils,
    iternext_impl,
    slice_length,
)

from .refusing import in_words
from .structs import struct_of


@struct_of("table", "a", "b", "first", "end")
class ItemsType(types.Sequence):
    """Its items are `item(table, a, b, k)` for k from `first` up to `end`; nothing is copied."""

    def __init__(self, dtype: Any, label: str, item: Callable[..., Any]) -> None:
        self.dtype, self.item = dtype, item
        super().__init__(f"Items[{label}, {dtype}]")

    def in_words(self) -> str:
        return f"a read-only list[{in_words(self.dtype)}]"

    @property
    def iterator_type(self) -> Any:
        return ItemsIterator(self)


class ItemsIterator(types.SimpleIteratorType):
    def __init__(self, items: ItemsType) -> None:
        self.items = items
        super().__init__(f"iter({items})", items.dtype)


@register_model(ItemsIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: ItemsIterator) -> None:
        members = [("items", kind.items), ("next", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


def _item(context: Any, builder: Any, kind: ItemsType, items: Any, place: Any) -> Any:
    signature = kind.dtype(*[types.int64] * 4)
    return context.compile_internal(
        builder, kind.item, signature, [items.table, items.a, items.b, place]
    )


@lower_builtin(len, ItemsType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    items = context.make_helper(builder, signature.args[0], args[0])
    return builder.sub(items.end, items.first)


@lower_builtin(operator.getitem, ItemsType, types.Integer)
def _by_index(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    items = context.make_helper(builder, signature.args[0], args[0])
    length = builder.sub(items.end, items.first)
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    index = builder.select(cgutils.is_neg_int(builder, index), builder.add(index, length), index)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):
        context.call_conv.return_user_exc(builder, IndexError, ("list index out of range",))
    return _item(context, builder, signature.args[0], items, builder.add(items.first, index))


@lower_builtin(operator.getitem, ItemsType, types.SliceType)
def _by_slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    items = context.make_helper(builder, signature.args[0], args[0])
    bounds = context.make_helper(builder, signature.args[1], args[1])
    with cgutils.if_unlikely(builder, builder.icmp_signed("!=", bounds.step, bounds.step.type(1))):
        reason = "slice with a step after list(...): this sequence is a view"
        context.call_conv.return_user_exc(builder, ValueError, (reason,))
    length = slice_length(builder, bounds, builder.sub(items.end, items.first))
    items.first = builder.add(items.first, bounds.start)
    items.end = builder.add(items.first, length)
    return items._getvalue()


@lower_builtin("getiter", ItemsType)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.items = args[0]
    first = context.make_helper(builder, signature.args[0], args[0]).first
    iterator.next = cgutils.alloca_once_value(builder, first)
    return iterator._getvalue()


@lower_builtin("iternext", ItemsIterator)
@iternext_impl(RefType.NEW)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    kind = signature.args[0].items
    iterator = context.make_helper(builder, signature.args[0], args[0])
    items = context.make_helper(builder, kind, iterator.items)
    place = builder.load(iterator.next)
    more = builder.icmp_signed("<", place, items.end)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_item(context, builder, kind, items, place))
        builder.store(builder.add(place, place.type(1)), iterator.next)


@overload(sum, strict=False)
def _sum(items: Any, start: Any = 0) -> Any:
    if not isinstance(items, ItemsType):
        return None
    zero = 0.0 if isinstance(items.dtype, types.Float) else 0

    def add_up(items: Any, start: Any = 0) -> Any:
        total = start + zero
        for item in items:
            total += item
        return total

    return add_up
