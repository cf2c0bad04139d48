from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, VertexRef, View, join_pieces, native

from .._union_find import distinct, look_up
from .shrinking import smallest_in_strong_component
from .tarjan import reached, strong_pieces

FEW_EDGES = 2**16  # between pieces, over all partitions: so few are handed to each


@attrs.frozen
class StronglyConnectedComponents(Algorithm):
    """Label each vertex with the smallest id among those that it both reaches and is reached by.

    Each partition finds the strong components of its own edges: that of its largest hub by
    searching both ways from it, and the rest by Tarjan's search. Those that share a vertex are
    joined. Each then stands for one vertex in a smaller graph, in which the partitions look
    together for the cycles that none could see alone. There is no round limit.

    Example:
        >>> for src, dst in ["ab", "ba", "bc"]:
        ...     await graph.add_edge(1, src, dst)
        >>> result = await graph.execute(StronglyConnectedComponents())
        >>> result.to_dict("component")
        {'a': 'a', 'b': 'a', 'c': 'c'}
    """

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.label)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "component")

    async def label(self, part: Part) -> None:
        out, into = part.adjacency("out"), part.adjacency("in")
        paths = np.diff(out.offsets) * np.diff(into.offsets)
        hub = int(paths.argmax()) if part.size else 0
        core = reached(*out, *into, hub) & reached(*into, *out, hub) if part.size else paths > 0
        label = await join_pieces(part, strong_pieces(*out, core))
        component = label.take(part.own)
        own = part.owner == part.index
        if not all(await part.gather(own.all())):  # only a ghost can close a further cycle
            live = await part.share(paths > 0)
            edges = _edges_between(*out, *into, own, label, live, hub)
            component = await _across_partitions(part, component, *edges)
        part.set_state("component", component, VertexRef)


async def _across_partitions(
    part: Part, labels: np.ndarray, src: np.ndarray, dst: np.ndarray
) -> np.ndarray:
    """For each label, the smallest in its strong component under all partitions' edges."""
    few = await part.gather((src, dst) if len(src) <= FEW_EDGES // part.count else None)
    if any(edges is None for edges in few):
        return await look_up(part, labels, await smallest_in_strong_component(part, src, dst))
    src, dst = map(np.concatenate, zip(*few, strict=True))
    if not len(src):
        return labels
    refs = distinct(np.concatenate([src, dst]))
    pairs = distinct(refs.searchsorted(src) << 32 | refs.searchsorted(dst))
    offsets, targets = pairs.searchsorted(np.arange(len(refs) + 1) << 32), pairs.astype(np.int32)
    offsets.flags.writeable = targets.flags.writeable = False  # like a part's: one kernel serves
    smallest = refs[strong_pieces(offsets, targets, np.zeros(len(refs), np.bool_))]
    at = refs.searchsorted(labels).clip(max=len(refs) - 1)
    return np.where(refs[at] == labels, smallest[at], labels)


@native
def _edges_between(
    offsets: np.ndarray,
    targets: np.ndarray,
    in_offsets: np.ndarray,
    sources: np.ndarray,
    own: np.ndarray,
    label: np.ndarray,
    live: np.ndarray,
    hub: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The labels at the ends of the own vertices' out-edges, where they differ.

    Only a `live` vertex, with edges in and out, can be on a cycle. Edges that leave the hub's
    label are found from their other end, so the many within it are never read.
    """
    src, dst, count = np.empty(len(targets), np.int64), np.empty(len(targets), np.int64), 0
    for slot in range(len(label)):
        near = label[slot]
        if near == label[hub] or not live[slot]:
            continue
        for target in targets[offsets[slot] : offsets[slot + 1] if own[slot] else 0]:
            if label[target] != near and live[target]:
                src[count], dst[count] = near, label[target]
                count += 1
        for source in sources[in_offsets[slot] : in_offsets[slot + 1]]:
            if own[source] and label[source] == label[hub] and live[source]:
                src[count], dst[count] = label[hub], near
                count += 1
                break
    return src[:count], dst[:count]
