from __future__ import annotations

import attrs
import numba
import numpy as np

from actorgraph import Algorithm, Part, Table, Vertex, VertexRef, View, compiled, native


@attrs.define
class Label:
    component: VertexRef


@attrs.frozen
class ConnectedComponents(Algorithm):
    """Label each vertex with the smallest id of its weak component.

    Each partition joins its own edges by union-find. The pieces are then joined across partitions
    by hooking and shortcutting (Shiloach and Vishkin, 1982), so even a long path takes a number of
    rounds that is logarithmic. Without barriers, the smallest label spreads from piece to piece.
    """

    def apply(self, graph: View) -> View:
        if graph.mode == "sync":
            return graph.partition_step(join_everywhere)
        graph = graph.partition_step(join_locally).step(self.announce)
        return graph.iterate(self.adopt, None, execute_messaged_only=True, barrier_free=True)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "component")

    @compiled(state=Label, message=VertexRef, combine="min")
    def announce(self, v: Vertex) -> None:
        v.message_all_neighbours(v["component"])

    @compiled(state=Label, message=VertexRef, combine="min")
    def adopt(self, v: Vertex) -> None:
        label = v.message_queue()[0]
        if label < v["component"]:
            v.message_vertex(v["component"], label)  # a shortcut to all who follow the old label
            v["component"] = label
            v.message_all_neighbours(label)


async def join_locally(part: Part) -> None:
    piece = _pieces(*part.pairs(), part.size)
    part.set_state("component", part.refs[piece[part.own]], VertexRef)


async def join_everywhere(part: Part) -> None:
    """A label is always a vertex of the same component, and only ever falls.

    It ends when every piece, ghosts included, agrees on one label: then so does every edge.
    """
    piece = _pieces(*part.pairs(), part.size)
    label = part.refs[piece]
    while part.count > 1:
        label = await part.share(label)
        lowest, beaten = _lowest_in_piece(piece, label)
        if not any(await part.gather(len(beaten))):
            break
        slots, lower = await part.send(label[beaten], lowest[beaten])
        np.minimum.at(lowest, slots, lower)
        parents, place = np.unique(lowest[part.own], return_inverse=True)
        label[part.own] = (await part.fetch(parents, lowest))[place]
    part.set_state("component", label[part.own], VertexRef)


@numba.njit(inline="always")
def _root(parent: np.ndarray, slot: int) -> int:
    while parent[slot] != slot:
        parent[slot] = parent[parent[slot]]
        slot = parent[slot]
    return slot


@native
def _pieces(src: np.ndarray, dst: np.ndarray, size: int) -> np.ndarray:
    """The smallest slot that each slot is joined to."""
    parent = np.arange(size, dtype=np.int32)
    for k in range(len(src)):
        if parent[src[k]] != parent[dst[k]]:
            a, b = _root(parent, src[k]), _root(parent, dst[k])
            parent[max(a, b)] = min(a, b)
    for slot in range(size):
        parent[slot] = parent[parent[slot]]
    return parent


@native
def _lowest_in_piece(piece: np.ndarray, label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest label in each slot's piece, and the slots whose own is higher."""
    lowest = label.copy()
    for slot in range(len(piece)):
        lowest[piece[slot]] = min(lowest[piece[slot]], label[slot])
    lowest = lowest[piece]
    return lowest, np.flatnonzero(lowest < label)
