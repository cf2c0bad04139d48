"""All that one vertex and its edges depend on in one view, as a small snapshot of its own."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.kernels.sorting import pair_keys, unique
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.properties import TEXT
from actorgraph.temporal.values.schema import Schema

from .batch import Share, Write
from .history import Runs
from .id_table import KnownIds
from .last_values import last_values
from .run import Run
from .selection import Selection
from .shard import EDGES, VERTICES, Shard
from .snapshot import Snapshot
from .span import Span


def vertex_extract(
    snapshot: Snapshot,
    shard: Shard,
    vertex: Id,
    selection: Selection,
    schema: Schema,
    recent: Sequence[Write] = (),
) -> Snapshot:
    """It is plain data, of the size of the vertex's events in the view's range.

    `schema` may be newer than the snapshot's, and `recent` are later writes that name the vertex.
    """
    snapshot, code = snapshot.under(schema), shard.code_of(vertex)
    centre = np.array([code] if 0 <= code < len(snapshot.known.hashes) else [], np.int32)
    bounds = selection.reach, selection.end
    named = snapshot.edges.naming(centre, *bounds)
    edges = Span([*named.pieces, *_earlier(snapshot, shard, named, selection, recent)]).merged()
    codes = unique(centre, edges.src, edges.dst)

    def recoded(run: Run) -> Runs:
        src, dst = (codes.searchsorted(ends).astype(np.int32) for ends in (run.src, run.dst))
        return Runs([attrs.evolve(run, src=src, dst=dst)])

    extract = attrs.evolve(
        snapshot,
        index=0,
        count=1,
        derived=None,
        known=KnownIds(snapshot.known.ids.take(codes), snapshot.known.hashes[codes]),
        edges=recoded(edges),
        vertices=recoded(snapshot.vertices.naming(codes, *bounds).merged()),
        properties={
            key: recoded(runs.naming(centre, TIMELESS, selection.end).merged())
            for key, runs in snapshot.properties.items()
        },
    )
    return _with_writes(extract, recent) if recent else extract


def _earlier(
    snapshot: Snapshot, shard: Shard, edges: Span, selection: Selection, recent: Sequence[Write]
) -> list[Run]:
    """The additions before the range whose values may still be in force in it."""
    if selection.reach == TIMELESS:
        return []
    code_of = {name: code for code, name in enumerate(snapshot.type_names)}
    added = [write for write in recent if write[4] is not None]
    pieces = []
    for key, kind in snapshot.schema.edge_properties.items():
        lacking = np.flatnonzero(edges.values(key, kind).is_null().to_numpy(zero_copy_only=False))
        pairs, types = pair_keys(edges.src[lacking], edges.dst[lacking]), edges.type[lacking]
        if later := [write for write in added if key not in (write[6] or ())]:
            src, dst = (shard.codes_of([write[end] for write in later]) for end in (3, 4))  # type: ignore[misc]
            pairs = np.append(pairs, pair_keys(src, dst))
            types = np.append(types, np.array([code_of.get(w[5], -1) for w in later], np.int32))
        if len(pairs):
            asked = pairs, types, selection.start, snapshot.test_of(selection.where)
            pieces += last_values(snapshot.edges, key, *asked, whole=True)[0].pieces
    return [piece[np.lexsort((piece.number, piece.time))] for piece in pieces]


def _with_writes(snapshot: Snapshot, writes: Sequence[Write]) -> Snapshot:
    shard = Shard(0, 1)
    shard.intern(snapshot.known.ids)
    shard.type_codes(pa.array(snapshot.type_names, TEXT))
    properties = {("property", key): runs for key, runs in snapshot.properties.items()}
    for place, runs in ({EDGES: snapshot.edges, VERTICES: snapshot.vertices} | properties).items():
        shard.histories[place].runs = runs
    shard.apply(Share(list(writes), None), snapshot.schema)
    return shard.snapshot()
