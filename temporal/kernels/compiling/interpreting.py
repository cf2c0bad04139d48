"""Running one of our own kernels as Python, on a small input, while it is being compiled."""

from __future__ import annotations

import builtins
import functools
import logging
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.extending import is_jitted

from actorgraph.temporal.kernels.internals.bits import trailing_zeros
from actorgraph.temporal.kernels.internals.dispatchers import is_intrinsic

from .digest import global_names, is_ours
from .waiting import Stopped, raise_if_stopped
from .widening import WIDEN, widen, widened

SMALL = 2**16  # items in an array, or four times as many bytes of text
_SLICE = 0.001  # seconds that Python code runs before it lets go of the GIL
_PIECE = 64  # turns of a loop between two looks at the clock

NOT_DONE: Any = object()
# Of intrinsics. None may write through an address, since that could not be undone.
python_forms: dict[Any, Callable[..., Any]] = {
    trailing_zeros: lambda bits: (int(bits) & -int(bits)).bit_length() - 1
}

_log = logging.getLogger("actorgraph")
_gave_way = 0.0


class _Overtaken(Exception):
    """The machine code has arrived, and will be done sooner."""


def give_way() -> bool:
    """Let the loop have the GIL about once a millisecond, and say whether it did."""
    global _gave_way
    if time.perf_counter() - _gave_way < _SLICE:
        return False
    time.sleep(1e-6)
    _gave_way = time.perf_counter()
    return True


def _arrays(values: Any) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays(value)


def is_small(args: tuple[Any, ...]) -> bool:
    return all(len(array) * min(array.itemsize, 4) <= 4 * SMALL for array in _arrays(args))


def interpret_to_the_end(function: Any, args: tuple[Any, ...]) -> Any:
    """Where numba has been switched off, so that no machine code will come."""
    args = tuple(np.int64(arg) if type(arg) is int else arg for arg in args)
    with np.errstate(all="ignore"):
        return _as_python(_whole_python_form(function)(*args))


@functools.cache
def _whole_python_form(function: Any) -> Any:
    return _python_form(function, range, {})


def interpret(function: Any, args: tuple[Any, ...], is_ready: Callable[[], bool]) -> Any:
    """NOT_DONE, with the arguments as they were, if machine code is to do it after all."""

    def look() -> None:
        if give_way():
            raise_if_stopped()
            if is_ready():
                raise _Overtaken

    def in_pieces(whole: range) -> Iterator[int]:
        for first in range(0, len(whole), _PIECE):
            yield from whole[first : first + _PIECE]
            look()

    def looking_range(*bounds: int) -> Any:
        look()
        whole = range(*bounds)
        return whole if len(whole) <= _PIECE else in_pieces(whole)

    if not _has_python_form(function):
        return NOT_DONE
    kept = [(array, array.copy()) for array in _arrays(args) if array.flags.writeable]
    args = tuple(np.int64(arg) if type(arg) is int else arg for arg in args)
    try:
        with np.errstate(all="ignore"):  # integers wrap around, as they do in machine code
            return _as_python(_python_form(function, looking_range, {})(*args))
    except Stopped:
        raise
    except Exception as error:
        if not isinstance(error, _Overtaken):
            _log.debug("%s waits for its machine code.", function.__name__, exc_info=True)
    for array, before in kept:
        array[...] = before
    return NOT_DONE


def _used(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in global_names(function.__code__) if name in scope}


@functools.cache
def _has_python_form(function: Any) -> bool:
    """A helper that is reached through its module, as a cursor's are, would not be replaced."""
    modules = [value for value in _used(function).values() if isinstance(value, types.ModuleType)]
    names = function.__code__.co_names
    if any(is_jitted(vars(module).get(name)) for module in modules for name in names):
        return False
    return all(
        value in python_forms if is_intrinsic(value) else _has_python_form(value.py_func)
        for value in _used(function).values()
        if is_intrinsic(value) or (is_jitted(value) and value.py_func is not function)
    )


def _python_form(function: Any, looking_range: Any, made: dict[Any, Any]) -> Any:
    """A copy that calls the Python forms of its helpers."""
    if function not in made:
        scope = {"range": looking_range, WIDEN: widen, "__builtins__": builtins}
        made[function] = types.FunctionType(
            widened(function.__code__), scope, None, function.__defaults__
        )
        for name, value in _used(function).items():
            if is_jitted(value) or (type(value) is types.FunctionType and is_ours(value)):
                value = _python_form(getattr(value, "py_func", value), looking_range, made)
            scope[name] = python_forms[value] if is_intrinsic(value) else value
    return made[function]


def _as_python(result: Any) -> Any:
    if type(result) is tuple:
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result
