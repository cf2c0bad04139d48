"""What a rewritten body calls to make a list, a set or a dict whose type has been found."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from actorgraph.compiler.syntax.flattening import SORT_BY
from actorgraph.program.typed.memory import WORD

from .comparing import check_hashable
from .lists import list_display, sort_by
from .table_code import FEW, TableCode

INTRODUCED = {SORT_BY: sort_by}


def maker_of(kind: Any) -> Any:
    """That of a list takes a tuple of the items. The others take nothing."""
    if isinstance(kind, types.List):
        return list_display(kind.dtype)

    @intrinsic
    def empty(typing: Any) -> Any:
        check_hashable(kind.key_type)
        return kind(), lambda c, b, *_: TableCode.new(c, b, kind, WORD(FEW)).table.code

    return empty
