"""Writes that are collected off the loop, and then made as one."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias, Unpack

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import readers
from actorgraph.errors import InputError
from actorgraph.program.routine import Sliced
from actorgraph.readers import EdgeOptions, LoadProgress, LoadReport, VertexOptions
from actorgraph.temporal.history.batch import ADD, DELETE, SET, Batch
from actorgraph.temporal.values.clock import TIMELESS, Clock, Instant, read_time
from actorgraph.temporal.values.ids import Id, IdKind, read_id
from actorgraph.temporal.values.properties import INT, TEXT, to_column
from actorgraph.temporal.values.schema import Schema, admitted, checked_type

from .journal import Journal

Properties: TypeAlias = Mapping[str, Any]
Progress: TypeAlias = Callable[[LoadProgress], Any]

_ROWS_AT_ONCE = 8192


class _Graph(Protocol):
    _journal: Journal


class _Row(NamedTuple):
    action: int
    time: int
    src: Id
    dst: Id | None
    type: str | None
    values: dict[str, Any]


class WriteBatch:
    """Events for `await graph.write(batch)`, which makes all of them or none.

    Its calls are those of `Graph`, but they block, so fill a large one off the loop. Each is
    checked against the batch so far.

    Args:
        graph: If it is given, each call is checked against its types too.

    Example:
        >>> batch = WriteBatch(graph)
        >>> batch.add_edge(1, "a", "b", {"amount": 10})
        >>> batch.add_edge(1, "a", "fees", {"amount": 0.25})
        >>> await graph.write(batch)
        >>> await graph.count_edges()
        2
    """

    def __init__(self, graph: _Graph | None = None) -> None:
        self._schema = Schema() if graph is None else graph._journal.schema
        self._parts: list[_Row | Batch] = []

    def add_vertex(
        self,
        time: Instant | None,
        id: Id,
        properties: Properties | None = None,
        vertex_type: str | None = None,
    ) -> None:
        """Add a vertex, as `Graph.add_vertex` does.

        Args:
            time: Its time, or None for before all time.
            id: An int or text.
            properties: Values by name. None and NaN set nothing.
            vertex_type: Its type from then on.

        Example:
            >>> (batch := WriteBatch()).add_vertex(1, "a", vertex_type="shop")
            >>> await graph.write(batch)
            >>> (await graph.vertex("a")).type
            'shop'
        """
        self._add(ADD, time, [id], vertex_type, properties)

    def add_edge(
        self,
        time: Instant | None,
        src: Id,
        dst: Id,
        properties: Properties | None = None,
        edge_type: str | None = None,
    ) -> None:
        """Add an edge and both its ends, as `Graph.add_edge` does.

        Args:
            time: Its time, or None for before all time.
            src: The id of its source.
            dst: The id of its target.
            properties: Values by name. None and NaN set nothing.
            edge_type: The type of this addition.

        Example:
            >>> (batch := WriteBatch()).add_edge(1, "a", "b")
            >>> await graph.write(batch)
            >>> await graph.count_vertices()
            2
        """
        self._add(ADD, time, [src, dst], edge_type, properties)

    def set_vertex_properties(self, time: Instant | None, id: Id, properties: Properties) -> None:
        """Change a vertex's values, as `Graph.set_vertex_properties` does. It is not activity.

        Args:
            time: From when they hold.
            id: The vertex's id.
            properties: Values by name.

        Example:
            >>> (batch := WriteBatch()).set_vertex_properties(1, "a", {"age": 40})
            >>> await graph.write(batch)
            >>> await graph.latest_property("a", "age")
            40
        """
        self._add(SET, time, [id], None, properties)

    def admit(self, key: str, value: Any, *, of_edges: bool) -> bool:
        """Say whether a property can take a value. If so, it has a type for it from now on.

        Args:
            key: The property's name.
            value: The value.
            of_edges: Whether it is a property of edges, rather than of vertices.

        Example:
            >>> batch = WriteBatch()
            >>> [batch.admit("amount", value, of_edges=True) for value in (5, "five")]
            [True, False]
        """
        try:
            self._schema = admitted(self._schema, {key: value}, of_edges)[0]
        except InputError:
            return False
        return True

    def load_edges(
        self,
        source: Any,
        *,
        delete: bool = False,
        progress: Progress | None = None,
        **options: Unpack[EdgeOptions],
    ) -> LoadReport:
        """Read a file or a table into the batch, as `Graph.load_edges` does.

        Args:
            source: A path, or anything with `__arrow_c_stream__`.
            delete: Whether the rows are deletions. They then have no properties.
            progress: It is called as rows are read. What it raises ends the reading.
            **options: Those of `Graph.load_edges`.

        Example:
            >>> import pyarrow as pa
            >>> await graph.add_edge(1, "a", "b")
            >>> ended = pa.table({"src": ["a"], "dst": ["b"], "time": [5]})
            >>> report = (batch := WriteBatch(graph)).load_edges(ended, delete=True)
            >>> await graph.write(batch)
            >>> await graph.count_edges()
            0
        """
        return self._load(readers.read_edges, source, options, progress, delete)

    def load_vertices(
        self,
        source: Any,
        *,
        delete: bool = False,
        progress: Progress | None = None,
        **options: Unpack[VertexOptions],
    ) -> LoadReport:
        """Read a file or a table into the batch, as `Graph.load_vertices` does.

        Args:
            source: A path, or anything with `__arrow_c_stream__`.
            delete: Whether the rows are deletions. They then have no properties.
            progress: It is called as rows are read. What it raises ends the reading.
            **options: Those of `Graph.load_vertices`.

        Example:
            >>> import pyarrow as pa
            >>> WriteBatch().load_vertices(pa.table({"id": ["a", "b"]})).rows
            2
        """
        return self._load(readers.read_vertices, source, options, progress, delete)

    def _load(
        self, read: Any, source: Any, options: Any, progress: Progress | None, delete: bool
    ) -> LoadReport:
        if delete and (options.get("src_type") or options.get("dst_type")):
            raise InputError("a deletion gives no vertex a type. Leave src_type and dst_type out.")
        loaded: readers.Loaded = read(source, self._schema, options, progress or (lambda _: None))
        if delete and loaded.report.properties:
            raise InputError(
                f"a deletion has no properties, but {source if isinstance(source, str) else 'this'}"
                f" has {list(loaded.report.properties)}. If one is the edge's type, pass "
                "edge_type_column=; to ignore them, pass properties= with no value."
            )
        if loaded.clock is not None:
            self._schema = self._schema.with_clock(loaded.clock, source)
        self._parts += [attrs.evolve(b, action=DELETE) if delete else b for b in loaded.batches]
        return loaded.report

    def _add(self, action: int, time: Any, ends: list[Any], name: Any, properties: Any) -> None:
        schema, when, ids = self._schema, TIMELESS, []
        if time is not None:
            clock, when = read_time(time)
            schema = schema.with_clock(clock, time)
        for kind, id in map(read_id, ends):
            schema = schema.with_ids(kind, id)
            ids.append(id)
        name = None if name is None else checked_type(name)
        self._schema, values = admitted(schema, properties or {}, of_edges=len(ids) == 2)
        self._parts.append(_Row(action, when, ids[0], ids[1] if ids[1:] else None, name, values))

    def _take(self) -> Sliced[list[Batch]]:
        parts, self._parts, batches = self._parts, [], list[Batch]()
        for kind, alike in itertools.groupby(parts, _kind_of):
            run: Any = alike
            if kind is None:
                batches += run
            while kind is not None and (rows := list(itertools.islice(run, _ROWS_AT_ONCE))):
                batches.append((yield from self._columns(rows)))
        return batches

    def _columns(self, rows: list[_Row]) -> Sliced[Batch]:
        actions, times, src, dst, types, values = zip(*rows, strict=True)
        schema, of_edges, columns = self._schema, dst[0] is not None, {}
        kinds = schema.edge_properties if of_edges else schema.vertex_properties
        for key in dict.fromkeys(itertools.chain.from_iterable(values)):
            columns[key] = to_column([row.get(key) for row in values], kinds[key])
            yield
        ids = INT if schema.ids is IdKind.INTEGER else TEXT
        ends = pa.array(src, ids), pa.array(dst, ids) if of_edges else None
        names = pa.array(types, TEXT) if any(types) else None
        return Batch(np.array(times, np.int64), *ends, names, columns, actions[0])


def add_columns(batch: WriteBatch, part: Batch, clock: Clock | None) -> None:
    """Rows that the caller has checked, with the clock of their times if they have one."""
    if clock is not None:
        batch._schema = batch._schema.with_clock(clock, clock.name.lower())
    batch._parts.append(part)


def _kind_of(part: _Row | Batch) -> tuple[int, bool] | None:
    return None if isinstance(part, Batch) else (part.action, part.dst is None)
