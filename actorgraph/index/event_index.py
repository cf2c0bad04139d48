"""What a question gets: the table for its cursors, and the way between ids and vertices."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from actorgraph.program.part import Part
from actorgraph.program.typed.memory import address_of
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.vertex_values import VertexValues
from actorgraph.temporal.kernels.arrays import Int32s, Int64s, as_arrow
from actorgraph.temporal.kernels.vertex_index import VertexIndex
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock
from actorgraph.temporal.values.ids import Id, IdKind, hash_ids, read_id, text_buffers
from actorgraph.temporal.values.properties import EMPTY, INT, TEXT
from actorgraph.temporal.values.schema import Schema

from . import layout as at
from . import naming
from .event_table import EventTable, column_of, find, new_head, segment_of

REFILL = 2**16  # events that a question on a thread visits between two looks at its stop flag


class Events(Protocol):
    """As a `TimeSlice` has them."""

    @property
    def refs(self) -> np.ndarray: ...
    @property
    def src(self) -> np.ndarray: ...
    @property
    def dst(self) -> np.ndarray: ...
    @property
    def time(self) -> np.ndarray: ...
    @property
    def values(self) -> list[pa.Array]: ...


class EventIndex:
    """A view's events by vertex and time, which `view.ask` gives to a question.

    It is valid only during that call. In machine code, a vertex and an event are ints.

    Attributes:
        table: The int that the functions of `actorgraph.cursor` take.
        property_types: The Arrow type of each property of edges that the graph has.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.ask(lambda index: index.ids([index.vertex("b")]).to_pylist())
        ['b']
    """

    def __init__(
        self, table: EventTable, own_head: bool, holds: Callable[[EventIndex, Id], bool]
    ) -> None:
        self._table, self._held = table, list[Any]()
        self._head = head = new_head() if own_head else table.head
        if own_head:
            head[: at.HEAD_WORDS] = table.head[: at.HEAD_WORDS]
            if table.tail.writes:  # the loop goes on adding to it
                head[at.HEADS] = self._hold(table.tail.heads.copy())
        self.table: int = address_of(head)
        self.property_types: Mapping[str, pa.DataType] = {}
        self._words: Any = head.data
        self._scratch = head.view(np.uint8).data[8 * at.SCRATCH :]
        self._selection: Selection | None = None
        self._schema: Schema | None = None
        self._keys: Sequence[str] = ()
        self._tail_columns: list[Any] = []
        self._holds, self._values_of = holds, table.vertex_values
        self._unmet: list[Id] | None = None  # where ids are met on demand, those asked for in vain

    def _hold(self, array: np.ndarray) -> int:
        self._held.append(array)
        return address_of(array)

    def _begin(
        self, selection: Selection, schema: Schema, keys: Sequence[str], number: int, budget: int
    ) -> None:
        """For a question about the first `number` events. With no `budget`, it has no limit."""
        words, table, writes = self._words, self._table, self._table.tail.writes
        if selection is not self._selection or selection.edge_types is not None:
            self._look_at(selection)
        if schema is not self._schema or keys != self._keys:
            self._schema, self._keys, self.property_types = schema, keys, schema.edge_properties
            columns = [table.column(key, self.property_types.get(key, EMPTY)) for key in keys]
            self._columns = np.array([address_of(blocks) for blocks, _ in columns], np.int64)
            self._tail_columns = [tail for _, tail in columns if tail is not None]
            words[at.COLUMNS], words[at.KEYS] = address_of(self._columns), len(keys)
        for column in self._tail_columns:
            column.fill(writes)
        self._number, rows = number, len(writes)
        if number < table.number:
            rows = bisect.bisect_left(writes, number, key=lambda write: write[1])
        words[at.TAIL_ROWS], words[at.BUDGET], words[at.REFILL] = (
            rows,
            budget,
            0 if budget else REFILL,
        )
        words[at.TROUBLE] = words[at.CURSORS] = 0

    def _look_at(self, selection: Selection) -> None:
        words, self._selection = self._words, selection
        words[at.START], words[at.END], words[at.ADMITTED] = selection.start, selection.end, 0
        words[at.TURN] = at.UNDIRECTED if selection.undirected else at.REVERSED * selection.reversed
        if selection.edge_types is not None:
            self._admitted = np.array(
                [name in selection.edge_types for name in self._table.type_codes]
            )
            words[at.ADMITTED] = address_of(self._admitted)

    def _answer(self, question: Callable[[EventIndex], Any], otherwise: Any) -> Any:
        """Whatever comes of a question whose cursors were cut short does not count."""
        try:
            answer = question(self)
        except Exception:
            if not self._words[at.TROUBLE]:
                raise
        return otherwise if self._words[at.TROUBLE] else answer

    def _miss(self) -> None:
        self._words[at.TROUBLE] |= at.MISSED

    def _vertex_values(self, key: str, ids: pa.Array) -> VertexValues:
        """Of distinct ids, each as its place among them."""
        assert self._schema is not None and self._selection is not None
        kind = self._schema.vertex_properties.get(key, EMPTY)
        return self._values_of(key, kind, ids, self._selection.end).before(self._number or NEVER)

    @property
    def clock(self) -> pa.DataType:
        """The Arrow type of the graph's times."""
        assert self._schema is not None
        return (self._schema.clock or Clock.TICKS).arrow_type

    def vertex(self, id: Id) -> int:
        """Give the vertex that has an id. If there is none, it may be -1, which has no events.

        Args:
            id: One of the wrong kind for the graph is an `InputError`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.ask(lambda index: index.vertex("a") != index.vertex("b"))
            True
        """
        table = self._table
        if (
            type(id) is not (str if table.kind is IdKind.TEXT else int)
            or id not in table.tail.vertices
        ):
            kind, id = read_id(id)
            if kind is not table.kind:
                assert self._schema is not None
                if self._schema.ids is None:
                    return -1
                raise table.kind.mismatch(id)
        if (vertex := table.tail.vertices.get(id)) is None:
            vertex = find(self.table, self._scratch, id)
            if vertex < 0 and self._unmet is not None:
                self._unmet.append(id)
                self._miss()
        return vertex

    def vertices(self, ids: pa.Array) -> Int32s:
        """Give `vertex` for each of an Arrow array of ids.

        Args:
            ids: They are int64 or large_string, with no null.

        Example:
            >>> import pyarrow as pa
            >>> await graph.add_edge(1, 7, 8)
            >>> await graph.ask(lambda index: index.ids(index.vertices(pa.array([8]))).to_pylist())
            [8]
        """
        found, kind = np.full(len(ids), -1, np.int32), self._table.kind
        if ids.type != kind.arrow_type or ids.null_count:
            return np.array(list(map(self.vertex, ids.to_pylist())), np.int32)
        offsets, data = text_buffers(ids if kind is IdKind.TEXT else ids[:0])
        naming.find_all(
            self.table,
            hash_ids(ids),
            offsets[: len(offsets) * (kind is IdKind.TEXT)],
            address_of(data),
            found,
        )
        if (self._table.tail.known or self._unmet is not None) and len(
            new := np.flatnonzero(found < 0)
        ):
            found[new] = list(map(self.vertex, ids.take(new).to_pylist()))
        return found

    def ids(self, vertices: Sequence[int] | np.ndarray) -> pa.Array:
        """Give the ids of some vertices, as an Arrow array.

        Args:
            vertices: None of them is -1.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.ask(lambda index: index.ids([index.vertex("a")]).to_pylist())
            ['a']
        """
        given: Int64s = np.ascontiguousarray(vertices, np.int64)
        if self._table.kind is IdKind.INTEGER:
            return as_arrow(naming.integers_of(self.table, given), INT)
        buffers = map(pa.py_buffer, naming.texts_of(self.table, given))
        return pa.Array.from_buffers(TEXT, len(given), [None, *buffers], null_count=0)

    def holds(self, id: Id) -> bool:
        """Say whether a vertex is in the view, with or without an edge.

        Args:
            id: Its id.

        Example:
            >>> await graph.add_vertex(1, "alone")
            >>> await graph.ask(lambda index: (index.holds("alone"), index.holds("z")))
            (True, False)
        """
        return self._holds(self, id)

    def values(self, key: str, events: np.ndarray) -> pa.Array:
        """Give a property of some events, of any type, as an Arrow array.

        Args:
            key: One of the properties that `ask` was given.
            events: What `cursor.event` gave.

        Example:
            >>> import numpy as np
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> none = np.zeros(0, int)
            >>> await graph.ask(lambda index: index.values("amount", none).type, ["amount"])
            DataType(int64)
        """
        return self._table.values(key, self.property_types.get(key, EMPTY), events)

    def type_code(self, name: str | None) -> int:
        """Give what `cursor.edge_type` gives for edges of a type, or -1 if there are none.

        Args:
            name: The type. None stands for edges without one.

        Example:
            >>> await graph.add_edge(1, "a", "b", edge_type="pays")
            >>> await graph.ask(lambda index: index.type_code("calls"))
            -1
        """
        return self._table.type_codes.get(name, -1)


class SliceIndex:
    """The table of a cursor over some events of a partition step.

    A vertex is a place in their `refs`. An event counts from the first of `rows`, and its arrival
    is its place among all the events.

    Args:
        part: The step's part. If its job is canceled, the cursors find no more events.
        events: A `TimeSlice`. Its values are the properties that a cursor reads.
        rows: Those of its events to cover.
        types: A code for the type of each event.

    Attributes:
        table: The int that the functions of `actorgraph.cursor` take, for as long as this is held.

    Example:
        >>> from actorgraph import cursor
        >>> @native
        ... def sent(table, vertex):
        ...     return cursor.count(cursor.new(table), vertex, cursor.OUT, 0, 9)
        >>> async def show(part):
        ...     index = SliceIndex(part, await TimeSlice.of(part))
        ...     print(sent(index.table, 0))
        >>> await graph.add_edge(1, "a", "b")
        >>> result = await graph.partition_select(show)
        1
    """

    def __init__(
        self, part: Part, events: Events, rows: slice = slice(None), types: np.ndarray | None = None
    ) -> None:
        self._held: list[Any] = [events]
        self._head = head = new_head()
        self.table: int = address_of(head)
        first, end, _ = rows.indices(len(events.time))
        segments = np.zeros((1, at.SEGMENT_WORDS), np.int64)
        if first < end:
            kinds = None if types is None else types[rows].astype(np.int32)
            run = Run(
                events.time[rows],
                np.arange(first, end),
                events.src[rows],
                events.dst[rows],
                None,
                kinds,
            )
            vars(run)["index"] = VertexIndex.of(run.src, run.dst, passing=True)
            same = np.arange(0 if kinds is None else kinds.max() + 1, dtype=np.int32)
            segments[0] = segment_of(run, self._hold(same), 0, self._hold)
            self._held.append(run)
        head[at.SEGMENTS] = start = self._hold(segments)
        shard = [start, start + segments.nbytes * (first < end), 0, 0, 0, 0, 0]
        self._shard = np.array([*shard, self._hold(np.ascontiguousarray(events.refs))])
        head[at.SHARDS] = address_of(self._shard)
        blocks = [self._hold(np.array(column_of(column[rows]))) for column in events.values]
        head[at.COLUMNS], head[at.KEYS] = self._hold(np.array(blocks, np.int64)), len(blocks)
        head[[at.START, at.END, at.STRIDE, at.REFILL]] = TIMELESS, NEVER, 1, REFILL
        head[at.VERTEX_LIMIT] = len(events.refs)
        part._arrays.when_stopped(head[at.STOP : at.STOP + 1])

    def _name(self, ids: pa.Array, undirected: bool) -> None:
        """Give it its vertices' own ids, and let it show each event both ways round."""
        is_text = ids.type == TEXT
        offsets, data = text_buffers(ids) if is_text else [ids.to_numpy()] * 2
        self._shard[[at.OFFSETS, at.DATA]] = self._hold(offsets), self._hold(data)
        self._head[[at.IS_TEXT, at.TURN]] = is_text, at.UNDIRECTED * undirected

    def _hold(self, array: np.ndarray) -> int:
        self._held.append(array)
        return address_of(array)
