from __future__ import annotations

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import Algorithm, Part, Table, Time, VertexRef, View, native

from . import _validators
from ._bits import below, stirred
from ._events import Events
from ._sources import own_slots
from ._timelines import by_vertex, frozen

STEPS_AT_ONCE = 1 << 20


@attrs.frozen
class RandomWalks(Algorithm):
    """Walk at random from every vertex, as DeepWalk does to make sentences for word2vec.

    Each step goes to one of the distinct out-neighbours, with equal chances, and a walk ends early
    where there is none. There are `count` rows for each vertex, with its `id` and the `walk`, a
    list of ids that begins with its own.

    Args:
        length: The most steps. A full walk has one vertex more.
        count: The number of walks from each vertex.
        seed: It fixes the random draws.
        in_time_order: Whether each step takes one of the events that are later than the step
            before, with equal chances, passing over self-loops and timeless events. The rows then
            have the steps' `times` too.

    Example:
        >>> for time, src, dst in [(2, "a", "b"), (1, "b", "c")]:
        ...     await graph.add_edge(time, src, dst)
        >>> (await graph.execute(RandomWalks(5))).to_dict("walk")["a"]
        ['a', 'b', 'c']
        >>> (await graph.execute(RandomWalks(5, in_time_order=True))).to_dict("walk")["a"]
        ['a', 'b']
    """

    length: int = attrs.field(validator=_validators.whole(0))
    count: int = attrs.field(default=1, validator=_validators.whole(1))
    seed: int = attrs.field(default=0, validator=_validators.random_seed)
    in_time_order: bool = attrs.field(default=False, validator=_validators.one_of(False, True))

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self.walk)

    async def walk(self, part: Part) -> pa.Table:
        whole, length, count = part.whole(), int(self.length), int(self.count)
        if self.in_time_order:
            src, dst, time = await Events.of_whole(part, whole)
            offsets, targets, times = frozen(*by_vertex(src, dst, time, whole.size)[:3])
            length = min(length, len(times))
        else:
            offsets, targets, times = frozen(*whole.adjacency("out"), np.zeros(0, np.int64))
        ways = offsets, targets, times, whole.hashes
        own, ids, tables = own_slots(part, whole), whole.decode(whole.refs, VertexRef), []
        rows, at_once = len(own) * count, STEPS_AT_ONCE // (length + 1) + 1
        for first in range(0, max(rows, 1), at_once):
            places, numbers = np.divmod(np.arange(first, min(first + at_once, rows)), count)
            starts = own.take(places)
            ends, path, taken_at = _walk(*ways, starts, numbers, length, int(self.seed))
            columns = {
                "id": ids.take(starts),
                "walk": pa.LargeListArray.from_arrays(ends, ids.take(path)),
            }
            if self.in_time_order:
                steps = ends - np.arange(len(ends))
                columns["times"] = pa.LargeListArray.from_arrays(
                    steps, whole.decode(taken_at, Time)
                )
            tables.append(pa.table(columns))
            await part.pause()
        return pa.concat_tables(tables)


@native
def _walk(
    offsets: np.ndarray,
    targets: np.ndarray,
    times: np.ndarray,
    hashes: np.ndarray,
    starts: np.ndarray,
    numbers: np.ndarray,
    length: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each walk ends, their vertices, and if the rows have `times`, those of their steps."""
    ends, path = np.zeros(len(starts) + 1, np.int64), np.empty(len(starts) * (length + 1), np.int32)
    taken_at, size = np.empty(len(starts) * length if len(times) else 0, np.int64), 0
    for k in range(len(starts)):
        v = np.uint32(starts[k])
        key = stirred(stirred(np.uint64(seed), hashes[v]), numbers[k])
        path[size], size = v, size + 1
        for step in range(length):
            first, end = offsets[v], offsets[v + 1]
            high = end if step and len(times) else first
            while first < high:
                middle = (first + high) >> 1
                is_past = times[middle] <= taken_at[size - k - 2]
                first, high = (middle + 1, high) if is_past else (first, middle)
            if first == end:
                break
            at = np.uint64(first + below(stirred(key, step), end - first))
            if len(times):
                taken_at[size - k - 1] = times[at]
            v = np.uint32(targets[at])
            path[np.uint64(size)], size = v, size + 1
        ends[k + 1] = size
    return ends, path[:size], taken_at[: size - len(starts)]
