"""The errors that actorgraph raises on purpose."""

from __future__ import annotations

import importlib
from types import ModuleType

from actorgraph.temporal.errors import Error, InputError, StorageError

__all__ = [
    "CompileError",
    "DaemonError",
    "Error",
    "InputError",
    "JobCanceled",
    "JobTimeout",
    "ProgramError",
    "StorageError",
]


class ProgramError(Error):
    """A user's function raised, or misused the API. What it raised is the `__cause__`.

    It fails that job alone, and names the vertex and the step.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.step(lambda v: 1 / 0).select("id")
        Traceback (most recent call last):
        ProgramError: ...ZeroDivisionError...
    """


class CompileError(ProgramError):
    """A `@compiled` function cannot be turned into machine code. It names the file and line.

    Example:
        >>> @compiled(message=bytes)
        ... def greet(v):
        ...     v.message_out_neighbours(b"hello")
        Traceback (most recent call last):
        CompileError: ...compiled code cannot hold bytes...
    """


class SnapshotGone(InputError):
    """A job cannot be resumed, as the graph has lost events that the job began with."""


class JobCanceled(Error):
    """The job was canceled before it gave this result.

    Example:
        >>> job = graph.select("id").start()
        >>> await job.cancel()
        >>> await job
        Traceback (most recent call last):
        JobCanceled: job ... was canceled.
    """


class JobTimeout(Error, TimeoutError):
    """The job ran for longer than its `timeout`. It is a `TimeoutError` too.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.iterate(lambda v: None, iterations=None).select("id").start(timeout=0.01)
        Traceback (most recent call last):
        JobTimeout: the job did not finish within its timeout of 0.01 s.
    """


class DaemonError(Error):
    """The daemon cannot be reached, refuses the token, or is too busy to take the job.

    Example:
        >>> async with connect(url, token="a-guess"):
        ...     pass
        Traceback (most recent call last):
        DaemonError: ...the token is missing or wrong...
    """


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(
            f"this needs the package {module!r}. Install it with "
            f'`pip install ".[{extra}]"` in a clone of actorgraph.'
        ) from error
