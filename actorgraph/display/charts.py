"""A result's column as bars, or for a sweep as lines over time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError, import_extra
from actorgraph.temporal.values.python_values import to_python

from .axes import add_legend, axes_or_new, check_count, is_numeric, label, numbers
from .motif_grid import holds_motifs, motif_grid

_MARKED = 60  # windows; more would hide the line under their marks
_LABELS = ("timestamp", "start", "end", "id", "src", "dst")


def chart(table: pa.Table, column: str | None, top: int, ax: Any) -> Any:
    check_count(top, "top")
    if not len(table):
        raise InputError("the result has no rows, so there is nothing to plot.")
    if column is None:
        return _every_column(table, top, ax)
    if holds_motifs(table, column):
        return motif_grid(table, ax)
    values, names = numbers(table[column], column), _names(table)
    bounds = [name for name in ("start", "end") if name in table.column_names]
    # The windows of an expanding sweep share their start.
    varying = next((name for name in bounds if len(table[name].unique()) > 1), None)
    if varying is None:
        return _bars(names, values, column, top, ax)
    return _lines(table[varying], varying, names, values, column, top, ax)


def _every_column(table: pa.Table, top: int, ax: Any) -> Any:
    """A panel for each that holds numbers. It gives the first."""
    columns = [
        field.name
        for field in table.schema
        if field.name not in _LABELS and (is_numeric(field.type) or holds_motifs(table, field.name))
    ]
    if len(columns) == 1:
        return chart(table, columns[0], top, ax)
    if not columns:
        raise InputError("the result has no column of numbers, so there is nothing to plot.")
    if ax is not None:
        raise InputError(f"one pair of axes shows one column. Name one of: {', '.join(columns)}.")
    pyplot, rows = import_extra("matplotlib.pyplot", "plot"), (len(columns) + 1) // 2
    figure = pyplot.figure(figsize=(11, 0.5 + 2.1 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, 2, k + 1) for k in range(len(columns))]
    for column, panel in zip(columns, panels, strict=True):
        chart(table, column, top, panel)
    for panel in panels[1:] if panels[0].lines else ():
        panel.sharex(panels[0])  # so that a gap at either end shows as one
    return panels[0]


def _names(table: pa.Table) -> pa.ChunkedArray | None:
    """What each row is about: a vertex, an edge, or else the whole window."""
    if "id" in table.column_names:
        return table["id"]
    if {"src", "dst"} <= set(table.column_names):
        ends = (table[end].cast(pa.string()) for end in ("src", "dst"))
        return pc.binary_join_element_wise(*ends, " → ")
    return None


def _largest(names: Any, values: Any, top: int) -> pa.Table:
    rows = pa.table({"name": names, "value": pa.array(values, from_pandas=True)}).drop_null()
    return rows.take(pc.sort_indices(rows, [("value", "descending"), ("name", "ascending")])[:top])


def _bars(names: Any, values: np.ndarray, column: str, top: int, ax: Any) -> Any:
    rows = _largest(np.arange(len(values)) if names is None else names, values, top)
    ax = axes_or_new(ax, 6.4, 1 + 0.3 * len(rows))
    ax.barh(range(len(rows)), rows["value"].to_numpy())
    ax.set_yticks(range(len(rows)), map(label, to_python(rows["name"])))
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.set_xlabel(label(column))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _lines(
    times: pa.ChunkedArray,
    bound: str,
    names: Any,
    values: np.ndarray,
    column: str,
    top: int,
    ax: Any,
) -> Any:
    windows = times.unique().sort()
    places, rows_of = pc.index_in(times, windows).to_numpy(), {column: np.arange(len(values))}
    if names is not None:
        rows = pa.table({"name": names, "value": pa.array(values, from_pandas=True)})
        peaks = rows.group_by("name").aggregate([("value", "max")])
        leaders = _largest(peaks["name"], peaks["value_max"].to_numpy(), top)["name"]
        rank = pc.index_in(names, leaders.combine_chunks()).fill_null(-1).to_numpy()
        rows_of = {name: np.flatnonzero(rank == k) for k, name in enumerate(to_python(leaders))}
    ax, lines = axes_or_new(ax, 8, 4), []
    for found in rows_of.values():
        course = np.full(len(windows), np.nan)  # a gap where it is not in the window
        np.fmax.at(course, places[found], values[found])
        lines += ax.plot(to_python(windows), course, marker="o", markersize=_mark(len(windows)))
    if pa.types.is_timestamp(windows.type):
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    if names is not None and lines:
        add_legend(ax, lines, list(rows_of))
    ax.set(xlabel=f"{bound} of window", ylabel=label(column))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _mark(windows: int) -> float:
    return 4 if windows <= _MARKED else 1.5
