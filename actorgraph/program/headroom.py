"""How much memory this process may use, and how much more it may take."""

from __future__ import annotations

import contextlib
import mmap
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

limit: int | None = None  # bytes; a Dask worker is killed beyond it

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


def allowance() -> int | None:
    """The least of the machine's memory and its cgroups' limits. None unless this is Linux."""
    return _least(_of_machine("MemTotal"), *_cgroup_limits())


def resident() -> int | None:
    """Without mapped files, which the system can let go of. None unless this is Linux."""
    try:
        _, pages, of_files, *_ = _read_briefly(f"{_PROC}/self/statm").split()
    except (OSError, ValueError):
        return None
    return (int(pages) - int(of_files)) * mmap.PAGESIZE


def _read_briefly(path: str) -> bytes:
    """Every job begins with this, for which a file object costs too much."""
    file = os.open(path, os.O_RDONLY)
    try:
        return os.read(file, 256)
    finally:
        os.close(file)


def free_memory() -> int | None:
    """Only Linux says what is available, so elsewhere it knows the limit alone."""
    most = _least(limit, *_cgroup_limits())
    left = None if most is None else max(most - (resident() or 0), 0)
    return _least(_of_machine("MemAvailable"), left)


def _least(*bounds: int | None) -> int | None:
    return min((bound for bound in bounds if bound is not None), default=None)


def _of_machine(field: str) -> int | None:
    found = re.search(rf"(?m)^{field}:\s*(\d+) kB", _text(_PROC / "meminfo"))
    return None if found is None else int(found[1]) * 1024


def _cgroup_limits() -> Iterator[int]:
    """Any ancestor may have one. In a container, the process's own group may be the root."""
    for controllers, path in re.findall(r"(?m)^\d+:([^:]*):/(.*)$", _text(_PROC / "self/cgroup")):
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (PurePosixPath(path), *PurePosixPath(path).parents):
                if (text := _text(_CGROUPS / controllers / group / name).strip()).isdecimal():
                    yield int(text)


def _text(file: Path) -> str:
    with contextlib.suppress(OSError):
        return file.read_text(errors="replace")
    return ""
