"""The 40 counts of `TemporalMotifs` in the 6 by 6 grid of Paranjape, Benson and Leskovec."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError

from .axes import axes_or_new

# The first event is always from a to b. A row fixes the second, and a column the third.
_SECONDS, _THIRDS = ("cb", "bc", "ca", "ac", "ba", "ab"), ("ab", "ba", "ac", "ca", "bc", "cb")
_TRIANGLES = ("kj ik", "kj ki", "jk ik", "jk ki", "ki jk", "ki kj", "ik jk", "ik kj")
_SEEN_AT_THE_RECEIVER = range(24, 28)  # totals have each of these once more, from its sender


def holds_motifs(table: pa.Table, column: str) -> bool:
    return column == "motifs" and pa.types.is_nested(table[column].type)


def _motifs() -> Iterator[list[str]]:
    """The three events of each slot."""
    for leaves in ("jjk", "jkj", "jkk", "jjj"):
        for ways in itertools.product(("{}i", "i{}"), repeat=3):
            yield [way.format(leaf) for way, leaf in zip(ways, leaves, strict=True)]
    for rest in _TRIANGLES:
        yield ["ij", *rest.split()]


def motif_grid(table: pa.Table, ax: Any) -> Any:
    counts = table["motifs"][0].as_py()
    if len(table) > 1 or len(counts or ()) != 40:
        raise InputError(
            f"a grid of motifs shows one row of 40 counts, and this has {len(table):,} rows. Use "
            "per_vertex=False, one window, or a filter that keeps one vertex."
        )
    grid = np.zeros((6, 6), np.int64)
    for slot, (first, *rest) in enumerate(_motifs()):
        letters = dict.fromkeys("ijk", "c") | dict(zip(first, "ab", strict=True))
        second, third = (letters[event[0]] + letters[event[1]] for event in rest)
        if "id" in table.column_names or slot not in _SEEN_AT_THE_RECEIVER:
            grid[_SECONDS.index(second), _THIRDS.index(third)] += counts[slot]
    ax = axes_or_new(ax, 7, 6)
    ax.figure.colorbar(ax.imshow(grid, cmap="Blues", vmin=0), ax=ax, label="motifs", shrink=0.8)
    for (row, column), count in np.ndenumerate(grid):
        colour = "white" if count > 0.6 * grid.max() else "black"
        text = f"{count:,}" if count < 10**7 else f"{count:.2e}"
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    ax.set_xticks(range(6), map("→".join, _THIRDS))
    ax.set_yticks(range(6), map("→".join, _SECONDS))
    ax.set(title="first event: a→b", ylabel="second event", xlabel="third event")
    return ax
