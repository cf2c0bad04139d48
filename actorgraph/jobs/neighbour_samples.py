"""`view.sample_neighbours`: the latest events of some vertices before some times, by a cursor."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.index import layout as at
from actorgraph.index.event_index import EventIndex
from actorgraph.temporal.kernels.sorting import group
from actorgraph.temporal.values.clock import DATE_TYPE, NEVER, Clock, read_time
from actorgraph.temporal.values.given_collection import copied, is_collection
from actorgraph.temporal.values.ids import read_id
from actorgraph.temporal.values.properties import INT, TEXT

from .latest_events import close_gaps, count_events, write_latest

FEW = 2**13  # rows; a call that may give more is not tried on the loop
SIDES = {"out": 1 << at.OUT, "in": 1 << at.IN, "both": 1 << at.OUT | 1 << at.IN}


def questions_of(ids: Any, times: Any) -> pa.Table:
    """The columns `id` and `time`, in a graph's own types. It blocks."""
    if not is_collection(ids):
        raise InputError(f"sample_neighbours takes a list or an array of ids, not {ids!r}.")
    try:
        asked = _ids(_column(ids))
        when = _times(_column(times if is_collection(times) else [times]))
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        raise InputError(f"sample_neighbours cannot read its ids and times: {error}") from None
    if not is_collection(times):
        when = pa.repeat(when[0], len(asked))
    if len(asked) != len(when):
        raise InputError(
            f"sample_neighbours has {len(asked):,} ids and {len(when):,} times. "
            "Pass a time for each id, or one time for all."
        )
    return pa.table({"id": asked, "time": when})


def _column(given: Any) -> Any:
    """An Arrow array, or else the Python values, which are checked one by one."""
    column = copied(given)
    if isinstance(column, np.ndarray):
        column = pa.array(column) if column.dtype.kind in "iuMU" else column.tolist()
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if isinstance(column, pa.DictionaryArray):
        column = column.dictionary_decode()
    if not isinstance(column, pa.Array) and (kinds := set(map(type, column))) in ({int}, {str}):
        column = pa.array(column, INT if int in kinds else TEXT)
    if column.null_count if isinstance(column, pa.Array) else any(v is None for v in column):
        raise InputError("sample_neighbours needs an id and a time for each question, not None.")
    return column


def _ids(column: Any) -> pa.Array:
    if isinstance(column, pa.Array):
        if pa.types.is_integer(column.type):
            return column.cast(INT)
        if column.type in (pa.string(), pa.string_view(), TEXT):
            return column.cast(TEXT)
        column = column.to_pylist()
    ids = [read_id(id)[1] for id in column]
    for id in ids:
        if isinstance(id, str) != isinstance(ids[0], str):
            raise InputError(f"ids are all ints or all text, not {ids[0]!r} and {id!r}.")
    return pa.array(ids, TEXT if ids and isinstance(ids[0], str) else INT)


def _times(column: Any) -> pa.Array:
    if isinstance(column, pa.Array):
        if pa.types.is_integer(kind := column.type):
            return column.cast(INT)
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            exact = pa.timestamp("us", getattr(kind, "tz", None))
            return column.cast(exact, safe=False).view(DATE_TYPE)
        column = column.to_pylist()
    clock = read_time(column[0])[0] if column else Clock.TICKS
    return pa.array(list(map(clock.encode, column)), clock.arrow_type)


def sample(
    questions: pa.Table, clock: Clock | None, k: int, direction: str, index: EventIndex
) -> pa.Table:
    ids, times = (column.combine_chunks() for column in questions.columns)
    if len(times) and clock is not None and times.type != clock.arrow_type:
        raise clock.mismatch(times[0].as_py())
    coded = pc.dictionary_encode(ids)
    codes = coded.indices.to_numpy()
    vertices = index.vertices(coded.dictionary) if len(ids) else np.zeros(0, np.int32)
    offsets, order = group(codes, len(vertices))
    asked = index.table, vertices, offsets, times.view(INT).to_numpy().take(order), SIDES[direction]
    totals = count_events(*asked)
    most = np.minimum(totals, min(k, NEVER))
    bounds, counts = np.append(0, most.take(codes).cumsum()), np.empty(len(codes), np.int64)
    question, other, time = (_room(bounds[-1], kind) for kind in (np.int64, np.int32, np.int64))
    counts[order] = write_latest(*asked, totals, most, bounds.take(order), other, time)
    size, met = close_gaps(index.table, bounds, counts, question, other, time)
    neighbour, time = index.ids(met).take(other[:size]), pa.array(time[:size], index.clock)
    return pa.table({"question": question[:size], "neighbour": neighbour, "time": time})


def _room(size: int, kind: type) -> np.ndarray:
    """Arrow uses its memory again, which spares a loop over batches a fault for each page."""
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(kind).itemsize), kind)
