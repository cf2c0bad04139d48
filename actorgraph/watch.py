"""A watch: the alerts that a pattern raises as events arrive."""

from __future__ import annotations

import asyncio
import re
import uuid
from collections import deque
from collections.abc import Iterator
from typing import Any

from actorgraph.errors import InputError
from actorgraph.jobs.job_record import pack, unpack
from actorgraph.jobs.sink_feed import SinkFeed
from actorgraph.jobs.watching import Batch, Follower
from actorgraph.patterns.plans import Plans
from actorgraph.patterns.rule import length_of
from actorgraph.results.row import Row, rows_of
from actorgraph.runtime.ingest.watches import Bookmark, Position
from actorgraph.sinks import FileSink, Sink
from actorgraph.temporal.values.clock import NEVER
from actorgraph.temporal.values.id_set import IdSet

_POSITION = re.compile(r"([0-9]{1,18})\.(-?[0-9]{1,19})\.([0-9a-f]{0,24})")


class Watch:
    """The alerts of `view.watch`, for `async for`. Each is a `Row` with an `alert_id`.

    The reader has finished with an alert once it asks for the next.

    Attributes:
        name: Under which the graph keeps it, or None.
        pattern: What it watches for. Through `connect`, it is None.

    Example:
        >>> watch = graph.watch(Pattern("(a)-[p]->(b)-[q]->(a)"))
        >>> await graph.add_edge(1, "ann", "bob")
        >>> await graph.add_edge(2, "bob", "ann")
        >>> (await anext(watch))["q_time"]
        2
    """

    def __init__(self, journal: Any, name: str | None, follower: Any, bookmark: Bookmark) -> None:
        self._journal, self.name, self._follower, self._bookmark = journal, name, follower, bookmark
        self._given = self._reached = bookmark.position
        self._positions: deque[Position] = deque()
        self._rows: Iterator[Row] = iter(())
        self._reading = asyncio.Lock()
        self.pattern: Any = None

    @classmethod
    def _of(cls, view: Any, pattern: Any, name: str | None, quiet_for: Any) -> Watch:
        journal, watches = view._journal, view._journal.watches
        journal.check_open()
        bookmark = watches.named.get(name) or Bookmark(Position(journal.number))
        is_stored = pattern is None and bookmark.rule is not None
        if is_stored:
            if view._calls or quiet_for is not None:
                raise InputError("a stored watch has its own view and quiet_for. Ask the graph.")
            pattern, quiet_for, calls = unpack(bookmark.rule, "Pass its pattern again.")
            for call, args, keywords in calls:
                view = getattr(view, call)(*args, **keywords)
        plans = checked(pattern, name, quiet_for)
        if view._plan().stages:
            raise InputError(
                "a watch takes a graph, a window or a filter, and no step or algorithm."
            )
        plan = plans.of(journal.schema, strict=not is_stored)
        if quiet_for is not None and journal.schema.clock is not None:
            length_of(quiet_for, plan.clock, "quiet_for")
        follower = Follower(journal, view._plan, plans, bookmark, quiet_for)
        if name is not None and not is_stored:
            calls = [
                (call.name, list(map(_plain, call.args)), dict(call.keywords))
                for call in view._calls
            ]
            bookmark.rule, bookmark.unsaved = (
                pack((pattern, quiet_for, calls)),
                bookmark.unsaved or [],
            )
            watches.named[name] = bookmark
            journal.keep_watch(name)
        watch = cls(journal, name, follower, bookmark)
        watch.pattern = pattern
        return watch

    def __repr__(self) -> str:
        return "<Watch>" if self.name is None else f"<Watch {self.name!r}>"

    @property
    def position(self) -> str:
        """Text that stands for the last alert that it gave, for `seek`.

        Example:
            >>> type(graph.watch(Pattern("(a)-[p]->(b)")).position)
            <class 'str'>
        """
        return str(self._given)

    @property
    def behind(self) -> int:
        """How many of the graph's events its reader has yet to get past.

        Example:
            >>> watch = graph.watch(Pattern("(a)-[p]->(b)"))
            >>> await graph.add_edge(1, "ann", "bob")
            >>> watch.behind
            1
        """
        return max(self._journal.number - self._bookmark.position.birth, 0)

    def seek(self, position: str) -> None:
        """Go on after an alert that this watch, or one of its name, has given.

        Args:
            position: What `position` was then.

        Example:
            >>> watch = graph.watch(Pattern("(a)-[p]->(b)"))
            >>> begun = watch.position
            >>> await graph.add_edge(1, "ann", "bob")
            >>> first = await anext(watch)
            >>> watch.seek(begun)
            >>> await anext(watch) == first
            True
        """
        self._given = self._reached = read_position(position, self._journal.number)
        self._positions.clear()

    def __aiter__(self) -> Watch:
        return self

    async def __anext__(self) -> Row:
        async with self._reading:
            await self._finish(self._given)
            while not self._positions:
                rows, positions, _ = await self._next_batch()
                self._positions, self._rows = deque(positions), rows_of(rows) if rows else iter(())
            self._given = self._positions.popleft()
            return next(self._rows)

    async def _finish(self, position: Position) -> None:
        self._journal.watches.move(self.name, self._bookmark, position)

    async def _next_batch(self) -> Batch:
        self._journal.watches.move(self.name, self._bookmark, self._reached)
        batch = await self._follower.next_batch(self._reached)
        self._reached = batch.reached
        return batch

    async def write_to(self, sink: Sink) -> None:
        """Send the alerts to a sink, until the task is canceled or the engine closes.

        Each batch of alerts is a job to the sink, and counts as finished once that is committed.
        A `FileSink` replaces its files, so it gets a folder for each batch, inside its own.

        Args:
            sink: Any that a table can be written to.

        Example:
            >>> import asyncio
            >>> watch = graph.watch(Pattern("(a)-[p]->(b)"))
            >>> sending = asyncio.create_task(watch.write_to(FileSink("alerts", "jsonl")))
            >>> sending.cancel()
            True
        """
        if not isinstance(sink, Sink):
            raise InputError(f"write_to takes a sink, such as a FileSink, not {sink!r}.")
        async with self._reading:
            self._reached = self._given if self._positions else self._reached
            self._positions.clear()
            while True:
                before, (rows, positions, _) = self._reached, await self._next_batch()
                if rows is not None:
                    self._reached, reached = before, self._reached
                    await self._send(sink, rows, positions[0])
                    self._given, self._reached = positions[-1], reached

    async def _send(self, sink: Sink, rows: Any, first: Position) -> None:
        if isinstance(sink, FileSink):
            sink = FileSink(sink.folder / f"{first.birth:015}-{first.id}", sink.format)
        async with SinkFeed(sink, self._journal.group.pool, uuid.uuid4().hex, 1) as feed:
            await feed.write([rows])


async def batch_after(watch: Watch, after: str | None, patience: float | None) -> Batch:
    """For a reader elsewhere, which has finished with `after`. With no `patience`, or if no write
    comes within it, the batch only says where the watch stands."""
    if after is not None:
        watch.seek(after)
        await watch._finish(watch._given)
    if patience is not None:
        waiting = asyncio.ensure_future(watch._follower.written_after(watch._given))
        try:
            await asyncio.wait([waiting], timeout=patience)
        finally:
            is_idle = waiting.cancel()
        if not is_idle:
            waiting.result()
            return await watch._next_batch()
    return Batch(None, [], watch._given)


def read_position(text: str, events: int = NEVER) -> Position:
    found = _POSITION.fullmatch(text) if isinstance(text, str) else None
    if found is None or int(found[1]) > events or abs(int(found[2])) > NEVER + 1:
        raise InputError(f"{text!r} is not a position of this watch.")
    return Position(int(found[1]), int(found[2]), found[3])


def checked(pattern: Any, name: Any, quiet_for: Any) -> Plans:
    if name is not None and not (
        isinstance(name, str) and 0 < len(name) <= 200 and name.isprintable()
    ):
        raise InputError(f"a watch's name is text of 1 to 200 printable characters, not {name!r}.")
    if pattern is None and name is not None:
        raise InputError(f"there is no watch {name!r}. Give a pattern to make it.")
    if not isinstance(plans := getattr(pattern, "_plans", None), Plans):
        raise InputError(f"watch takes a Pattern, not {pattern!r}.")
    if plans.rule.count:
        raise InputError("a watch gives matches, and cannot count them. Leave out count=True.")
    if quiet_for is not None and not plans.rule.by:
        raise InputError("quiet_for passes over a value of by, so the pattern needs by.")
    return plans


def _plain(argument: Any) -> Any:
    return argument.array() if isinstance(argument, IdSet) else argument
