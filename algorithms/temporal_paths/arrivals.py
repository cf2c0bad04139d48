"""What the searches for walks keep.

An *arrival* is a vertex, a time, the arrival that it came from, and the event that it took. Of
equal arrivals, that from the smallest id is kept, so the paths do not depend on the partitions.
Going back in time, a time is kept as ~time, which reverses the order and cannot overflow.
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph import cursor

from .._timelines import TIMELESS

VERTEX, TIME, FROM, EVENT = range(4)


@numba.njit(forceinline=True)
def seek(c: int, vertex: int, back: int, first: int, last: int) -> None:
    cursor.seek(c, vertex, back, ~last if back else first, (~first if back else last) + 1)


@numba.njit
def stops_at(stops: np.ndarray, vertex: int) -> bool:
    place = np.searchsorted(stops, vertex) if len(stops) else 0
    return bool(place < len(stops) and stops[place] == vertex)


@numba.njit
def begun(seeds: np.ndarray) -> np.ndarray:
    arrivals = np.full((2 * len(seeds) + 32, 4), -1, np.int64)
    for k in range(len(seeds)):
        arrivals[k, VERTEX], arrivals[k, TIME] = seeds[k], TIMELESS
    return arrivals


@numba.njit
def wins_tie(table: int, arrivals: np.ndarray, known: int, sender: int, event: int) -> bool:
    rival = arrivals[arrivals[known, FROM], VERTEX]
    if rival == sender:
        return cursor.arrival(table, event) < cursor.arrival(table, arrivals[known, EVENT])
    return cursor.precedes(table, sender, rival)
