"""What a worker takes from one window of a sweep to the next, while they share a stretch."""

from __future__ import annotations

from typing import Any

from actorgraph.program.scope import Ranked
from actorgraph.temporal.frame import Frame
from actorgraph.temporal.selection import Selection
from actorgraph.temporal.snapshot import Snapshot
from actorgraph.temporal.stretch import Stretch


class Carry:
    """Slots and refs stay the same throughout a stretch, so state can stay as it is too."""

    def __init__(self) -> None:
        self.stretch: Stretch | None = None
        self._begin()

    def _begin(self) -> None:
        self.ranked = Ranked()
        self.strangers: dict[int, str] = {}
        self.grown = False  # nothing has left since the window before
        self.remembered: dict[tuple[int, str], Any] = {}  # by the recall's stage, and key
        self.kept: dict[int, dict[str, Any]] = {}  # by the partition step's stage
        self._start: int | None = None

    def advance(self, snapshot: Snapshot, stretch: Selection, window: Selection) -> Frame:
        if self.stretch is None or self.stretch.base.selection != stretch:
            self.stretch = Stretch(Frame.of(snapshot, stretch))
            self._begin()
        self.grown, self._start = self._start == window.start, window.start
        if not self.grown:
            self.kept = {}
        return self.stretch.frame(window)
