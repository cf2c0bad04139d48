"""An engine's folder: one SQLite file that says what exists, and the files that it names."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import pyarrow as pa

from actorgraph.temporal.errors import StorageError
from actorgraph.temporal.history.batch import Write
from actorgraph.temporal.history.notes import KEPT_FOR, Note
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.values.duration import Extent
from actorgraph.temporal.values.retention_rule import RetentionRule
from actorgraph.temporal.values.schema import Schema

from . import disk, watch_records
from .folder_lock import FolderLock
from .sealing import paced, sealed, unsealed
from .shard_files import Listing

# A folder is of format 1 until it has a key, a position or a rule that keeps vertices, which a
# release that reads only that would pass over.
FIRST_FORMAT, FORMAT_VERSION = 1, 2
DATABASE = "actorgraph.sqlite"
_APPLICATION = 0x41475246  # "AGRF"
_TABLES = (
    "CREATE TABLE graphs (key TEXT PRIMARY KEY, name TEXT UNIQUE, number INTEGER, manifest BLOB)",
    "CREATE TABLE log (key TEXT, number INTEGER, batch BLOB, PRIMARY KEY (key, number))",
    "CREATE TABLE notes (key TEXT, made REAL, note BLOB)",
    "CREATE INDEX notes_by_age ON notes (key, made)",
)
# A table of its own, which a release that knows no retention leaves as it is.
_RETENTION = "CREATE TABLE IF NOT EXISTS retention (key TEXT PRIMARY KEY, rule BLOB)"


class Saved(NamedTuple):
    """A graph as stored: its shards as of `summary`, then the batches of writes since."""

    summary: Summary
    listings: list[Listing]
    log: list[bytes]
    notes: list[Note]


def _paced(writes: list[Write], schema: Schema) -> list[Any]:
    """Lists, such as embeddings, can make a batch a thousand times as long."""
    kinds = *schema.edge_properties.values(), *schema.vertex_properties.values()
    if not any(map(pa.types.is_large_list, kinds)):
        return writes
    return [
        (*write[:6], {key: paced(v) if type(v) is list else v for key, v in write[6].items()})
        if write[6]
        else write
        for write in writes
    ]


class Store:
    """Its calls block, and may come from any thread. Each is one transaction, synced."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / DATABASE
        self._lock = threading.RLock()
        self._backups = 0
        self._backup_ended = threading.Condition(self._lock)
        self._doomed: list[Path] = []
        disk.make_folder(folder)
        has_graphs = (folder / "graphs").exists()
        if has_graphs and not self._path.exists():
            raise StorageError(f"{self._path} is missing. Restore the folder from a backup.")
        with contextlib.ExitStack() as undo:
            undo.callback(FolderLock(folder).release)
            with disk.explained(self._path):
                self._database = sqlite3.connect(
                    self._path, timeout=0, isolation_level=None, check_same_thread=False
                )
                undo.callback(self._database.close)
                self._file = self._path.stat()
            self._prepare(has_graphs)
            self._opening = undo.pop_all()

    def _prepare(self, has_graphs: bool) -> None:
        # A rollback journal rather than SQLite's WAL, whose loss would go unnoticed. Its lock is
        # the only one that the first release knows.
        with disk.explained(self._path):
            for pragma in ("locking_mode=EXCLUSIVE", "journal_mode=TRUNCATE", "synchronous=FULL"):
                self._database.execute(f"PRAGMA {pragma}")
            for pragma in ("fullfsync=ON", "secure_delete=ON", "temp_store=MEMORY"):
                self._database.execute(f"PRAGMA {pragma}")
            if not self._pragma("page_count") and not has_graphs:
                self._database.execute("PRAGMA auto_vacuum=FULL")
        with self._transaction() as database:
            version = self._pragma("user_version")
            tables = database.execute("SELECT name FROM sqlite_master").fetchall()
            if not (version or tables or has_graphs):
                for statement in _TABLES:
                    database.execute(statement)
                database.execute(f"PRAGMA application_id={_APPLICATION}")
                database.execute(f"PRAGMA user_version={FIRST_FORMAT}")
            elif version > FORMAT_VERSION:
                raise StorageError(
                    f"{self.folder} has format version {version}, and this release of actorgraph "
                    f"reads up to {FORMAT_VERSION}. Upgrade actorgraph to open it."
                )
            elif self._pragma("application_id") != _APPLICATION or not version:
                raise disk.damaged(self._path, "it is not an actorgraph database")
            elif (verdict := self._pragma("integrity_check")) != "ok":
                raise disk.damaged(self._path, verdict.splitlines()[-1])
            rows = database.execute("SELECT name, key, manifest FROM graphs").fetchall()
        self.keys: dict[str, str] = {name: key for name, key, _ in rows}
        if any(self._opened(manifest)["graph"] != [name, key] for name, key, manifest in rows):
            raise disk.damaged(self._path, "a graph's name is not the one recorded")
        disk.sync_folder(self.folder)
        graphs = self.folder / "graphs"
        self.discard([path for path in graphs.glob("*") if path.name not in self.keys.values()])

    def _pragma(self, name: str) -> Any:
        return self._database.execute(f"PRAGMA {name}").fetchone()[0]

    def _raise_format(self) -> None:
        if self._pragma("user_version") < FORMAT_VERSION:
            self._database.execute(f"PRAGMA user_version={FORMAT_VERSION}")

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, disk.explained(self._path):
            self._database.execute("BEGIN EXCLUSIVE")
            try:
                yield self._database
                disk.commit(self._database)
                self._check_in_place()
            finally:
                if self._database.in_transaction:
                    self._database.execute("ROLLBACK")

    def _check_in_place(self) -> None:
        """SQLite would go on writing to a file that has been removed, and report success."""
        if not (self._path.exists() and os.path.samestat(self._file, self._path.stat())):
            raise StorageError(
                f"{self._path} was removed or replaced while it was open. Close the engine "
                "before you move or restore its folder."
            )

    def _opened(self, value: Any) -> Any:
        return unsealed(value, self._path)

    def close(self) -> None:
        with self._lock:
            self._opening.close()

    def folder_of(self, key: str) -> Path:
        return self.folder / "graphs" / key

    def create(self, name: str) -> str:
        """Gives the graph's key. Its name is never part of a path."""
        key = uuid.uuid4().hex
        disk.make_folder(self.folder_of(key))
        manifest = sealed({"graph": [name, key], "summary": Summary().to_json(), "shards": []})
        with self._transaction() as database:
            database.execute("INSERT INTO graphs VALUES (?, ?, 0, ?)", (key, name, manifest))
        self.keys[name] = key
        return key

    def drop(self, name: str) -> None:
        key = self.keys[name]
        with self._transaction() as database:
            later = ["retention"] * self._has_rules() + ["watches"] * watch_records.exist(database)
            for table in ("graphs", "log", "notes", *later):
                database.execute(f"DELETE FROM {table} WHERE key = ?", (key,))
        del self.keys[name]
        self.discard([self.folder_of(key)])

    def _has_rules(self) -> bool:
        query = "SELECT name FROM sqlite_master WHERE name = 'retention'"
        return bool(self._database.execute(query).fetchall())

    def keep_rule(self, key: str, rule: RetentionRule | None) -> None:
        with self._transaction():
            self._keep_rule(key, rule)

    def _keep_rule(self, key: str, rule: RetentionRule | None) -> None:
        self._database.execute(_RETENTION)
        self._database.execute("DELETE FROM retention WHERE key = ?", (key,))
        if rule is not None:
            record = {"key": key, "months": rule.duration.months, "units": rule.duration.units}
            if rule.keep_vertices:
                record["keep_vertices"] = True
                self._raise_format()
            self._database.execute("INSERT INTO retention VALUES (?, ?)", (key, sealed(record)))

    def rule(self, key: str) -> RetentionRule | None:
        with self._lock, disk.explained(self._path):
            query = "SELECT key, rule FROM retention"
            rows = self._database.execute(query).fetchall() if self._has_rules() else []
        rules = {found: self._opened(rule) for found, rule in rows}
        if any(rule["key"] != found for found, rule in rules.items()):
            raise disk.damaged(self._path, "a rule of retention is not that of its graph")
        if (own := rules.get(key)) is None:
            return None
        return RetentionRule(Extent(own["months"], own["units"]), own.get("keep_vertices", False))

    def change_watches(self, key: str, changes: watch_records.Changes) -> None:
        with self._transaction() as database:
            watch_records.write(database, key, changes)

    def watches(self, key: str, number: int) -> watch_records.Records:
        with self._transaction() as database:
            return watch_records.read(database, key, number, self._opened)

    def append(
        self, key: str, writes: list[Write], summary: Summary, note: Note | None = None
    ) -> bool:
        """False, and nothing is written, unless these writes are the next that the graph lacks."""
        with self._transaction() as database:
            update = "UPDATE graphs SET number = ? WHERE key = ? AND number = ?"
            if not database.execute(update, (summary.number, key, writes[0][1])).rowcount:
                return False
            database.executemany(
                "INSERT INTO log VALUES (?, ?, ?)", list(self._log_rows(key, writes, summary))
            )
            self._keep(key, note)
            if summary.follows_streams:
                self._raise_format()
        return True

    def _log_rows(
        self, key: str, writes: list[Write], summary: Summary
    ) -> Iterator[tuple[str, int, bytes]]:
        """One, unless it would be longer than SQLite allows."""
        stored = _paced(writes, summary.schema)
        batch = sealed({"key": key, "summary": summary.to_json(), "writes": stored})
        half = len(writes) // 2
        if not half or 2 * len(batch) < self._database.getlimit(sqlite3.SQLITE_LIMIT_LENGTH):
            yield key, writes[0][1], batch
            return
        del batch
        yield from self._log_rows(key, writes[:half], attrs.evolve(summary, number=writes[half][1]))
        yield from self._log_rows(key, writes[half:], summary)

    def _keep(self, key: str, note: Note | None) -> None:
        if note is not None:
            row = key, note.made, sealed(attrs.astuple(note))
            self._database.execute("INSERT INTO notes VALUES (?, ?, ?)", row)
            expired = "DELETE FROM notes WHERE key = ? AND made < ?"
            self._database.execute(expired, (key, note.made - KEPT_FOR))

    def save(
        self,
        name: str,
        summary: Summary,
        listings: list[Listing],
        obsolete: list[str],
        note: Note | None,
        rule: RetentionRule | None = None,
    ) -> None:
        """The listed files now hold all that the log did. `rule` is a new one that they obey."""
        key = self.keys[name]
        manifest = sealed({"graph": [name, key], "summary": summary.to_json(), "shards": listings})
        with self._transaction() as database:
            update = "UPDATE graphs SET number = ?, manifest = ? WHERE key = ?"
            database.execute(update, (summary.number, manifest, key))
            database.execute("DELETE FROM log WHERE key = ?", (key,))
            self._keep(key, note)
            if summary.follows_streams:
                self._raise_format()
            if rule is not None:
                self._keep_rule(key, rule)
        self.discard([self.folder_of(key) / name for name in obsolete])

    def read(self, key: str) -> Saved:
        with self._transaction() as database:
            query = "SELECT number, manifest FROM graphs WHERE key = ?"
            number, manifest = database.execute(query, (key,)).fetchone()
            log = database.execute("SELECT batch FROM log WHERE key = ? ORDER BY number", (key,))
            batches = [batch for (batch,) in log]
            found = database.execute("SELECT note FROM notes WHERE key = ? ORDER BY made", (key,))
            notes = [Note(*self._opened(note)) for (note,) in found]
        stored = self._opened(manifest)
        summary = Summary.from_json(stored["summary"])
        reached = summary.number
        for writes, after in map(self.read_batch, batches):
            reached = after.number if writes[0][1] == reached else -1
        if reached != number:
            raise disk.damaged(self._path, "some logged writes are missing")
        return Saved(summary, stored["shards"], batches, notes)

    def count(self, key: str) -> int:
        """The graph's events, in its files and its log."""
        with self._transaction() as database:
            return database.execute("SELECT number FROM graphs WHERE key = ?", (key,)).fetchone()[0]

    def read_batch(self, batch: bytes) -> tuple[list[Write], Summary]:
        stored = self._opened(batch)
        return list(map(tuple, stored["writes"])), Summary.from_json(stored["summary"])

    def discard(self, paths: list[Path]) -> None:
        """Remove what nothing names any more, once no backup may still be copying it."""
        with self._lock:
            self._doomed += paths
            if self._backups:
                return
            paths, self._doomed = self._doomed, []
        for path in paths:
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else disk.remove([path])
        with self._lock:
            self._doomed += filter(os.path.lexists, paths)

    def purge(self) -> None:
        """Leave no trace of what has been discarded or deleted. It waits for running backups."""
        with self._lock:
            self._backup_ended.wait_for(lambda: not self._backups)
            self.discard([])
            if self._doomed:
                raise StorageError(
                    f"{self._doomed[0]} may hold what was erased, and cannot be removed. "
                    "Check its permissions, and erase again."
                )
            # Pages that were written without secure_delete keep old bytes between their rows.
            with disk.explained(self._path):
                self._database.execute("VACUUM")
        for key in self.keys.copy().values():
            if self.folder_of(key).is_dir():
                disk.sync_folder(self.folder_of(key))

    @contextlib.contextmanager
    def frozen_into(self, copy: Path) -> Iterator[dict[str, list[Listing]]]:
        """Copy the database, and keep the files that the copy names, which it gives by graph."""
        with self._lock, disk.explained(copy):
            with contextlib.closing(sqlite3.connect(copy)) as target:
                self._database.backup(target)
            rows = self._database.execute("SELECT key, manifest FROM graphs").fetchall()
            self._backups += 1
        try:
            yield {key: self._opened(manifest)["shards"] for key, manifest in rows}
        finally:
            with self._lock:
                self._backups -= 1
                self.discard([])
                self._backup_ended.notify_all()
