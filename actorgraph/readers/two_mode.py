"""The types of vertices that `src_type` and `dst_type` give to the ends of loaded edges."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.history.batch import SET, Batch
from actorgraph.temporal.values.properties import TEXT

from .limits import BATCH_ROWS


def typed_ends(edges: list[Batch], src_type: str | None, dst_type: str | None) -> list[Batch]:
    """Each vertex has its type from its first edge on. That is a value, and no event of its own."""
    sides = [(end, name) for end, name in (("src", src_type), ("dst", dst_type)) if name and edges]
    firsts = [_first_times(edges, end) for end, _ in sides]
    if len(firsts) == 2 and src_type != dst_type:
        ids, others = firsts[0]["id"], firsts[1]["id"].combine_chunks()
        if len(both := ids.filter(pc.is_in(ids, others))):
            raise InputError(
                f"the id {both[0].as_py()!r} is both a source and a target, so it would be a "
                f"{src_type!r} and a {dst_type!r}. Give the two kinds distinct ids, as by a prefix."
            )
    return [
        Batch(
            rows["time_min"].to_numpy(),
            rows["id"],
            types=pa.repeat(pa.scalar(name, TEXT), len(rows)),
            action=SET,
        )
        for (_, name), table in zip(sides, firsts, strict=True)
        for rows in table.to_batches(BATCH_ROWS)
        if len(rows)
    ]


def _first_times(edges: list[Batch], end: str) -> pa.Table:
    rows = pa.concat_tables(pa.table({"id": getattr(b, end), "time": b.time}) for b in edges)
    return rows.group_by("id", use_threads=False).aggregate([("time", "min")])
