"""A loop in a thread of its own, with an engine open on it, and the way to call into it."""

from __future__ import annotations

import asyncio
import atexit
import contextlib
import functools
import logging
import multiprocessing.util
import os
import threading
import weakref
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from actorgraph.display.caller import CALLER
from actorgraph.errors import Error

T = TypeVar("T")

_WAKING = 0.2  # seconds; Windows delivers no Ctrl-C to a wait without an end

_BEFORE_POOLS = 100  # multiprocessing ends its pools and queues at priorities up to 15

_log = logging.getLogger("actorgraph")


class _LoopThread:
    def __init__(self) -> None:
        self.process, self.loop = os.getpid(), asyncio.new_event_loop()
        self.thread = threading.Thread(None, self._run, "actorgraph loop", daemon=True)
        self.engine: AbstractAsyncContextManager[Any] | None = None
        self.calls: set[asyncio.Task[Any]] = set()
        self.lock, self.stopping = threading.RLock(), False  # the collector may stop it anywhere
        self.fault: Exception | None = None
        self._stop, self._stopped = asyncio.Event(), threading.Event()
        self.thread.start()
        atexit.register(self.close)
        # A forked worker of multiprocessing leaves by `os._exit`, and runs only these.
        self._at_exit = multiprocessing.util.Finalize(None, self.close, exitpriority=_BEFORE_POOLS)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
                runner.run(self._serve())
        except Exception as error:
            self.fault = error
            _log.error("the engine did not close in good order: %s", error)
        finally:
            atexit.unregister(self.close)
            self._at_exit.cancel()
            self._stopped.set()

    async def _serve(self) -> None:
        await self._stop.wait()
        try:
            if self.engine is not None:
                await self.engine.__aexit__(None, None, None)
        finally:
            for call in self.calls:
                call.cancel()
            await asyncio.gather(*self.calls, return_exceptions=True)

    def stop(self) -> None:
        with self.lock:
            if not self.stopping and self.process == os.getpid():
                self.stopping = True
                self.loop.call_soon_threadsafe(self._stop.set)

    def close(self) -> None:
        self.stop()
        if self.process == os.getpid() and threading.current_thread() is not self.thread:
            self._stopped.wait()
            self.thread.join()


class Portal:
    """Every blocking object holds one. The engine closes when none is left, or the program ends."""

    def __init__(self, engine: AbstractAsyncContextManager[Any]) -> None:
        self._home = home = _LoopThread()
        weakref.finalize(self, home.stop)

        async def enter() -> None:
            await engine.__aenter__()
            home.engine = engine

        try:
            self.run(enter)
        except BaseException:
            home.close()
            raise

    @property
    def is_open(self) -> bool:
        return not self._home.stopping

    @property
    def is_inside(self) -> bool:
        """Whether the caller is code that the engine's loop runs, such as a load's `progress`."""
        return threading.current_thread() is self._home.thread

    def close(self) -> None:
        self._home.close()
        fault, self._home.fault = self._home.fault, None
        if fault is not None:
            raise fault

    def run(self, work: Callable[[], Awaitable[T]]) -> T:
        """Ctrl-C cancels the work, waits until it has stopped, and is then raised."""
        errands: SimpleQueue[Callable[[], None]] = SimpleQueue()
        outcome: Future[T] = Future()
        tasks: list[asyncio.Task[T]] = []

        async def call() -> T:
            CALLER.set(errands.put)
            return await work()

        def begin() -> None:
            tasks.append(task := self._home.loop.create_task(call()))
            self._home.calls.add(task)
            task.add_done_callback(end)

        def end(task: asyncio.Task[T]) -> None:
            self._home.calls.remove(task)
            if task.cancelled():
                outcome.set_exception(closed())
            elif (error := task.exception()) is not None:
                outcome.set_exception(error)
            else:
                outcome.set_result(task.result())
            errands.put(lambda: None)

        def wait() -> None:
            while not (outcome.done() and errands.empty()):
                with contextlib.suppress(Empty):
                    errands.get(timeout=_WAKING)()

        self._send(begin)
        try:
            wait()
        except BaseException:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._home.loop.call_soon_threadsafe(lambda: tasks[0].cancel())
            wait()
            raise
        return outcome.result()

    def _send(self, call: Callable[[], None]) -> None:
        home = self._home
        if home.process != os.getpid():
            raise Error("this engine belongs to the process that opened it. Open one here.")
        if self.is_inside:
            raise Error(
                "a blocking call would wait for itself here, since this code runs on the engine's "
                "loop. Make the call after the one that is in progress has returned."
            )
        with home.lock:
            if home.stopping:
                raise closed()
            home.loop.call_soon_threadsafe(call)

    def later(self, work: Callable[[], Awaitable[Any]]) -> None:
        """Without waiting, from any thread, and not at all once the engine is closing."""
        with self._home.lock:
            if self.is_open:
                self._home.loop.call_soon_threadsafe(functools.partial(_begin, self._home, work))


def _begin(home: _LoopThread, work: Callable[[], Awaitable[Any]]) -> None:
    home.calls.add(task := asyncio.ensure_future(work()))
    task.add_done_callback(home.calls.discard)


def closed() -> Error:
    return Error(
        "the engine has been closed. A table is computed when it is first used, so to keep its "
        "rows, call .result() while the engine is open."
    )
