"""A search's notes on the few vertices that it meets: a hash table of rows, in machine code.

A row is a vertex plus 1, a second key, and two words of the search's own, which begin as 0.
"""

from __future__ import annotations

import numba
import numpy as np

_WORDS = 4
FIRST, SECOND = 2, 3


@numba.njit
def new_marks() -> np.ndarray:
    return np.zeros((64, _WORDS), np.int64)


@numba.njit(forceinline=True)
def place_of(marks: np.ndarray, vertex: int, key: int) -> int:
    """Its row, or the free one where it belongs."""
    at = ((vertex + key * 0x61C8864680B583EB) * 0x9E3779B97F4A7C1 >> 32) & (len(marks) - 1)
    while marks[at, 0] and (marks[at, 0] != vertex + 1 or marks[at, 1] != key):
        at = (at + 1) & (len(marks) - 1)
    return at


@numba.njit
def with_room(marks: np.ndarray, rows: int) -> np.ndarray:
    """The same marks, in a table that can take so many."""
    size = len(marks)
    while size < 2 * rows:
        size *= 4
    if size == len(marks):
        return marks
    grown = np.zeros((size, _WORDS), np.int64)
    for row in range(len(marks)):
        if marks[row, 0]:
            at = place_of(grown, marks[row, 0] - 1, marks[row, 1])
            for word in range(_WORDS):
                grown[at, word] = marks[row, word]
    return grown


@numba.njit
def longer(rows: np.ndarray) -> np.ndarray:
    """A list of rows, with room for as many again."""
    grown = np.empty((2 * len(rows), rows.shape[1]), np.int64)
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            grown[row, word] = rows[row, word]
    return grown
