"""`reversed`, which reads a list as it goes, and so sees what the loop does to it."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model

from actorgraph.program.typed.memory import WORD
from actorgraph.temporal.kernels.internals.lowering import RefType, iternext_impl

from .instructions import Emitter, Value, item_type
from .refusing import in_words, refusal


class Backwards(types.SimpleIteratorType):
    def __init__(self, values: Any) -> None:
        self.values = values
        super().__init__(f"reversed({values})", item_type(values))


@register_model(Backwards)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Backwards) -> None:
        members = [("values", kind.values), ("last", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


def backwards(values: Any) -> Any:
    if item_type(values) is None or isinstance(values, types.IteratorType):
        raise refusal(f"cannot reverse {in_words(values)}.")
    if not isinstance(values, types.List | types.Array):
        return lambda values: list(values)[::-1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, given = Emitter(context, builder), Value(values, args[0])
        made = context.make_helper(builder, signature.return_type)
        made.values, made.last = code.keep(given), code.variable(code.call(len, given).code)
        return made._getvalue()

    return Backwards(values)(values), emit


@lower_builtin("iternext", Backwards)
@iternext_impl(RefType.NEW)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    code, iterator = Emitter(context, builder), context.make_helper(builder, *signature.args, *args)
    values = Value(signature.args[0].values, iterator.values)
    place = builder.sub(code.increase(iterator.last, WORD(-1)), WORD(1))
    more = builder.icmp_unsigned("<", place, code.call(len, values).code)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(code.call(operator.getitem, values, Value(types.int64, place)).code)
