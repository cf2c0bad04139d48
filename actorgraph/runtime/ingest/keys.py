"""A graph's key: what passes through here is written once, and can be found and amended."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.partition.partition import Partition
from actorgraph.temporal.history.batch import Batch, Write
from actorgraph.temporal.history.key_index import KeyIndex, Keys, has_value
from actorgraph.temporal.history.keyed_events import KeyedEvents, absent_from, event_in, keys_in
from actorgraph.temporal.kernels.arrays import Bools
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import Id, IdKind, hash_id, read_id
from actorgraph.temporal.values.properties import checked_key, type_name
from actorgraph.temporal.values.schema import Schema, admitted

from .journal import Journal
from .staging import SchemaChange

_MOST_RECENT = 2**14  # writes that are kept beside what the partitions have published


class _Lookup:
    """The events that the partitions of this process have published, and those written since."""

    def __init__(self, journal: Journal, name: str) -> None:
        self.recent: dict[Id, Write] = {}
        self.shards: list[KeyedEvents] | None = None
        self.ready = spawn(
            self._index(journal, name, journal.ask(Partition.publish, journal.withdraw))
        )
        self.ready.add_done_callback(lambda task: task.cancelled() or task.exception())

    async def _index(self, journal: Journal, name: str, published: Awaitable[list[Any]]) -> None:
        run = journal.group.pool.run
        each = [run(KeyedEvents, snapshot, shard, name) for shard, snapshot in await published]
        self.shards = await asyncio.gather(*map(spawn, each))

    def find(self, key: Id) -> Write | None:
        if (event := self.recent.get(key)) is None:
            hashed = hash_id(key)
            for shard in self.shards or ():
                if (event := shard.find(key, hashed)) is not None:
                    break
        return event


class Keyed:
    """Between its look at the keys and its commit, a load keeps other writes of keys waiting."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.name = journal.schema.key  # or the one that is being set
        self._writing = asyncio.Lock()
        self._lookup: _Lookup | None = None
        self._changes = 0
        self._unchecked: set[asyncio.Future[None]] = set()  # loads that began with no key
        journal.on_change = self._changed

    def _changed(self) -> None:
        self._lookup, self._changes = None, self._changes + 1

    async def set(self, name: str | None) -> None:
        journal = self._journal
        name = None if name is None else checked_key(name)
        async with self._writing:
            try:
                self.name = name or self.name
                if self._unchecked:
                    await asyncio.wait(self._unchecked)
                if name is not None and name != journal.schema.key:
                    journal.schema.with_key(name)
                    found = await journal.ask(Partition.read, keys_in, name)
                    await journal.group.pool.run(_check_distinct, name, found)
                await (journal.flush() if name == journal.schema.key else journal.set_key(name))
            finally:
                self.name = journal.schema.key

    def checked(self, key: Any) -> Id:
        schema = self._journal.schema
        if schema.key is None:
            raise InputError("this graph has no key. Give it one with set_key(name).")
        try:
            kind, key = read_id(key) if key != "" else (IdKind.TEXT, key)
        except InputError:
            raise InputError(f"cannot use {key!r:.80} as a key: expected an int or text.") from None
        if (holds := schema.edge_properties.get(schema.key, kind.arrow_type)) != kind.arrow_type:
            raise InputError(
                f"cannot use {key!r:.80} as a key: {schema.key!r} holds {type_name(holds)}."
            )
        return key

    async def find(self, key: Id) -> Write | None:
        """As of some moment during the call."""
        journal = self._journal
        journal.check_open()
        if (name := journal.schema.key) is None:
            return None
        if not journal.group.shares_memory:
            found = await journal.ask(Partition.read, event_in, name, key)
            return next(filter(None, found), None)
        lookup = self._lookup = self._lookup or _Lookup(journal, name)
        if lookup.shards is None:
            try:
                await asyncio.shield(lookup.ready)
            except Exception:
                self._changed()
                raise
        return lookup.find(key)

    async def _find_latest(self, key: Id) -> Write | None:
        """As of its return. The caller holds `_writing`."""
        while True:
            changes = self._changes
            event = await self.find(key)
            if changes == self._changes:
                return event

    def _remember(self, key: Id, event: Write) -> None:
        if self._lookup is not None:
            self._lookup.recent[key] = event
            if len(self._lookup.recent) > _MOST_RECENT:
                self._changed()

    async def add(self, prepare: Callable[[], tuple[Write, Schema]]) -> bool:
        """Append an addition unless its key is held. It gives what `Journal.append` does."""
        journal, (write, schema) = self._journal, prepare()
        if not (write[6] or {}).keys() & {self.name, schema.key}:
            return journal.append(write, schema)
        async with self._writing:
            if journal.schema is not schema:
                write, schema = prepare()
            key = (write[6] or {}).get(schema.key or "")
            if key is not None and await self._find_latest(key) is not None:
                return perf_counter() > journal.next_pause
            if journal.number != write[1] or journal.schema is not schema:
                write, schema = prepare()
            is_due = journal.append(write, schema)
            if key is not None:
                self._remember(key, write)
            return is_due

    async def amend(self, key: Any, properties: Any) -> None:
        journal = self._journal
        async with journal.rewriting, self._writing:
            event = await self._find_latest(key := self.checked(key))
            name = journal.schema.key
            if event is None:
                raise InputError(f"no event has the {name} {key!r:.80}.")
            schema, changes = admitted(journal.schema, properties, of_edges=True)
            changes |= dict.fromkeys(schema.edge_properties.keys() & properties.keys() - {*changes})
            if changes.pop(name or "", key) != key:
                raise InputError(f"{name!r} is the graph's key, so it cannot be amended.")
            journal.amend(event, changes, schema)
            values = ((event[6] or {}) | changes).items()
            self._remember(key, (*event[:6], {k: v for k, v in values if v is not None}))
        if perf_counter() > journal.next_pause:
            await journal.give_way()

    @contextlib.contextmanager
    def unchecked_load(self) -> Iterator[None]:
        """Of a graph that has no key, and gets none meanwhile."""
        self._unchecked.add(ended := asyncio.get_running_loop().create_future())
        try:
            yield
        finally:
            self._unchecked.remove(ended)
            ended.set_result(None)

    async def load(
        self, batches: list[Batch], clock: Clock | None, write: Callable[[int], Awaitable[None]]
    ) -> int:
        """Take the duplicates out of the batches, and then `write`. Both get their number."""
        journal, count = self._journal, 0
        if self.name is None:
            with self.unchecked_load():
                await write(count)
            return count
        async with self._writing:
            name, run, schema = journal.schema.key, journal.group.pool.run, journal.schema
            keyed = [k for k, it in enumerate(batches) if it.dst is not None and len(it)]
            if name and (keyed := [k for k in keyed if name in batches[k].properties]):
                for k in keyed:
                    schema = SchemaChange.of(batches[k], clock).admit(schema)
                keys, valued, new = await run(_firsts, [batches[k].properties[name] for k in keyed])
                absent = await journal.ask(Partition.read, absent_from, name, keys, new)
                del keys
                count = await run(_keep, batches, keyed, valued, absent)
            await write(count)
        return count


def _firsts(columns: list[pa.Array]) -> tuple[Keys, Bools, Bools]:
    """The keys, which rows have one, and which are the first with theirs."""
    column = pa.concat_arrays(columns) if len(columns) > 1 else columns[0]
    keys, valued = Keys.of(column), has_value(column)
    KeyIndex("", keys, firsts := valued.copy())
    return keys, valued, firsts


def _keep(batches: list[Batch], keyed: list[int], valued: Bools, absent: list[Bools]) -> int:
    kept = np.logical_and.reduce(absent) | ~valued
    count = len(kept) - int(np.count_nonzero(kept))
    for k in keyed if count else ():
        own, kept = kept[: len(batches[k])], kept[len(batches[k]) :]
        batches[k] = batches[k] if own.all() else batches[k].take(np.flatnonzero(own))
    return count


def _check_distinct(name: str, by_shard: list[list[pa.Array]]) -> None:
    columns = [column for columns in by_shard for column in columns if len(column)]
    if columns and not (firsts := _firsts(columns)[2]).all():
        twice = pa.chunked_array(columns)[int(firsts.argmin())].as_py()
        raise InputError(
            f"{name!r} cannot be the key: more than one event has the value {twice!r:.80}. "
            "Erase or reload those events first."
        )
