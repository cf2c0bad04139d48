"""Calls that are emitted straight into the body.

Numba compiles an overload as a function of its own, at about 50 ms each. The few calls that every
body makes many of are worth writing as instructions instead.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin, lower_getattr

from actorgraph.program.typed.kinds import Scalar
from actorgraph.program.typed.memory import WORD, fixed, pointer
from actorgraph.temporal.kernels.internals.lowering import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)

from .reading import Reader, from_word

# Given the types of a call: its result's type and `emit(code, *operands)`, or None to pass.
Plan = Callable[..., tuple[Any, Callable[..., Any]] | None]


class Code:
    """The instructions for one call on a handle."""

    def __init__(self, context: Any, builder: Any, kind: Any, handle: Any) -> None:
        self.context, self.builder, self.handle = context, builder, handle
        self.members = context.make_helper(builder, kind, handle)

    def place(self, cell: int) -> Any:
        return pointer(self.builder, self.members.table, WORD(cell))

    def cell(self, cell: int) -> Any:
        return self.builder.load(self.place(cell))

    def _row(self, cell: int, kind: Any, member: str | None) -> Any:
        row = WORD(0) if member is None else getattr(self.members, member)
        return self.builder.add(
            fixed(self.builder, self.cell(cell)), self.builder.mul(row, WORD(8 * kind.width))
        )

    def read(self, cell: int, kind: Any, member: str | None = None) -> Any:
        """From the array that the cell points at, in the row that the handle's `member` gives."""
        if member is None and isinstance(kind, Scalar):  # a field, or a total's value
            word = fixed(
                self.builder,
                self.builder.load(pointer(self.builder, self._row(cell, kind, None), WORD(0))),
            )
            return from_word(self.builder, kind, word)
        return Reader(self.context, self.builder).read(kind, self._row(cell, kind, member))

    def another(self, kind: Any) -> Any:
        """A handle of a type that has only the table."""
        handle = self.context.make_helper(self.builder, kind)
        handle.table = self.members.table
        return handle._getvalue()


def direct_operation(function: Any, owner: type, operands: int) -> Callable[[Plan], Plan]:
    def register(plan: Plan) -> Plan:
        class Template(AbstractTemplate):
            prefer_literal = True

            def generic(self, args: Any, keywords: Any) -> Any:
                planned = plan(*args) if isinstance(args[0], owner) else None
                return planned and planned[0](*args)

        @lower_builtin(function, owner, *[types.Any] * operands)
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            planned = plan(*signature.args)
            assert planned is not None
            return planned[1](Code(context, builder, signature.args[0], args[0]), *args[1:])

        infer_global(function)(Template)
        return plan

    return register


def direct_attribute(owner: type, name: str) -> Callable[[Plan], Plan]:
    def register(plan: Any) -> Plan:
        resolve = {"key": owner, f"resolve_{name}": lambda self, kind: plan(kind)[0]}
        infer_getattr(type("Template", (AttributeTemplate,), resolve))

        @lower_getattr(owner, name)
        def lower(context: Any, builder: Any, kind: Any, handle: Any) -> Any:
            return plan(kind)[1](Code(context, builder, kind, handle))

        return plan

    return register
