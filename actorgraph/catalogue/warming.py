"""Compiling algorithms before they are needed, by running them on generated graphs."""

from __future__ import annotations

from collections.abc import AsyncIterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, Duration, Engine, Error, Graph, StorageError, Time, VertexRef
from actorgraph.temporal.kernels.compiling import cache

from . import entries

_VERTICES = 100
_LARGE = 80_000  # events in a window: too many to be gathered into one partition
_EXAMPLES: list[tuple[Any, Any]] = [
    (VertexRef, 1),
    (tuple[VertexRef, ...], (1,)),
    (Time, 1),
    (Duration, 1),
    (Mapping[str, Duration], {"tick": 1}),
    (Mapping[VertexRef, float], {1: 1.0}),
    (int, 1),
    (float, 0.5),
]
_BY_NAME = {"amount": "amount", "pairs": [(1, 2)], "shape": "(a)-[p]->(a)"}


def writable_cache() -> Path:
    try:
        return cache.writable_folder()
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"cannot write to the cache of machine code: {error}. "
            "Set ACTORGRAPH_CACHE_DIR to a folder that this user may write to."
        ) from error


async def warm_up(engine: Engine, names: Sequence[str]) -> AsyncIterator[tuple[str, str | None]]:
    """Gives each name in turn, with the reason if it could not be run. `engine` is an empty one."""
    await engine.warm()
    for kind in (str, int):
        graph = await _generated(engine, kind, 4 * _VERTICES)
        await graph.rolling(_VERTICES).count_events()
        await graph.select_edges("src", "dst")
        if (vertex := await graph.vertex(kind(1))) is not None:
            await engine.off_loop(vertex.neighbours)
            await engine.off_loop(vertex.history)
    large = await _generated(engine, int, 2 * _LARGE) if names else graph
    for name in names:
        try:
            algorithm = _example(await engine.off_loop(entries.find, name))
            await large.expanding(_LARGE).execute(algorithm)
            await graph.execute(algorithm)
            if hasattr(algorithm, "at_many"):  # what a handler would ask
                await algorithm.at(graph, 1, 1, 2)  # type: ignore[attr-defined]
            await engine.warm()  # the small graph has not waited for what it needs
        except Error as error:
            yield name, str(error)
        else:
            yield name, None


async def _generated(engine: Engine, kind: type, events: int) -> Graph:
    """Each vertex writes to the next few, in a ring."""
    graph = await engine.graph(f"{kind.__name__} {events}")
    time = np.arange(events)
    src = time * 37 % _VERTICES
    ends = {"src": src, "dst": (src + 1 + time // _VERTICES % 3) % _VERTICES}
    ids = pa.string() if kind is str else pa.int64()
    edges = {end: pa.array(column).cast(ids) for end, column in ends.items()}
    await graph.load_edges(
        pa.table(edges | {"time": time, "amount": src / 2}), time="time", time_format="ticks"
    )
    members = pa.array(range(_VERTICES)).cast(ids)
    await graph.load_vertices(pa.table({"id": members, "community": members}), time=None)
    return graph


def _example(entry: entries.Entry) -> Algorithm:
    required = [parameter for parameter in entry.parameters.values() if parameter.required]
    return entry.make(
        {p.name: value for p in required for kind, value in _EXAMPLES if p.annotation == kind}
        | {p.name: _BY_NAME[p.name] for p in required if p.name in _BY_NAME}
    )
