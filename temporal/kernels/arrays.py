"""Names for the array types that kernels take. A kernel may write only to the `Mut` ones."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Bools: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Int32s: TypeAlias = NDArray[np.int32]
Int64s: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Words: TypeAlias = NDArray[np.int64]  # two dimensions: a row of 8-byte words for each value

MutBools: TypeAlias = Bools
MutBytes: TypeAlias = Bytes
MutInt32s: TypeAlias = Int32s
MutInt64s: TypeAlias = Int64s
MutWords: TypeAlias = Words


def as_arrow(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    """Contiguous numbers, with no copy. Unlike `pa.array`, it does not let go of the GIL."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)], null_count=0)


def as_bools(values: pa.Array) -> Bools:
    """Of those with no null. It is several times as fast as `to_numpy`."""
    if not len(values):
        return np.zeros(0, np.bool_)
    first, skipped = divmod(values.offset, 8)
    bits = np.frombuffer(values.buffers()[1], np.uint8)[first:]
    return np.unpackbits(bits, count=skipped + len(values), bitorder="little")[skipped:].view(bool)
