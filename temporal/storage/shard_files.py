"""A shard on disk: a file for each run, and its ids in a few more."""

from __future__ import annotations

import threading
import uuid
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
import pyarrow as pa

from actorgraph.temporal.history.amended_values import AmendedValues, Columns
from actorgraph.temporal.history.run import Run
from actorgraph.temporal.history.shard import EDGES, VERTICES, HistoryKey, Shard
from actorgraph.temporal.history.span import Span
from actorgraph.temporal.values.ids import hash_ids, owners
from actorgraph.temporal.values.schema import Schema

from . import disk
from .disk import Stored

# Plain data: {"ids": [[file, rows], ...], "types": [...], "runs": [[group, key, base, file], ...]}
# An amended run has a second file, with the rows that were amended and their values.
Listing: TypeAlias = dict[str, Any]
IdFiles: TypeAlias = list[tuple[Stored, int]]  # each with its rows

_VALUE = "value:"  # before a property's name, to keep it apart from the fixed columns


def files_in(listing: Listing) -> list[Stored]:
    of_runs = [file for run in listing["runs"] for file in run[3:]]
    return [Stored(*file) for file in (*(f for f, _ in listing["ids"]), *of_runs)]


def _named(values: Columns) -> dict[str, pa.Array]:
    return {_VALUE + key: column for key, column in values.items()}


def _parted(table: pa.Table) -> tuple[dict[str, Any], Columns]:
    arrays = {name: table[name].chunk(0) for name in table.column_names}
    values = {n.removeprefix(_VALUE): arrays.pop(n) for n in list(arrays) if n.startswith(_VALUE)}
    return {name: array.to_numpy(zero_copy_only=False) for name, array in arrays.items()}, values


def _table_of(run: Run) -> pa.Table:
    columns = {"time": run.time, "number": run.number, "src": run.src}
    optional = {
        "dst": None if run.dst is run.src else run.dst,
        "deleted": run.deleted,
        "type": run.type,
    }
    columns |= {name: column for name, column in optional.items() if column is not None}
    values = run.values.original if isinstance(run.values, AmendedValues) else run.values
    return pa.table(columns | _named(values))


def _read_run(folder: Path, base: int, file: Any, amendments: Any = None) -> Run:
    columns, values = _parted(disk.map_table(folder, Stored(*file)))
    if amendments is not None:
        amended, changed = _parted(disk.map_table(folder, Stored(*amendments)))
        values = AmendedValues(values, len(columns["time"]), amended["row"], changed)
    return Run(**({"dst": columns["src"]} | columns), values=values, base=base)


class ShardFiles:
    """Files never change. One counts once a listing that names it has been committed."""

    def __init__(self, folder: Path, shard: Shard) -> None:
        self._folder, self._shard = folder, shard
        self._files: dict[int, tuple[np.ndarray, Stored]] = {}  # by the identity of a run's times
        self._amendments: dict[int, tuple[Columns, Stored]] = {}  # by the same
        self._ids: IdFiles = []
        self._retired: list[Stored] = []
        self._lock = threading.Lock()

    def _write(self, table: pa.Table) -> Stored:
        return disk.write_table(self._folder / f"{uuid.uuid4().hex}.arrow", table)

    def write_run(self, run: Run) -> Stored:
        """Ahead of `save`, for a large run, so that writes need not wait for it."""
        if id(run.time) not in self._files:
            stored = self._write(_table_of(run))
            with self._lock:
                self._files[id(run.time)] = run.time, stored
        return self._files[id(run.time)][1]

    def _files_of(self, run: Run) -> list[Stored]:
        if not isinstance(values := run.values, AmendedValues):
            return [self.write_run(run)]
        written, stored = self._amendments.get(id(run.time), (None, None))
        if written is not values:
            new = self._write(pa.table({"row": values.rows} | _named(values.changed)))
            with self._lock:
                self._amendments[id(run.time)] = values, new
                self._retired += [stored] if stored else []
        return [self.write_run(run), self._amendments[id(run.time)][1]]

    def write_ids(self, ids: pa.Array) -> IdFiles:
        return [(self._write(pa.table({"id": ids})), len(ids))] if len(ids) else []

    def follow(self, shard: Shard, ids: IdFiles | None) -> None:
        """Go on with the shard's successor, whose ids begin with these files if they differ."""
        self._shard = shard
        if ids is not None:
            with self._lock:
                self._retired += [stored for stored, _ in self._ids]
            self._ids = ids

    def retire(self, runs: list[Run]) -> None:
        """These have left the shard, so their files can go after the next `save`."""
        with self._lock:
            for files in (self._files, self._amendments):
                found = [files.pop(id(run.time), None) for run in runs]
                self._retired += [entry[1] for entry in found if entry]

    def discard(self, runs: list[Run], ids: IdFiles | None = None) -> None:
        """These never joined the shard."""
        with self._lock:
            found = [self._files.pop(id(run.time), None) for run in runs]
        disk.remove(self._folder / entry[1].name for entry in found if entry)
        disk.remove(self._folder / stored.name for stored, _ in ids or ())

    def save(self) -> tuple[Listing, list[str]]:
        """Write what is not on disk yet. Gives the listing, and the files it makes obsolete."""
        snapshot = self._shard.current_snapshot() or self._shard.snapshot()
        ids, saved = snapshot.known.ids, sum(rows for _, rows in self._ids)
        if len(ids) > saved:
            while self._ids and self._ids[-1][1] < 2 * (len(ids) - saved):  # O(log n) files
                stored, rows = self._ids.pop()
                self._retired.append(stored)
                saved -= rows
            self._ids += self.write_ids(ids[saved:])
        runs = [
            (*place, run.base, *self._files_of(run))
            for place, history in self._shard.histories.items()
            for run in history.runs
            if len(run)
        ]
        disk.sync_folder(self._folder)
        with self._lock:
            retired, self._retired = self._retired, []
        listing = {"ids": list(self._ids), "types": snapshot.type_names, "runs": runs}
        return listing, [stored.name for stored in retired]

    def open(self, listings: list[Listing], schema: Schema) -> None:
        """Map the shard's runs; or, from another number of shards, pick its events from all."""
        shard = self._shard
        if len(listings) != shard.count:
            return self._reshard(listings, schema)
        listing = listings[shard.index]
        self._ids = [(Stored(*stored), rows) for stored, rows in listing["ids"]]
        shard.intern(self._read_ids(listing))
        shard.type_codes(pa.array(listing["types"], pa.large_string()))
        for group, key, base, stored, *amendments in listing["runs"]:
            run = _read_run(self._folder, base, stored, *amendments)
            self._files[id(run.time)] = run.time, Stored(*stored)
            if amendments:
                self._amendments[id(run.time)] = run.values, Stored(*amendments[0])
            shard.commit({(group, key): run}, base, schema)
        shard.commit({}, 0, schema)

    def _read_ids(self, listing: Listing) -> pa.Array:
        parts = [disk.map_table(self._folder, Stored(*f))["id"].chunk(0) for f, _ in listing["ids"]]
        return pa.concat_arrays(parts) if parts else pa.array([], pa.int64())

    def _reshard(self, listings: list[Listing], schema: Schema) -> None:
        shard = self._shard
        pieces: dict[HistoryKey, list[Run]] = {}
        for index, listing in enumerate(listings):
            ids = self._read_ids(listing)
            hashes = hash_ids(ids)
            was_own = owners(hashes, len(listings)) == index
            is_own = owners(hashes, shard.count) == shard.index
            types = shard.type_codes(pa.array(listing["types"], pa.large_string()))
            for group, key, *stored in listing["runs"]:
                run = _read_run(self._folder, *stored)
                wanted = is_own[run.src] | is_own[run.dst]
                if (group, key) == VERTICES and run.deleted is not None:
                    wanted |= run.deleted
                # An event may be in several old shards: take it from that of its source.
                run = run[np.flatnonzero(wanted & was_own[run.src])]
                src = shard.intern(ids.take(run.src))
                dst = shard.intern(ids.take(run.dst)) if (group, key) == EDGES else src
                kinds = None if run.type is None else types[run.type]
                pieces.setdefault((group, key), []).append(
                    attrs.evolve(run, src=src, dst=dst, type=kinds)
                )
        shard.commit({place: Span(runs).merged() for place, runs in pieces.items()}, 0, schema)
