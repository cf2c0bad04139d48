"""Testing a part of a condition on the variables that are bound so far, in machine code.

It only has to be right where it is sure. The rest is judged by Arrow, once a match is whole.
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import cursor
from actorgraph.index import layout, naming
from actorgraph.program.typed.memory import load, load_float, store
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.numbers import EXACT_INTS

from . import words as at


@numba.njit(forceinline=True)
def _register(search: int, number: int) -> int:
    return search + 8 * (at.REGISTERS + at.REGISTER_WORDS * number)


@numba.njit(forceinline=True)
def _put(register: int, state: int, value: int) -> None:
    store(register, at.STATE, state)
    store(register, at.VALUE, value)


@numba.njit(forceinline=True)
def _put_float(register: int, value: float) -> None:
    store(register, at.STATE, at.KNOWN if value == value else at.NULL)
    store(register, at.VALUE, np.float64(value).view(np.int64))


@numba.njit(forceinline=True)
def _copy(register: int, source: int) -> None:
    for word in range(at.REGISTER_WORDS):
        store(register, word, load(source, word))


@numba.njit
def _read(table: int, search: int, step: int, into: int) -> None:
    operation, slot, key = load(step, at.OPERATION), load(step, at.A), load(step, at.B)
    if operation == at.ID:
        vertex = load(search, at.VERTICES + slot)
        store(into, at.STATE, at.UNSURE if vertex < 0 else at.KNOWN)
        if vertex >= 0:
            address, size = naming.id_of(table, vertex)
            store(into, at.VALUE, address if load(table, layout.IS_TEXT) else load(address, 0))
            store(into, at.SIZE, size)
        return
    event = load(search, at.EVENTS + slot)
    if operation == at.TIME:
        time = load(search, at.TIMES + slot)
        _put(into, np.int64(time == TIMELESS), time)
    elif event == at.GIVEN:
        place = 0 if operation == at.TYPE else key + 1
        _copy(into, _register(search, load(search, at.GIVEN_VALUES) + place))
    elif operation == at.TYPE:
        names = load(search, at.TYPE_NAMES)
        _copy(into, names + 8 * at.REGISTER_WORDS * cursor.edge_type(table, event))
    elif load(step, at.DETAIL) == at.FLOATS:
        _put_float(into, cursor.value(table, event, key))
    elif not cursor.has_value(table, event, key):
        store(into, at.STATE, at.NULL)
    elif load(step, at.DETAIL) == at.INTS:
        _put(into, np.int64(at.KNOWN), cursor.integer(table, event, key))
    else:
        address, size = cursor.text(table, event, key)
        _put(into, np.int64(at.KNOWN), address)
        store(into, at.SIZE, size)


@numba.njit(forceinline=True)
def _order(kind: int, a: int, b: int, b_size: int) -> int:
    """Of a register and the address of a value: 0 for less, 1 for equal and 2 for greater."""
    if kind == at.FLOATS:
        x, y = load_float(a, at.VALUE), load_float(b, 0)
        return 1 + (x > y) - (x < y)
    left, right = load(a, at.VALUE), 0
    if kind == at.INTS:
        right = load(b, 0)
    else:
        left = naming.compared(left, load(a, at.SIZE), b, b_size)
    return 1 + (left > right) - (left < right)


@numba.njit
def _among(kind: int, a: int, items: int, into: int) -> None:
    low, high, first = 0, load(items, at.COUNT), load(items, at.ITEMS)
    while low < high:
        middle = (low + high) >> 1
        item, size = first + 8 * middle, 0
        if kind == at.TEXTS:
            item, size = load(items, at.BYTES) + load(item, 0), load(item, 1) - load(item, 0)
        order = _order(kind, a, item, size)
        if order == 1:
            _put(into, np.int64(at.KNOWN), np.int64(1))
            return
        low, high = (middle + 1, high) if order else (low, middle)
    _put(into, load(items, at.HAS_NULL), np.int64(0))


@numba.njit
def _compute(operation: int, kind: int, a: int, b: int, into: int) -> None:
    if kind == at.FLOATS:
        x, y = load_float(a, at.VALUE), load_float(b, at.VALUE)
        if operation <= at.MULTIPLY:
            found = x + y if operation == at.ADD else x - y if operation == at.SUBTRACT else x * y
        else:
            found = np.nan if y == 0 else x / y if operation == at.DIVIDE else x % y
        _put_float(into, found)
        return
    i, j = load(a, at.VALUE), load(b, at.VALUE)
    size = abs(float(i) * j) if operation == at.MULTIPLY else abs(float(i)) + abs(float(j))
    if size >= 9e18:
        store(into, at.STATE, at.UNSURE)
    elif operation <= at.MULTIPLY:
        whole = i + j if operation == at.ADD else i - j if operation == at.SUBTRACT else i * j
        _put(into, np.int64(at.KNOWN), whole)
    elif j == 0:
        store(into, at.STATE, at.NULL)
    else:
        _put(into, np.int64(at.KNOWN), i // j if operation == at.FLOOR_DIVIDE else i % j)


@numba.njit
def outcome(table: int, plan: int, search: int, test: int) -> int:
    """1 if it holds, 0 if it is false or null, and 2 if Arrow must tell."""
    for number in range(load(test, at.FIRST_STEP), load(test, at.END_STEP)):
        step = load(plan, at.CODE) + 8 * at.STEP_WORDS * number
        operation, into = load(step, at.OPERATION), _register(search, load(step, at.INTO))
        if operation <= at.ID:
            _read(table, search, step, into)
            continue
        a, detail = _register(search, load(step, at.A)), load(step, at.DETAIL)
        b = a if operation == at.AMONG else _register(search, load(step, at.B))
        state, value = max(load(a, at.STATE), load(b, at.STATE)), load(a, at.VALUE)
        if operation in (at.AND, at.OR):
            decides = np.int64(operation == at.OR)
            by_a = load(a, at.STATE) == at.KNOWN and value == decides
            if by_a or (load(b, at.STATE) == at.KNOWN and load(b, at.VALUE) == decides):
                _put(into, np.int64(at.KNOWN), decides)
            else:
                _put(into, state, 1 - decides)
        elif operation == at.IS_NULL:
            _put(into, state & at.UNSURE, state)
        elif state != at.KNOWN or operation == at.NOT:
            _put(into, state, 1 - value)
        elif operation == at.COMPARE:
            other = load(b, at.VALUE) if detail >> 3 == at.TEXTS else b + 8 * at.VALUE
            _put(into, state, detail >> _order(detail >> 3, a, other, load(b, at.SIZE)) & 1)
        elif operation == at.AS_FLOAT:
            _put_float(into, float(value))
            store(into, at.STATE, at.KNOWN if -EXACT_INTS < value < EXACT_INTS else at.UNSURE)
        elif operation == at.AMONG:
            _among(detail, a, load(step, at.B), into)
        else:
            _compute(operation, detail, a, b, into)
    found = _register(search, load(test, at.OUTCOME))
    state = load(found, at.STATE)
    return load(found, at.VALUE) if state == at.KNOWN else state & at.UNSURE
