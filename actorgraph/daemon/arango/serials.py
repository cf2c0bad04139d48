"""Digits for keys, revisions, jobs and cursors."""

from __future__ import annotations

import itertools
import time

# From the clock, so that an id from before a restart names nothing after it. Below 2**53.
_serials = itertools.count(time.time_ns() // 1000)


def serial() -> str:
    return str(next(_serials))
