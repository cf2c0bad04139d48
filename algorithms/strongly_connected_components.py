from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, VertexRef, View, native

from ._pieces import join_pieces, look_up
from ._remnant import smallest_in_strong_component


@attrs.frozen
class StronglyConnectedComponents(Algorithm):
    """Label each vertex with the smallest id among those that it both reaches and is reached by.

    Each partition finds the strong components of its own edges: that of its largest hub by
    searching both ways from it, and the rest by Tarjan's search. Those that share a vertex are
    joined. Each then stands for one vertex in a smaller graph, in which the partitions look
    together for the cycles that none could see alone. There is no round limit.
    """

    def apply(self, graph: View) -> View:
        return graph.partition_step(self.label)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "component")

    async def label(self, part: Part) -> None:
        offsets, targets = part.adjacency("out")
        in_offsets, sources = part.adjacency("in")
        paths = np.diff(offsets) * np.diff(in_offsets)
        core = np.zeros(part.size, np.bool_)
        if part.size:
            hub = int(paths.argmax())
            core = _reached(offsets, targets, hub) & _reached(in_offsets, sources, hub)
        piece, dead_end = _strong_pieces(offsets, targets, core), paths == 0
        label = await join_pieces(part, piece)
        component = label[part.own]
        if part.count > 1:
            src, dst = _edges_between(offsets, targets, part.own, label, await part.share(dead_end))
            smallest = await smallest_in_strong_component(part, src, dst)
            component = await look_up(part, component, smallest)
        part.set_state("component", component, VertexRef)


@native
def _reached(offsets: np.ndarray, targets: np.ndarray, start: int) -> np.ndarray:
    found, queue = np.zeros(len(offsets) - 1, np.bool_), np.empty(len(offsets), np.uint32)
    found[start], queue[0], done, end = True, start, 0, 1
    while done < end:
        slot, done = queue[done], done + 1
        for target in targets.view(np.uint32)[offsets[slot] : offsets[slot + 1]]:
            if not found[target]:
                found[target], queue[end] = True, target
                end += 1
    return found


@native
def _strong_pieces(offsets: np.ndarray, targets: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The smallest slot in each slot's strong component. `core` marks one that is known."""
    size = len(offsets) - 1
    finished = size + 1  # higher than any place, so an edge into a finished piece lowers nothing
    place = np.zeros(size, np.int32)  # in `waiting`, from 1; 0 until it is found
    waiting, piece = np.empty(size + 1, np.int32), np.empty(size, np.int32)
    path, lows, resume = (
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int64),
    )
    smallest = np.argmax(core) if size else 0
    for slot in range(size):
        place[slot], piece[slot] = finished * core[slot], smallest
    for start in range(size):
        if place[start]:
            continue
        depth, top = 0, 1
        place[start], waiting[1] = 1, start
        path[0], lows[0], resume[0] = start, 1, offsets[start]
        while depth >= 0:
            slot, low, at = path[depth], lows[depth], resume[depth]
            end = offsets[slot + 1]
            while at < end:
                seen = place[np.uint32(targets[np.uint64(at)])]  # unsigned: no test for negatives
                if seen == 0:
                    break
                low = min(low, seen)
                at += 1
            if at < end:
                lows[depth], resume[depth] = low, at + 1
                slot, depth, top = targets[at], depth + 1, top + 1
                place[slot], waiting[top] = top, slot
                path[depth], lows[depth], resume[depth] = slot, top, offsets[slot]
                continue
            depth -= 1
            if low < place[slot]:
                lows[depth] = min(lows[depth], low)
                continue
            for k in range(low, top + 1):
                slot = min(slot, waiting[k])
            for k in range(low, top + 1):
                piece[waiting[k]], place[waiting[k]] = slot, finished
            top = low - 1
    return piece


@native
def _edges_between(
    offsets: np.ndarray,
    targets: np.ndarray,
    own: np.ndarray,
    label: np.ndarray,
    dead_end: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The labels at the ends of the own vertices' out-edges, where they differ. An edge from or to
    a `dead_end` is on no cycle, and is left out."""
    src, dst, count = np.empty(len(targets), np.int64), np.empty(len(targets), np.int64), 0
    for slot in own:
        if dead_end[slot]:
            continue
        near = label[slot]
        for target in targets[offsets[slot] : offsets[slot + 1]]:
            if label[np.uint32(target)] != near and not dead_end[target]:
                src[count], dst[count] = near, label[target]
                count += 1
    return src[:count], dst[:count]
