"""Stopping a compiled body that does not return: its loops look whether their thread is to stop.

A helper that a body calls has no table to look in, so the threads are listed in one place.
"""

from __future__ import annotations

import ctypes
import threading
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.program.typed.memory import WORD, address_of
from actorgraph.temporal.kernels.compiling.locks import ForkSafeLock
from actorgraph.temporal.kernels.internals.lowering import add_symbol, cgutils, llvm
from actorgraph.temporal.kernels.internals.passes import call_to, definition, flow_of, ir

_SYMBOL, _IDENTITY = "actorgraph_stopping_threads", "actorgraph_thread_identity"
_stopping = np.zeros(2**13, np.uint64)  # how many there are, and then each
_lock = ForkSafeLock()
add_symbol(_SYMBOL, address_of(_stopping))
add_symbol(
    _IDENTITY, ctypes.cast(ctypes.pythonapi.PyThread_get_thread_ident, ctypes.c_void_p).value
)


class Stopped(Exception):
    """Raised in a compiled loop whose job has been canceled."""


class StopSwitch:
    """Enter it around a call of machine code. After `stop`, the loops in that call raise."""

    def __init__(self) -> None:
        self.stopped, self._thread, self._listed = False, 0, False

    def stop(self) -> None:
        with _lock:
            self.stopped = True
            self._list()

    def __enter__(self) -> None:
        with _lock:
            self._thread = threading.get_ident()
            self._list()

    def _list(self) -> None:
        count = _stopping.item(0) + 1
        if self.stopped and self._thread and not self._listed and count < len(_stopping):
            _stopping[count], _stopping[0], self._listed = self._thread, count, True

    def __exit__(self, *_: object) -> None:
        with _lock:
            if self._listed:
                count = _stopping.item(0)
                _stopping[_stopping[: count + 1].tolist().index(self._thread, 1)] = _stopping[count]
                _stopping[0] = count - 1
            self._thread, self._listed = 0, False


@intrinsic
def _raise_if_stopped(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        module = builder.module
        listed = module.globals.get(_SYMBOL) or llvm.GlobalVariable(module, WORD, _SYMBOL)
        count = builder.load_atomic(listed, "monotonic", 8)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, count)):
            kind = llvm.FunctionType(llvm.IntType(8 * ctypes.sizeof(ctypes.c_ulong)), [])
            thread = builder.call(cgutils.get_or_insert_function(module, kind, _IDENTITY), [])
            with cgutils.for_range(builder, count) as each:
                place = builder.gep(listed, [builder.add(each.index, WORD(1))])
                other = builder.trunc(builder.load_atomic(place, "monotonic", 8), thread.type)
                with builder.if_then(builder.icmp_unsigned("==", other, thread)):
                    context.call_conv.return_user_exc(builder, Stopped, ())
        return context.get_dummy_value()

    return types.none(), emit


def _calls(function: Any, value: Any, builtin: Any) -> Any:
    """The call that gave this variable its value, if it is one of `builtin`."""
    call = definition(function, value)
    callee = definition(function, call.func) if getattr(call, "op", "") == "call" else None
    return call if getattr(callee, "value", None) is builtin else None


def _is_bounded(function: Any, header: Any) -> bool:
    """Whether the loop goes through what is in memory: a sequence, or `range(len(...))`."""
    for step in header.find_exprs("iternext"):
        source = getattr(definition(function, step.value), "value", None)
        if not isinstance(source, ir.Var):
            return False
        counted = _calls(function, source, range)
        return counted is None or bool(_calls(function, counted.args[:2][-1], len))
    return False


def check_on_back_edges(state: Any) -> None:
    """An innermost loop that its data bounds stays as it is, so that it can be vectorised."""
    function = state.func_ir
    loops = flow_of(function).loops()
    for header, loop in loops.items():
        block = function.blocks[header]
        if len(loop.body & loops.keys()) > 1 or not _is_bounded(function, block):
            load, check = call_to(_raise_if_stopped, (), block.scope, block.loc)
            result = block.scope.redefine("$checked", block.loc)
            block.body[:0] = load, ir.Assign(check, result, block.loc)
