"""Small windows, gathered from all shards into one snapshot, side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.conditions.condition import Predicate
from actorgraph.temporal.history.excerpt import Excerpt, Settings, edge_settings, vertex_settings
from actorgraph.temporal.history.history import Runs
from actorgraph.temporal.history.id_table import KnownIds
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, Words, as_arrow
from actorgraph.temporal.kernels.internals.bits import trailing_zeros
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import picked, spread, stable_order
from actorgraph.temporal.values.clock import NEVER, TIMELESS
from actorgraph.temporal.values.ids import IdKind, hash_ids, taken
from actorgraph.temporal.values.schema import Schema

from .neighbourhood import additions_by_edges
from .timeline import Timeline

# Calls a function that gives `Settings` on every shard, with the arguments after the first two.
AskShards: TypeAlias = Callable[..., list[Settings]]


@attrs.frozen(eq=False)
class Gathered(Snapshot):
    """A graph of one shard that is the disjoint union of some windows.

    A vertex has a code of its own in each window that it is in, so one frame serves them all.
    Window w has the codes from `firsts[w]` up to `firsts[w + 1]`, in the order of their ids.
    Values from before a window are fetched from the shards if a program reads them.
    """

    ids: pa.Array  # distinct and ascending
    ranks: Int32s  # by code, the place in `ids`
    firsts: Int64s
    starts: Int64s
    ends: Int64s
    ask: AskShards
    local: bool  # its excerpts are those of `local_excerpt`

    @classmethod
    def of(
        cls,
        schema: Schema,
        excerpts: Sequence[Excerpt],
        starts: Int64s,
        ends: Int64s,
        ask: AskShards,
        local: bool,
    ) -> Gathered:
        """A lone window has all the excerpts' events, which may reach back before its start."""
        ids, rank_of = _distinct(pa.concat_arrays([excerpt.ids for excerpt in excerpts]))
        type_codes: dict[str | None, int] = {}
        pieces: list[_Piece] = []
        first = 0
        for excerpt in excerpts:
            codes = [type_codes.setdefault(name, len(type_codes)) for name in excerpt.type_names]
            for of_edges, runs in ((True, excerpt.edges), (False, excerpt.vertices)):
                pieces += [_Piece(_retyped(run, codes), first, of_edges) for run in runs]
            first += len(excerpt.ids)
        bounds = (starts, np.maximum(starts, ends)) if len(starts) > 1 else ([TIMELESS], [NEVER])
        runs, ranks, firsts = _disjoint(pieces, np.array(bounds), rank_of, len(ids))
        known = KnownIds(taken(ids, ranks), picked(hash_ids(ids), ranks), in_order=True)
        edges, vertices = (
            Runs(run for run, piece in zip(runs, pieces, strict=True) if piece.of_edges == wanted)
            for wanted in (True, False)
        )
        shard = 0, 1, schema, known, tuple(type_codes), edges, vertices
        return cls(*shard, {}, ids, ranks, firsts, starts, ends, ask, local)

    def covering(self, selection: Selection) -> Selection:
        """One selection for all the windows. Whatever lies before one of them is timeless here."""
        lone = len(self.starts) == 1
        return selection if lone else attrs.evolve(selection, start=TIMELESS + 1, end=NEVER)

    def _window_of(self, codes: Int32s | Int64s) -> Int64s:
        return self.firsts.searchsorted(codes, "right") - 1

    def settings(self, key: str, codes: Int32s, end: int) -> Span:
        if key not in self.schema.vertex_properties:
            return Span([])
        found = Settings.joined(self.ask(vertex_settings, key, self.ids, int(self.ends.max())))
        line, window = Timeline.grouped(len(self.ids), *found), self._window_of(codes)
        bounds = self.starts[window], self.ends[window]
        rows, places = spread(*_in_force(line.offsets, line.time, self.ranks[codes], *bounds))
        time = np.where(line.time[rows] < bounds[0][places], TIMELESS, line.time[rows])
        assert line.values is not None
        values = {key: line.values.take(rows)}
        return Span([Run(time, rows, codes[places], codes[places], values=values)])

    def last_values(
        self, key: str, pairs: Int64s, types: Int32s, before: int, where: tuple[Predicate, ...]
    ) -> tuple[Span, Int64s]:
        src, dst, ids = pairs >> 32, pairs & 0xFFFFFFFF, self.known.ids
        names = [self.type_names[kind] for kind in types.tolist()]
        asked = ids.take(src), ids.take(dst), names, self.starts[self._window_of(src)]
        places, time, number, values = Settings.joined(self.ask(edge_settings, key, *asked, where))
        ends = (codes[places].astype(np.int32) for codes in (src, dst))
        return Span([Run(time, number, next(ends), next(ends), values={key: values})]), places

    def edges_left_out(self, selection: Selection) -> Span | None:
        if not self.local:
            return None
        found = Settings.joined(self.ask(additions_by_edges, selection, self.ids))
        codes = self.ranks.searchsorted(found.subject).astype(np.int32)
        return Span([Run(found.time, found.number, codes, codes)])


class _Piece(NamedTuple):
    run: Run
    first_id: int  # of its excerpt, among those of all
    of_edges: bool


def _distinct(ids: pa.Array) -> tuple[pa.Array, Int32s]:
    """The ids once each, ascending, and the place there of each that was given."""
    if IdKind.of(ids) is IdKind.TEXT:
        encoded = ids.dictionary_encode()
        order = pc.sort_indices(encoded.dictionary).to_numpy().view(np.int64)
        ranks = _ranked(np.arange(len(order)), order)[1]
        return encoded.dictionary.take(order), ranks.take(encoded.indices.to_numpy())
    distinct, ranks = _ranked(ids.to_numpy(), stable_order(ids.to_numpy()))
    return as_arrow(distinct, ids.type), ranks


@kernel
def _ranked(keys: Int64s, order: Int64s) -> tuple[Int64s, Int32s]:
    distinct, ranks, count = np.empty(len(keys), np.int64), np.empty(len(keys), np.int32), 0
    for place in order:
        count += count == 0 or distinct[count - 1] != keys[place]
        distinct[count - 1], ranks[place] = keys[place], count - 1
    return distinct[:count], ranks


def _retyped(run: Run, codes: list[int]) -> Run:
    return (
        run
        if run.type is None
        else attrs.evolve(run, type=np.array(codes, np.int32).take(run.type))
    )


def _disjoint(
    pieces: list[_Piece], bounds: Words, rank_of: Int32s, limit: int
) -> tuple[list[Run], Int32s, Int64s]:
    """The pieces with each window's events on codes of its own; each code's rank; and each
    window's first code. `bounds` has a row of starts and one of ends."""
    rows = np.array([piece.run.time.searchsorted(bounds) for piece in pieces], np.int64)
    sizes = [len(piece.run) for piece in pieces]
    places = np.array(
        [(sum(sizes[:k]), piece.first_id) for k, piece in enumerate(pieces)], np.int64
    )
    none = np.zeros(0, np.int32)
    src = np.concatenate([none, *(piece.run.src for piece in pieces)])
    dst = np.concatenate([none, *(piece.run.dst for piece in pieces)])
    layout = rows.reshape(-1, bounds.shape[1]), places.reshape(-1, 2)
    src, dst, cuts, ranks, firsts = _recoded(src, dst, *layout, rank_of, limit)
    overlap, runs = bool((bounds[0, 1:] < bounds[1, :-1]).any()), []
    for (run, _, _), held, (a, b) in zip(
        pieces, rows, itertools.pairwise(cuts.tolist()), strict=True
    ):
        if overlap or b - a < len(run):
            run = run[spread(held[0], held[1])[0]]
        run = Run(
            run.time, run.number, src[a:b], dst[a:b], run.deleted, run.type, run.values, run.base
        )
        if overlap:
            by_arrival = stable_order(run.number)
            run = run[by_arrival[stable_order(run.time[by_arrival])]]
        runs.append(run)
    return runs, ranks, firsts


@kernel
def _recoded(
    src: Int32s, dst: Int32s, rows: Words, places: Words, rank_of: Int32s, limit: int
) -> tuple[Int32s, Int32s, Int64s, Int32s, Int64s]:
    """Piece p begins at `places[p, 0]` in the ends, and its ids at `places[p, 1]` in `rank_of`.
    Window w has its rows from `rows[2 * p, w]` up to `rows[2 * p + 1, w]`."""
    pieces, windows = len(places), rows.shape[1]
    cuts = np.zeros(pieces + 1, np.int64)
    for p in range(pieces):
        cuts[p + 1] = cuts[p]
        for w in range(windows):
            cuts[p + 1] += rows[2 * p + 1, w] - rows[2 * p, w]
    recoded, filled = np.empty((2, cuts[pieces]), np.int32), np.zeros(pieces, np.int64)
    ranks = np.empty(min(2 * cuts[pieces], limit * windows), np.int32)
    seen, code_of = np.zeros(limit // 64 + 1, np.int64), np.empty(limit, np.int32)
    firsts, count = np.zeros(windows + 1, np.int64), 0
    for w in range(windows):
        for numbering in (True, False):
            for p in range(pieces):
                first, size = places[p, 0] + rows[2 * p, w], rows[2 * p + 1, w] - rows[2 * p, w]
                at, base = cuts[p] + filled[p], np.uint64(places[p, 1])
                for end in range(2):
                    given, into = (dst if end else src)[first:], recoded[end, at:]
                    for k in range(size if numbering else 0):
                        into[k] = rank = rank_of[base + np.uint32(given[k])]
                        seen[np.uint32(rank >> 6)] |= 1 << (rank & 63)
                    for k in range(0 if numbering else size):
                        into[k] = code_of[np.uint32(into[k])]
                filled[p] += 0 if numbering else size
            for word in range(len(seen) if numbering else 0):
                bits, seen[word] = seen[word], 0
                while bits:
                    found = 64 * word + trailing_zeros(bits)
                    ranks[np.uint64(count)], code_of[np.uint64(found)] = found, count
                    bits, count = bits & (bits - 1), count + 1
        firsts[w + 1] = count
    return recoded[0], recoded[1], cuts, ranks[:count], firsts


@kernel
def _in_force(
    offsets: Int64s, time: Int64s, subjects: Int32s, starts: Int64s, ends: Int64s
) -> tuple[Int64s, Int64s]:
    """For each subject, its rows from the last one before its start up to its end."""
    firsts, stops = np.empty(len(subjects), np.int64), np.empty(len(subjects), np.int64)
    for k, subject in enumerate(subjects):
        first = offsets[subject]
        times = time[first : offsets[subject + 1]]
        stops[k] = first + np.searchsorted(times, ends[k])
        firsts[k] = max(min(first + np.searchsorted(times, starts[k]), stops[k]) - 1, first)
    return firsts, stops
