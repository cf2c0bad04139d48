"""The folder that keeps machine code between processes.

An entry is one file, named by all that decides its contents, so processes share no index. It
begins with a checksum, so one that is half-written or damaged is compiled again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.machinery
import os
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np

from actorgraph.temporal.kernels.internals.stored_code import target

_CHECKSUM = hashlib.sha256().digest_size


def _folder() -> Path:
    if chosen := os.environ.get("ACTORGRAPH_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".cache") / "actorgraph"


@functools.cache
def platform() -> str:
    """The processor, the versions and numba's settings that machine code is made for."""
    # The suffix of extensions tells apart the builds of one version, such as 3.14 and 3.14t.
    python = sys.version_info[:2], importlib.machinery.EXTENSION_SUFFIXES[0]
    settings = numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.DEBUGINFO_DEFAULT
    return repr((target(), python, numba.__version__, np.__version__, settings))


def _path(key: str) -> Path:
    return _folder() / f"{hashlib.sha256(ascii((platform(), key)).encode()).hexdigest()[:40]}.bin"


def read(key: str) -> bytes | None:
    try:
        stored = _path(key).read_bytes()
    except (OSError, RuntimeError):  # the latter: there is no home folder
        return None
    entry = stored[_CHECKSUM:]
    return entry if hashlib.sha256(entry).digest() == stored[:_CHECKSUM] else None


def write(key: str, entry: bytes) -> None:
    """A cache that is unwritable or full costs time, never the result."""
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        path.write_bytes(hashlib.sha256(entry).digest() + entry)


def writable_folder() -> Path:
    """Raises OSError, or RuntimeError where there is no home folder."""
    folder = _folder()
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryFile(dir=folder):
        return folder
