"""Letting the threads that make many brief calls of Python do so in turn.

Such a call lets go of the GIL a few times, for microseconds. Two threads that hand it to each
other at each of those take longer than one thread does for all their work.
"""

from __future__ import annotations

import threading
from time import thread_time

_BRIEF = 300e-6  # seconds; longer calls are likely to be machine code, which threads can share
_SAMPLE = 8  # calls that are timed together
_PATIENCE = 0.05  # for a thread that may itself be waiting

_turn = threading.Lock()


class BriefCalls:
    """Say after each call that it is `done`."""

    def __init__(self) -> None:
        self._has_turn, self._calls, self._began = False, 0, thread_time()

    def __enter__(self) -> BriefCalls:
        return self

    def done(self) -> None:
        self._calls += 1
        if self._calls % _SAMPLE == 0:
            if not 0 <= thread_time() - self._began < _SAMPLE * _BRIEF:
                self.__exit__()
            elif not self._has_turn:
                self._has_turn = _turn.acquire(timeout=_PATIENCE)
            self._began = thread_time()

    def __exit__(self, *_: object) -> None:
        if self._has_turn:
            self._has_turn = False
            _turn.release()
