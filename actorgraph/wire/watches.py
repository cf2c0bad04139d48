"""A client's watch, which asks the daemon for one batch of alerts after another."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from actorgraph.engine import Engine
from actorgraph.errors import InputError
from actorgraph.graph import Graph
from actorgraph.jobs.watching import Batch
from actorgraph.view import View
from actorgraph.watch import Watch, batch_after, read_position

from . import queries
from .values import from_json, to_json

CALL = "watch"
PATIENCE = 1  # seconds for which a request waits for a write
_KEPT_FOR, _MOST = 600, 1024  # seconds without a request, and readers


class Readers:
    """One that has been forgotten is made again from its position."""

    def __init__(self, engine: Engine, check_free: Callable[[Graph, Any], None]) -> None:
        self._check_free = check_free
        self._engine, self._known = engine, dict[tuple[Graph, str], tuple[float, Watch]]()

    async def answer(self, graph: Graph, view: list[Any], call: list[Any]) -> Any:
        """With no position it begins the watch. Otherwise its reader has finished with that."""
        reader, after, wants_more, *arguments = await self._engine.off_loop(from_json, call[1])
        _, watch = self._known.pop((graph, reader), (0, None))
        if watch is None:
            self._check_free(graph, name := arguments[1])
            if after is not None and name is not None:
                view, arguments = [], [None, name]
            watched = await self._engine.off_loop(queries.view_of, graph, view)
            if not isinstance(watched, View):
                raise InputError("a watch takes a graph or a view, not a sweep.")
            watch = watched.watch(*arguments)
        now = time.monotonic()
        for key, (asked, _) in list(self._known.items()):
            if asked < now - _KEPT_FOR or len(self._known) >= _MOST:
                del self._known[key]
        self._known[graph, reader] = now, watch
        if after is None:
            await graph.flush()
        batch = await batch_after(watch, after, PATIENCE if wants_more else None)
        return await self._engine.off_loop(_written, batch)


def _written(batch: Batch) -> Any:
    return [to_json(batch.rows), list(map(str, batch.positions)), str(batch.reached)]


def batch_of(value: Any) -> Batch:
    rows, positions, reached = value
    return Batch(rows, list(map(read_position, positions)), read_position(reached))
