"""The calls by which a graph follows a stream: its key, amendments, its position and `ingest`."""

from __future__ import annotations

import contextlib
import io
import threading
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import pyarrow as pa

from actorgraph.errors import InputError, JobCanceled
from actorgraph.readers import EdgeOptions, LoadProgress, LoadReport
from actorgraph.results.row import Row
from actorgraph.runtime.ingest.journal import Journal, Moves
from actorgraph.runtime.ingest.keys import Keyed
from actorgraph.runtime.ingest.write_batch import Progress, Properties
from actorgraph.sources import Source
from actorgraph.sources.ingest import Ingest
from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.history.notes import Note
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import checked_text
from actorgraph.temporal.values.properties import BOOL, FLOAT, INT, TEXT, to_column
from actorgraph.temporal.values.python_values import to_python

_AS_STORED = frozenset(kind.id for kind in (BOOL, INT, TEXT))


class StreamCalls:
    _journal: Journal
    _keyed: Keyed

    @property
    def key(self) -> str | None:
        """The name of the property that `set_key` has made the key, or None.

        Example:
            >>> await graph.set_key("payment_id")
            >>> graph.key
            'payment_id'
        """
        return self._journal.schema.key

    async def set_key(self, name: str | None) -> None:
        """From now on, pass over an addition of an edge whose value of this property is held.

        The rule is stored with the graph. An addition with no such value is always written.
        Erasing, retention and `forget` free the keys of what they drop, and a deletion does not.

        Args:
            name: A property of edges that holds ints or text. None ends the rule.

        Raises:
            InputError: The graph holds one of its values twice.

        Example:
            >>> await graph.set_key("payment_id")
            >>> await graph.add_edge(1, "ann", "bob", {"payment_id": "p1"})
            >>> await graph.add_edge(1, "ann", "bob", {"payment_id": "p1"})
            >>> await graph.count_events()
            1
        """
        await self._keyed.set(name)

    async def event(self, key: int | str) -> Row | None:
        """Find the addition of an edge that has this key.

        Args:
            key: A value of the property that `set_key` has named.

        Returns:
            Its `time`, `src`, `dst`, `type` and properties, or None. A property with one of those
            four names gets an underscore, as in `type_`.

        Example:
            >>> await graph.set_key("id")
            >>> await graph.add_edge(1, "ann", "bob", {"id": 7, "amount": 30})
            >>> await graph.event(7)
            Row(time=1, src='ann', dst='bob', type=None, id=7, amount=30)
        """
        journal = self._journal
        event = await self._keyed.find(self._keyed.checked(key))
        await journal.before_answer()
        if event is None:
            return None
        (time, _, _, src, dst, name, values), schema = event, journal.schema
        clock, kinds = schema.clock or Clock.TICKS, schema.edge_properties
        row: dict[str, Any] = {"time": clock.decode(time), "src": src, "dst": dst, "type": name}
        for column, kind in kinds.items():
            if values and (value := values.get(column)) is not None:
                clashes = column in row
                while clashes:
                    clashes = (column := column + "_") in kinds
                row[column] = value if kind.id in _AS_STORED else _as_read(value, kind)
        return Row(row)

    async def amend(self, key: int | str, properties: Properties) -> None:
        """Change an event's properties in one write, as if it had been written so.

        Running jobs keep their snapshots. Like any single write, it is on disk after `flush`.

        Args:
            key: The event's key.
            properties: The new values. None removes a value, and the others stay as they are.

        Raises:
            InputError: No event has that key, or `properties` would change it.

        Example:
            >>> await graph.set_key("id")
            >>> await graph.add_edge(1, "ann", "bob", {"id": 7, "status": "sent"})
            >>> await graph.amend(7, {"status": "returned"})
            >>> await graph.where("status == 'returned'").count_events()
            1
        """
        await self._keyed.amend(key, properties)

    @property
    def position(self) -> dict[str, int | str]:
        """Where the graph stands in the streams that it follows, as its writes have said.

        Example:
            >>> await graph.write(WriteBatch(), position={"payments/0": 1234})
            >>> graph.position
            {'payments/0': 1234}
        """
        return dict(self._journal.position)

    async def ingest(
        self, source: Source, *, progress: Progress | None = None, **options: Unpack[EdgeOptions]
    ) -> LoadReport:
        """Write what a source gives, until it ends or the task is canceled.

        Each batch is one write together with its position, so no crash loses or repeats an event.

        Args:
            source: Such as a `KafkaSource`.
            progress: Called after each batch, with the rows that have been written so far.
            **options: Those of `load_edges`.

        Raises:
            InputError: A row cannot be read, and `on_error` is not "skip". Nothing of its batch
                is then written.

        Example:
            >>> class Feed:
            ...     async def read(self, position):
            ...         yield [{"src": "ann", "dst": "bob", "time": 1}], {"feed": 1}
            >>> (await graph.ingest(Feed())).rows, graph.position
            (1, {'feed': 1})
        """
        if not isinstance(source, Source) or isinstance(source, io.IOBase):
            raise InputError(f"ingest takes a source, such as a KafkaSource, not {source!r:.80}.")
        journal, ingest, stop = self._journal, Ingest(options), threading.Event()

        def check() -> None:
            if stop.is_set():
                raise JobCanceled("the ingest was canceled.")

        await self.flush()
        async with contextlib.AsyncExitStack() as stack:
            given: Any = source.read(self.position)
            if not hasattr(given, "__aiter__"):
                raise InputError(f"a source's read gives an async iterator, not {given!r:.80}.")
            if hasattr(given, "aclose"):
                stack.push_async_callback(given.aclose)
            async for rows, position in given:
                moves, known = checked_moves(position), (journal.schema, journal.horizon)
                run = journal.group.pool.run
                events = await run(ingest.read, rows, *known, check, on_cancel=stop.set)
                ingest.wrote(await self._commit(*events, moves))
                if progress is not None:
                    progress(LoadProgress(ingest.report.rows, None))
        return ingest.report

    async def flush(self) -> None:
        """Wait until every earlier write is on disk; without a folder, in its partitions.

        Raises:
            StorageError: The folder cannot be written. Open the graph again to go on.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.flush()
        """
        await self._journal.flush()

    async def _commit(
        self,
        batches: list[Batch],
        clock: Clock | None,
        moves: Moves | None,
        note: tuple[str, str | Callable[[int], str]] | None = None,
    ) -> int:
        """Gives the number of duplicates."""

        async def write(duplicates: int) -> None:
            kept = note and Note(note[0], note[1](duplicates) if callable(note[1]) else note[1])
            await self._journal.load(batches, clock, kept, moves)

        return await self._keyed.load(batches, clock, write)


def _as_read(value: Any, kind: pa.DataType) -> Any:
    return float(value) if kind.id == FLOAT.id else to_python(to_column([value], kind))[0]


def checked_moves(position: Any) -> Moves | None:
    if position is None:
        return None
    if not isinstance(position, Mapping):
        raise InputError(
            f"a position is a dict such as {{'payments/0': 12}}, not {position!r:.80}."
        )
    moves: dict[str, int | str | None] = {}
    for name, at in position.items():
        at = at.item() if hasattr(at, "item") else at
        if not isinstance(name, str) or type(at) not in (int, str, type(None)):
            raise InputError(
                f"a position has ints or text under names that are text, not {name!r}: {at!r:.80}."
            )
        moves[checked_text(name)] = checked_text(at) if isinstance(at, str) else at
    return moves
