"""A view's contents as Arrow tables, from one snapshot, for whatever takes it out of its graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.program.typed.columns import unified
from actorgraph.results.extract import VALUE
from actorgraph.runtime.worker.tabulating import check_no_stray_refs
from actorgraph.runtime.worker.worker import Worker
from actorgraph.temporal.kernels.sorting import spread
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import TEXT

from .reads import Reader

Columns: TypeAlias = dict[str, Any]


async def extract(reader: Reader, names: Sequence[str], weight: str | None) -> dict[str, Any]:
    """The fields of an `Extract` with the tables of these names, as a daemon can send them."""
    if unknown := set(names) - _TABLES.keys():
        raise InputError(f"a view has no table {unknown.pop()!r}.")
    (parts,) = await reader.ask((_of_worker, tuple(names), weight))
    selection, summary = reader.progress.selection, reader.supervisor.summary

    def joined() -> dict[str, pa.Table]:
        return {name: _joined([part[name] for part in parts]) for name in names}

    return {
        "tables": await reader.supervisor.group.pool.run(joined),
        "undirected": selection.undirected,
        "clock": summary.schema.clock and summary.schema.clock.name,
        "now": min(selection.end - 1, summary.latest),
    }


def _joined(parts: list[pa.Table]) -> pa.Table:
    """In an order that does not depend on the partitions."""
    table = pa.concat_tables(unified(parts))
    keys = [key for key in ("time", "arrival", "id", "src", "dst") if key in table.column_names]
    return table.sort_by([(key, "ascending") for key in keys]).combine_chunks()


async def _of_worker(
    worker: Worker, names: tuple[str, ...], weight: str | None
) -> dict[str, pa.Table]:
    def read() -> dict[str, pa.Table]:
        return {name: pa.table(_TABLES[name](worker, weight)) for name in names}

    return await worker.run(read)


def _ids(worker: Worker, _: object) -> Columns:
    frame = worker.scope.frame
    return {"id": frame.slots.ids.take(frame.members)}


def _state(worker: Worker, _: object) -> Columns:
    check_no_stray_refs(worker)
    members, keys = worker.scope.frame.members, worker.state.names()
    shown = {VALUE + key: worker.state.to_arrow(key, members) for key in keys if key[:1] != "_"}
    return _ids(worker, _) | shown


def _vertices(worker: Worker, _: object) -> Columns:
    """With the values in force. State hides a property of its name, as it does in `select`."""
    frame = worker.scope.frame
    keys = frame.snapshot.schema.vertex_properties
    values = {VALUE + key: frame.vertices.values(key).take(frame.members) for key in keys}
    return _ids(worker, _) | values | _state(worker, _)


def _weights(worker: Worker, weight: str | None) -> Columns:
    frame = worker.scope.frame
    edges, ids = frame.own_edges(), frame.slots.ids
    src, dst = frame.topology.sources[edges], frame.topology.adjacency("out").targets[edges]
    weights = np.ones(len(edges))
    if weight is not None and len(edges):
        weights = frame.edges.weights(weight, False)[edges]
    return {"src": ids.take(src), "dst": ids.take(dst), "weight": weights}


def _edges(worker: Worker, weight: str | None) -> Columns:
    """With the values in force."""
    frame = worker.scope.frame
    edges, keys = frame.own_edges(), frame.snapshot.schema.edge_properties
    return _weights(worker, weight) | {VALUE + k: frame.edges.values(k).take(edges) for k in keys}


def _times(worker: Worker, _: object) -> Columns:
    """Of each edge's additions in the range."""
    frame = worker.scope.frame
    edges, line = frame.own_edges(), frame.edges.additions
    rows, origins = spread(line.offsets[edges], line.offsets[edges + 1])
    ends = _weights(worker, None)
    return {end: ends[end].take(origins) for end in ("src", "dst")} | {"time": line.time[rows]}


def _events(worker: Worker, _: object) -> Columns:
    """Every addition that puts an edge in the view, once, and the way round that it was written."""
    frame = worker.scope.frame
    topology, span, snapshot = frame.topology, frame.contents.edges, frame.snapshot
    own = np.flatnonzero(frame.is_member[topology.src])
    rows = own if topology.rows is None else topology.rows[own]
    kinds = snapshot.schema.edge_properties
    return {
        "time": span.time[rows],
        "arrival": span.number[rows],
        "src": frame.slots.ids.take(topology.src[own]),
        "dst": frame.slots.ids.take(topology.dst[own]),
        "type": pa.array(snapshot.type_names, TEXT).take(span.type[rows]),
        **{VALUE + key: span.values(key, kind).take(rows) for key, kind in kinds.items()},
    }


def _additions(worker: Worker, _: object) -> Columns:
    """Of vertices. One that has neither these nor an edge gets one, when the view first sees it."""
    frame = worker.scope.frame
    span, topology = frame.contents.vertices, frame.topology
    slots = frame.slots.of_codes(span.src)
    rows = np.flatnonzero(np.append(frame.is_member, False)[slots] & ~span.deleted)
    is_alone = frame.is_member.copy()
    is_alone[slots[rows]] = is_alone[topology.src] = is_alone[topology.dst] = False
    alone, first = np.flatnonzero(is_alone), np.zeros(0, np.int64)
    if len(alone):
        line = frame.vertices.history
        places, ends = line.offsets[alone], line.offsets[alone + 1]
        first = np.where(places < ends, np.append(line.time, TIMELESS)[places], TIMELESS)
    ids = frame.slots.ids.take(np.append(slots[rows], alone))
    return {"time": np.append(span.time[rows], first), "id": ids}


def _settings(worker: Worker, _: object) -> Columns:
    """A row for each value that a vertex was given before the view's end."""
    frame = worker.scope.frame
    members, none = frame.members, np.zeros(0, np.int64)
    tables = [pa.table({"time": none, "arrival": none, "id": frame.slots.ids[:0]})]
    for key in frame.snapshot.schema.vertex_properties:
        line: Any = frame.vertices.settings(key)
        rows, origins = spread(line.offsets[members], line.offsets[members + 1])
        # Only among one vertex's values of one property does the order of arrival matter.
        stamps = {"time": line.time[rows], "arrival": rows - line.offsets[members[origins]]}
        own = {"id": frame.slots.ids.take(members[origins]), VALUE + key: line.values.take(rows)}
        tables.append(pa.table(stamps | own))
    table = pa.concat_tables(tables, promote_options="default")
    return dict(zip(table.column_names, table.columns, strict=True))


_TABLES: dict[str, Callable[[Worker, Any], Columns]] = {
    "ids": _ids,
    "state": _state,
    "vertices": _vertices,
    "weights": _weights,
    "edges": _edges,
    "times": _times,
    "events": _events,
    "additions": _additions,
    "settings": _settings,
}
