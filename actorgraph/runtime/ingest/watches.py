"""What a graph keeps for its watches: where each stands, and which events were one write."""

from __future__ import annotations

import asyncio
import bisect
from collections.abc import Callable
from typing import Any, NamedTuple

from actorgraph.temporal.history.arrivals import Loads
from actorgraph.temporal.storage.watch_records import Changes, Records
from actorgraph.temporal.values.clock import TIMELESS

SAVE_DELAY = 0.5  # seconds for which a reader's progress may be unsaved


class Position(NamedTuple):
    """Alerts come in this order. One with no `id` stands before all those of its `birth`."""

    birth: int  # the number of the event or the write that raised it
    time: int = TIMELESS
    id: str = ""

    def __str__(self) -> str:
        return f"{self.birth}.{self.time}.{self.id}"


class Bookmark:
    """A watch's reader has finished with all up to `position`. No alert is kept.

    `alerted` has the positions of a group's alerts, under a digest. Readers may be anywhere,
    so each judges an alert by those before it alone.
    """

    def __init__(self, position: Position, rule: str | None = None) -> None:
        self.position, self.rule, self.is_removed = position, rule, False
        self.alerted: dict[str, list[Position]] = {}
        self.unsaved: list[tuple[str, Position]] | None = None if rule is None else []
        self.horizon, self.remembered = TIMELESS, 0  # when `alerted` was last cut down

    def admits(self, key: str, position: Position, quiet: int) -> bool:
        """Whether it is at least `quiet` after that key's last alert. If so, it is noted."""
        known = self.alerted.setdefault(key, [])
        place = bisect.bisect_left(known, position)
        if known[place : place + 1] == [position]:
            return True
        if place and position.time < known[place - 1].time + quiet:
            return False
        known.insert(place, position)
        if self.unsaved is not None:
            self.unsaved.append((key, position))
        return True


class Watches:
    """`save` is given changes in the order of the graph's writes, if it has a folder."""

    def __init__(self) -> None:
        self.named: dict[str, Bookmark] = {}
        self.loads: Loads | None = None  # from the first watch on
        self.save: Callable[[Changes], Any] = lambda changes: None
        self.sleepers: list[asyncio.Future[None]] = []
        self._moved: set[str] = set()
        self._timer: asyncio.TimerHandle | None = None

    def restore(self, records: Records) -> None:
        for name, (position, rule) in records.bookmarks.items():
            self.named[name] = bookmark = Bookmark(Position(*position), rule)
            for key, *alerted in records.alerted.get(name, ()):
                bisect.insort(bookmark.alerted.setdefault(key, []), Position(*alerted))
        if self.named:
            self.loads = Loads((first, end) for first, end in records.loads)

    def wake(self) -> None:
        sleepers, self.sleepers = self.sleepers, []
        for sleeper in sleepers:
            if not sleeper.done():
                sleeper.set_result(None)

    def loading(self, first: int, end: int) -> None:
        if self.loads is not None and end - first > 1:
            self.loads.add(first, end)
            if self.named:
                self.save(Changes(load=(first, end)))
        self.wake()

    def move(self, name: str | None, bookmark: Bookmark, position: Position) -> None:
        if position > bookmark.position:
            bookmark.position = position
            if name is not None:
                self._moved.add(name)
                loop = asyncio.get_running_loop()
                self._timer = self._timer or loop.call_later(SAVE_DELAY, self.flush)

    def flush(self, *names: str) -> None:
        if self._timer is not None:
            self._timer.cancel()
        moved, self._moved, self._timer = {*self._moved, *names}, set(), None
        for name in moved & self.named.keys():
            bookmark = self.named[name]
            noted = bookmark.unsaved or []
            bookmark.unsaved = [entry for entry in noted if entry[1] > bookmark.position]
            alerted = [(key, *at) for key, at in noted if at <= bookmark.position]
            self.save(Changes(name, (bookmark.position, bookmark.rule), alerted, bookmark.horizon))

    def remove(self, name: str) -> None:
        self.named.pop(name).is_removed = True
        self.save(Changes(name))
        self.wake()
