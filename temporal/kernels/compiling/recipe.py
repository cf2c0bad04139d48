"""What is to be compiled, in a form that can be sent to another process."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Set
from typing import Any, NamedTuple

import numba

from actorgraph.temporal.kernels.internals.stored_code import entry_of, number_names_at_random

from . import cache


class Recipe(NamedTuple):
    """`key` stands for all that decides the machine code. `maker` names a function, as
    `module:name`, that turns `parts` into the function to compile. Without one, that is `parts`."""

    key: str
    signature: tuple[Any, ...]
    parts: Any
    attributes: Set[str]  # the names that the code may look up in a module
    maker: str | None = None
    is_portable: bool = True  # or else the key holds only in this process, which alone compiles it

    def compile(self) -> tuple[Any, bytes | None]:
        """In this thread. Gives the machine code, and the entry that the cache now has for it."""
        number_names_at_random(os.getpid())
        function = pkgutil.resolve_name(self.maker)(*self.parts) if self.maker else self.parts
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
        dispatcher.compile(self.signature)
        code = dispatcher.overloads[self.signature]
        if entry := entry_of(code) if self.is_portable else None:
            cache.write(self.key, entry)
        return code, entry
