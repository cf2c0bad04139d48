"""What `retain` was told."""

from __future__ import annotations

from typing import NamedTuple

from .duration import Extent


class RetentionRule(NamedTuple):
    duration: Extent
    keep_vertices: bool = False
