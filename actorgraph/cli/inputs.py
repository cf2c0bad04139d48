"""The files of a run, and the flags that say how to read them."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from actorgraph import Graph
from actorgraph.errors import InputError
from actorgraph.readers.folders import files_at
from actorgraph.readers.options import EdgeOptions

from .screen import Screen
from .wording import without_arguments

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _column(text: str) -> str | int:
    """Up to three digits are a position. More are a name, as a year often is."""
    return int(text) if re.fullmatch("[0-9]{1,3}", text) else text


_READINGS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["src", "dst", "time", "edge_type_column", "sheet"], _column),
    "properties": lambda text: [_column(part.strip()) for part in text.split(",") if part.strip()],
    "delimiter": lambda text: _DELIMITERS.get(text, text),
}


def reader_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `load_edges`, from the flags of the same names."""
    options = {
        name: _READINGS[name](value) if name in _READINGS else value
        for name, value in flags.items()
        if name in EdgeOptions.__optional_keys__ and value is not None
    }
    if flags["time_of_day"] is not None:
        if "time" not in options:
            raise InputError("--time-of-day needs the column of the date. Pass that as --time.")
        options["time"] = options["time"], _column(flags["time_of_day"])
    if flags["no_time"]:
        if "time" in options:
            raise InputError("--time and --no-time exclude each other. Pass one of them.")
        options["time"] = None
    return options


@attrs.frozen
class Inputs:
    edges: str
    options: dict[str, Any]
    vertices: str | None

    @property
    def paths(self) -> list[Path]:
        """The files that will be read. What is wrong with a name is told by its load."""
        found: list[Path] = []
        for name in filter(None, (self.edges, self.vertices)):
            with contextlib.suppress(InputError):
                found += [file.path for file in files_at(name)]
        return found

    async def load(self, graph: Graph, screen: Screen) -> None:
        with screen.loading(self.edges) as progress:
            report = await graph.load_edges(self.edges, progress=progress, **self.options)
        screen.loaded(self.edges, report, await _extent(graph) if screen.watched else None)
        if self.vertices is None:
            return
        on_error = self.options.get("on_error", "raise")
        try:
            with screen.loading(self.vertices) as progress:
                report = await graph.load_vertices(
                    self.vertices, progress=progress, time=None, on_error=on_error
                )
        except InputError as error:
            raise InputError(
                f"{without_arguments(str(error))} --vertices takes a file with a header and a "
                "column named id; of the flags for reading, only --on-error applies to it."
            ) from None
        screen.loaded(self.vertices, report, None)


async def _extent(graph: Graph) -> tuple[Any, Any] | None:
    first, last = await graph.earliest_time(), await graph.latest_time()
    return None if first is None else (first, last)
