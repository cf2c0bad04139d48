"""The root of every error raised on purpose."""

import traceback

_NOT_THE_USERS = {"actorgraph", "asyncio", "concurrent", "contextlib", "decorator", "IPython"}


class Error(Exception):
    """Base of every error that actorgraph raises on purpose.

    Example:
        >>> try:
        ...     await engine.graph("absent", create=False)
        ... except Error as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(Error, ValueError):
    """An argument, a write or a file was refused, and nothing changed. It is a `ValueError` too.

    Example:
        >>> await graph.add_edge(1, "a", 2.5)
        Traceback (most recent call last):
        InputError: cannot use 2.5 as an id: expected an int or text.
    """

    def _render_traceback_(self) -> list[str]:
        """IPython shows this: the caller's lines, without the engine's dozens between them."""
        own = (
            (frame, line)
            for frame, line in traceback.walk_tb(self.__traceback__)
            if frame.f_globals.get("__name__", "").partition(".")[0] not in _NOT_THE_USERS
        )
        lines = traceback.StackSummary.extract(own).format()
        cause = self.__cause__
        because = [] if cause is None or isinstance(cause, Error) else [f"Caused by {cause!r}"]
        return [*map(str.rstrip, lines), *because, f"{type(self).__name__}: {self}"]


class StorageError(Error):
    """A folder cannot be read or written. What was stored in it is as it was.

    Example:
        >>> async with Engine("graphs"), Engine("graphs"):
        ...     pass
        Traceback (most recent call last):
        StorageError: ...
    """
