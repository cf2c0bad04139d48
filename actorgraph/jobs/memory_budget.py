"""Stopping a job before the system stops the process for its memory."""

from __future__ import annotations

import asyncio
from typing import Protocol

from actorgraph.errors import Error
from actorgraph.program import headroom

SHARE = 0.8  # of what the process may use; a job still grows while it is being stopped
_SMALL = 32  # a job that has taken less than this part of the limit is never at fault
_FASTEST = 2**33  # bytes a second, by which the next look is timed
_SOONEST, _LATEST = 0.01, 0.5  # seconds

NARROW = (
    "Narrow it: take a longer step, a shorter window or a smaller view, or ask the algorithm for "
    "fewer rows or columns. A sweep holds one window at a time if it is iterated or has a sink."
)


class Spender(Protocol):
    @property
    def _is_idle(self) -> bool: ...
    def _fail(self, error: Error) -> None: ...


class MemoryBudget:
    """Jobs share one budget: what the process has left below `limit`.

    Memory has no owner that could be asked, so the process's growth is put down to every job that
    was at work meanwhile. Of those that saw most of it, the one that began last is at fault.
    """

    def __init__(self, limit: int | None = None) -> None:
        self.limit = limit
        self._grown: dict[Spender, int] = {}  # in the order in which they began
        self._stopping: Spender | None = None
        self._resident = 0
        self._timer: asyncio.TimerHandle | None = None

    @classmethod
    def of(cls, limit: int | None) -> MemoryBudget:
        """It blocks."""
        allowed = headroom.allowance()
        return cls(limit or (allowed and int(allowed * SHARE)))

    def watch(self, job: Spender) -> None:
        if self.limit is not None and (resident := headroom.resident()) is not None:
            self._note(resident)
            self._grown[job] = 0
            if self._timer is None:
                self._look_later(self.limit)

    def release(self, job: Spender) -> None:
        self._grown.pop(job, None)
        if self._stopping is job:
            self._stopping = None
        if not self._grown and self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _note(self, resident: int) -> None:
        growth, self._resident = resident - self._resident, resident
        for job, grown in self._grown.items():
            self._grown[job] = 0 if job._is_idle else max(grown + growth, 0)

    def _look_later(self, limit: int) -> None:
        delay = min(max((limit - self._resident) / _FASTEST, _SOONEST), _LATEST)
        self._timer = asyncio.get_running_loop().call_later(delay, self._look, limit)

    def _look(self, limit: int) -> None:
        self._note(headroom.resident() or self._resident)
        self._look_later(limit)
        most = max(self._grown.values())
        if self._resident > limit and most > limit // _SMALL and self._stopping is None:
            job = next(job for job in reversed(self._grown) if 2 * self._grown[job] > most)
            self._stopping = job
            reason = (
                f"the job ran out of memory: the process grew by {self._grown[job] >> 20:,} MiB "
                f"while it ran, and passed its memory limit of {limit >> 20:,} MiB."
            )
            job._fail(Error(f"{reason} {NARROW}"))
