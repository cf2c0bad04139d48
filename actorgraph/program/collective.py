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

from actorgraph.temporal.slots import Slots

from .routine import Sliced

A = TypeVar("A", np.ndarray, pa.Array)


@attrs.frozen
class Exchange:
    """Awaiting it sends `outgoing[k]` to partition k, and gives what each sent here."""

    outgoing: Sequence[Any]

    def __await__(self) -> Generator[Exchange, Any, list[Any]]:
        return (yield self)


@attrs.frozen
class InSlices:
    """Awaiting it runs Python code in slices that give way to the loop."""

    work: Sliced[Any]

    def __await__(self) -> Generator[InSlices, Any, Any]:
        return (yield self)


async def share(slots: Slots, values: A) -> A:
    """Values by slot, with each ghost's replaced by the one that its owner has."""
    take = values.__getitem__ if isinstance(values, np.ndarray) else values.take
    parts: list[Any] = await Exchange([take(shared) for shared in slots.shared_with])
    if isinstance(values, np.ndarray):
        joined = np.empty_like(values)
        for owned, part in zip(slots.owned_by, parts, strict=True):
            joined[owned] = part
        return joined
    firsts = np.cumsum([0, *map(len, parts)])
    return pa.concat_arrays(parts).take(firsts[slots.owner] + slots.place_at_owner)
