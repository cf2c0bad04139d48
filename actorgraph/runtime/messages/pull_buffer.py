"""Pulling: what was said along one route is laid out by seat, for every vertex to read."""

from __future__ import annotations

import numpy as np

from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, Words
from actorgraph.temporal.views.frame import Frame
from actorgraph.temporal.views.topology import DIRECTIONS, OPPOSITE

from . import combining


class PullBuffer:
    def __init__(self, frame: Frame, route: int, rule: int) -> None:
        self._scan = frame.scan(OPPOSITE[DIRECTIONS[route]])
        self._route, self._rule, self._neutral = route, rule, combining.neutral_of(rule)
        self._said = np.full(len(frame.slots), self._neutral, np.int64)
        self._spoke = np.zeros(len(frame.slots), np.bool_)

    def hear_rows(self, rows: Words) -> None:
        seats = self._scan.seat_of, self._said, self._spoke
        combining.note_rows(rows, self._route, self._rule, *seats)

    def hear_broadcast(self, slots: Int32s, values: Int64s, spoke: Bools) -> None:
        seats = self._scan.seat_of, self._said, self._spoke
        combining.note_broadcast(slots, values, spoke, self._neutral, *seats)

    def pull(self, joined: Int64s, has: Bools) -> None:
        said, (readers, offsets, seats, _) = (self._said, self._spoke), self._scan
        combining.pull(*said, self._rule, self._neutral, readers, offsets, seats, joined, has)
