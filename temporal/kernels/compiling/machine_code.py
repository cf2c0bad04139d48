"""One function's machine code for one signature, which may not exist yet."""

from __future__ import annotations

from typing import Any

from actorgraph.temporal.kernels.internals.stored_code import code_of

from . import cache
from .background import background
from .locks import ForkSafeLock
from .recipe import Recipe
from .waiting import raise_if_stopped, waiting

_LOOK = 0.05  # seconds between two looks at whether a waiter has been stopped


class MachineCode:
    """`code` is numba's `CompileResult`, once there is one."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.code: Any = None
        self._lock = ForkSafeLock()
        self._has_looked = self._child_failed = not recipe.is_portable

    def is_coming(self, urgent: bool = False) -> bool:
        """Have the child compile it, unless the cache has it. False if there is no cause to wait:
        it is ready, or only this process can compile it."""
        if not self._has_looked:
            with self._lock:
                if not self._has_looked and (entry := cache.read(self.recipe.key)):
                    self.code = code_of(entry)
                self._has_looked = True
        return self.code is None and not self._child_failed and background.take(self, urgent)

    def deliver(self, entry: bytes) -> None:
        with self._lock:
            self._child_failed = True
            if entry and self.code is None:
                self.code = code_of(entry)

    def get(self) -> Any:
        """Wait for it. What the child cannot compile is tried here, and raises numba's error."""
        while self.is_coming(urgent=True):
            with waiting():
                while not background.wait_for(self, _LOOK):
                    raise_if_stopped()
        if self.code is None:
            with waiting(), self._lock:
                if self.code is None:
                    self.code, _ = self.recipe.compile()
        return self.code


def wait_for_all() -> None:
    """Until the child has compiled all that it has been asked for."""
    with waiting():
        while not background.wait_for(None, _LOOK):
            raise_if_stopped()
