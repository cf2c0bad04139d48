"""The tail: the edges added since the shards published, in arrays that only grow.

Each vertex's rows are chained, newest first. A row never changes once it is written, so a thread
needs only its own copy of the heads to go on reading while more are added.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.program.typed.memory import address_of, load, store, store_int32
from actorgraph.temporal.history.batch import Write
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.properties import BOOL, FLOAT, INT, TEXT

from . import layout as at
from .seeking import head_of

_TEXT_BYTES = 2**21  # for the ids that are new in it
KINDS = {INT: at.INTS, DATE_TYPE: at.INTS, FLOAT: at.FLOATS, BOOL: at.BOOLS, TEXT: at.TEXTS}


class Full(Exception):
    """The tail has no room for a write."""


@kernel
def append(table: int, row: int, time: int, number: int, src: int, dst: int, kind: int) -> None:
    tail = load(table, at.TAIL)
    store(load(tail, at.TIMES), row, time)
    store(load(tail, at.NUMBERS), row, number)
    store_int32(load(tail, at.TYPES), row, kind)
    for side in range(2):
        vertex = dst if side else src
        store_int32(load(tail, at.ENDS + side), row, vertex)
        head = head_of(load(table, at.HEADS), vertex, side)
        previous, earliest, latest = -1, time, time
        if load(head, 0):
            previous = load(head, 1)
            link = load(table, at.LINKS) + 8 * at.LINK_WORDS * (2 * previous + side)
            earliest, latest = min(time, load(link, at.EARLIEST)), max(time, load(link, at.LATEST))
        link = load(table, at.LINKS) + 8 * at.LINK_WORDS * (2 * row + side)
        store(link, at.PREVIOUS, previous)
        store(link, at.EARLIEST, earliest)
        store(link, at.LATEST, latest)
        store(head, 0, 2 * vertex + side + 1)
        store(head, 1, row)


class TailColumn:
    """One property's values, for the rows that have been `filled` in."""

    def __init__(self, key: str, kind: pa.DataType) -> None:
        self._key, self._is_text, self.filled = key, kind == TEXT, 0
        self._words = np.empty(at.TAIL_CAPACITY * (1 + self._is_text), np.int64)
        self._valid = np.zeros(at.TAIL_CAPACITY // 8, np.uint8)
        self._cells: Any = (self._words.view(np.float64) if kind == FLOAT else self._words).data
        self._bits: Any = self._valid.data
        self._texts: list[np.ndarray] = []
        code = at.TAIL_TEXTS if self._is_text else at.FLOATS if kind == FLOAT else at.INTS
        self.block = code, address_of(self._words), address_of(self._valid), 0, 0

    def fill(self, writes: list[Write]) -> None:
        key, cells, bits = self._key, self._cells, self._bits
        for row in range(self.filled, len(writes)):
            if (values := writes[row][6]) and (value := values.get(key)) is not None:
                bits[row >> 3] |= 1 << (row & 7)
                if self._is_text:
                    self._texts.append(text := np.frombuffer(value.encode(), np.uint8))
                    cells[2 * row], cells[2 * row + 1] = address_of(text), len(text)
                else:
                    cells[row] = value
        self.filled = len(writes)


class Tail:
    """`find` gives the vertex of an id that the shards had, or else -1."""

    def __init__(self, stride: int, is_text: bool, find: Callable[[Id], int]) -> None:
        self.writes: list[Write] = []
        self.vertices: dict[Id, int] = {}  # of the ids that its writes name
        self.heads = np.zeros(2 * at.HEAD_SLOTS, np.int64)
        self.links = np.empty(2 * at.LINK_WORDS * at.TAIL_CAPACITY, np.int64)
        self._words = np.empty((2, at.TAIL_CAPACITY), np.int64)
        self._codes = np.empty((3, at.TAIL_CAPACITY), np.int32)
        self._offsets = np.zeros(2 * at.TAIL_CAPACITY + 1, np.int64)
        self._data = np.empty(_TEXT_BYTES if is_text else 16 * at.TAIL_CAPACITY, np.uint8)
        self._stride, self._find, self.known = stride, find, 0

    def shard(self) -> list[int]:
        """Its block, as the owner of the ids that are new."""
        return [0, 0, 0, 0, 0, 0, address_of(self._offsets), address_of(self._data)]

    def segment(self, ordinal: int, type_codes: int) -> list[int]:
        (times, numbers), (src, dst, types) = (
            map(address_of, a) for a in (self._words, self._codes)
        )
        return [0, 0, 0, times, numbers, 0, types, type_codes, 0, ordinal << 32, src, dst, *[0] * 6]

    def add(self, table: int, write: Write, kind: int) -> None:
        row, vertices = len(self.writes), self.vertices
        if row == at.TAIL_CAPACITY:
            raise Full
        time, number, _, src, dst, _, _ = write
        assert dst is not None
        source = vertices[src] if src in vertices else self._meet(src)
        target = vertices[dst] if dst in vertices else self._meet(dst)
        append(table, row, time, number, source, target, kind)
        self.writes.append(write)

    def _meet(self, id: Id) -> int:
        if (vertex := self._find(id)) < 0:
            data = id.encode() if isinstance(id, str) else id.to_bytes(8, "little", signed=True)
            first = self._offsets.item(self.known)
            if first + len(data) > len(self._data):
                raise Full
            self._data.data[first : first + len(data)] = data
            self._offsets[self.known + 1] = first + len(data)
            vertex, self.known = (self.known + 1) * self._stride - 1, self.known + 1
        self.vertices[id] = vertex
        return vertex
