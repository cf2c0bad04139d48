"""A graph: its writes, and the view of its whole history."""

from __future__ import annotations

import asyncio
import contextlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, Unpack

import attrs
import numpy as np
from pyarrow.compute import Expression

from actorgraph import readers
from actorgraph.cluster.file_load import FileLoad, Order
from actorgraph.display.graph_line import graph_line
from actorgraph.display.progress import with_progress
from actorgraph.errors import Error, InputError, JobCanceled
from actorgraph.jobs import erasure
from actorgraph.jobs.registry import JobRegistry
from actorgraph.readers import EdgeOptions, LoadProgress, LoadReport, VertexOptions
from actorgraph.readers.report import without_duplicates
from actorgraph.runtime.ingest.journal import Journal, Moves
from actorgraph.runtime.ingest.keys import Keyed
from actorgraph.runtime.ingest.retention import Retention
from actorgraph.runtime.ingest.rewriting import rewrite
from actorgraph.runtime.ingest.write_batch import (
    Progress,
    Properties,
    WriteBatch,
)
from actorgraph.stream_calls import StreamCalls, checked_moves
from actorgraph.temporal.conditions.condition import Condition
from actorgraph.temporal.erasing.rules import EdgeErasure
from actorgraph.temporal.history.batch import ADD, DELETE, SET, Write
from actorgraph.temporal.values.clock import NEVER, TIMELESS, Clock, Instant, read_time
from actorgraph.temporal.values.duration import Length, read_duration, written_out
from actorgraph.temporal.values.id_set import checked_ids, id_array
from actorgraph.temporal.values.ids import Id, IdKind, read_id
from actorgraph.temporal.values.properties import (
    TEXT,
    VERTEX_TYPE,
    type_name,
)
from actorgraph.temporal.values.retention_rule import RetentionRule
from actorgraph.temporal.values.schema import Schema, admitted, checked_type
from actorgraph.view import View

_TICKS, _INTEGER = Clock.TICKS, IdKind.INTEGER


@attrs.frozen
class GraphSchema:
    """What a graph's writes have fixed so far. Erasing them does not undo it.

    Attributes:
        id_type: `int` or `str`; None before the first write.
        time_type: `int` or `datetime`; None before the first write that has a time.
        vertex_properties: The name of each property's type.
        edge_properties: The same for edges.

    Example:
        >>> await graph.add_edge(1, "a", "b", {"amount": 9.5})
        >>> graph.schema.edge_properties
        {'amount': 'float'}
    """

    id_type: type[int] | type[str] | None
    time_type: type[int] | type[datetime] | None
    vertex_properties: dict[str, str]
    edge_properties: dict[str, str]


class Graph(View, StreamCalls):
    """A graph's writes, and the view of its whole history. Get one from `engine.graph(name)`.

    Events may arrive in any order. `time=None` means before all time. The first write fixes whether
    ids are integers or text, and whether times are ticks or dates. A write happens whole or not at
    all, and is seen by every read or job started after it returns.

    Example:
        >>> await graph.add_edge(5, "a", "b")
        >>> await graph.add_edge(1, "b", "c")
        >>> await graph.count_edges(), await graph.at(3).count_edges()
        (2, 1)
    """

    def __init__(
        self, name: str, journal: Journal, jobs: JobRegistry, guards: list[erasure.EraseGuard]
    ) -> None:
        super().__init__(journal, jobs, ())
        self.name = name
        self._guards, self._retention = guards, Retention(journal)
        self._keyed = Keyed(journal)

    async def _close(self, refusal: str, keep: bool = True) -> None:
        if not keep:
            await self._journal.close(refusal, keep=False)
        await self._retention.close()
        if keep:
            await self._journal.close(refusal)

    def __repr__(self) -> str:
        return graph_line(self.name, self._journal.summary())

    @property
    def schema(self) -> GraphSchema:
        """The kinds of id and time, and the properties' types, that the writes have fixed.

        Example:
            >>> await graph.add_vertex(1, "a")
            >>> graph.schema.id_type, graph.schema.time_type
            (<class 'str'>, <class 'int'>)
        """
        schema = self._journal.schema
        return GraphSchema(
            schema.ids and (int if schema.ids is _INTEGER else str),
            schema.clock and (int if schema.clock is _TICKS else datetime),
            {k: type_name(t) for k, t in schema.vertex_properties.items() if k != VERTEX_TYPE},
            {k: type_name(t) for k, t in schema.edge_properties.items()},
        )

    @property
    def version(self) -> int:
        """How many events have been written. What was derived from fewer is out of date.

        An erasure or an amendment counts as one, and so does each time that retention drops events.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> graph.version
            1
        """
        return self._journal.number

    @property
    def present(self) -> int | datetime | None:
        """The time of the latest activity, or that given to `forget` if it is later; else None.

        Example:
            >>> await graph.add_edge(7, "a", "b")
            >>> graph.present
            7
        """
        journal = self._journal
        return (journal.schema.clock or _TICKS).decode(max(journal.latest, journal.horizon))

    async def latest_property(self, id: Id, key: str) -> Any:
        """Read a vertex's newest value. Unlike a view, it needs no addition of the vertex.

        Args:
            id: The vertex.
            key: The property's name.

        Returns:
            The value, or None if it has never had one.

        Example:
            >>> await graph.set_vertex_properties(1, "job", {"offset": 42})
            >>> await graph.latest_property("job", "offset")
            42
        """

        known = key in self._journal.schema.vertex_properties
        return await self._read(lambda reader: reader.latest_property(id, key)) if known else None

    async def watches(self) -> dict[str, int]:
        """Give the name of each watch that it keeps, and by how many events that is behind.

        Example:
            >>> watch = graph.watch(Pattern("(a)-[p]->(a)"), "loops")
            >>> await graph.watches()
            {'loops': 0}
        """
        self._journal.check_open()
        named = sorted(self._journal.watches.named.items())
        return {name: max(self.version - it.position.birth, 0) for name, it in named}

    async def unwatch(self, name: str) -> None:
        """Remove a named watch. Its readers get an `Error`.

        Args:
            name: One that it does not keep is an `InputError`.

        Example:
            >>> watch = graph.watch(Pattern("(a)-[p]->(a)"), "loops")
            >>> await graph.unwatch("loops")
        """
        if name not in await self.watches():
            raise InputError(f"there is no watch {name!r}.")
        self._journal.watches.remove(name)
        await self.flush()

    async def add_vertex(
        self,
        time: Instant | None,
        id: Id,
        properties: Properties | None = None,
        vertex_type: str | None = None,
    ) -> None:
        """Add a vertex. Adding it again is one more event in its history.

        Args:
            time: Ticks, a date, ISO text, or None for before all time.
            id: An int or text, as the graph's other ids are.
            properties: Values that hold from `time` on. None and NaN set nothing.
            vertex_type: Its type from `time` on.

        Example:
            >>> await graph.add_vertex(1, "ann", {"age": 31}, "person")
            >>> (await graph.vertex("ann")).type
            'person'
        """
        if self._write(ADD, time, id, None, vertex_type, properties):
            await self._journal.give_way()

    async def add_edge(
        self,
        time: Instant | None,
        src: Id,
        dst: Id,
        properties: Properties | None = None,
        edge_type: str | None = None,
    ) -> None:
        """Add an edge, and with it both its ends. A repeat is one more event of the same edge.

        Args:
            time: Ticks, a date, ISO text, or None for before all time.
            src: The vertex that it leaves.
            dst: The vertex that it enters, which may be `src`.
            properties: This event's values. None and NaN set nothing.
            edge_type: Edges of different types between one pair have histories of their own.

        Example:
            >>> await graph.add_edge(1, "ann", "bob", {"amount": 30})
            >>> await graph.add_edge(2, "ann", "bob", {"amount": 12})
            >>> await graph.count_edges(), await graph.count_events()
            (1, 2)
        """
        journal = self._journal
        schema = journal.schema
        if (  # what streams are made of, and what needs no other check
            type(time) is int
            and type(src) is int
            and type(dst) is int
            and properties is None
            and edge_type is None
            and schema.clock is _TICKS
            and schema.ids is _INTEGER
            and 0 <= time | src | dst < NEVER
        ):
            due = journal.append((time, journal.number, ADD, src, dst, None, None), schema)
        else:
            target = read_id(dst) if dst is None else dst
            if self._keyed.name is None:
                write, schema = self._prepared(ADD, time, src, target, edge_type, properties)
                due = journal.append(write, schema)
            else:
                given = ADD, time, src, target, edge_type, properties
                due = await self._keyed.add(lambda: self._prepared(*given))
        if due:
            await journal.give_way()

    async def delete_vertex(self, time: Instant | None, id: Id) -> None:
        """Record that a vertex ended, with all its edges then, even those that arrive later.

        Earlier views still show it. To remove its history, use `erase_vertices`.

        Args:
            time: When it ended.
            id: The vertex. It need not have been added yet.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.delete_vertex(5, "a")
            >>> await graph.count_edges(), await graph.at(4).count_edges()
            (0, 1)
        """
        if self._write(DELETE, time, id, None, None, None):
            await self._journal.give_way()

    async def delete_edge(
        self, time: Instant | None, src: Id, dst: Id, edge_type: str | None = None
    ) -> None:
        """Record that an edge ended. Its ends stay, and earlier views still show it.

        Args:
            time: When it ended.
            src: The vertex that it leaves.
            dst: The vertex that it enters.
            edge_type: The one type to end, or None for every type.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.delete_edge(5, "a", "b")
            >>> await graph.count_edges(), await graph.count_vertices()
            (0, 2)
        """
        if self._write(DELETE, time, src, read_id(dst)[1], edge_type, None):
            await self._journal.give_way()

    async def set_vertex_properties(
        self, time: Instant | None, id: Id, properties: Properties
    ) -> None:
        """Change a vertex's values. This is not activity: it brings the vertex into no window.

        Args:
            time: From when the values hold.
            id: The vertex.
            properties: The values. None and NaN set nothing.

        Example:
            >>> await graph.add_vertex(1, "ann")
            >>> await graph.set_vertex_properties(5, "ann", {"risk": 0.9})
            >>> (await graph.vertex("ann")).get_property("risk")
            0.9
        """
        if self._write(SET, time, id, None, None, properties):
            await self._journal.give_way()

    def _write(self, *event: Any) -> bool:
        return self._journal.append(*self._prepared(*event))

    def _prepared(
        self, action: int, time: Any, src: Any, dst: Any, name: Any, properties: Any
    ) -> tuple[Write, Schema]:
        journal = self._journal
        schema = journal.schema
        if time is None:
            time = TIMELESS
        elif not (type(time) is int and schema.clock is _TICKS and TIMELESS < time < NEVER):
            clock, encoded = read_time(time)
            schema, time = schema.with_clock(clock, time), encoded
        if not (type(src) is int and schema.ids is _INTEGER and TIMELESS <= src <= NEVER):
            kind, src = read_id(src)
            schema = schema.with_ids(kind, src)
        known = type(dst) is int and schema.ids is _INTEGER and TIMELESS <= dst <= NEVER
        if not known and dst is not None:
            kind, dst = read_id(dst)
            schema = schema.with_ids(kind, dst)
        if properties is not None:
            schema, properties = admitted(schema, properties, of_edges=dst is not None)
        if name is not None:
            name = checked_type(name)
            if dst is None:
                schema = schema.with_property(VERTEX_TYPE, TEXT, of_edges=False)
                properties = {**(properties or {}), VERTEX_TYPE: name}
        return (time, journal.number, action, src, dst, name, properties), schema

    async def load_edges(
        self,
        source: Any,
        *,
        progress: Progress | None = None,
        position: Moves | None = None,
        **options: Unpack[EdgeOptions],
    ) -> LoadReport:
        """Add an edge for each row, all as one write. With a folder, it is on disk on return.

        Args:
            source: The path of a file, a folder or an archive, a pattern such as "days/*.csv", a
                list of these, or anything with `__arrow_c_stream__`, such as a data frame.
            progress: Called on the loop as rows are read. What it raises ends the load.
            position: Entries for `graph.position`, which are stored in the same write.
            **options: `src`, `dst` and `time` name columns, and are found by their headers if left
                out. docs/loading.md has every option.

        Raises:
            InputError: A row cannot be read. Nothing is then written.

        Example:
            >>> import pyarrow as pa
            >>> rows = pa.table({"src": ["a", "b"], "dst": ["b", "c"], "time": [1, 2]})
            >>> (await graph.load_edges(rows)).rows
            2
        """
        return await self._load(
            readers.read_edges, source, options, checked_moves(position), progress
        )

    async def load_vertices(
        self, source: Any, *, progress: Progress | None = None, **options: Unpack[VertexOptions]
    ) -> LoadReport:
        """Add a vertex for each row, as `load_edges` does for edges.

        Args:
            source: Files or a table, as for `load_edges`.
            progress: Called on the loop as rows are read.
            **options: `id` and `time` name columns. docs/loading.md has every option.

        Example:
            >>> import pyarrow as pa
            >>> (await graph.load_vertices(pa.table({"id": ["a", "b"], "age": [31, 45]}))).rows
            2
        """
        return await self._load(readers.read_vertices, source, options, None, progress)

    @with_progress
    async def _load(
        self,
        read: Callable[..., readers.Loaded],
        source: Any,
        options: Any,
        moves: Moves | None,
        progress: Progress | None,
    ) -> LoadReport:
        journal, loop, stop = self._journal, asyncio.get_running_loop(), threading.Event()
        journal.check_open()
        if journal.group.remote and isinstance(source, str | os.PathLike):
            on_workers = FileLoad(journal, Order(read, os.fsdecode(source), options), progress)
            if await on_workers.is_possible() and self._keyed.name is None:
                with self._keyed.unchecked_load():
                    await journal.take_on(on_workers, None, moves)
                return on_workers.report
        faults: list[Exception] = []

        def tell(update: LoadProgress) -> None:
            try:
                if progress is not None and not stop.is_set():
                    progress(update)
            except Exception as error:
                faults.append(error)
                stop.set()

        def watch(update: LoadProgress) -> None:
            journal.check_open()
            if stop.is_set():
                raise faults[0] if faults else JobCanceled("the load was canceled.")
            loop.call_soon_threadsafe(tell, update)

        pool = journal.group.pool
        loaded = await pool.run(read, source, journal.schema, options, watch, on_cancel=stop.set)
        if faults:
            raise faults[0]
        duplicates = await self._commit(loaded.batches, loaded.clock, moves)
        return without_duplicates(loaded.report, duplicates)

    async def write(
        self,
        batch: WriteBatch,
        note: tuple[str, str | Callable[[int], str]] | None = None,
        *,
        position: Moves | None = None,
    ) -> int | None:
        """Make all the batch's events or none, as a load does, and empty it.

        Args:
            batch: The events.
            note: A name and a text, kept for a day if and only if events were written, after a
                crash too. With it, a caller can tell a retry from a new write. In the text's
                place, a function may make it from the number of duplicates.
            position: Entries for `graph.position`, which are stored if and only if the events
                are, also when there are none. None removes an entry.

        Returns:
            How many events were passed over as duplicates, or None if the graph has no key.

        Example:
            >>> batch = WriteBatch(graph)
            >>> batch.add_edge(1, "a", "b")
            >>> batch.add_edge(1, "b", "c")
            >>> await graph.write(batch)
            >>> await graph.count_edges()
            2
        """
        journal = self._journal
        journal.check_open()
        moves = checked_moves(position)
        batches = await journal.group.pool.run_sliced(batch._take())
        duplicates = await self._commit(batches, batch._schema.clock, moves, note)
        return None if self.key is None and not duplicates else duplicates

    def note(self, name: str) -> str | None:
        """Give the text that `write` kept under a name, or None.

        Args:
            name: The note's name.

        Example:
            >>> batch = WriteBatch(graph)
            >>> batch.add_edge(1, "a", "b")
            >>> await graph.write(batch, note=("import 7", "done"))
            >>> graph.note("import 7"), graph.note("import 8")
            ('done', None)
        """
        return self._journal.notes.get(name)

    async def forget(self, before: Instant) -> None:
        """Drop older history, and refuse writes to it from now on.

        Windows that start at or after `before`, what is alive then, property values and the grid
        of sweeps stay as they were. Earlier windows see only the events that this takes. So an edge
        that was never deleted stays: to drop those too, use `retain`.

        Args:
            before: A time. One that is no later than an earlier call's changes nothing.

        Example:
            >>> for time in (1, 2, 3, 10):
            ...     await graph.add_edge(time, "a", "b")
            >>> await graph.forget(before=5)
            >>> (await graph.edge("a", "b")).history()
            [3, 10]
        """
        clock = self._journal.schema.clock
        if clock is None:
            raise InputError("this graph has no times yet, so it has nothing to forget.")
        await self._journal.forget(clock.encode(before))

    async def erase_edges(
        self,
        /,
        start: Instant | None = None,
        end: Instant | None = None,
        where: str | Expression | None = None,
        **values: Any,
    ) -> int:
        """Remove additions of edges as if never written, in one atomic, durable write.

        Deletions stay, and a vertex that only these edges had added goes. Running jobs keep their
        snapshots. Other writes go on meanwhile, and are not erased once it has begun its work.

        Args:
            start: The first time to erase. None includes the events that have no time.
            end: The first time to keep, or None for no limit.
            where: A condition, as for `where`. An event for which it is null stays.
            **values: What each `@name` in the condition stands for.

        Returns:
            How many additions were removed.

        Raises:
            InputError: None of `start`, `end` and `where` is given, or one cannot be used.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"batch": 6})
            >>> await graph.add_edge(2, "b", "c", {"batch": 7})
            >>> await graph.erase_edges(where="batch == @bad", bad=7)
            1
            >>> await graph.count_vertices()
            2
        """
        if start is None and end is None and where is None:
            raise InputError(
                "erase_edges needs start, end or where, or it would erase every edge. "
                "To remove a whole graph, use engine.drop(name)."
            )
        if where is None and values:
            raise InputError(
                f"erase_edges has no argument {next(iter(values))!r}. It takes start, end and "
                "where, and the values of the @names in that condition."
            )
        conditions = [] if where is None else [Condition.of(where, values)]
        if conditions and (unused := values.keys() - conditions[0].values.keys()):
            raise InputError(
                f"the condition does not use @{min(unused)}, and erase_edges has no such argument."
            )
        journal = self._journal
        journal.check_open()
        if journal.schema.ids is None:
            return 0
        clock = journal.schema.clock
        if clock is None and not (start is None and end is None):
            raise InputError("this graph has no times, so it has no range to erase. Use where=...")
        first = TIMELESS if start is None or clock is None else clock.encode(start)
        last = NEVER if end is None or clock is None else clock.encode(end)
        if first > last:
            raise InputError(f"start={start!r} lies after end={end!r}. Swap them.")
        rule = EdgeErasure(first, last, tuple(c.on_edges(journal.schema) for c in conditions))
        with self._reporting_faults():
            return await rewrite(journal, lambda: rule)

    async def erase_vertices(self, ids: Iterable[Id]) -> int:
        """Remove vertices with all their events and edges, in one atomic, durable write.

        It then waits for running jobs that have files in the engine's folder, and for backups in
        progress. It cancels the graph's unfinished jobs and removes its kept results. On return, no
        file in the folder has the ids for this graph, unless you wrote one as a value or a note.
        If it is interrupted, call it again. docs/erasing.md says what it cannot reach.

        Args:
            ids: A collection of ids. One that the graph does not have is passed over.

        Returns:
            How many of them had any event.

        Example:
            >>> await graph.add_edge(1, "ann", "bob")
            >>> await graph.add_edge(2, "bob", "cy")
            >>> await graph.erase_vertices(["ann", "nobody"])
            1
            >>> await graph.at(1).count_vertices()
            0
        """
        journal, given = self._journal, checked_ids(ids, "erase_vertices")
        journal.check_open()
        if journal.schema.ids is None or not given:
            return 0
        array = await journal.group.pool.run(id_array, given, journal.schema.ids)
        with self._reporting_faults():
            return await erasure.erase_vertices(self.name, journal, self._jobs, self._guards, array)

    async def retain(self, duration: Length | None, *, keep_vertices: bool = False) -> None:
        """Keep only recent history, from now on. The rule is stored with the graph.

        The cutoff is `duration` before the latest activity or, for dates, before the wall clock if
        that is earlier. Older events go, never-deleted edges and those with no time too, and so do
        ids that have nothing left. A vertex that stays keeps the values in force. What is older
        is gone when this returns; after that it goes in the background, once an eighth is overdue.

        Args:
            duration: Ticks, a timedelta or text such as "30 days". None ends the rule. On a graph
                that has no times yet, it fixes whether they are ticks or dates.
            keep_vertices: Whether to drop only edges. Every vertex then stays, with its type and
                the values in force.

        Example:
            >>> for time in (1, 50, 60):
            ...     await graph.add_edge(time, "shop", f"customer {time}")
            >>> await graph.retain(10)
            >>> await graph.earliest_time(), await graph.count_vertices()
            (50, 3)
        """
        clock = self._journal.schema.clock
        if duration is not None and clock is None:
            dated = isinstance(duration, str | timedelta | np.timedelta64)
            clock = Clock.DATES if dated else _TICKS
        extent = None if duration is None or clock is None else read_duration(duration, clock)
        if not isinstance(keep_vertices, bool):
            raise InputError(f"keep_vertices is True or False, not {keep_vertices!r}.")
        rule = None if extent is None else RetentionRule(extent, keep_vertices)
        with self._reporting_faults():
            await self._retention.set(rule, clock)

    @property
    def retention(self) -> int | str | None:
        """The duration that `retain` has set, as ticks or text; None if there is no rule.

        Example:
            >>> await graph.retain("2w")
            >>> graph.retention
            '14 days'
        """
        rule, clock = self._journal.retention, self._journal.schema.clock
        return None if rule is None else written_out(rule.duration, clock or _TICKS)

    @property
    def keeps_vertices(self) -> bool:
        """Whether the rule of retention drops only edges.

        Example:
            >>> await graph.retain("2w", keep_vertices=True)
            >>> graph.keeps_vertices
            True
        """
        return (rule := self._journal.retention) is not None and rule.keep_vertices

    @contextlib.contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        """If the journal has failed, that is the error, as for any other write."""
        try:
            yield
        except Error:
            self._journal.check_open()
            raise


def state_of(graph: Graph) -> dict[str, Any]:
    """What a graph answers without being awaited. A daemon sends it with every other answer."""
    rule = {"retention": graph.retention, "keeps_vertices": graph.keeps_vertices}
    return graph._journal.summary().to_json() | rule
