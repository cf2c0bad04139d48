"""The engine's own tasks, and cleaning up in spite of cancellation."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

_log = logging.getLogger("actorgraph")


def spawn(work: Coroutine[Any, Any, T], name: str | None = None) -> asyncio.Task[T]:
    """A task that only its owner cancels, and that its owner must hold and wait for.

    A program that ends cancels all of `asyncio.all_tasks()` at once, as `asyncio.run` does. The
    engine needs its tasks after that, to save the last writes and to close, so they are not listed.

    Args:
        work: A coroutine.
        name: The task's name.

    Example:
        >>> task = Engine.spawn(graph.count_edges())
        >>> await task
        0
    """
    task = asyncio.Task(work, name=name)
    asyncio._unregister_task(task)
    return task


async def finish(cleanup: Coroutine[Any, Any, Any]) -> None:
    """Run it to its end however often the caller is canceled; then pass the cancellation on.

    Args:
        cleanup: A coroutine. What it returns is dropped if the caller was canceled.

    Example:
        >>> await Engine.finish(graph.add_edge(1, "a", "b"))
    """
    task, canceled = spawn(cleanup), None
    while not task.done():
        try:
            with contextlib.nullcontext() if canceled is None else _shield():
                await asyncio.wait([task])
        except asyncio.CancelledError as error:
            canceled = error
    if canceled is None:
        return task.result()
    if not task.cancelled() and isinstance(task.exception(), Exception):
        _log.warning("a call failed after its caller was canceled", exc_info=task.exception())
    raise canceled


def _shield() -> contextlib.AbstractContextManager[Any]:
    """A canceled scope of anyio cancels its task again on every turn of the loop."""
    scope = getattr(sys.modules.get("anyio"), "CancelScope", None)
    return contextlib.nullcontext() if scope is None else scope(shield=True)


def interruption_of(task: asyncio.Task[Any]) -> BaseException | None:
    """The SystemExit or KeyboardInterrupt that ended it. A signal's handler may raise anywhere."""
    error = None if task.cancelled() else task.exception()
    return None if isinstance(error, Exception) else error
