"""The few events that one new event's features depend on."""

from __future__ import annotations

import asyncio
import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph import InputError, Part, Time, VertexRef, View

from .._timelines import TIMELESS, numbers
from .tallies import Stream


async def events_near(
    view: View,
    src: VertexRef,
    dst: VertexRef,
    value: str | None,
    hops: int,
    since: Callable[[], Any],
) -> Callable[[], list[pa.Table]]:
    """At least the events of both vertices, and those among the vertices within `hops` of them.

    What it gives blocks, and gives tables of `src`, `dst`, `time` and the value. A second table is
    that of `dst`, and repeats the events of the first that it shares. The view keeps its end,
    since that decides which edges it holds.
    """
    keys = [value] if value else []
    if not hops:
        found = await asyncio.gather(*map(view.vertex, dict.fromkeys([src, dst])))
        return lambda: [vertex.events(*keys) for vertex in found if vertex is not None]

    async def among(within: View) -> Callable[[], list[pa.Table]]:
        near = within.around([src, dst], hops)
        table = (await near.partition_select(functools.partial(_events, keys))).to_arrow()
        return lambda: [table.drop_columns("timestamp")]

    with contextlib.suppress(InputError, OverflowError):  # a view that has steps takes no window
        return await among(view.window(since(), None))
    return await among(view)


async def _events(keys: list[str], part: Part) -> dict[str, pa.Array]:
    src, dst, time, *values = part.events(*keys)
    own = np.flatnonzero(part.owner[src] == part.index)
    ids = part.decode(part.refs, VertexRef)
    ends = {"src": ids.take(src[own]), "dst": ids.take(dst[own])}
    return (
        ends
        | {"time": part.decode(time[own], Time)}
        | ({"value": values[0].take(own)} if keys else {})
    )


def with_event(
    tables: list[pa.Table], value: str | None, since: int, now: int, src: VertexRef, dst: VertexRef
) -> Stream:
    """Their events from `since` up to `now`, and then the new one."""
    tables = [table for table in tables if len(table)]

    def joined(column: int) -> list[pa.Array]:
        return [chunk for table in tables for chunk in table.column(column).chunks]

    ends = [*joined(0), *joined(1)]
    try:
        ends.append(pa.array([src, dst], ends[0].type if ends else None))
    except (pa.ArrowException, OverflowError):
        raise InputError(f"{src!r} and {dst!r} are not both ids of this graph's kind.") from None
    encoded = pa.concat_arrays(ends).dictionary_encode()
    places = encoded.indices.to_numpy()
    senders, receivers = places[:-2].reshape(2, -1)
    times = [c.view(pa.int64()) for c in joined(2)]
    time = np.concatenate(
        [*((c.fill_null(TIMELESS) if c.null_count else c).to_numpy() for c in times), [now]]
    )
    wanted = (since <= time[:-1]) & (time[:-1] < now)
    if len(tables) == 2:
        wanted[len(tables[0]) :] &= ((senders != places[-2]) & (receivers != places[-2]))[
            len(tables[0]) :
        ]
    rows = np.flatnonzero(wanted)
    rows = rows[time[rows].argsort(kind="stable")]
    values = None
    if value:
        values = np.concatenate([*(numbers(chunk, value) for chunk in joined(3)), [np.nan]])
        values = values[np.append(rows, -1)]
    senders, receivers = (
        np.append(senders[rows], places[-2]),
        np.append(receivers[rows], places[-1]),
    )
    return Stream(len(encoded.dictionary), senders, receivers, time[np.append(rows, -1)], values)
