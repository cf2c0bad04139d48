"""The named watches of a folder, in a table that a release without them leaves as it is."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from actorgraph.temporal.history.arrivals import MOST_LOADS
from actorgraph.temporal.values.clock import TIMELESS

from .sealing import sealed

_BOOKMARK, _ALERTED, _LOAD = range(3)
_TABLE = "CREATE TABLE IF NOT EXISTS watches (key TEXT, kind, name TEXT, rank INTEGER, record BLOB)"
_INDEX = "CREATE INDEX IF NOT EXISTS watches_in_order ON watches (key, kind, name, rank)"
_ADD = "INSERT INTO watches VALUES (?, ?, ?, ?, ?)"
_OF = "FROM watches WHERE key = ? AND kind = ? AND name = ?"


class Changes(NamedTuple):
    """A load's bounds, or else a watch's new state. With no `bookmark`, the watch is removed."""

    name: str = ""
    bookmark: Any = None
    alerted: Sequence[tuple[str, int, int, str]] = ()
    horizon: int = TIMELESS  # the alerts of earlier times need no remembering
    load: tuple[int, int] | None = None


class Records(NamedTuple):
    bookmarks: dict[str, Any]
    alerted: dict[str, list[Any]]
    loads: list[Any]


def exist(database: sqlite3.Connection) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = 'watches'").fetchall())


def write(database: sqlite3.Connection, key: str, changes: Changes) -> None:
    database.execute(_TABLE)
    database.execute(_INDEX)
    name, bookmark, alerted, horizon, load = changes
    if load is not None:
        oldest = f"SELECT rank {_OF} ORDER BY rank DESC LIMIT 1 OFFSET {MOST_LOADS}"
        database.execute(f"DELETE {_OF} AND rank <= ({oldest})", (key, _LOAD, "") * 2)
        database.execute(_ADD, (key, _LOAD, "", load[0], sealed(load)))
        return
    database.execute(f"DELETE {_OF}", (key, _BOOKMARK, name))
    if bookmark is None:
        database.execute(f"DELETE {_OF}", (key, _ALERTED, name))
        return
    database.execute(f"DELETE {_OF} AND rank < ?", (key, _ALERTED, name, horizon))
    database.execute(_ADD, (key, _BOOKMARK, name, 0, sealed(bookmark)))
    database.executemany(_ADD, [(key, _ALERTED, name, it[2], sealed(it)) for it in alerted])


def read(
    database: sqlite3.Connection, key: str, number: int, opened: Callable[[Any], Any]
) -> Records:
    """It drops the bounds of a load that a crash cut short."""
    found = Records({}, {}, [])
    if exist(database):
        database.execute(f"DELETE {_OF} AND rank >= ?", (key, _LOAD, "", number))
        rows = database.execute("SELECT kind, name, record FROM watches WHERE key = ?", (key,))
        for kind, name, record in rows.fetchall():
            if kind == _BOOKMARK:
                found.bookmarks[name] = opened(record)
            else:
                (found.loads if kind == _LOAD else found.alerted.setdefault(name, [])).append(
                    opened(record)
                )
    return found
