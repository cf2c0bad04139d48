"""Giving freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys

import pyarrow as pa


def release_unused() -> None:
    """A large load frees as much as it keeps, and allocators would hold on to that."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
