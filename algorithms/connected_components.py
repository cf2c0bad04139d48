from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, Vertex, VertexRef, View, compiled

from ._pieces import join_pairs, join_pieces


@attrs.define
class Label:
    component: VertexRef
    _followers: list[VertexRef] = attrs.Factory(list)  # to tell when it stops being its own label


@attrs.frozen
class ConnectedComponents(Algorithm):
    """Label each vertex with the smallest id of its weak component.

    Each partition joins its own edges by union-find. The pieces are then joined across partitions:
    at once if few links remain, else by hooking and shortcutting (Shiloach and Vishkin, 1982), so
    even a long path takes a logarithmic number of rounds. Without barriers, vertices hook and
    shortcut by messages.
    """

    def apply(self, graph: View) -> View:
        if graph.mode == "sync":
            return graph.partition_step(join_everywhere)
        graph = graph.partition_step(join_locally).step(self.announce)
        graph = graph.iterate(self.link, None, execute_messaged_only=True, barrier_free=True)
        return graph.clear_state("_followers")

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "component")

    @compiled(state=Label, message=VertexRef)
    def announce(self, v: Vertex) -> None:
        v.message_all_neighbours(v["component"])
        v.message_vertex(v["component"], v.id)

    @compiled(state=Label, message=VertexRef)
    def link(self, v: Vertex) -> None:
        """A message names a vertex of the same component, which is told of any smaller label.

        A vertex names itself to each new label, and so hears of that one's label in turn.
        """
        label = old = v["component"]
        for other in v.message_queue():
            label = min(label, other)
        if label < old:
            v["component"] = label
            v.message_vertex(label, v.id)
            v.message_vertex(old, label)
            for follower in v["_followers"]:
                v.message_vertex(follower, label)
            v["_followers"] = v["_followers"][:0]
        if label == v.id:
            v["_followers"] = list(v["_followers"]) + [x for x in v.message_queue() if x != label]
            return
        last = label
        for other in v.message_queue():
            if other != label and other != last and other != v.id:  # neighbours often say the same
                v.message_vertex(other, label)
                last = other


def _local_pieces(part: Part) -> np.ndarray:
    """In a sweep that only grows, the pieces of the window before take in the new edges."""
    if not part.kept:
        part.kept["piece"] = np.arange(part.size, dtype=np.int32)
    join_pairs(part.kept["piece"], *part.pairs(new=True))
    return part.kept["piece"]


async def join_locally(part: Part) -> None:
    part.set_state("component", part.refs[_local_pieces(part)[part.own]], VertexRef)


async def join_everywhere(part: Part) -> None:
    label = part.kept["label"] = await join_pieces(
        part, _local_pieces(part), part.kept.get("label")
    )
    part.set_state("component", label, VertexRef)
