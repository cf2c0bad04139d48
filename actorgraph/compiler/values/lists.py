"""What lists do, where numba's own lists do it otherwise or not at all."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import new_list

from .comparing import equal, less
from .instructions import Emitter, Value, can_hold, wider
from .refusing import in_words, refusal
from .table_type import TableType


def check_takes(values: Any, given: Any) -> None:
    if not can_hold(values.dtype, given):
        raise refusal(
            f"{in_words(values)} cannot take {in_words(given)}. Give all its items one type."
        )


def check_holds_no_containers(values: Any) -> None:
    if not is_flat(values.dtype):
        raise refusal(f"a slice of {in_words(values)} cannot be changed. Build a new list.")


def is_flat(kind: Any) -> bool:
    """Whether nothing in it can be changed."""
    if isinstance(kind, types.BaseTuple):
        return all(map(is_flat, kind))
    if isinstance(kind, types.Optional):
        return is_flat(kind.type)
    return not isinstance(kind, types.List | types.Array | types.Set | types.DictType | TableType)


@intrinsic
def with_room(typing: Any, kind: Any, room: Any) -> Any:
    """An empty list."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return new_list(context, builder, kind.instance_type, WORD(0), args[1])

    return kind.instance_type(kind, types.int64), emit


@intrinsic
def append(typing: Any, values: Any, item: Any) -> Any:
    check_takes(values, item)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = Emitter(context, builder)
        held = code.cast(Value(item, args[1]), values.dtype)
        code.append(Value(values, args[0]), code.keep(held))
        return context.get_dummy_value()

    return types.none(values, item), emit


def list_display(item: Any) -> Any:
    """A call that makes a list of such items, from a tuple."""

    @intrinsic
    def display(typing: Any, given: Any) -> Any:
        held = item
        for part in given:
            held = held if can_hold(held, part) else wider(held, part)
            if held is None:
                raise refusal(f"one list cannot hold both {in_words(item)} and {in_words(part)}.")
        kind = types.List(held)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            code, room = Emitter(context, builder), WORD(max(len(given), 4))
            made = Value(kind, new_list(context, builder, kind, WORD(0), room))
            for part in code.parts(Value(given, args[0])):
                code.append(made, code.keep(code.cast(part, held)))
            return made.code

        return kind(given), emit

    return display


def concatenation(a: Any, b: Any) -> Any:
    kinds = [values.dtype for values in (a, b) if values.is_precise()]
    if not kinds or (item := wider(kinds[0], kinds[-1])) is None:
        raise refusal(f"cannot join {in_words(a)} and {in_words(b)}. Give their items one type.")
    kind = types.List(item)

    def concatenate(a: Any, b: Any) -> Any:
        both = with_room(kind, len(a) + len(b))
        for first in a:
            append(both, first)
        for second in b:
            append(both, second)
        return both

    return concatenate


def extended(values: Any, more: Any) -> Any:
    for item in list(more):  # they may be the same list
        append(values, item)
    return values


def has_item(values: Any, wanted: Any) -> bool:
    for value in values:  # noqa: SIM110
        if equal(value, wanted):
            return True
    return False


def count(values: Any, wanted: Any) -> int:
    found = 0
    for value in values:
        found += equal(value, wanted)
    return found


def index(values: Any, wanted: Any) -> int:
    for k in range(len(values)):
        if equal(values[k], wanted):
            return k
    raise ValueError("it is not in the list")


# numba's own ways to remove an item leave a stale reference behind, if the items are containers.
def pop(values: Any, at: int) -> Any:
    item = values[at]
    for k in range(at + len(values) if at < 0 else at, len(values) - 1):
        values[k] = values[k + 1]
    values.pop()
    return item


_index, _pop = numba.njit(index), numba.njit(pop)


def remove(values: Any, wanted: Any) -> None:
    _pop(values, _index(values, wanted))


def delete(values: Any, at: int) -> None:
    _pop(values, at)


def clear(values: Any) -> None:
    while len(values):
        values.pop()


@numba.njit
def stable_order(keys: Any, reverse: bool) -> Any:
    """The places of the keys, in their order. It is a merge sort, as numba's is not stable."""
    count, run = len(keys), 1
    order, merged = np.empty(count, np.int64), np.empty(count, np.int64)
    for k in range(count):
        order[k] = k
    while run < count:
        for first in range(0, count, 2 * run):
            middle, end = min(first + run, count), min(first + 2 * run, count)
            left, right = first, middle
            for k in range(first, end):
                takes_right = left == middle
                if left < middle and right < end:
                    a, b = keys[order[left]], keys[order[right]]
                    takes_right = less(a, b) if reverse else less(b, a)
                merged[k] = order[right if takes_right else left]
                left, right = left + (not takes_right), right + takes_right
        order, merged, run = merged, order, 2 * run
    return order


@numba.njit
def sort_by(values: Any, keys: Any, reverse: bool) -> None:
    if len(keys) < 2:
        return
    order, before = stable_order(keys, reverse), list(values)
    for k in range(len(before)):
        values[k] = before[order[k]]
