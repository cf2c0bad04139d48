"""Arrow imports pandas, and numba scipy.linalg, merely to see whether they are there. That would
be a quarter of a short run, and no built-in algorithm uses either."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from importlib.abc import MetaPathFinder
from typing import Any

_UNUSED = ("pandas", "scipy.linalg")


class _Refusal(MetaPathFinder):
    def find_spec(self, name: str, path: Any, target: Any = None) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


@contextlib.contextmanager
def unused_packages_hidden() -> Iterator[None]:
    sys.meta_path.insert(0, refusal := _Refusal())
    try:
        yield
    finally:
        sys.meta_path.remove(refusal)
