"""What one body finds around it while it is read: state, messages, properties and fields."""

from __future__ import annotations

import collections
from typing import Any

import attrs

from actorgraph.compiler.layout import Key
from actorgraph.program.typed.kinds import Kind

from .guesses import Cell


@attrs.define
class Shared:
    """What the bodies of a program have in common."""

    state: dict[str, Cell] = attrs.Factory(lambda: collections.defaultdict(Cell))
    totals: dict[str, Cell] = attrs.Factory(lambda: collections.defaultdict(Cell))
    # The state that some body changes in place, and whether it is an item of that that it changes.
    changed: set[tuple[str, bool]] = attrs.Factory(set)


@attrs.define
class Surroundings:
    """A kind is settled. A cell is still being found."""

    shared: Shared
    inbox: Cell | Kind | None
    outbox: Cell | Kind | None
    declared: dict[str, Kind] = attrs.Factory(dict)
    totals: dict[str, Kind | None] = attrs.Factory(dict)
    fields: dict[str, Kind] = attrs.Factory(dict)
    keys: list[Key] = attrs.Factory(list)
    methods: dict[str, Any] = attrs.Factory(dict)
    is_plain: bool = False  # what cannot be told of it is then checked as the job runs

    # What reading has shown. A place is a file and a line.
    read: dict[str, tuple[str, int]] = attrs.Factory(dict)
    written: dict[str, tuple[str, int]] = attrs.Factory(dict)
    twins: dict[tuple[str, str], tuple[str, int]] = attrs.Factory(dict)  # state that is one object
    reads_mail: tuple[str, int] | None = None
    sends_mail: tuple[str, int] | None = None
    is_opaque: bool = False  # it gives the vertex to something that could not be read
