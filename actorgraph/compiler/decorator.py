"""The two ways to ask for machine code: `@compiled` and `@native`."""

from __future__ import annotations

import functools
import inspect
import linecache
from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast, overload

from actorgraph.errors import CompileError
from actorgraph.program.routine import SPEC_ATTRIBUTE, Compiled, name_of
from actorgraph.program.typed.annotations import SUPPORTED, kind_of, state_fields
from actorgraph.program.typed.kinds import BOOL, REF, Kind, Many
from actorgraph.temporal.kernels.compiling.digest import is_ours
from actorgraph.temporal.kernels.jit import Native

from . import any_and_all  # noqa: F401  (they register with numba)

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(
    *,
    state: type | None = None,
    message: Any = None,
    combine: Literal["sum", "min", "max"] | None = None,
    sends: Any = None,
) -> Callable[[F], F]: ...
def compiled(
    function: Any = None,
    /,
    *,
    state: type | None = None,
    message: Any = None,
    combine: str | None = None,
    sends: Any = None,
) -> Any:
    """Run a function, or a method of an attrs class, as machine code without the GIL.

    It is compiled when a job first needs it, and kept on disk. It gives what the plain function
    gives, or raises `CompileError`, except that ints wrap around at 64 bits and floats may round
    otherwise. The types that you leave out are found from the bodies of the whole program.

    Args:
        function: The function, where it is used without brackets.
        state: An attrs class, whose fields are the vertex state that it uses, with their defaults.
        message: The type of the messages that it reads, and by default of those that it sends.
        combine: "sum", "min" or "max" joins a vertex's messages, so that it gets at most one.
        sends: The type of the messages that it sends, if that is another.

    Example:
        >>> @compiled
        ... def weigh(v):
        ...     v["net"] = v.in_degree - v.out_degree
        >>> await graph.add_edge(1, "a", "b")
        >>> (await graph.step(weigh).select("id", "net")).to_dict("net")
        {'a': -1, 'b': 1}
    """

    def mark(target: F) -> F:
        if not inspect.isfunction(target):
            raise CompileError(
                f"@compiled takes a function, not {target!r}. Use state=... by name."
            )
        code = target.__code__
        where = f"{code.co_filename}, line {code.co_firstlineno}: cannot compile {name_of(target)}"
        try:
            reads = None if message is None else kind_of(message)
            sent = reads if sends is None else kind_of(sends)
        except TypeError as error:
            raise CompileError(f"{where}: {error}. Messages may be {SUPPORTED}.") from None
        fields = None if state is None else state_fields(state)
        for field in fields or ():
            if field.kind is None:
                raise CompileError(f"{where}: {field.fault} in {field.name!r}. Use {SUPPORTED}.")
        if combine is not None and (fault := _combiner_fault(combine, reads)):
            raise CompileError(f"{where}: {fault}")
        # Here its file is surely at hand, and says what was compiled.
        file, scope = code.co_filename, target.__globals__
        linecache.checkcache(file)
        lines = [] if is_ours(target) else linecache.getlines(file, scope)
        setattr(
            target,
            SPEC_ATTRIBUTE,
            Compiled(fields, reads, sent, combine, {file: lines} if lines else {}),
        )
        return target

    return mark if function is None else mark(function)


def _combiner_fault(combine: str, kind: Kind | None) -> str | None:
    if combine not in ("sum", "min", "max"):
        return f"combine is 'sum', 'min' or 'max', not {combine!r}."
    if kind is None:
        return "combine needs the type of the messages: add message=float, for example."
    leaves = [leaf for _, leaf in kind.leaves()]
    if any(isinstance(leaf, Many) for leaf in leaves) or "None" in str(kind):
        return f"combine joins numbers, ids and tuples of these, not {kind}. Leave it out."
    if combine == "sum" and (BOOL in leaves or REF in leaves):
        return f"{kind} cannot be summed. Use 'min' or 'max', or send numbers."
    return None


def native(function: F) -> F:
    """Compile a function of numpy arrays and numbers, for use in a `partition_step`.

    This is numba's `njit`, without the GIL and cached on disk where that is possible. Indexes are
    not checked. It may call other `njit` functions of the same file.

    Args:
        function: The function to compile.

    Example:
        >>> import numpy as np
        >>> @native
        ... def longest_row(offsets):
        ...     return np.max(offsets[1:] - offsets[:-1])
        >>> int(longest_row(np.array([0, 2, 7])))
        5
    """
    compiled_forms = Native(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return compiled_forms(*args, **kwargs)

    return cast(F, call)
