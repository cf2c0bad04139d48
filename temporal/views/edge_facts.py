"""What a view knows of its edges, a column at a time, by edge number."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.errors import InputError
from actorgraph.temporal.history.contents import Contents
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.kernels.arrays import Floats, Int32s, Int64s
from actorgraph.temporal.kernels.memo import lazy, memo
from actorgraph.temporal.kernels.sorting import group, pair_keys, spread
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import (
    BOOL,
    EDGE_TYPE,
    EMPTY,
    EVENTS,
    FLOAT,
    INT,
    TEXT,
    no_edge_has,
    type_name,
)

from .slots import Slots
from .timeline import EventStream, Timeline
from .topology import Topology


class EdgeFacts:
    def __init__(
        self,
        snapshot: Snapshot,
        selection: Selection,
        contents: Contents,
        slots: Slots,
        topology: Topology,
    ) -> None:
        self._snapshot, self._selection = snapshot, selection
        self._contents, self._slots, self._topology = contents, slots, topology
        self._first_time = max(selection.start, TIMELESS + 1)

    def _in_order(self) -> tuple[Int32s, Int32s, Int64s]:
        """The ends and the row of every addition, by time and then by arrival."""
        topology, span = self._topology, self._contents.edges
        src, dst = topology.src, topology.dst
        rows = np.arange(len(src)) if topology.rows is None else topology.rows
        picks = np.arange(len(src))
        if len(span.pieces) > 1:
            place = np.full(len(span), -1)
            place[rows] = picks
            picks = place[span.order()]
            picks = picks[picks >= 0]
        src, dst, rows = src[picks], dst[picks], rows[picks]
        if topology.undirected:
            once = np.column_stack([np.ones(len(src), np.bool_), src != dst])
            src, dst = np.column_stack([src, dst])[once], np.column_stack([dst, src])[once]
            rows = np.column_stack([rows, rows])[once]
        return src, dst, rows

    @lazy
    def stream(self) -> EventStream:
        src, dst, rows = self._in_order()
        time = self._contents.edges.time[rows]
        first = time.searchsorted(self._selection.start)
        return EventStream(
            self._topology.size, src[first:], dst[first:], time[first:], rows[first:]
        )

    def stream_values(self, key: str, rows: Int64s) -> pa.Array:
        """A property of some of the stream's `rows`."""
        known = self._snapshot.schema.edge_properties
        if key == EDGE_TYPE:
            return pa.array(self._snapshot.type_names, TEXT).take(self._contents.edges.type[rows])
        if key not in known and len(rows):
            raise no_edge_has(key, known)
        return self._column(key).take(rows)

    @lazy
    def _grouped(self) -> tuple[Int64s, Int64s]:
        """Edge e has the additions `rows[offsets[e]:offsets[e + 1]]`, in order."""
        topology, (src, dst, rows) = self._topology, self._in_order()
        order = group(dst, topology.size)[1]
        order = order[group(src[order], topology.size)[1]]
        keys = pair_keys(src[order], dst[order])
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        return np.append(firsts, len(keys)), rows[order]

    @lazy
    def _counted(self) -> Timeline:
        offsets, rows = self._grouped
        return Timeline(offsets, self._contents.edges.time[rows])

    def _in_range(self, values: pa.Array) -> Timeline:
        offsets, rows = self._grouped
        counted = Timeline(offsets, self._counted.time, values.take(rows))
        return counted.where(counted.time >= self._selection.start)

    def _type_of(self, key: str) -> pa.DataType:
        return self._snapshot.schema.edge_properties.get(key, EMPTY)

    def _column(self, key: str) -> pa.Array:
        return self._contents.edges.values(key, self._type_of(key))

    @lazy
    def additions(self) -> Timeline:
        """Those in the range, timeless ones too, with their type's code as the value."""
        return self._in_range(pa.array(self._contents.edges.type))

    @lazy
    def history(self) -> Timeline:
        return self._counted.where(self._counted.time >= self._first_time)

    @lazy
    def types(self) -> Timeline:
        """The type's code of every addition that puts an edge in the view."""
        offsets, rows = self._grouped
        return Timeline(offsets, self._counted.time, pa.array(self._contents.edges.type[rows]))

    @memo
    def addition_values(self, key: str) -> Timeline:
        """`additions`, with a property as the value."""
        return self._in_range(self._column(key))

    @memo
    def property_history(self, key: str) -> Timeline:
        line = self.addition_values(key).with_values()
        return line.where(line.time >= self._first_time)

    @memo
    def values(self, key: str) -> pa.Array:
        """The values in force at the view's end."""
        latest = self.addition_values(key).with_values().latest()
        if self._selection.start == TIMELESS or not latest.null_count or latest.type == EMPTY:
            return latest
        lacking = np.flatnonzero(latest.is_null().to_numpy(zero_copy_only=False))
        picks = np.arange(len(latest))
        picks[lacking] += len(latest)
        return pa.concat_arrays([latest, self._earlier(key, lacking).latest()]).take(picks)

    def _earlier(self, key: str, edges: Int64s) -> Timeline:
        """What these edges were last given before the view's start, in each direction and type
        that they have in the view."""
        span, (offsets, rows) = self._contents.edges, self._grouped
        places, origins = spread(offsets[edges], offsets[edges + 1])
        rows, edges = rows[places], edges[origins]
        histories = (edges << 32) | (span.type[rows] << 1) | (span.src[rows] < span.dst[rows])
        once = np.unique(histories, return_index=True)[1]
        rows, edges = rows[once], edges[once]
        asked = pair_keys(span.src[rows], span.dst[rows]), span.type[rows], self._selection.start
        found, places = self._snapshot.last_values(key, *asked, self._selection.where)
        values, size = found.values(key, self._type_of(key)), len(offsets) - 1
        return Timeline.grouped(size, edges[places], found.time, found.number, values)

    @lazy
    def deletions(self) -> Timeline:
        """Deletions of the edge itself, and of either of its ends."""
        topology, slots = self._topology, self._slots
        edges, vertices = self._contents.edges, self._contents.vertices
        wanted = edges.deleted & (edges.time >= self._first_time)
        if self._contents.admitted is not None:
            wanted &= self._contents.admitted
        rows = np.flatnonzero(wanted)
        src, dst = slots.of_codes(edges.src[rows]), slots.of_codes(edges.dst[rows])
        if self._selection.reversed:
            src, dst = dst, src
        parts = [(topology.find(src, dst), edges.time[rows])]
        if topology.undirected:
            parts.append((np.where(src == dst, -1, topology.find(dst, src)), edges.time[rows]))

        rows = np.flatnonzero(vertices.deleted & (vertices.time >= self._first_time))
        slot = slots.of_codes(vertices.src[rows])
        slot, times = slot[slot >= 0], vertices.time[rows[slot >= 0]]
        out, into = topology.adjacency("out"), topology.adjacency("in")
        places, origins = spread(out.offsets[slot], out.offsets[slot + 1])
        parts.append((places, times[origins]))
        places, origins = spread(into.offsets[slot], into.offsets[slot + 1])
        loops = into.targets[places] == slot[origins]
        parts.append((np.where(loops, -1, topology.in_edges[places]), times[origins]))
        subject, time = map(np.concatenate, zip(*parts, strict=True))
        return Timeline.grouped(len(out.targets), subject, time, time)

    def weighable(self, key: str) -> bool:
        return key == EVENTS or self._type_of(key) in (INT, FLOAT, BOOL)

    @memo
    def weights(self, key: str, least: bool) -> Floats:
        """The sum of a property over each edge's additions, or else the least of it.

        An addition without the property adds nothing to a sum, and makes the least NaN.
        """
        if not self.weighable(key):
            raise InputError(self.why_no_weight(key))
        offsets, rows = self._grouped
        if key == EVENTS:
            return np.diff(offsets).astype(np.float64)
        column = self._column(key).cast(FLOAT, safe=False)
        values = pc.fill_null(column, np.nan if least else 0.0).to_numpy()[rows]
        return (np.minimum if least else np.add).reduceat(values, offsets[:-1])

    def why_no_weight(self, key: str) -> str:
        known = self._snapshot.schema.edge_properties
        fault = f"it holds {type_name(known[key])}" if key in known else "no edge has it"
        usable = ", ".join(repr(name) for name in [*known, EVENTS] if self.weighable(name))
        return f"cannot use {key!r} as a weight: {fault}. Use one of {usable}, or None."
