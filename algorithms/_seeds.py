"""Vertices that an algorithm is given by id."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from actorgraph import Part, VertexRef

from . import _ranges


def ids_field(**options: Any) -> Any:
    """A field that takes any collection of ids, or a single one, and holds a tuple."""
    return attrs.field(converter=_ranges.as_tuple, validator=_ranges.vertex_ids, **options)


def marked(part: Part, ids: Iterable[VertexRef]) -> np.ndarray:
    """For each slot, whether it is one of these vertices."""
    slots = part.slots_of(list(ids))
    marks = np.zeros(part.size, np.bool_)
    marks[slots[slots >= 0]] = True
    return marks
