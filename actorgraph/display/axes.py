"""What every plot needs of matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError, import_extra

from .cells import shown

_LABEL = 24  # characters


def axes_or_new(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def label(value: Any) -> str:
    """matplotlib reads what lies between dollar signs as mathematics."""
    text = shown(value)
    return (text if len(text) <= _LABEL else f"{text[: _LABEL - 3]}...").replace("$", r"\$")


def add_legend(ax: Any, handles: list[Any], values: list[Any], title: str | None = None) -> None:
    """The texts are set afterwards, since a legend leaves out one that begins with `_`."""
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    legend = ax.legend(handles, ["?"] * len(handles), title=title and label(title), **place)
    for text, value in zip(legend.get_texts(), values, strict=True):
        text.set_text(label(value))


def is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


def numbers(column: pa.ChunkedArray, name: str) -> np.ndarray:
    """As floats, with NaN for what cannot be drawn: null and infinity."""
    if not (is_numeric(kind := column.type) or pa.types.is_null(kind)):
        raise InputError(f"cannot plot {name!r}: it holds {kind}. Choose a column of numbers.")
    values = column.cast(pa.float64(), safe=False).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def check_count(value: Any, name: str) -> None:
    if not isinstance(value, int | np.integer) or isinstance(value, bool) or value < 1:
        raise InputError(f"{name} is a whole number from 1, not {value!r}.")
