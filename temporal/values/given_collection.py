"""A collection that a caller gave, copied without changing any of its values.

numpy is never the way: it turns integers with a null among them into floats, and drops a mask.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.temporal.errors import InputError


def is_collection(value: object) -> bool:
    if isinstance(value, str | bytes | bytearray | pa.Scalar) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterable | pa.Array | pa.ChunkedArray)


def copied(given: Any) -> pa.Array | pa.ChunkedArray | np.ndarray | tuple[Any, ...]:
    """A column that has a type stays a column. Python objects stay as they are."""
    if isinstance(given, pa.Array | pa.ChunkedArray):
        return given
    if len(getattr(given, "shape", ())) > 1:
        raise InputError(
            f"expected one column of values, not a whole {type(given).__name__}. Pick the column."
        )
    if isinstance(given, np.ma.MaskedArray):
        return tuple(given.tolist()) if given.dtype == object else pa.array(given.copy())
    if isinstance(given, np.ndarray):
        return given.copy()
    if hasattr(given, "isna"):  # of pandas
        is_boxed = given.dtype == object
        return tuple(given) if is_boxed else pa.array(given.copy(), from_pandas=True)
    if hasattr(given, "__arrow_c_stream__"):
        return pa.chunked_array(given)
    if hasattr(given, "__arrow_c_array__") or hasattr(given, "__arrow_array__"):
        return pa.array(given)
    return np.array(given) if hasattr(given, "__array__") else tuple(given)
