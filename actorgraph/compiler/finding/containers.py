"""The type of each list, set and dict that a body makes, which it may make empty."""

from __future__ import annotations

import contextlib
from typing import Any

from actorgraph.compiler.layout import Layout
from actorgraph.compiler.source import Source
from actorgraph.compiler.syntax.definitions import Definitions
from actorgraph.program.typed.kinds import Kind

from .guesses import Guesses, NoKind, kind_for
from .reading import Reader
from .surroundings import Shared, Surroundings


def containers_of(layout: Layout, source: Source, definitions: Definitions) -> dict[Any, Kind]:
    """By their sites. One whose type cannot be told, or differs between calls, is left out."""
    around = Surroundings(
        Shared(),
        layout.reads,
        layout.sends,
        dict(layout.state),
        {name: kind for name, _, kind in layout.totals},
        dict(layout.fields),
        list(layout.keys),
        source.methods,
    )
    arguments = ("self",) * (source.owner is not None) + layout.arguments
    reader = Reader(Guesses(ids_are_ints=True, times_are_ints=True), definitions)
    reader.settle([(source.function, arguments, around)])
    found = {}
    for site, made in {} if reader.has_failed else reader.made.items():
        with contextlib.suppress(NoKind):
            if len(kinds := {kind_for(held) for held in made.values()}) == 1 and site is not None:
                found[site] = kinds.pop()
    return found
