"""The machine code of a compiled body for one layout."""

from __future__ import annotations

import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba

from actorgraph.temporal.kernels.compiling.digest import build_mark
from actorgraph.temporal.kernels.compiling.machine_code import MachineCode
from actorgraph.temporal.kernels.compiling.recipe import Recipe
from actorgraph.temporal.kernels.compiling.waiting import Stopped
from actorgraph.temporal.kernels.internals.stored_code import address_of_code

from .diagnosis import compile_error
from .layout import Layout
from .source import Source

# It is named, and not imported, since a process that finds its code in the cache needs none of it.
_MAKER = "actorgraph.compiler.loop:loop_for"

_log = logging.getLogger("actorgraph")


class Kernel(NamedTuple):
    """`run(table, count)`, and the address of its machine code, for other machine code to call."""

    run: Callable[[int, int], None]
    address: int


_kernels: dict[str, MachineCode] = {}


def machine_code(layout: Layout, source: Source) -> MachineCode:
    if layout.digest not in _kernels:
        version, now = compiler_digest(), source.as_it_is_now()
        recipe = Recipe(
            f"{source.function.__qualname__} {version} {layout.digest}",
            (numba.int64, numba.int64),
            (layout, now, version),
            source.names,
            _MAKER,
            source.is_portable and now.digest == source.digest,
        )
        _kernels.setdefault(layout.digest, MachineCode(recipe))
    return _kernels[layout.digest]


def kernel_for(layout: Layout, source: Source) -> Kernel:
    wanted = machine_code(layout, source)
    try:
        wanted.get()
    except Stopped:
        raise
    except Exception as error:
        _kernels.pop(layout.digest, None)
        _log.debug("numba's report on %s:", source.function.__qualname__, exc_info=True)
        raise compile_error(source, error) from None
    return _kernel_of(wanted)


@functools.cache
def _kernel_of(ready: MachineCode) -> Kernel:
    return Kernel(ready.code.entry_point, address_of_code(ready.code))


@functools.cache
def compiler_digest() -> str:
    """Machine code made by another version of this package is never reused."""
    package = Path(__file__).parents[1]
    files = [*package.glob("compiler/**/*.py"), *package.glob("program/**/*.py")]
    files += [*package.glob("temporal/kernels/internals/*.py"), package / "temporal/values/ids.py"]
    try:
        source = b"".join(path.read_bytes() for path in sorted(files))
    except OSError:  # a frozen application, or a zip file
        source = ascii(build_mark(package)).encode()
    return hashlib.sha256(source).hexdigest()[:12]
