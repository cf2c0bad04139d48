"""Vertices that an algorithm is given by id."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from actorgraph import Part, VertexRef


def marked(part: Part, ids: Sequence[VertexRef]) -> np.ndarray:
    """For each slot, whether it is one of these vertices."""
    slots = part.slots_of(ids)
    marks = np.zeros(part.size, np.bool_)
    marks[slots[slots >= 0]] = True
    return marks
