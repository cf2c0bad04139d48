"""What a worker takes from one window of a sweep to the next, while they share an index."""

from __future__ import annotations

from typing import Any

from actorgraph.program.scope import TextRefs
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.snapshot import Snapshot
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.sliding_window import SlidingWindowIndex


class SweepState:
    """Slots and refs stay the same throughout a shared range, so state can stay as it is too."""

    def __init__(self) -> None:
        self.shared_range: SlidingWindowIndex | None = None
        self._begin()

    def _begin(self) -> None:
        self.text_refs = TextRefs()
        self.strangers: dict[int, str] = {}
        self.grown = False  # nothing has left since the window before
        self.remembered: dict[tuple[int, str], Any] = {}  # by the recall's stage, and key
        self.kept: dict[int, dict[int, Any]] = {}  # by the partition step's stage, and window
        self._start: int | None = None

    def advance(self, snapshot: Snapshot, shared_range: Selection, window: Selection) -> Frame:
        if self.shared_range is None or self.shared_range.base.selection != shared_range:
            self.shared_range = SlidingWindowIndex(Frame.of(snapshot, shared_range))
            self._begin()
        self.grown, self._start = self._start == window.start, window.start
        if not self.grown:
            self.kept = {}
        return self.shared_range.frame(window)
