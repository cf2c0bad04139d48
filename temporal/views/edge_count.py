"""Counting a view's edges again after a few writes, at the cost of the pairs that they touch."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from actorgraph.temporal.history.history import Runs
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.sorting import unique
from actorgraph.temporal.kernels.vertex_index import BOTH, among, distinct

from .frame import Frame

FEW_WRITES = 2**14  # since the last count
_VIEWS = 32  # whose counts are kept


class _Count(NamedTuple):
    """The edges that a shard answered for when its events were those numbered below `number`."""

    number: int
    edges: int


def _next_number(snapshot: Snapshot) -> int:
    return max((run.last_number + 1 for run in (*snapshot.edges, *snapshot.vertices)), default=0)


def keep_count(snapshot: Snapshot, selection: Selection, edges: int) -> None:
    if snapshot.derived is not None:
        counts = dict(snapshot.derived.get("edge counts", {}))
        counts.pop(selection, None)
        counts[selection] = _Count(_next_number(snapshot), edges)
        snapshot.derived["edge counts"] = dict(list(counts.items())[-_VIEWS:])


def updated_count(snapshot: Snapshot, selection: Selection) -> int | None:
    """None if it has to be counted afresh. The view keeps every vertex."""
    known: _Count | None = (snapshot.derived or {}).get("edge counts", {}).get(selection)
    if known is None or not 0 <= _next_number(snapshot) - known.number <= FEW_WRITES:
        return None
    new_edges, new_vertices = (_since(h, known.number) for h in (snapshot.edges, snapshot.vertices))
    ends = distinct(new_edges.src, new_edges.dst)
    deleted = unique(new_vertices.src[new_vertices.deleted])
    if not len(ends) and not len(deleted):
        return known.edges
    bounds = selection.reach, selection.end
    pieces = snapshot.edges.naming(ends, *bounds, BOTH).pieces
    for piece in snapshot.edges.naming(deleted, *bounds).pieces if len(deleted) else ():
        pieces.append(piece[np.flatnonzero(~(among(piece.src, ends) & among(piece.dst, ends)))])
    touched = Span(pieces)
    codes = distinct(touched.src, touched.dst)
    vertices = Runs(snapshot.vertices.naming(codes, *bounds).pieces)
    now = attrs.evolve(snapshot, edges=Runs(pieces), vertices=vertices, properties={}, derived=None)
    after, before = (
        len(Frame.of(part, selection).own_edges()) if any(part.edges) else 0
        for part in (now, now.before(known.number, now.schema))
    )
    keep_count(snapshot, selection, edges := known.edges + after - before)
    return edges


def _since(runs: Runs, number: int) -> Span:
    later = (run for run in runs if run.last_number >= number)
    return Span([run[np.flatnonzero(run.number >= number - run.base)] for run in later])
