"""Totals as words, which the loop of `round_loop.py` publishes between its rounds.

`Total` defines them. This mirrors it for numbers, and a seeded test holds the two together.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from actorgraph.compiler.layout import FLOAT_PARTIAL, FLOAT_SEEN, INT_PARTIAL, INT_SEEN
from actorgraph.program.global_state import Total
from actorgraph.program.typed.memory import load, store
from actorgraph.temporal.kernels.arrays import Words

# A total is a row of these words. A value is its type's place in TYPES, and its bits. An int also
# has a CARRY, which counts in units of 2**64, so that a sum is as exact as in Python.
RULE, RETAIN, START_TYPE, START, TYPE, VALUE, CARRY, WIDTH = range(8)
BOOL, INT, FLOAT = range(3)
TYPES = {bool: BOOL, int: INT, float: FLOAT}
CONSTANT, SUM, MIN, MAX, ALL, ANY = range(6)
_RULES = {"constant": CONSTANT, "sum": SUM, "min": MIN, "max": MAX, "all": ALL, "any": ANY}
_ROWS = {(a, b): struct.Struct(f"3q{'qqd'[a]}q{'qqd'[b]}q") for a in range(3) for b in range(3)}


def as_words(windows: list[dict[str, Total]]) -> Words | None:
    """A row for each window and total. None unless all have the same totals, of numbers."""
    model, rows = [(name, total.rule) for name, total in windows[0].items()], []
    try:
        for totals in windows:
            if len(totals) != len(model):
                return None
            for name, rule in model:
                total = totals[name]
                a, b = TYPES[type(total.initial)], TYPES[type(total.value)]
                if total.rule != rule:
                    return None
                row = _RULES[rule], total.retain, a, total.initial, b, total.value, 0
                rows.append(_ROWS[a, b].pack(*row))
    except (KeyError, struct.error):
        return None
    return np.frombuffer(bytearray().join(rows), np.int64).reshape(-1, WIDTH)


def values_of(words: Words, as_id: Callable[[int], Any] | None) -> list[Any]:
    """One for each row. The least or greatest of some text ids is an id again."""
    values = words.view(np.float64)[:, VALUE].tolist()
    for k in (words[:, TYPE] != FLOAT).nonzero()[0].tolist():
        rule, *_, kind, value, carry = words[k].tolist()
        values[k] = bool(value) if kind == BOOL else value + (carry << 64)
        if as_id and kind == INT and rule in (MIN, MAX):
            values[k] = as_id(value)
    return values


@numba.njit(inline="always")
def _as_float(kind: int, bits: int, carry: int) -> float:
    return np.int64(bits).view(np.float64) if kind == FLOAT else float(bits) + carry * 2.0**64


@numba.njit(inline="always")
def _is_less(a_type: int, a: int, b_type: int, b: int) -> bool:
    """As in Python, where a long int is not rounded to be compared with a float."""
    x, y = _as_float(a_type, a, 0), _as_float(b_type, b, 0)
    if x != y or min(a_type, b_type) == FLOAT:
        return x < y
    if x == 2.0**63 and max(a_type, b_type) == FLOAT:
        return b_type == FLOAT
    return (int(x) if a_type == FLOAT else a) < (int(y) if b_type == FLOAT else b)


@numba.njit
def _joined(
    rule: int, a_type: int, a: int, carry: int, b_type: int, b: int
) -> tuple[int, Any, Any]:
    """`Total.join`, which keeps Python's types: an int stays exact until a float joins it."""
    x, y = _as_float(a_type, a, carry), _as_float(b_type, b, 0)
    if rule == SUM and max(a_type, b_type) < FLOAT:
        low = np.int64(np.uint64(a) + np.uint64(b))
        return INT, low, carry + ((a ^ low) & (b ^ low) < 0) * (1 if b > 0 else -1)
    if rule == SUM:
        return FLOAT, np.float64(x + y).view(np.int64), 0
    if rule >= ALL:
        return BOOL, np.int64((x != 0 and y != 0) if rule == ALL else (x != 0 or y != 0)), 0
    if rule == MIN:
        wins = x == np.inf or _is_less(b_type, b, a_type, a)
    else:
        wins = x == -np.inf or _is_less(a_type, a, b_type, b)
    return (b_type, b, 0) if wins else (a_type, a, 0)


@numba.njit
def publish(row: int, table: int, cell: int) -> None:
    """`Total.after_step` for the total at the address `row`. Its partials are in a kernel's table,
    from `cell` on; that is 0 if the kernel does not know the total."""
    rule, at = load(row, RULE), TYPE if load(row, RETAIN) else START_TYPE
    if rule == CONSTANT:
        return
    kind, value, carry = load(row, at), load(row, at + 1), load(row, CARRY) * (at == TYPE)
    if cell and load(table, cell + INT_SEEN) | load(table, cell + FLOAT_SEEN):
        added, partial = np.int64(INT), load(table, cell + INT_PARTIAL)
        if not load(table, cell + INT_SEEN):
            added, partial = np.int64(FLOAT), load(table, cell + FLOAT_PARTIAL)
        elif load(table, cell + FLOAT_SEEN):
            other = load(table, cell + FLOAT_PARTIAL)
            added, partial, _ = _joined(rule, added, partial, np.int64(0), np.int64(FLOAT), other)
        kind, value, carry = _joined(rule, kind, value, carry, added, partial)
        store(table, cell + INT_SEEN, 0)
        store(table, cell + FLOAT_SEEN, 0)
    store(row, TYPE, kind)
    store(row, VALUE, value)
    store(row, CARRY, carry)
