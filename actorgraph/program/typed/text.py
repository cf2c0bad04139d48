"""Text as a value of compiled code.

It is its own bytes, and not a number in a dictionary, so it means the same in every partition,
process and checkpoint.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Bytes, Int64s, Words
from actorgraph.temporal.kernels.jit import Native

from .kinds import INT, Kind, Many, Names, Scalar
from .memory import address_of

BYTES = Many(INT, "uint8", as_list=False)
_TAG = Scalar("tag")
_SHORT = 7  # bytes
_PRIME = 0x100000001B3  # that of the FNV hash


@attrs.frozen
class Text(Kind):
    """The address and the length of its UTF-8, and a tag.

    A short text's tag holds all of it. A longer one's is a hash, and is negative. So most
    comparisons, and all hashing, look at no bytes.
    """

    def __str__(self) -> str:
        return "str"

    @property
    def width(self) -> int:
        return 3

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        for value in values:
            if not isinstance(value, str):
                raise TypeError(f"{value!r} is not of type str")
        return self.words(pa.array(values, pa.large_string()), heap)

    def words(self, texts: pa.Array, heap: list[Any]) -> Words:
        """Of an Arrow array, whose bytes they point into. A null is like an empty text."""
        texts = texts.cast(pa.large_string())
        if not len(texts):
            return np.zeros((0, 3), np.int64)
        _, bounds, data = texts.buffers()
        offsets = np.frombuffer(bounds, np.int64)[texts.offset : texts.offset + len(texts) + 1]
        heap.append(np.frombuffer(data or b"", np.uint8))
        tags = _tags(_read_only(offsets), _read_only(heap[-1]))
        return np.column_stack([address_of(heap[-1]) + offsets[:-1], np.diff(offsets), tags])

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        return self.to_arrow(words, names).to_pylist()

    def to_arrow(self, words: Words, names: Names | None) -> pa.Array:
        offsets, data = np.append(0, words[:, 1].cumsum()), BYTES.gathered(words[:, :2])
        return pa.LargeStringArray.from_buffers(len(words), *map(pa.py_buffer, (offsets, data)))

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        yield column, BYTES
        yield column + 2, _TAG


TEXT = Text()


def _read_only(array: np.ndarray) -> Any:
    """So that one form of the machine code serves."""
    view = array.view()
    view.setflags(write=False)
    return view


def tag_of(text: bytes) -> int:
    """As `_tags` gives it. This is for the compiler, which cannot wait for other machine code."""
    tag = len(text)
    for byte in text:
        tag = tag << 8 | byte if len(text) <= _SHORT else (tag ^ byte) * _PRIME % 2**63
    return tag if len(text) <= _SHORT else tag - 2**63


@Native
def _tags(offsets: Int64s, data: Bytes) -> Int64s:
    tags = np.empty(len(offsets) - 1, np.int64)
    for k in range(len(tags)):
        first, end = offsets[k], offsets[k + 1]
        tag = end - first
        if end - first <= _SHORT:
            for at in range(first, end):
                tag = tag << 8 | np.int64(data[at])
        else:
            for at in range(first, end):
                tag = (tag ^ np.int64(data[at])) * _PRIME
            tag |= np.int64(-1) << 63
        tags[k] = tag
    return tags
