"""A worker's part in a table of edges: a column at a time, with no Python call for a row."""

from __future__ import annotations

import difflib

import numpy as np
import pyarrow as pa

from actorgraph.errors import ProgramError
from actorgraph.program.scope import Scope
from actorgraph.results.row import column_names
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.sorting import spread
from actorgraph.temporal.values.properties import EVENTS, TEXT

from .tabulating import RowFinish, Tables, check_column_names, cut, refined
from .worker import Worker


async def select_edges(
    worker: Worker, names: tuple[str, ...], events: bool, finish: RowFinish
) -> Tables:
    def make() -> Tables:
        table, edges = edge_columns(worker.scope, names, events)
        return cut(worker, table, worker.scope.frame.topology.sources[edges], finish)

    return await refined(worker, await worker.run(make), finish)


def edge_columns(scope: Scope, names: tuple[str, ...], events: bool) -> tuple[pa.Table, Int64s]:
    """The rows, and the edge of each."""
    frame, facts = scope.frame, scope.frame.edges
    schema = frame.snapshot.schema
    rows = edges = frame.own_edges()
    if events:
        offsets = facts.additions.offsets
        rows, origins = spread(offsets[edges], offsets[edges + 1])
        edges = edges[origins]

    def column(name: str) -> pa.Array:
        if name == "src":
            return frame.slots.ids.take(frame.topology.sources[edges])
        if name == "dst":
            return frame.slots.ids.take(frame.topology.adjacency("out").targets[edges])
        if name == "time" and events:
            return scope.clock.to_arrow(facts.additions.time[rows])
        if name in schema.edge_properties:
            values = facts.addition_values(name).values if events else facts.values(name)
            assert values is not None
            return values.take(rows)
        if name == "type":
            codes = facts.additions.values if events else facts.types.latest()
            assert codes is not None
            return pa.array(frame.snapshot.type_names, TEXT).take(codes.take(rows))
        if name == EVENTS:
            counts = np.ones(len(rows)) if events else facts.weights(EVENTS, False)[rows]
            return pa.array(counts.astype(np.int64))
        if len(rows):
            check_column_names([name])
            raise ProgramError(_no_such_column(name, list(schema.edge_properties)))
        return pa.nulls(0)

    return pa.table(list(map(column, names)), column_names(names)), edges


def _no_such_column(name: str, known: list[str]) -> str:
    if name == "time":
        return "cannot select 'time': an edge has many times. Pass events=True for a row for each."
    close = difflib.get_close_matches(name, ["src", "dst", "type", *known], 1)
    return f"cannot select {name!r}: no edge has a property of that name. " + (
        f"Did you mean {close[0]!r}?" if close else f"They have: {', '.join(known) or 'none'}."
    )
