"""The text beside each edge of a drawn network."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.values.python_values import to_python

from .axes import label

_LINES = 3  # of an edge
_EDGES = 1000  # more labels would be unreadable, and take seconds to draw


def edge_labels_of(events: pa.Table) -> dict[tuple[Any, Any], str]:
    """By the ends, from a table of `src`, `dst` and then what to show, in order of time."""
    rows = events.select([0, 1]).append_column("row", pa.array(range(len(events)), pa.int64()))
    edges = rows.group_by(rows.column_names[:2], use_threads=False).aggregate([("row", "list")])
    if len(edges) > _EDGES:
        raise InputError(
            f"this view has {len(edges):,} edges, and plot labels up to {_EDGES:,}. Narrow it with "
            "window, where or around, or leave edge_labels out."
        )
    labels = {}
    for src, dst, own in zip(edges["src"], edges["dst"], edges["row_list"], strict=True):
        shown = events.take(own.values[-_LINES:]).columns[2:]
        lines = [
            ", ".join(_short(value) for value in values if value is not None)
            for values in zip(*map(to_python, shown), strict=True)
        ]
        earlier = [f"{len(own) - _LINES:,} earlier"] * (len(own) > _LINES)
        labels[src.as_py(), dst.as_py()] = "\n".join(filter(None, [*earlier, *lines]))
    return labels


def _short(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")
    is_amount = isinstance(value, float) and 1000 <= abs(value) < 1e15
    return label(f"{value:.2f}".removesuffix(".00") if is_amount else value)
