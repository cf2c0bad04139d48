"""Finding the rows of a run that name some vertices, with an index or without one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np

from .arrays import Bools, Int32s, Int64s
from .jit import kernel
from .sorting import group, stable_order

SOURCE, TARGET, EITHER, BOTH = 1, 2, 3, 4  # which of a row's ends are to be among some codes

_NONE = np.zeros(0, np.int32)


class VertexIndex(NamedTuple):
    """A run's rows by source and by target, each vertex's in order of time; and its loops.

    It holds no keys, which are read through it from the run, so it takes 8 bytes a row. Where the
    rows far outnumber the codes, the two `firsts` say where each code's begin, to spare a search.
    """

    by_src: Int32s
    by_dst: Int32s
    src_firsts: Int32s
    dst_firsts: Int32s
    loops: Int32s

    @classmethod
    def of(cls, src: Int32s, dst: Int32s, passing: bool = False) -> VertexIndex:
        """One that is `passing` is not kept for long, so it spends memory on speed."""
        by_src, src_firsts = _by_code(src, passing)
        if src is dst:
            return cls(by_src, by_src, src_firsts, src_firsts, by_src)
        (by_dst, dst_firsts), loops = (
            _by_code(dst, passing),
            np.flatnonzero(src == dst).astype(np.int32),
        )
        return cls(by_src, by_dst, src_firsts, dst_firsts, loops[stable_order(src[loops])])


NO_INDEX = VertexIndex(*[_NONE] * 5)


def _by_code(codes: Int32s, passing: bool) -> tuple[Int32s, Int32s]:
    if (count := int(codes.max()) + 1) > (64 if passing else 8) * len(codes):
        return stable_order(codes).astype(np.int32), _NONE
    firsts, order = group(codes, count)
    return order, firsts.astype(np.int32) if passing or 4 * count <= len(codes) else _NONE


@numba.njit
def _first(keys: Int32s, order: Int32s, code: int, row: int) -> int:
    """The first place in `order` that is not before this row of this code."""
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) >> 1
        key = keys[order[middle]]
        if key < code or (key == code and order[middle] < row):
            low = middle + 1
        else:
            high = middle
    return low


@numba.njit
def _rows_of(keys: Int32s, order: Int32s, code: int, first: int, end: int) -> Int32s:
    return order[_first(keys, order, code, first) : _first(keys, order, code, end)]


@numba.njit
def _has(codes: Int32s, code: int) -> bool:
    low, high = 0, len(codes)
    while low < high:
        middle = (low + high) >> 1
        if codes[middle] < code:
            low = middle + 1
        else:
            high = middle
    return low < len(codes) and codes[low] == code


@kernel
def distinct(first: Int32s, second: Int32s) -> Int32s:
    """The codes of both, ascending. For a few, it is quicker than `sorting.unique`."""
    codes, count = np.empty(len(first) + len(second), np.int32), 0
    for at in range(len(codes)):
        codes[at] = first[at] if at < len(first) else second[at - len(first)]
    codes.sort()
    for code in codes:
        if not count or codes[count - 1] != code:
            codes[count], count = code, count + 1
    return codes[:count]


@kernel
def among(codes: Int32s, ascending: Int32s) -> Bools:
    found = np.empty(len(codes), np.bool_)
    for k in range(len(codes)):
        found[k] = _has(ascending, codes[k])
    return found


@numba.njit
def _as_array(found: list[Any]) -> Int64s:
    rows = np.empty(len(found), np.int64)
    for k in range(len(found)):
        rows[k] = found[k]
    return rows


@kernel
def find_rows(
    time: Int64s,
    src: Int32s,
    dst: Int32s,
    by_src: Int32s,
    by_dst: Int32s,
    loops: Int32s,
    start: int,
    stop: int,
    codes: Int32s,
    ends: int,
) -> Int64s:
    """The rows with `start <= time < stop` that have those `ends` among ascending `codes`.

    They come in no order. The range is read through if there is no index, or if that is cheaper.
    """
    first, end = np.searchsorted(time, start), np.searchsorted(time, stop)
    found: list[Any] = [np.int64(0) for _ in range(0)]
    if not len(by_src) or end - first < 64 * len(codes):
        size = 1024
        while size < 16 * len(codes):
            size *= 2
        marks, mask = np.zeros(size, np.bool_), np.uint32(size - 1)
        for code in codes:
            marks[np.uint32(code) & mask] = True
        for row in range(first, end):
            s, d = src[np.uint64(row)], dst[np.uint64(row)]
            if marks[np.uint32(s) & mask] | marks[np.uint32(d) & mask]:
                named = SOURCE * _has(codes, s) + TARGET * _has(codes, d)
                if named == EITHER if ends == BOTH else named & ends != 0:
                    found.append(row)
        return _as_array(found)
    # For both ends it reads all the rows out, or all the rows in, or all but the busiest vertex's.
    hub, most, sent, got = -1, 0, 0, 0
    for code in codes[: len(codes) if ends == BOTH else 0]:
        out = len(_rows_of(src, by_src, code, first, end))
        into = len(_rows_of(dst, by_dst, code, first, end))
        sent, got = sent + out, got + into
        if out + into > most:
            hub, most = code, out + into
    if min(sent, got) <= sent + got - most:
        hub = -1
    for code in codes:
        if ends & SOURCE or (ends == BOTH and (hub >= 0 or sent <= got)):
            for at in _rows_of(src, loops if code == hub else by_src, code, first, end):
                if ends != BOTH or _has(codes, dst[at]):
                    found.append(np.int64(at))
        if ends & TARGET or (ends == BOTH and code != hub and (hub >= 0 or got < sent)):
            for at in _rows_of(dst, by_dst, code, first, end):
                if ends == BOTH:
                    is_new = src[at] == hub if hub >= 0 else _has(codes, src[at])
                else:
                    is_new = ends == TARGET or not _has(codes, src[at])
                if is_new:
                    found.append(np.int64(at))
    return _as_array(found)


@kernel
def rows_of_pairs(
    src: Int32s, dst: Int32s, by_src: Int32s, by_dst: Int32s, end: int, pairs: Int64s
) -> Int64s:
    """The rows before `end` of these distinct `pair_keys`, unordered, each from its quieter end."""
    found: list[Any] = [np.int64(0) for _ in range(0)]
    for pair in pairs:
        a, b, first = pair >> 32, pair & 0xFFFFFFFF, np.int64(0)
        out, into = _rows_of(src, by_src, a, first, end), _rows_of(dst, by_dst, b, first, end)
        for row in out if len(out) < len(into) else into:
            if src[row] == a and dst[row] == b:
                found.append(np.int64(row))
    return _as_array(found)
