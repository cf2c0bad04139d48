"""Who waits for the compiler: so that a status can say so, and a canceled job can stop waiting."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

_here = threading.local()
_waiting: list[Waiter] = []  # once for each thread


class Stopped(Exception):
    """Raised in a thread whose waiter has been stopped."""


class WouldWait(BaseException):
    """Raised on the loop, by a kernel with no machine code yet. It passes `except Exception`."""


class _OnLoop(threading.local):
    is_asking = False


on_loop = _OnLoop()  # set while the loop itself runs a question


def refuse_on_loop() -> None:
    if on_loop.is_asking:
        raise WouldWait


class Waiter:
    def __init__(self, name: str | None = None) -> None:
        self.name, self._stopped = name, False

    def stop(self) -> None:
        self._stopped = True


def wait_as(waiter: Waiter | None) -> None:
    """From now on, whatever this thread waits for, it waits for in that one's name."""
    _here.waiter = waiter


def raise_if_stopped() -> None:
    waiter = getattr(_here, "waiter", None)
    if waiter is not None and waiter._stopped:
        raise Stopped


@contextlib.contextmanager
def waiting() -> Iterator[None]:
    _waiting.append(waiter := getattr(_here, "waiter", None) or Waiter())
    try:
        yield
    finally:
        _waiting.remove(waiter)


def is_waiting(name: str | None = None) -> bool:
    """Whether a thread of the waiter of this name does, or with None, any thread."""
    return any(name in (None, waiter.name) for waiter in _waiting.copy())
