"""The engine's threads: where everything that could stall the loop runs."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

from actorgraph.errors import Error
from actorgraph.program.routine import Sliced
from actorgraph.temporal.kernels.compiling.background import background
from actorgraph.temporal.kernels.compiling.waiting import Waiter, wait_as

from .interrupting import interrupt

T = TypeVar("T")

SLICE = 0.001  # seconds that Python code runs before it gives the GIL back
_TURN = 0.01  # a slice that lasts longer is blocked or in native code, and loses its turn
_PATIENCE = 0.2  # before canceled Python code that has not given way is interrupted
_GRACE = 10.0  # for its `finally` blocks, which are then interrupted too
_READ_PATIENCE = 2.0  # for a canceled read, which changes nothing and may be blocked on a pipe
CLOSING_PATIENCE = 30.0  # for code that cannot be stopped, once the engine is closing
_LOOK = 0.05  # between two looks at whether anything still moves

_log = logging.getLogger("actorgraph")


class _Task:
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], waiter: Waiter | None
    ) -> None:
        self._call: Any = function, args
        self._waiter = waiter
        self._loop = asyncio.get_running_loop()
        self.done: asyncio.Future[None] = self._loop.create_future()
        self._outcome: tuple[Any, BaseException | None] = None, None
        self._thread: int | None = None
        self._lock = threading.Lock()
        self.finished = False
        self.on_cancel: Callable[[], None] | None = None

    def execute(self) -> None:
        wait_as(self._waiter)
        try:
            try:
                self._thread = threading.get_ident()
                self._outcome = self._call[0](*self._call[1]), None
            finally:
                with self._lock:
                    self._thread = None
        except BaseException as error:
            self._outcome = None, error
        self._call = self._thread = None

    def announce(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._finish)

    def _finish(self) -> None:
        self.finished = True
        _wake(self.done)

    def result(self) -> Any:
        value, error = self._outcome
        self._outcome = None, None
        if error is not None:
            raise error
        return value

    def interrupt(self, spare_cleanup: bool) -> None:
        with self._lock:
            if self._thread is not None:
                interrupt(self._thread, _Task.execute.__code__, spare_cleanup)


class Pool:
    """Threads start on demand, up to far more than the cores: the system then shares the cores
    among jobs, so a small one never queues behind a large one.

    A canceled call returns only when its thread has let go of the work.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._threads: list[threading.Thread] = []
        self._idle: list[SimpleQueue[_Task | None]] = []
        self._backlog: deque[_Task] = deque()
        self._lock = threading.Lock()
        self._closed = False
        self._turn = asyncio.Lock()
        self._submitted = self._busy = 0
        self._deadline = math.inf
        self._holds_compiler = False

    @classmethod
    def for_partitions(cls, count: int) -> Pool:
        return cls(limit=32 + 4 * count)

    async def run(
        self,
        function: Callable[..., T],
        *args: Any,
        urgent: bool = False,
        on_cancel: Callable[[], None] | None = None,
        interruptible: bool = False,
        waiter: Waiter | None = None,
    ) -> T:
        """An `urgent` call is one that other threads wait for, so it never queues. A read has
        `on_cancel` to stop it, and a user's Python code is `interruptible`. If it has to wait for
        the compiler, it does so as `waiter`."""
        task = self._submit(_Task(function, args, waiter), urgent)
        task.on_cancel = on_cancel
        await self._wait(task, interruptible)
        return task.result()

    async def run_sliced(self, work: Sliced[T]) -> T:
        """Python code, a slice at a time. Slices of all jobs take turns, one thread at a time, so
        the loop waits for the GIL for one slice at most."""
        while True:
            task = None
            try:
                async with self._turn:
                    task = self._submit(_Task(advance, (work,), None), False)
                    await _until_finished(task, _TURN)
            except asyncio.CancelledError:
                if task is not None:  # outside the turn, which other jobs need meanwhile
                    await self._stop(task, interruptible=True)
                raise
            await self._wait(task, interruptible=True)
            finished, value = task.result()
            if finished:
                return value

    async def _wait(self, task: _Task, interruptible: bool) -> None:
        try:
            await _until_finished(task, None)
        except asyncio.CancelledError:
            await self._stop(task, interruptible)
            raise

    async def _stop(self, task: _Task, interruptible: bool) -> None:
        with self._lock:
            if task in self._backlog:
                return self._backlog.remove(task)
        began, limit, warned = time.monotonic(), math.inf, False
        if task.on_cancel is not None:
            task.on_cancel()
            limit = limit if interruptible else began + _READ_PATIENCE
        while not task.finished and time.monotonic() < min(limit, self._deadline):
            with contextlib.suppress(asyncio.CancelledError):  # the caller passes one on
                await _until_finished(task, _PATIENCE)
            waited = time.monotonic() - began
            if interruptible and not task.finished:
                task.interrupt(spare_cleanup=waited < _GRACE)
            if waited > _GRACE and not warned:
                warned = True
                _log.warning("a call that was canceled %.0f s ago has not returned yet.", waited)

    async def unless_stuck(self, work: asyncio.Future[Any], patience: float) -> bool:
        """Wait for it, or with False, until no thread has had anything to do for `patience`.

        An exception from a signal's handler can land between two lines of asyncio itself, and
        lose a task's wake-up for good. So closing never waits without a bound.
        """
        quiet, submitted = 0.0, self._submitted
        while not work.done() and quiet < patience:
            await asyncio.wait([work], timeout=_LOOK)
            idle = submitted == self._submitted and not self._busy
            quiet, submitted = quiet + _LOOK if idle else 0.0, self._submitted
        return work.done()

    def _submit(self, task: _Task, urgent: bool) -> _Task:
        if self._closed:
            raise Error("the engine is closed. Use it inside `async with Engine() as engine:`.")
        self._submitted += 1
        if not self._holds_compiler:
            self._holds_compiler = True
            background.hold()
        with self._lock:
            if self._idle:
                self._idle.pop().put(task)
            elif urgent or len(self._threads) < self._limit:
                tasks: SimpleQueue[_Task | None] = SimpleQueue()
                tasks.put(task)
                thread = threading.Thread(None, self._serve, "actorgraph", (tasks,), daemon=True)
                thread.start()
                self._threads.append(thread)
            else:
                self._backlog.append(task)
        return task

    def _serve(self, tasks: SimpleQueue[_Task | None]) -> None:
        while (task := tasks.get()) is not None:
            with self._lock:
                self._busy += 1
            task.execute()
            with self._lock:
                self._busy -= 1
                if self._backlog or self._closed:
                    tasks.put(self._backlog.popleft() if self._backlog else None)
                else:
                    self._idle.append(tasks)
            task.announce()
            del task

    def begin_closing(self) -> None:
        """From now on, canceled code that cannot be stopped is not awaited for ever."""
        self._deadline = min(self._deadline, time.monotonic() + CLOSING_PATIENCE)

    async def close(self) -> None:
        """Wait for the threads to end. Only code that never returns is left behind."""
        self.begin_closing()
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().put(None)
        try:
            await self._join(self._threads)
        finally:
            held, self._holds_compiler = self._holds_compiler, False
            compiling = background.release() if held else None
        await self._join([compiling] if compiling else [])

    async def _join(self, threads: list[threading.Thread]) -> None:
        deadline = max(self._deadline, time.monotonic() + _READ_PATIENCE)
        for thread in threads:
            while thread.is_alive() and time.monotonic() < deadline:
                if not self._busy:  # one that an interrupt left without its task never ends
                    deadline = min(deadline, time.monotonic() + _READ_PATIENCE)
                await asyncio.sleep(0.001)


def _wake(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)


async def _until_finished(task: _Task, seconds: float | None) -> None:
    if task.finished:
        return
    loop = asyncio.get_running_loop()
    if task.done.done():
        task.done = loop.create_future()
    done = task.done
    timer = seconds and loop.call_later(seconds, _wake, done)
    try:
        await done
    finally:
        if timer:
            timer.cancel()


def advance(work: Sliced[T]) -> tuple[bool, Any]:
    deadline = time.perf_counter() + SLICE
    try:
        while time.perf_counter() < deadline:
            next(work)
    except StopIteration as end:
        return True, end.value
    return False, None


def to_end(work: Sliced[T]) -> T:
    """Run in one go: for work that spends its time without the GIL."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value
