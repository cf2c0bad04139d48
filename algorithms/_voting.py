"""The vote that both kinds of label propagation take. It is compiled with its caller."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

_PRIME = 2**31 - 1


def commonest(votes: list[tuple[Any, float]], otherwise: Any) -> Any:
    """The label with the most weight, the smallest of equals; `otherwise` if none has any.

    Weights are added in fixed point, so that the order of the votes cannot break a tie. The table
    is by hand because numba takes seconds to compile a dict or a sort.
    """
    heaviest = 0.0
    for _, weight in votes:
        heaviest = max(heaviest, weight)
    shift = 62 - math.frexp(heaviest)[1] - math.frexp(float(len(votes)))[1]
    size = 2 * len(votes)
    table = np.zeros(2 * size, np.int64)  # labels, then their tallies; a free place has none
    best, most = otherwise, 0
    for label, weight in votes:
        at = label % _PRIME * 1_103_515_245 % _PRIME % size
        while table[size + at] and table[at] != label:
            at = (at + 1) % size
        tally = table[size + at] + int(math.ldexp(weight, shift))
        table[at], table[size + at] = label, tally
        if tally > most or (0 < tally == most and label < best):
            best, most = label, tally
    return best
