"""A worker's part in a checkpoint: its vertices' state, their unread messages, and its filters."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from actorgraph.errors import Error
from actorgraph.program.typed.packed import Packed
from actorgraph.program.vertex_state import UNSET
from actorgraph.runtime.control import checkpoints
from actorgraph.runtime.control.barrier import ParcelsDue
from actorgraph.temporal.kernels.arrays import Int32s, Words
from actorgraph.temporal.kernels.jit import kernel
from actorgraph.temporal.kernels.sorting import stable_order
from actorgraph.temporal.views.topology import Topology

from .worker import Worker


async def layout(worker: Worker) -> tuple[int, int | None]:
    """What tells whether saved state fits the slots. A shard's follow from the snapshot alone."""
    hashes = worker.scope.frame.slots.hashes
    return len(hashes), zlib.crc32((hashes ^ worker.scope.refs).data) if worker.gathered else None


async def save(worker: Worker, path: Path, due: ParcelsDue) -> int:
    worker.put_back(0, due, mail := await worker.mail(0, due))
    frame, state = worker.scope.frame, worker.state
    own = frame.slots.own

    def write() -> int:
        assert worker.cached is not None
        narrowed = None
        if frame is not worker.cached.frame:
            edges = frame.topology
            # By event number: the rows are others once runs have been merged or opened again.
            numbers = frame.contents.edges.number
            numbers = numbers if edges.rows is None else numbers[edges.rows]
            narrowed = frame.selection, frame.members, (edges.src, edges.dst, numbers)
        packed = {key: _own_rows(column, own) for key, column in state.packed.items()}
        lists = {
            key: {slot: values[slot] for slot in own.tolist() if values[slot] is not UNSET}
            for key, values in state.lists.items()
        }
        return checkpoints.save(path, (narrowed, packed, lists, mail, worker.names.strangers))

    return await worker.run(write)


def _own_rows(column: Packed, own: Int32s) -> Packed:
    """A single row stands for a column that is the same throughout, as a default is."""
    rows = own[:1] if not column.heap and _all_alike(column.words, own) else own
    return Packed(column.kind, column.words.take(rows, axis=0), column.heap)


@kernel
def _all_alike(words: Words, rows: Int32s) -> bool:
    for word in range(words.shape[1] if len(rows) else 0):
        first = words[rows[0], word]
        for row in rows:
            if words[np.uint32(row), word] != first:
                return False
    return True


async def restore(worker: Worker, path: Path, tag: int) -> None:
    """Into a window that has just been opened."""
    saved: Any = await worker.run(checkpoints.load, path)
    if saved is None:
        raise Error(f"cannot read the checkpoint {path}. Import what its state holds, and resume.")
    narrowed, packed, lists, mail, worker.names.strangers = saved
    assert worker.cached is not None
    frame, state = worker.cached.frame, worker.state
    size = len(frame.slots)

    def rebuild() -> None:
        for key, column in packed.items():
            state.put(key, column.spread(frame.slots.own, size))
        for key, values in lists.items():
            state.lists[key] = [values.get(slot, UNSET) for slot in range(size)]
        if narrowed is not None:
            selection, members, edges = narrowed
            base = frame if selection == frame.selection else frame.under(selection)
            numbers = base.contents.edges.number
            ranked = stable_order(numbers)
            rows = ranked[numbers[ranked].searchsorted(edges[2])]
            order = stable_order(rows)
            src, dst = edges[0][order], edges[1][order]
            topology = Topology(size, src, dst, rows[order], selection.undirected)
            worker.enter(attrs.evolve(base, members=members, topology=topology))

    await worker.run(rebuild)
    worker.put_back(0, ParcelsDue(tag, len(mail)), mail)
