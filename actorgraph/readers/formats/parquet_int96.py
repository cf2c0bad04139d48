"""INT96 times as older releases of Arrow wrote them before 1970: with a negative time of day.

Read in nanoseconds those are right, but any time beyond 2262 wraps around. Read in microseconds,
they alone are 2**64 nanoseconds late, which leaves a fraction of a microsecond to know them by.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

_WRAP, _WRAP_NANOSECONDS = divmod(2**64, 1000)


def doubtful_columns(parquet: Any) -> list[str]:
    if not (parquet.metadata.created_by or "").startswith("parquet-cpp"):
        return []
    paths = parquet.reader.column_paths
    return [
        path[0]
        for leaf, path in enumerate(paths)
        if len(path) == 1 and parquet.schema.column(leaf).physical_type == "INT96"
    ]


def mended(in_microseconds: pa.Array, in_nanoseconds: pa.ChunkedArray) -> pa.Array:
    """From both readings of the same rows."""
    coarse, fine = (
        times.cast(pa.int64()).fill_null(0).to_numpy()
        for times in (in_microseconds, in_nanoseconds)
    )
    fraction = fine - coarse * 1000  # it wraps as the reading did
    late = (np.abs(coarse) > _WRAP // 2) & (fraction != 0)
    times = coarse - late * (_WRAP + (fraction < _WRAP_NANOSECONDS))
    absent = in_microseconds.is_null().to_numpy(zero_copy_only=False)
    return pa.array(times, in_microseconds.type, mask=absent)
