"""The engine's threads: where everything that could stall the loop runs."""

from __future__ import annotations

import asyncio
import contextlib
import ctypes
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

from actorgraph.errors import Error
from actorgraph.program.routine import Sliced

T = TypeVar("T")

SLICE = 0.001  # seconds that Python code runs before it gives the GIL back
_TURN = 0.01  # a slice that lasts longer is blocked or in native code, and loses its turn
_PATIENCE = 0.2  # before canceled Python code that has not given way is interrupted
_ATTEMPTS = 10  # then it is left to finish alone
_FRAGILE = ("numba", "llvmlite", "importlib", "threading", "actorgraph.temporal")


class _Interrupt(BaseException):
    pass


class _Task:
    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._call: Any = function, args
        self._loop = asyncio.get_running_loop()
        self.done: asyncio.Future[None] = self._loop.create_future()
        self._outcome: tuple[Any, BaseException | None] = None, None
        self._thread: int | None = None
        self._lock = threading.Lock()
        self.finished = False
        self.on_cancel: Callable[[], None] | None = None

    def execute(self) -> None:
        try:
            try:
                self._thread = threading.get_ident()
                self._outcome = self._call[0](*self._call[1]), None
            finally:
                with self._lock:
                    self._thread = None
        except BaseException as error:
            self._outcome = None, error
        self._call = None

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

    def interrupt(self) -> None:
        """Raise inside the thread, unless it is in code that must not be left half way."""
        with self._lock:
            frame = sys._current_frames().get(self._thread or 0)
            while frame is not None and frame.f_code is not _Task.execute.__code__:
                if frame.f_globals.get("__name__", "").startswith(_FRAGILE):
                    return
                frame = frame.f_back
            if frame is not None and self._thread is not None:
                thread, error = ctypes.c_ulong(self._thread), ctypes.py_object(_Interrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)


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

    @classmethod
    def for_partitions(cls, count: int) -> Pool:
        return cls(limit=32 + 4 * count)

    async def run(
        self,
        function: Callable[..., T],
        *args: Any,
        urgent: bool = False,
        on_cancel: Callable[[], None] | None = None,
    ) -> T:
        """An `urgent` call is one that other threads wait for, so it never queues."""
        task = self._submit(function, args, urgent)
        task.on_cancel = on_cancel
        await self._wait(task, interruptible=False)
        return task.result()

    async def run_sliced(self, work: Sliced[T]) -> T:
        """Python code, a slice at a time. Slices of all jobs take turns, one thread at a time, so
        the loop waits for the GIL for one slice at most."""
        while True:
            async with self._turn:
                task = self._submit(_advance, (work,), False)
                await self._wait(task, interruptible=True, seconds=_TURN)
            await self._wait(task, interruptible=True)
            finished, value = task.result()
            if finished:
                return value

    async def _wait(self, task: _Task, interruptible: bool, seconds: float | None = None) -> None:
        try:
            await _until_finished(task, seconds)
        except asyncio.CancelledError:
            with self._lock:
                if task in self._backlog:
                    self._backlog.remove(task)
                    raise
            if task.on_cancel is not None:
                task.on_cancel()
            for _ in range(_ATTEMPTS):
                await _until_finished(task, _PATIENCE)
                if interruptible:
                    task.interrupt()
            raise

    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...], urgent: bool) -> _Task:
        if self._closed:
            raise Error("the engine is closed. Use it inside `async with Engine() as engine:`.")
        task = _Task(function, args)
        with self._lock:
            if self._idle:
                self._idle.pop().put(task)
            elif urgent or len(self._threads) < self._limit:
                tasks: SimpleQueue[_Task | None] = SimpleQueue()
                tasks.put(task)
                thread = threading.Thread(None, self._serve, "actorgraph", (tasks,), daemon=True)
                self._threads.append(thread)
                thread.start()
            else:
                self._backlog.append(task)
        return task

    def _serve(self, tasks: SimpleQueue[_Task | None]) -> None:
        while (task := tasks.get()) is not None:
            task.execute()
            with self._lock:
                if self._backlog or self._closed:
                    tasks.put(self._backlog.popleft() if self._backlog else None)
                else:
                    self._idle.append(tasks)
            task.announce()
            del task

    async def close(self, patience: float = 30.0) -> None:
        """Wait for the threads to end. Only code that never returns can outlast `patience`."""
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().put(None)
        deadline = time.monotonic() + patience
        for thread in self._threads:
            while thread.is_alive() and time.monotonic() < deadline:  # noqa: ASYNC110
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


def _advance(work: Sliced[T]) -> tuple[bool, Any]:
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
