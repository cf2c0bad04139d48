"""Row-by-row Python that leaves the interpreter to the event loop about every millisecond."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import pyarrow as pa

T = TypeVar("T")

SLICE_ROWS = 1024  # as many Python values as one call may convert


def paced(items: Iterable[T]) -> Iterator[T]:
    due = time.perf_counter() + 0.001
    for item in items:
        yield item
        if time.perf_counter() > due:
            time.sleep(1e-6)
            due = time.perf_counter() + 0.001


def map_to_text(values: pa.Array, convert: Callable[[Any], str], kind: pa.DataType) -> pa.Array:
    """Apply a Python function to every value that is not null."""
    pieces = [pa.array([], kind)]
    for start in paced(range(0, len(values), 128)):
        items = values.slice(start, 128).to_pylist()
        pieces.append(pa.array([None if item is None else convert(item) for item in items], kind))
    return pa.concat_arrays(pieces)
