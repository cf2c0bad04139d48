"""The types that compiled state and messages can have, and their form in memory.

A value is a row of 8-byte words. An array is two of them, its address and its length.
"""

from __future__ import annotations

import abc
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.arrays import Int64s, Words, as_arrow
from actorgraph.temporal.values.clock import TIMELESS, Clock
from actorgraph.temporal.values.duration import read_duration
from actorgraph.temporal.values.python_values import to_python

from .memory import address_of, array_at, gather_bytes

_NUMBERS = (int, float, np.integer, np.floating, np.bool_)


class Names(Protocol):
    """Translates between users' ids and times and the integers that stand for them."""

    strangers: dict[int, str]  # text ids outside the view, by the refs that they were given

    @property
    def clock(self) -> Clock: ...
    def ids(self, refs: Int64s) -> pa.Array: ...
    def refs(self, ids: Sequence[Any]) -> Int64s: ...


class Kind(abc.ABC):
    """Where `names` is None, values are as a compiled body sees them: ids and times are ints."""

    @property
    @abc.abstractmethod
    def width(self) -> int: ...

    @abc.abstractmethod
    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        """Raises TypeError for a value of another type. `heap` gets what the words point to."""

    @abc.abstractmethod
    def decode(self, words: Words, names: Names | None) -> list[Any]: ...

    @abc.abstractmethod
    def to_arrow(self, words: Words, names: Names) -> pa.Array: ...

    @abc.abstractmethod
    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        """The scalars and arrays inside, each with its first word."""


@attrs.frozen
class Scalar(Kind):
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def width(self) -> int:
        return 1

    @property
    def dtype(self) -> str:
        return {"float": "float64", "bool": "bool"}.get(self.name, "int64")

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        if names is not None and self == REF:
            return names.refs(values).reshape(-1, 1)
        if names is not None and self in (TIME, DATE):
            clock = names.clock if self == TIME else Clock.DATES
            values = [TIMELESS if value is None else clock.encode(value) for value in values]
        elif names is not None and self == DURATION:
            values = [length_of(value, names.clock) for value in values]
        is_whole, (low, high) = self != FLOAT, (0, 2) if self == BOOL else (-(2**63), 2**63)
        for value in values:
            if not isinstance(value, _NUMBERS) or (
                is_whole and not (low <= value < high and value == int(value))
            ):
                raise TypeError(f"{value!r} is not of type {self}")
        return self.words(np.array(values, self.dtype))

    def words(self, items: np.ndarray) -> Words:
        wide = items.astype(np.float64).view(np.int64) if self == FLOAT else items.astype(np.int64)
        return wide.reshape(-1, 1)

    def items(self, words: Words) -> np.ndarray:
        column = np.ascontiguousarray(words[:, 0])
        return column != 0 if self == BOOL else column.view(self.dtype)

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        if names is None or self in (BOOL, INT, FLOAT):
            return self.items(words).tolist()
        return to_python(self.to_arrow(words, names))

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        items = self.items(words)
        if self == REF:
            return names.ids(items)
        if self in (TIME, DATE):
            return (names.clock if self == TIME else Clock.DATES).to_arrow(items)
        if self == DURATION and names.clock is Clock.DATES:
            return pa.array(items, pa.duration("us"))
        return (
            pa.array(items) if self == BOOL else as_arrow(items, pa.from_numpy_dtype(items.dtype))
        )

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        yield column, self


BOOL, INT, FLOAT = Scalar("bool"), Scalar("int"), Scalar("float")
REF, TIME, DURATION = Scalar("VertexRef"), Scalar("Time"), Scalar("Duration")
DATE = Scalar("datetime")


def length_of(value: Any, clock: Clock) -> int:
    extent = read_duration(value, clock, allow_zero=True)
    if extent.months:
        raise TypeError(f"{value!r} has no fixed length; give it in days")
    return extent.units


@attrs.frozen
class Maybe(Kind):
    """A word that says whether there is a value, then the value or zeros."""

    inner: Kind

    def __str__(self) -> str:
        return f"{self.inner} | None"

    @property
    def width(self) -> int:
        return 1 + self.inner.width

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        words = np.zeros((len(values), self.width), np.int64)
        rows = [row for row, value in enumerate(values) if value is not None]
        words[rows, 0] = 1
        words[rows, 1:] = self.inner.encode([values[row] for row in rows], names, heap)
        return words

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        found = iter(self.inner.decode(words[words[:, 0] != 0, 1:], names))
        return [next(found) if present else None for present in words[:, 0].tolist()]

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        present = words[:, 0] != 0
        if self.inner in (BOOL, INT, FLOAT):
            assert isinstance(self.inner, Scalar)
            return pa.array(self.inner.items(words[:, 1:]), mask=~present)
        places = pa.array(present.cumsum() - 1, mask=~present)
        return self.inner.to_arrow(words[present, 1:], names).take(places)

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        yield column, BOOL
        yield from self.inner.leaves(column + 1)


@attrs.frozen
class Unset(Maybe):
    """State whose type was found. It has no default, so a vertex may be without it.

    That is not the same as None, which `inner` has to allow for itself.
    """

    def __str__(self) -> str:
        return str(self.inner)

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        words = self.inner.encode(values, names, heap)
        return np.column_stack([np.ones(len(words), np.int64), words])


@attrs.frozen
class Product(Kind):
    items: tuple[Kind, ...]

    def __str__(self) -> str:
        return f"tuple[{', '.join(map(str, self.items))}]"

    @property
    def width(self) -> int:
        return sum(item.width for item in self.items)

    def parts(self) -> Iterator[tuple[Kind, slice]]:
        first = 0
        for item in self.items:
            yield item, slice(first, first + item.width)
            first += item.width

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        for value in values:
            if not isinstance(value, tuple | list) or len(value) != len(self.items):
                raise TypeError(f"{value!r} is not of type {self}")
        columns = ([value[k] for value in values] for k in range(len(self.items)))
        return np.hstack(
            [i.encode(c, names, heap) for i, c in zip(self.items, columns, strict=True)]
        )

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        columns = (item.decode(words[:, part], names) for item, part in self.parts())
        return list(zip(*columns, strict=True))

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        columns = [item.to_arrow(words[:, part], names) for item, part in self.parts()]
        return pa.StructArray.from_arrays(columns, [str(k) for k in range(len(columns))])

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        for item, part in self.parts():
            yield from item.leaves(column + part.start)


@attrs.frozen
class Many(Kind):
    """An array. Scalars are held as `dtype`; other items as their words, with no `dtype`."""

    item: Kind
    dtype: str | None
    as_list: bool = True  # in a plain step

    def __str__(self) -> str:
        return f"list[{self.item}]" if self.as_list else f"NDArray[{self.dtype}]"

    @property
    def width(self) -> int:
        return 2

    @property
    def item_size(self) -> int:
        return np.dtype(self.dtype).itemsize if self.dtype else 8 * self.item.width

    def pointing_at(self, data: np.ndarray, lengths: Int64s) -> Words:
        firsts = address_of(data) + (lengths.cumsum() - lengths) * self.item_size
        return np.column_stack([firsts, lengths])

    def gathered(self, words: Words) -> np.ndarray:
        """The bytes of all the arrays, end to end."""
        return gather_bytes(np.ascontiguousarray(words[:, 0]), words[:, 1] * self.item_size)

    def encode(self, values: Sequence[Any], names: Names | None, heap: list[Any]) -> Words:
        for value in values:
            if not isinstance(value, list | tuple | set | frozenset | range | np.ndarray):
                raise TypeError(f"{value!r} is not of type {self}")
        as_stored = names is None and self.dtype is not None and len(values) > 0
        if as_stored and all(_is_vector(value, self.dtype) for value in values):
            data: np.ndarray = np.concatenate(values)
        else:
            data = self.item.encode([x for value in values for x in value], names, heap)
            if isinstance(self.item, Scalar):
                data = self.item.items(data).astype(self.dtype)
        heap.append(np.ascontiguousarray(data))
        return self.pointing_at(heap[-1], np.array([len(value) for value in values], np.int64))

    def _flat(self, words: Words) -> tuple[Int64s, Words]:
        data = self.gathered(words)
        offsets = np.append(0, words[:, 1].cumsum())
        if isinstance(self.item, Scalar):
            return offsets, self.item.words(data.view(np.dtype(self.dtype)))
        return offsets, data.view(np.int64).reshape(-1, self.item.width)

    def decode(self, words: Words, names: Names | None) -> list[Any]:
        if self.dtype and (names is None or not self.as_list):
            arrays = [array_at(address, count, self.dtype) for address, count in words.tolist()]
            return arrays if names is None else [array.copy() for array in arrays]
        offsets, flat = self._flat(words)
        items, bounds = self.item.decode(flat, names), offsets.tolist()
        return [items[bounds[k] : bounds[k + 1]] for k in range(len(words))]

    def to_arrow(self, words: Words, names: Names) -> pa.Array:
        offsets, flat = self._flat(words)
        return pa.LargeListArray.from_arrays(offsets, self.item.to_arrow(flat, names))

    def leaves(self, column: int = 0) -> Iterator[tuple[int, Scalar | Many]]:
        yield column, self


def _is_vector(value: Any, dtype: str | None) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == dtype
