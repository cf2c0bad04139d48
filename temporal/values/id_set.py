"""A large collection of ids that a caller gave, which is read only off the loop."""

from __future__ import annotations

import functools
import threading
import time
import uuid
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.errors import InputError

from .given_collection import copied, is_collection
from .ids import MAX_ID_BYTES, Id, IdKind, read_id

LARGE = 1024  # ids; up to so many are checked at once
_CHUNK = 4096


class IdSet:
    """The ids that all its parts have. Sets are equal if they come from the same calls."""

    def __init__(self, parts: dict[Any, Any]) -> None:
        self._parts = parts  # private copies, each under a key that stands for its contents
        self._read: pa.Array | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        read = self._read
        return IdSet, (self._parts if read is None else dict.fromkeys(self._parts, read),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IdSet) and self._parts.keys() == other._parts.keys()

    def __hash__(self) -> int:
        return hash(frozenset(self._parts))

    def __and__(self, other: Ids) -> IdSet:
        return IdSet(self._parts | (other._parts if isinstance(other, IdSet) else {other: other}))

    __rand__ = __and__

    def array(self, kind: IdKind | None = None) -> pa.Array:
        """It blocks, and raises if one of them is not an id of this kind, or of the first's."""
        if kind is None:
            kind = read_id(next(iter(_chunks(next(iter(self._parts.values())))))[0])[0]
        with self._lock:
            if self._read is None or self._read.type != kind.arrow_type:
                arrays = [_array(part, kind) for part in self._parts.values()]
                self._read = functools.reduce(lambda a, b: a.filter(pc.is_in(a, b)), arrays)
            return self._read


Ids: TypeAlias = frozenset[Id] | IdSet


def checked_ids(ids: Iterable[Any], call: str) -> tuple[Id, ...] | IdSet:
    """A few are checked now. Many are only copied, and checked by the job that uses them."""
    if not is_collection(ids):
        raise InputError(f"{call} takes a collection of ids, such as [{ids!r}].")
    try:
        copy = ids if isinstance(ids, frozenset | range) else copied(ids)
    except (InputError, pa.ArrowException) as error:
        raise InputError(f"{call} takes a collection of ids: {error}") from None
    if len(copy) > LARGE:
        return IdSet({uuid.uuid4().hex: copy})
    return tuple(read_id(vertex)[1] for chunk in _chunks(copy) for vertex in chunk)


def ids_of(array: pa.Array) -> Ids:
    """From ids that came out of a graph, and so need no checking."""
    if len(array) <= LARGE:
        return frozenset(array.to_pylist())
    ids = IdSet({uuid.uuid4().hex: array})
    ids._read = array
    return ids


def id_array(ids: Collection[Id] | IdSet, kind: IdKind) -> pa.Array:
    if isinstance(ids, IdSet):
        return ids.array(kind)
    return _checked(list(ids), kind) if len(ids) <= LARGE else _array(ids, kind)


def _chunks(ids: Any) -> Iterable[list[Any]]:
    rest = iter(ids)
    for first in range(0, len(ids), _CHUNK):
        if isinstance(ids, pa.Array | pa.ChunkedArray):
            yield ids.slice(first, _CHUNK).to_pylist()
        elif isinstance(ids, np.ndarray) and ids.dtype.kind in "iuU":
            yield ids[first : first + _CHUNK].tolist()
        else:
            yield list(islice(rest, _CHUNK))


def _array(ids: Any, kind: IdKind) -> pa.Array:
    arrays = [pa.array([], kind.arrow_type)]
    for chunk in _chunks(ids):
        arrays.append(_checked(chunk, kind))
        time.sleep(0)  # the loop gets the GIL
    return pa.concat_arrays(arrays)


def _checked(ids: list[Any], kind: IdKind) -> pa.Array:
    types = set(map(type, ids))
    if kind is IdKind.INTEGER and types == {int}:
        if min(ids) >= -(2**63) and max(ids) < 2**63:
            return pa.array(ids, kind.arrow_type)
    elif kind is IdKind.TEXT and types == {str}:  # noqa: SIM102
        if all(ids) and all(map(str.isascii, ids)) and max(map(len, ids)) <= MAX_ID_BYTES:
            return pa.array(ids, kind.arrow_type)
    values = []
    for count, vertex in enumerate(ids):
        found, value = read_id(vertex)
        if found is not kind:
            raise kind.mismatch(vertex)
        values.append(value)
        if not count % 512:
            time.sleep(0)
    return pa.array(values, kind.arrow_type)
