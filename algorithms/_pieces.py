"""Joining the pieces of components that the partitions have each found among their own edges."""

from __future__ import annotations

import numpy as np

from actorgraph import Part, native

from ._rows import distinct


async def join_pieces(part: Part, piece: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """By slot, the smallest ref in its piece or in any piece that shared vertices link to it.

    `piece` gives each slot the smallest slot of its piece. This is hooking and shortcutting: a
    label is always a vertex of the same component, and only ever falls. It ends when every piece,
    ghosts included, agrees on one label. `known` are labels that were right for fewer edges.
    """
    label = part.refs[piece] if known is None else known[piece]
    while part.count > 1:
        label = await part.share(label)
        lowest, beaten = _lowest_in_piece(piece, label)
        if not any(await part.gather(len(beaten))):
            break
        slots, lower = await part.send(label[beaten], lowest[beaten])
        np.minimum.at(lowest, slots, lower)
        label[part.own] = await look_up(part, lowest[part.own], lowest)
    return label


async def look_up(part: Part, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`part.fetch` for refs that repeat a lot: each is asked for once."""
    asked = distinct(labels)
    return (await part.fetch(asked, values))[asked.searchsorted(labels)]


@native
def _lowest_in_piece(piece: np.ndarray, label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest label in each slot's piece, and the slots whose own is higher."""
    lowest = label.copy()
    for slot in range(len(piece)):
        lowest[piece[slot]] = min(lowest[piece[slot]], label[slot])
    beaten, count = np.empty(len(piece), np.int32), 0
    for slot in range(len(piece)):
        lowest[slot] = lowest[piece[slot]]
        beaten[count] = slot
        count += lowest[slot] < label[slot]
    return lowest, beaten[:count]
