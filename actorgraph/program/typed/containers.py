"""Lists, sets and dicts that are Python's own in compiled code, and may hold anything.

Each is kept as one block: a row of words for each item, and then all that those rows point to.
The addresses in the rows count from the start of the block, so it can be moved like an array.
"""

from __future__ import annotations

import abc
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int64s, Words

from .columns import column_of
from .kinds import FLOAT, INT, Kind, Many, Maybe, Names, Product, Scalar
from .memory import gather_bytes
from .packed import arrays_in
from .text import Text

BLOCK = Many(INT, "int64", as_list=False)
_COUNT = Scalar("count")


@attrs.frozen
class Container(Kind):
    """The address of its block, the words in that, and the number of its items."""

    item: Kind

    @property
    def width(self) -> int:
        return 3

    @abc.abstractmethod
    def items_of(self, value: Any) -> Iterable[Any] | None:
        """None for a value of another type."""

    @abc.abstractmethod
    def made_of(self, items: list[Any]) -> Any: ...

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        yield column, BLOCK
        yield column + 2, _COUNT

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        items: list[Any] = []
        ends = [0]
        for value in values:
            if (own := self.items_of(value)) is None:
                raise TypeError(f"{value!r} is not of type {self}")
            items += own
            ends.append(len(items))
        pointed_at: list[Any] = []
        rows = np.ascontiguousarray(self.item.encode(items, names, pointed_at))
        data, sizes = self._blocks(rows, np.array(ends))
        heap.append(data)
        return np.column_stack([BLOCK.pointing_at(data, sizes), np.diff(ends)])

    def _blocks(self, rows: Words, offsets: Int64s) -> tuple[Int64s, Int64s]:
        """The blocks end to end, and the words in each."""
        counts, width = np.diff(offsets), self.item.width
        sizes, parts = counts * width, []
        for at, leaf in arrays_in(self.item):
            lengths = rows[:, at.start + 1] * leaf.item_size
            before = np.append(0, ((lengths + 7) // 8).cumsum())
            places = 8 * (before[:-1] + np.repeat(sizes - before[offsets[:-1]], counts))
            parts.append((leaf.gathered(rows[:, at]), places, lengths))
            rows[:, at.start], sizes = places, sizes + np.diff(before[offsets])
        if not parts:
            return rows.ravel(), sizes
        data, starts = np.zeros(sizes.sum(), np.int64), sizes.cumsum() - sizes
        data[_ranges(starts, counts * width)] = rows.ravel()
        for held, places, lengths in parts:
            data.view(np.uint8)[_ranges(8 * np.repeat(starts, counts) + places, lengths)] = held
        return data, sizes

    def _rows(self, words: Words) -> tuple[Int64s, Words]:
        """Those of all the items, with whole addresses, and where each container's begin."""
        addresses, counts = np.ascontiguousarray(words[:, 0]), words[:, 2]
        data = gather_bytes(addresses, counts * 8 * self.item.width)
        rows = data.view(np.int64).reshape(int(counts.sum()), self.item.width)
        for at, _ in arrays_in(self.item):
            rows[:, at.start] += np.repeat(addresses, counts)
        return np.append(0, counts.cumsum()), rows

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        offsets, rows = self._rows(words)
        items = self.item.decode(rows, names)
        return [self.made_of(items[a:b]) for a, b in itertools.pairwise(offsets.tolist())]

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        return column_of(str(self), self.decode(words, names))


def _ranges(firsts: Int64s, lengths: Int64s) -> Int64s:
    """`range(first, first + length)` for each, end to end."""
    return np.repeat(firsts - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())


@attrs.frozen
class ListOf(Container):
    def __str__(self) -> str:
        return f"list[{self.item}]"

    def items_of(self, value: Any) -> Iterable[Any] | None:
        return value if isinstance(value, list | tuple | np.ndarray) else None

    def made_of(self, items: list[Any]) -> Any:
        return items

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        offsets, rows = self._rows(words)
        return pa.LargeListArray.from_arrays(offsets, self.item.to_arrow(rows, names))


@attrs.frozen
class SetOf(Container):
    def __attrs_post_init__(self) -> None:
        _check_hashable(self.item)

    def __str__(self) -> str:
        return f"set[{self.item}]"

    def items_of(self, value: Any) -> Iterable[Any] | None:
        if isinstance(value, list | tuple | range | np.ndarray):
            return dict.fromkeys(value)
        return value if isinstance(value, set | frozenset) else None

    def made_of(self, items: list[Any]) -> Any:
        return set(items)

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        """Sorted, as a plain step's set is."""
        if not isinstance(self.item, Scalar):
            return super().to_arrow(words, names)
        offsets, rows = self._rows(words)
        keys = rows[:, 0].view(np.float64 if self.item == FLOAT else np.int64)
        order = np.lexsort((keys, np.repeat(np.arange(len(words)), words[:, 2])))
        return pa.LargeListArray.from_arrays(offsets, self.item.to_arrow(rows[order], names))


@attrs.frozen
class DictOf(Container):
    """An item is a key with its value."""

    item: Product

    def __attrs_post_init__(self) -> None:
        _check_hashable(self.item.items[0])

    def __str__(self) -> str:
        return "dict[{}, {}]".format(*self.item.items)

    def items_of(self, value: Any) -> Iterable[Any] | None:
        return value.items() if isinstance(value, dict) else None

    def made_of(self, items: list[Any]) -> Any:
        return dict(items)


def kinds_in(kind: Kind) -> Iterator[Kind]:
    """Itself, and all that is inside it."""
    yield kind
    if isinstance(kind, Maybe):
        yield from kinds_in(kind.inner)
    elif isinstance(kind, Many | Container):
        yield from kinds_in(kind.item)
    elif isinstance(kind, Product):
        for item in kind.items:
            yield from kinds_in(item)


def holds(kind: Kind, sort: Any) -> bool:
    return any(isinstance(part, sort) for part in kinds_in(kind))


@functools.cache
def is_numeric(kind: Kind) -> bool:
    """Whether it is made of numbers alone, or of flat lists and sets of them."""
    return not holds(kind, Text | ListOf | DictOf)


def _check_hashable(kind: Kind) -> None:
    if holds(kind, Many | Container):
        raise TypeError(f"{kind} cannot be in a set, or be the key of a dict")


def as_item(kind: Kind) -> Kind:
    """Inside a container, a declared list is Python's and not an array."""
    if isinstance(kind, Maybe):
        return Maybe(as_item(kind.inner))
    if isinstance(kind, Product):
        return Product(tuple(map(as_item, kind.items)))
    return ListOf(kind.item) if isinstance(kind, Many) and kind.as_list else kind


def dict_of(key: Kind, value: Kind) -> Kind:
    return DictOf(Product((key, as_item(value))))


def list_of(item: Kind) -> Kind:
    """A declared list. One of numbers, or of tuples of them, is an array."""
    if arrays_in(item):
        return ListOf(as_item(item))
    return Many(item, item.dtype if isinstance(item, Scalar) else None)
