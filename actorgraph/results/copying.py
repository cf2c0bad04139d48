"""`view.save_as`: a view's events, perhaps shuffled, as one load into a new graph."""

from __future__ import annotations

import contextlib
import weakref
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.errors import Error, InputError
from actorgraph.temporal.history.batch import ADD, SET, Batch
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import VERTEX_TYPE, checked_key

from .extract import Extract
from .storing import BATCH_ROWS, as_property

Shuffle: TypeAlias = Literal["times", "targets"]

TABLES = ("events", "additions", "settings", "state")

_being_filled: weakref.WeakSet[Any] = weakref.WeakSet()


async def fill_new(engine: Any, name: str, batches: list[Batch], extract: Extract) -> Any:
    """Give the graph of this name, with the batches as its first write."""
    try:
        graph, is_new = await engine.graph(name, create=False), False
    except InputError:
        graph, is_new = await engine.graph(name), True
    if graph.version or graph in _being_filled:
        raise InputError(
            f"there is a graph {name!r} already. Choose another name, or first remove that one "
            "with engine.drop(name)."
        )
    _being_filled.add(graph)
    try:
        await graph._commit(batches, extract.clock, None)
    except Error:
        if is_new and not graph.version:
            with contextlib.suppress(Error):
                await engine.drop(name)
        raise
    finally:
        _being_filled.discard(graph)
    return graph


def batches_of(extract: Extract, shuffle: Shuffle | None, seed: int) -> list[Batch]:
    """It blocks."""

    def of_vertices(table: str, time: np.ndarray, values: dict[str, pa.Array]) -> Batch:
        types, action = values.pop(VERTEX_TYPE, None), ADD if table == "additions" else SET
        return Batch(time, extract.column(table, "id"), None, types, values, action)

    def times(table: str) -> np.ndarray:
        return np.array(extract.column(table, "time"))

    time, chance = times("events"), np.random.default_rng(seed)
    src, dst, types = (extract.column("events", name) for name in ("src", "dst", "type"))
    if shuffle == "times":
        time[time != TIMELESS] = chance.permutation(time[time != TIMELESS])
    elif shuffle == "targets":
        dst = dst.take(chance.permutation(len(dst)))
    types = types if types.null_count < len(types) else None
    wholes = [
        of_vertices("settings", times("settings"), extract.values("settings")),
        of_vertices("additions", times("additions"), {}),
        Batch(time, src, dst, types, extract.values("events")),
    ]
    if state := {checked_key(k): as_property(k, v) for k, v in extract.values("state").items()}:
        # State hides a property of its name, whose values may be of another type.
        for key in state.keys() & wholes[0].properties.keys():
            del wholes[0].properties[key]
        wholes.append(
            of_vertices("state", np.full(len(extract.tables["state"]), extract.now), state)
        )
    return [
        whole.take(np.arange(first, min(first + BATCH_ROWS, len(whole))))
        for whole in wholes
        for first in range(0, len(whole), BATCH_ROWS)
    ]
