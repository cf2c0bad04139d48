from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import Algorithm, InputError, Part, Table, VertexRef, View, native

from ._event_tables import read_ids
from ._undirected import degrees_without_loops

PAIRS_AT_ONCE = 1 << 18
_ENDS = ("src", "dst")


def _as_table(pairs: Any) -> pa.Table:
    try:
        if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
            pairs = dict(zip(_ENDS, pairs.T, strict=True))
        elif not (hasattr(pairs, "keys") or hasattr(pairs, "__arrow_c_stream__")):
            rows = [[row[end] for end in _ENDS] if hasattr(row, "keys") else row for row in pairs]
            if any(isinstance(row, str) or len(row) != 2 for row in rows):
                raise ValueError("each row must have two ids")
            pairs = {end: [row[k] for row in rows] for k, end in enumerate(_ENDS)}
        table = pa.table(pairs)
        for end in _ENDS:
            if end not in table.column_names or table[end].null_count:
                raise ValueError(f"it needs a column {end!r}, with an id in every row")
        src, dst = (read_ids(table[end].combine_chunks()) for end in _ENDS)
        if src.type != dst.type or src.type not in (pa.int64(), pa.large_string()):
            raise ValueError(f"ids are all ints or all text, not {src.type} and {dst.type}")
    except (pa.ArrowException, TypeError, ValueError, KeyError, OverflowError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"LinkScores takes a table of src and dst, or pairs: {cause}.") from None
    # Copies, since Arrow shares the memory of arrays that the caller may go on to change.
    return pa.table({"src": pa.concat_arrays([src]), "dst": pa.concat_arrays([dst])})


@attrs.frozen
class LinkScores(Algorithm):
    """Score pairs of vertices by the neighbours that they share, to predict links.

    There is a row for each pair, in their order, with `src`, `dst`, `common_neighbours`, `jaccard`,
    `adamic_adar` and `preferential_attachment`. They are networkx's, on the view taken as
    undirected and without self-loops. An id that is not in the view has no neighbours.

    Args:
        pairs: A table, such as a data frame, with the columns `src` and `dst`; or pairs of ids.

    Example:
        >>> for src, dst in ["ab", "cb", "cd"]:
        ...     await graph.add_edge(1, src, dst)
        >>> rows = await graph.execute(LinkScores({"src": ["a", "a"], "dst": ["c", "d"]}))
        >>> [(row["common_neighbours"], row["jaccard"]) for row in rows]
        [(1, 0.5), (0, 0.0)]
    """

    # The annotation is how the command line and the daemon read it. It is kept as an Arrow table.
    pairs: Sequence[tuple[VertexRef, VertexRef]] = attrs.field(
        converter=_as_table, hash=False, repr=lambda pairs: f"<{len(pairs):,} pairs>"
    )

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self.score)

    async def score(self, part: Part) -> pa.Table:
        """Every partition has all the edges, and takes a stretch of the pairs."""
        whole, count = part.whole(), len(self.pairs)
        pairs: Any = self.pairs[
            count * part.index // part.count : count * (part.index + 1) // part.count
        ]
        offsets, targets = whole.adjacency("both")
        src, dst = (_slots(whole, pairs[end]) for end in _ENDS)
        degree = degrees_without_loops(offsets, targets)
        with np.errstate(divide="ignore"):
            rarity = 1 / np.log(degree.clip(min=1))
        common, adamic_adar = np.zeros(len(pairs), np.int64), np.zeros(len(pairs))
        for first in range(0, len(pairs), PAIRS_AT_ONCE):
            some = slice(first, first + PAIRS_AT_ONCE)
            found = common[some], adamic_adar[some]
            _count_shared(offsets, targets, degree, rarity, src[some], dst[some], *found)
            await part.pause()
        a, b = degree.take(src), degree.take(dst)
        return pa.table(
            {
                **{end: pairs[end] for end in _ENDS},
                "common_neighbours": common,
                "jaccard": common / np.maximum(a + b - common, 1),
                # A vertex shares with itself even a neighbour that has no other, and 1 / log 1.
                "adamic_adar": pa.array(adamic_adar, mask=np.isinf(adamic_adar)),
                "preferential_attachment": a * b,
            }
        )


def _slots(whole: Part, ids: pa.ChunkedArray) -> np.ndarray:
    """One past the last, for an id that has none."""
    whole.slots_of(ids[:1].to_pylist())  # which refuses ids of the wrong kind
    if not (whole.size and len(ids)):
        return np.full(len(ids), whole.size, np.int32)
    known = whole.decode(whole.refs, VertexRef)
    return np.array(pc.index_in(ids, known).fill_null(whole.size).to_numpy())


@native
def _count_shared(
    offsets: np.ndarray,
    targets: np.ndarray,
    degree: np.ndarray,
    rarity: np.ndarray,
    src: np.ndarray,
    dst: np.ndarray,
    common: np.ndarray,
    adamic_adar: np.ndarray,
) -> None:
    """Pairs are chained by their busier end, whose neighbours are then marked only once."""
    latest, earlier = np.full(len(degree), -1, np.int32), np.empty(len(src), np.int32)
    for k in range(len(src)):
        if degree[src[k]] and degree[dst[k]]:
            busier = src[k] if degree[src[k]] > degree[dst[k]] else dst[k]
            earlier[k], latest[busier] = latest[busier], k
    marks = np.zeros(len(degree))
    for v in range(len(degree)):
        k = latest[v]
        if k < 0:
            continue
        for at in range(offsets[v], offsets[v + 1]):
            marks[targets[at]] = rarity[targets[at]]
        marks[v] = 0.0
        while k >= 0:
            w = src[k] + dst[k] - v
            kept, marks[w], count, total = marks[w], 0.0, 0, 0.0
            for at in range(np.uint64(offsets[w]), np.uint64(offsets[w + 1])):
                mark = marks[np.uint32(targets[at])]
                count, total = count + (mark > 0), total + mark
            marks[w], common[k], adamic_adar[k] = kept, count, total
            k = earlier[k]
        for at in range(offsets[v], offsets[v + 1]):
            marks[targets[at]] = 0.0
