"""Code that every partition runs in step, off the loop, pausing to exchange data.

It is written as a coroutine, but no event loop runs it: the partition resumes it on a thread of
the pool, and does for it whatever it awaits.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.views.slots import Slots

from .routine import Sliced

A = TypeVar("A", np.ndarray, pa.Array)


@attrs.frozen
class Exchange:
    """Awaiting it sends `outgoing[k]` to partition k, and gives what each sent here.

    A lone partition has its answer at once.
    """

    outgoing: Sequence[Any]

    def __await__(self) -> Generator[Exchange, Any, list[Any]]:
        return list(self.outgoing) if len(self.outgoing) == 1 else (yield self)


@attrs.frozen
class InSlices:
    """Awaiting it runs Python code in slices that give way to the loop."""

    work: Sliced[Any]

    def __await__(self) -> Generator[InSlices, Any, Any]:
        return (yield self)


class Pause:
    """Awaiting it lets the job end, if it has been canceled."""

    def __await__(self) -> Generator[Pause, Any, None]:
        yield self


async def share(slots: Slots, values: A) -> A:
    """Values by slot, with each ghost's replaced by the one that its owner has."""
    if slots.count == 1:
        return values.copy() if isinstance(values, np.ndarray) else values
    if isinstance(values, np.ndarray):
        joined, peers = values.copy(), enumerate(slots.shared_with)
        outgoing = [None if k == slots.index else values.take(at, axis=0) for k, at in peers]
        for owned, part in zip(slots.owned_by, await Exchange(outgoing), strict=True):
            if part is not None:
                joined[owned.astype(np.intp)] = part  # numpy is far slower by int32
        return joined
    parts: list[Any] = await Exchange([values.take(shared) for shared in slots.shared_with])
    firsts = np.cumsum([0, *map(len, parts)])
    return pa.concat_arrays(parts).take(firsts[slots.owner] + slots.place_at_owner)
