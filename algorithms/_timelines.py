"""What the searches in time share: amounts as floats, and each vertex's events in order."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from actorgraph import InputError, native

TIMELESS = -(2**63)


def check_known(key: str, known: Collection[str]) -> None:
    if key not in known:
        raise InputError(
            f"no edge has a property {key!r}. They have: {', '.join(known) or 'none'}."
        )


def check_free(algorithm: str, properties: Collection[str], columns: Collection[str]) -> None:
    for key in properties:
        if key in (*columns, "timestamp", "start", "end"):
            raise InputError(
                f"{algorithm}: the property {key!r} has the name of one of its columns."
            )


def numbers(column: pa.Array, key: str) -> np.ndarray:
    """NaN where an event has none."""
    kind = column.type
    if not (pa.types.is_integer(kind) or kind in (pa.float64(), pa.bool_(), pa.null())):
        raise InputError(f"cannot use {key!r} as an amount: it does not hold numbers.")
    return np.array(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def frozen(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Read-only, as a part's own arrays are, so that a kernel is compiled for one form alone."""
    views = tuple(array.view() for array in arrays)
    for view in views:
        view.setflags(write=False)
    return views


@native
def by_vertex(
    near: np.ndarray, far: np.ndarray, time: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`offsets, others, times, rows` of each vertex's events, without loops or timeless ones."""
    offsets = np.zeros(size + 2, np.int64)
    for k in range(len(near)):
        offsets[near[k] + 2] += near[k] != far[k] and time[k] != TIMELESS
    for vertex in range(size):
        offsets[vertex + 2] += offsets[vertex + 1]
    others, rows = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32)
    times = np.empty(offsets[-1], np.int64)
    for k in range(len(near)):
        if near[k] != far[k] and time[k] != TIMELESS:
            at = offsets[near[k] + 1]
            others[at], times[at], rows[at] = far[k], time[k], k
            offsets[near[k] + 1] = at + 1
    return offsets[:-1], others, times, rows
