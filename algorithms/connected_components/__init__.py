from __future__ import annotations

import attrs
import numpy as np

from actorgraph import Algorithm, Part, Table, VertexRef, View, join_pieces

from .._union_find import join_pairs
from .barrier_free import link_pieces


@attrs.frozen
class ConnectedComponents(Algorithm):
    """Label each vertex with the smallest id of its weak component.

    Each partition joins its own edges by union-find. The pieces are then joined across partitions:
    at once if few links remain, else by hooking and shortcutting (Shiloach and Vishkin, 1982), so
    even a long path takes a logarithmic number of rounds. Without barriers, vertices hook and
    shortcut by messages.

    Example:
        >>> for src, dst in ["ab", "cb", "yx"]:
        ...     await graph.add_edge(1, src, dst)
        >>> result = await graph.execute(ConnectedComponents())
        >>> result.to_dict("component")
        {'a': 'a', 'b': 'a', 'c': 'a', 'x': 'x', 'y': 'x'}
    """

    async def join(self, part: Part) -> None:
        label = await join_pieces(part, _pieces(part), part.kept.get("label"))
        part.kept["label"] = label
        part.set_state("component", label, VertexRef)

    async def join_locally(self, part: Part) -> None:
        part.set_state("component", part.refs[_pieces(part)[part.own]], VertexRef)

    def apply(self, graph: View) -> View:
        if graph.mode == "sync":
            return graph.partition_step(self.join)
        return link_pieces(graph.partition_step(self.join_locally))

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "component")


def _pieces(part: Part) -> np.ndarray:
    """In a sweep that only grows, the pieces of the window before take in the new edges."""
    if not part.kept:
        part.kept["piece"] = np.arange(part.size, dtype=np.int32)
    join_pairs(part.kept["piece"], *part.pairs(new=True))
    return part.kept["piece"]
