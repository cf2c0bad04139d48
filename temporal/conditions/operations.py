"""A checked condition as a tree of operations on columns, which can be pickled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.properties import BOOL, FLOAT, INT

from . import arithmetic


class Operation(NamedTuple):
    """`name` is "column", "constant" or a key of `_FUNCTIONS`. `detail` is its first argument."""

    name: str
    detail: Any
    operands: tuple[Operation, ...] = ()

    def values(self, columns: Mapping[str, pa.Array]) -> arithmetic.Numbers:
        """One for each row, or one for all if no column has a part in it."""
        if self.name == "column":
            return columns[self.detail]
        if self.name == "constant":
            return self.detail
        operands = [operand.values(columns) for operand in self.operands]
        return _FUNCTIONS[self.name](self.detail, *operands)


def _among(items: pa.Array, values: arithmetic.Numbers) -> pa.Array:
    """As in SQL, it is null for a null, and for a miss where the items have a null."""
    look_up = arithmetic.among if items.type in (INT, FLOAT) else pc.is_in
    found, null = look_up(values, items), pa.scalar(None, BOOL)
    found = pc.or_kleene(found, null) if items.null_count else found
    return pc.if_else(arithmetic.is_valid(values), found, null)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "arrow": arithmetic.called,
    "compute": arithmetic.computed,
    "compare": arithmetic.compared,
    "among": _among,
    "is null": lambda _, values: pc.invert(arithmetic.is_valid(values)),
}
