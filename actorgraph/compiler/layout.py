"""The table through which machine code reaches its data.

A kernel takes one argument, the address of an int64 table. It begins with the cells named here;
then comes a block of cells for each resource, which holds the addresses of that resource's arrays.
"""

from __future__ import annotations

import hashlib
from typing import Any, TypeAlias

import attrs
import pyarrow as pa

from actorgraph.program.routine import Role
from actorgraph.program.typed.containers import Container, holds
from actorgraph.program.typed.kinds import BOOL, DATE, FLOAT, INT, Kind
from actorgraph.program.typed.text import TEXT
from actorgraph.temporal.kernels.memo import lazy
from actorgraph.temporal.values import properties
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.views.topology import DIRECTIONS

(
    STOP,  # set from another thread
    CALL,  # the number of the call in progress
    VOTED,
    VOTES,
    DRAWS,
    SUPERSTEP,  # -1 without barriers
    VERTEX_COUNT,
    GROW,  # the address of the function that gives a buffer a new block
    SLOTS,
    SOURCES,
    EDGES,
    VALUES,
    RESULTS,
    RESULT_TYPE,  # of a function that declares none: a place in INFERRED
    QUEUE_OFFSETS,
    QUEUE_PICKS,
    QUEUE_VALUES,
    SENT_START,  # the buffer SENT is in one block, which moves as it grows
    BUFFERS,
) = range(19)

# Append-only buffers. Each is two cells: its next free address, and the end of its block.
SENT, SENT_HEAP, STATE_HEAP, TALLIES = range(BUFFERS, BUFFERS + 8, 2)
FIRST_RESOURCE = BUFFERS + 8
BLOCK = 5
INFERRED = (BOOL, INT, FLOAT)

# The cells of a total's block. Ints and floats are added apart, so that ints stay exact.
TOTAL_VALUE, INT_SEEN, INT_PARTIAL, FLOAT_SEEN, FLOAT_PARTIAL = range(BLOCK)
UNMATCHED, IS_NONE = -1, -2  # a text field's cell, where it is no constant of the code

Resource: TypeAlias = tuple[Any, ...]

_PROPERTY_KINDS = {
    properties.BOOL: BOOL,
    properties.INT: INT,
    properties.FLOAT: FLOAT,
    properties.TEXT: TEXT,
    DATE_TYPE: DATE,
}


def property_kind(stored: pa.DataType | None) -> Kind | None:
    """None for what compiled code cannot read. A property that nothing has reads as a float."""
    return FLOAT if stored is None else _PROPERTY_KINDS.get(stored)


def room_for(kind: Kind) -> int:
    """The most words that such a value takes in the form that numba gives it."""
    return 4 * kind.width


@attrs.frozen
class Key:
    """Text that may name a property: a constant in the code, or the value of a field."""

    label: str
    is_field: bool
    vertex: Kind | None
    edge: Kind | None
    on_vertices: bool
    optional: bool = False  # a field that may be None
    absent: tuple[bool, bool] = (False, False)  # from all vertices, and from all edges


@attrs.frozen(slots=False)
class Layout:
    """Everything that decides a kernel's machine code."""

    code: str
    role: Role
    arguments: tuple[str, ...]
    state: tuple[tuple[str, Kind], ...]
    reads: Kind | None
    sends: Kind | None
    fields: tuple[tuple[str, Kind], ...]
    keys: tuple[Key, ...]
    totals: tuple[tuple[str, str, Kind | None], ...]  # name, rule and the kind of its value
    changed: tuple[tuple[str, bool], ...] = ()  # as in `Compiled`
    needs: set[int] = attrs.field(factory=set, eq=False, repr=False, init=False)

    @lazy
    def digest(self) -> str:
        return hashlib.sha256(ascii(self).encode()).hexdigest()[:24]

    @lazy
    def cells(self) -> dict[Resource, int]:
        found: list[Resource] = [("refs",), ("hashes",), ("in_edges",), ("votes",)]
        # Votes and routes have no arrays: they record that the code votes, or sends that way.
        found += [(name, way) for name in ("degrees", "adjacency", "route") for way in DIRECTIONS]
        found += [("vertex_times", name) for name in ("history", "deletions")]
        found += [("edge_times", name) for name in ("history", "deletions", "additions")]
        found += [("state", name) for name, _ in self.state]
        found += [("field", name) for name, _ in self.fields]
        found += [("total", name) for name, _, _ in self.totals]
        for key in range(len(self.keys)):
            for subject in ("vertex", "edge", "addition"):
                found += [("values", subject, key), ("timeline", subject, key)]
                found += [("weights", subject, key, least) for least in (False, True)]
            found += [(name, key) for name in ("text", "spelt", "named")]
        return {resource: FIRST_RESOURCE + BLOCK * k for k, resource in enumerate(found)}

    @lazy
    def held(self) -> dict[Resource, tuple[int, Kind]]:
        """The first of the cells, after all the resources', that hold a list, a set or a dict."""
        kinds: dict[Resource, Kind | None] = {("state", name): kind for name, kind in self.state}
        kinds |= {("field", name): kind for name, kind in self.fields}
        kinds |= {("total", name): kind for name, _, kind in self.totals}
        found, cell = {}, FIRST_RESOURCE + BLOCK * len(self.cells)
        for resource, kind in kinds.items():
            if kind is not None and holds(kind, Container):
                found[resource], cell = (cell, kind), cell + 1 + room_for(kind)
        return found

    @lazy
    def size(self) -> int:
        room = sum(1 + room_for(kind) for _, kind in self.held.values())
        return FIRST_RESOURCE + BLOCK * len(self.cells) + room

    def need(self, *resource: Any) -> int:
        """A resource's first cell. Asked while typing, so only what the code uses is ever built."""
        self.needs.add(self.cells[resource])
        return self.cells[resource]

    def key(self, label: str, is_field: bool = False) -> int:
        return [(key.label, key.is_field) for key in self.keys].index((label, is_field))

    @lazy
    def _by_cell(self) -> dict[int, Resource]:
        return {cell: resource for resource, cell in self.cells.items()}

    def resources_at(self, cells: list[int]) -> list[Resource]:
        return [self._by_cell[cell] for cell in cells if cell >= FIRST_RESOURCE]
