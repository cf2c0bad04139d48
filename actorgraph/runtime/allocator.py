"""When freed memory goes back to the system."""

from __future__ import annotations

import ctypes
import functools
import os
import sys
from typing import Any

import pyarrow as pa

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names for them


@functools.cache
def _of_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def release_unused() -> None:
    """A large load frees as much as it keeps, and allocators would hold on to that."""
    pa.default_memory_pool().release_unused()
    if trim := _of_glibc("malloc_trim"):
        trim(0)


class Reuse:
    """Dask's nanny has malloc return every freed array at once, so each step would fault all its
    pages in again, at twice the time. While jobs run, this sets the limits that glibc would
    otherwise reach by itself."""

    def __init__(self) -> None:
        self._jobs = 0

    def count_jobs(self, change: int) -> None:
        idle, self._jobs = not self._jobs, self._jobs + change
        trim, mmap = (os.environ.get(f"MALLOC_{name}_THRESHOLD_", "") for name in ("TRIM", "MMAP"))
        if (idle or not self._jobs) and trim.isdigit() and (mallopt := _of_glibc("mallopt")):
            mallopt(_TRIM_THRESHOLD, 2**26 if idle else int(trim))
            mallopt(_MMAP_THRESHOLD, 2**25 if idle else int(mmap) if mmap.isdigit() else 2**17)
