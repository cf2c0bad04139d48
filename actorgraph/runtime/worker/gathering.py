"""A worker's part in opening some small windows: it gathers them whole, from all the shards."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.program.refs import NO_REF, check_ids, member_refs, ranks_of, stranger_refs
from actorgraph.program.scope import TextRefs
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.kernels.arrays import Int64s, as_arrow
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import IdKind, hash_ids, ids_before
from actorgraph.temporal.values.properties import TEXT
from actorgraph.temporal.values.schema import Schema
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.gathered import Gathered

from . import narrowing
from .frame_cache import CachedFrame
from .sweep_state import SweepState
from .worker import Worker


class GatheredNames:
    """The `Names` of a batch. All its ids are at hand, so it asks no other partition."""

    def __init__(self, ids: pa.Array, clock: Clock) -> None:
        self._ids, self._kind, self.clock = ids, IdKind.of(ids), clock
        self.strangers: dict[int, str] = {}

    def ids(self, refs: Int64s) -> pa.Array:
        if self._kind is IdKind.INTEGER:
            return as_arrow(refs, self._ids.type)
        ranks = ranks_of(refs)
        absent = (ranks < 0) | (ranks >= len(self._ids))
        ids = self._ids.take(pa.array(ranks, mask=absent))
        if not (self.strangers and absent.any()):
            return ids
        return pc.coalesce(ids, pa.array(list(map(self.strangers.get, refs.tolist())), TEXT))

    def refs(self, ids: Sequence[Any]) -> Int64s:
        check_ids(ids, self._kind)
        if self._kind is IdKind.INTEGER or not ids:
            return np.array(ids, np.int64)
        given = np.flatnonzero([vertex is not None for vertex in ids])
        texts = pa.array(ids, TEXT).take(given)
        ranks = ids_before(self._ids, texts)
        same = pc.equal(self._ids.take(pa.array(ranks, mask=ranks == len(self._ids))), texts)
        known = same.fill_null(False).to_numpy(zero_copy_only=False)
        refs = np.full(len(ids), NO_REF)
        refs[given] = np.where(known, member_refs(ranks, 0), stranger_refs(ranks, hash_ids(texts)))
        self.strangers.update((refs.item(k), ids[k]) for k in given[~known].tolist())
        return refs


async def open_windows(
    worker: Worker,
    schema: Schema,
    selection: Selection,
    starts: Int64s,
    ends: Int64s,
    local: list[Excerpt] | None,
) -> tuple[Selection, list[int]]:
    """Gather windows that differ from `selection`, the first, in their bounds alone.

    Gives the selection that stands for them all, and the number of vertices in each.
    `local` has the excerpts of a lone subgraph, which the shards have already given.
    """

    def gather() -> Selection:
        excerpts = local or worker.excerpts(selection.reach, max(ends.tolist()))
        gathered = Gathered.of(schema, excerpts, starts, ends, worker.ask_shards, bool(local))
        covering = gathered.covering(selection)
        frame, refs = Frame.of(gathered, covering.of_any_vertex()), None
        if frame.slots.text:
            refs = member_refs(gathered.ranks.take(frame.slots.codes).astype(np.int64), 0)
        names = GatheredNames(gathered.ids, schema.clock or Clock.TICKS)
        worker.sweep_state = SweepState()
        worker.begin(CachedFrame(frame, TextRefs(refs)), names, gathered.firsts)
        return covering

    covering = await worker.run(gather)
    await narrowing.keep_tested(worker, selection)
    return covering, worker.vertex_counts()
