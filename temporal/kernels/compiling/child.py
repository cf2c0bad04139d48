"""The process that compiles: numba holds the GIL while it works, which would stall the host's loop.

It reads recipes from its standard input and answers each with a cache entry.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO

from . import by_value, cache
from .recipe import Recipe

# Not multiprocessing, which would run the user's `__main__` again.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Child:
    """Raises OSError if it cannot be started, and once it has died."""

    def __init__(self) -> None:
        if getattr(sys, "frozen", False) or "python" not in Path(sys.executable or "").name.lower():
            raise OSError("this program is not run by a Python executable")
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the host to handle
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._pipes = self._process.stdin, self._process.stdout

    def greet(self) -> None:
        if _receive(self._pipes[1]).decode() != cache.platform():
            raise OSError("it would compile for other versions or settings than this process has")

    def compile(self, recipe: Recipe) -> bytes:
        """Empty if it cannot be compiled there."""
        _send(self._pipes[0], by_value.dumps(recipe, recipe.attributes))
        return _receive(self._pipes[1])

    def kill(self) -> None:
        """From any thread."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self.let_go()

    def let_go(self) -> None:
        for pipe in self._pipes:
            pipe.close()


def _send(pipe: IO[bytes], message: bytes) -> None:
    left = memoryview(len(message).to_bytes(8) + message)
    while left:
        left = left[pipe.write(left) :]


def _receive(pipe: IO[bytes]) -> bytes:
    def exactly(size: int) -> bytes:
        received = bytearray()
        while len(received) < size:
            if not (more := pipe.read(min(size - len(received), 2**20))):
                raise BrokenPipeError("the other process has ended")
            received += more
        return bytes(received)

    if (size := int.from_bytes(exactly(8))) >= 2**40:  # something has printed to its output
        raise BrokenPipeError("the other process does not speak our protocol")
    return exactly(size)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    recipes: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(recipes,), daemon=True).start()
    _send(answers, cache.platform().encode())
    while True:
        recipe, entry = recipes.get(), None
        with contextlib.suppress(Exception):  # the host tries again, and reports what it meets
            _, entry = pickle.loads(recipe).compile()
        _send(answers, entry or b"")


def _listen(recipes: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the host ends, and this process then ends in mid-work."""
    try:
        with os.fdopen(0, "rb", buffering=0) as pipe:
            while True:
                recipes.put(_receive(pipe))
    finally:
        os._exit(0)
