"""A shard's answers about a few vertices, read through the runs' indexes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.history.contents import Contents
from actorgraph.temporal.history.excerpt import Excerpt, Settings, own_codes
from actorgraph.temporal.history.history import Runs
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.shard import Shard
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s
from actorgraph.temporal.kernels.sorting import unique
from actorgraph.temporal.kernels.vertex_index import BOTH, among, distinct
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.id_set import Ids, id_array
from actorgraph.temporal.values.ids import IdKind, owners, taken
from actorgraph.temporal.values.properties import EMPTY, TEXT

from .timeline import Timeline
from .topology import OPPOSITE, Direction
from .vertex_facts import passing_vertices


class Hop(NamedTuple):
    """Those of the vertices asked about that are in the view, and their distinct neighbours.

    The neighbours have yet to pass the view's tests of vertices, at their own shards.
    """

    present: pa.Array
    neighbours: pa.Array


def _codes(snapshot: Snapshot, shard: Shard, ids: pa.Array) -> tuple[Int32s, Int32s]:
    """Ascending: the codes of all that the snapshot knows, and of the shard's own among them."""
    codes = shard.codes_of(ids)
    codes = distinct(codes[(codes >= 0) & (codes < len(snapshot.known.hashes))], codes[:0])
    return codes, codes[owners(snapshot.known.hashes[codes], snapshot.count) == snapshot.index]


def _passing(snapshot: Snapshot, selection: Selection, codes: Int32s) -> Int32s:
    def values(key: str) -> pa.Array:
        found = snapshot.settings(key, codes, selection.end)
        column = found.values(key, snapshot.schema.vertex_properties.get(key, EMPTY))
        subject = codes.searchsorted(found.src)
        return Timeline.grouped(len(codes), subject, found.time, found.number, column).latest()

    if not selection.tests_vertices:
        return codes
    ids = taken(snapshot.known.ids, codes)
    return codes[passing_vertices(selection, snapshot.schema, ids, values)]


def passing(snapshot: Snapshot, shard: Shard, selection: Selection, ids: pa.Array) -> pa.Array:
    """The shard's own among these vertices that pass the view's tests. No edge is read."""
    own = _codes(snapshot, shard, ids)[1]
    return taken(snapshot.known.ids, _passing(snapshot, selection, own))


def ever_held(snapshot: Snapshot, shard: Shard, ids: pa.Array) -> Bools:
    """Which of the ids this shard has seen added, at any time."""
    return snapshot.ever_held(shard.codes_of(ids))


def hop(
    snapshot: Snapshot, shard: Shard, selection: Selection, ids: pa.Array, direction: Direction
) -> Hop:
    """From the shard's own among these vertices. `selection.ids` is the caller's to apply."""
    own, known = _passing(snapshot, selection, _codes(snapshot, shard, ids)[1]), snapshot.known.ids
    if not len(own):
        return Hop(ids[:0], ids[:0])
    edges = snapshot.edges.naming(own, selection.reach, selection.end)
    ends = distinct(own, distinct(edges.src, edges.dst))
    vertices = snapshot.vertices.naming(ends, selection.reach, selection.end)
    contents = Contents.among(snapshot, selection, edges, vertices)
    src, dst = edges.src, edges.dst
    if contents.rows is not None:
        src, dst = src[contents.rows], dst[contents.rows]
    direction = OPPOSITE[direction] if selection.reversed else direction
    if selection.undirected or direction == "both":
        far = np.concatenate([src, dst])
    else:
        far = dst[among(src, own)] if direction == "out" else src[among(dst, own)]
    present = own[among(own, distinct(distinct(src, dst), contents.alive))]
    return Hop(taken(known, present), taken(known, distinct(far, far[:0])))


def _admitted_additions(snapshot: Snapshot, selection: Selection, edges: Span) -> Bools:
    added = ~edges.deleted
    if selection.edge_types is not None:
        added &= np.array([name in selection.edge_types for name in snapshot.type_names])[
            edges.type
        ]
    return added & snapshot.passing(edges, selection.where) if selection.where else added


class Page(NamedTuple):
    """Some additions of edges, with their vertices by id, and each one's place among the writes."""

    events: Batch
    numbers: Int64s


def page_of(
    snapshot: Snapshot,
    shard: Shard,
    selection: Selection,
    ids: pa.Array,
    ends: int,
    bounds: tuple[int, int],
    keys: Sequence[str],
) -> Page:
    """The view's additions within `bounds` that have the shard's own among these at those `ends`.

    The other ends have yet to pass its tests of vertices, and `selection.ids` is the caller's.
    It reads beyond the bounds only if a deletion may have ended one of them.
    """
    own, (start, end) = _passing(snapshot, selection, _codes(snapshot, shard, ids)[1]), bounds
    edges = snapshot.edges.naming(own, start, end, ends)
    named = distinct(edges.src, edges.dst)
    if any(
        (among(run.src[rows], named) & among(run.dst[rows], named)).any()
        for run in (*snapshot.edges, *snapshot.vertices)
        if len(rows := run.deletions[run.time[run.deletions] >= start])
    ):
        edges = snapshot.edges.naming(own, selection.reach, selection.end, ends)
        vertices = snapshot.vertices.naming(named, selection.reach, selection.end)
        kept = Contents.among(snapshot, selection, edges, vertices).rows
        rows = np.arange(len(edges)) if kept is None else kept
        rows = rows[(start <= edges.time[rows]) & (edges.time[rows] < end)]
    else:
        rows = np.flatnonzero(_admitted_additions(snapshot, selection, edges))
    return page_among(snapshot, edges, rows, keys)


def page_among(snapshot: Snapshot, edges: Span, rows: Int64s, keys: Sequence[str]) -> Page:
    kinds, ids = snapshot.schema.edge_properties, snapshot.known.ids
    values = {key: edges.values(key, kinds[key]).take(rows) for key in keys if key in kinds}
    types = pa.array(snapshot.type_names, TEXT).take(edges.type[rows])
    ends = taken(ids, edges.src[rows]), taken(ids, edges.dst[rows])
    return Page(Batch(edges.time[rows], *ends, types, values), edges.number[rows])


def local_excerpt(
    snapshot: Snapshot, shard: Shard, selection: Selection, ids: pa.Array, most: int
) -> Excerpt | None:
    """What decides the subgraph of these vertices, or None if that is more than `most` events.

    Any edge puts its ends in the view, even one that leads out of the subgraph. Such edges are
    read only for a vertex that no edge inside vouches for, so a hub costs no more than a leaf.
    """
    (codes, own), bounds = _codes(snapshot, shard, ids), (selection.reach, selection.end)
    inside = snapshot.edges.naming(codes, *bounds, BOTH)
    vertices = snapshot.vertices.naming(own, *bounds)
    if len(inside) + len(vertices) > most:
        return None
    added = _admitted_additions(snapshot, selection, inside)
    vouched = among(own, distinct(inside.src[added], inside.dst[added]))
    if vertices.has_deletions:
        vouched &= ~among(own, unique(vertices.src[vertices.deleted]))
    leading_out = []
    for piece in snapshot.edges.naming(own[~vouched], *bounds).pieces if not vouched.all() else ():
        leading_out.append(piece[np.flatnonzero(among(piece.src, codes) ^ among(piece.dst, codes))])
    if sum(map(len, leading_out)) > most:
        return None
    return Excerpt.of(snapshot, inside, vertices, Span(leading_out))


def narrowed(snapshot: Snapshot, shard: Shard, ids: Ids, end: int) -> Snapshot:
    """With only the events of these vertices, for a subgraph that stays on all partitions."""
    codes = _codes(snapshot, shard, id_array(ids, IdKind.of(snapshot.known.ids)))[0]
    edges, vertices = (
        Runs(runs.naming(codes, TIMELESS, end).pieces)
        for runs in (snapshot.edges, snapshot.vertices)
    )
    return attrs.evolve(snapshot, edges=edges, vertices=vertices, derived=None)


def additions_by_edges(
    snapshot: Snapshot, shard: Shard, selection: Selection, ids: pa.Array
) -> Settings:
    """When an edge of the view's range added the shard's own among the vertices of a subgraph."""
    assert selection.ids is not None
    inside = pc.is_in(ids, id_array(selection.ids, IdKind.of(ids))).to_numpy(zero_copy_only=False)
    codes = own_codes(snapshot, shard, ids)
    by_code = np.flatnonzero(inside & (codes >= 0))
    by_code = by_code[codes[by_code].argsort()]
    own = codes[by_code]
    edges = snapshot.edges.naming(own, selection.start, selection.end)
    added = _admitted_additions(snapshot, selection, edges)
    src, dst = edges.src, edges.dst
    by_src = np.flatnonzero(added & among(src, own))
    by_dst = np.flatnonzero(added & among(dst, own) & (src != dst))
    rows, subject = np.append(by_src, by_dst), own.searchsorted(np.append(src[by_src], dst[by_dst]))
    return Settings(by_code[subject], edges.time[rows], edges.number[rows], pa.nulls(len(rows)))
