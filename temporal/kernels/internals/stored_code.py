"""Machine code as bytes, and back again."""

from __future__ import annotations

import functools
import importlib
import itertools
import os
import pickle
import secrets
from typing import Any

import llvmlite.binding
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_THREAD_SYMBOLS = b"numba_parallel_for", b"get_num_threads", b"get_thread_id", b"chunksize"


def target() -> tuple[Any, ...]:
    """The processor that code is made for, and the LLVM that makes it."""
    with global_compiler_lock:
        return cpu_target.target_context.codegen().magic_tuple(), llvmlite.__version__


@functools.cache
def number_names_at_random(process: int) -> None:
    """Machine code is linked by name, and numba numbers its names from 1 in every process."""
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


def entry_of(code: Any) -> bytes | None:
    """None for code that holds an address in this process, such as that of a large global array."""
    if code.library.has_dynamic_globals or code.lifted:
        return None
    try:
        with global_compiler_lock:
            return serialize.dumps(code._reduce())
    except (pickle.PicklingError, TypeError):
        return None


def code_of(entry: bytes) -> Any:
    """None if it names a class or a module that this process does not have."""
    with global_compiler_lock:
        # Finished code needs only the symbols that these define. `context.refresh()` would
        # also import all that numba can compile, and scipy, which is a fifth of a short run.
        rtsys.initialize(context := cpu_target.target_context)
        if b"_numba_hashsecret" in entry:
            importlib.import_module("numba.cpython.hashing")
        if any(symbol in entry for symbol in _THREAD_SYMBOLS):
            importlib.import_module("numba.np.ufunc.parallel")._launch_threads()
        try:
            parts = pickle.loads(entry)
        except (ImportError, AttributeError):
            return None
        return CompileResult._rebuild(context, *parts)


def address_of_code(code: Any) -> int:
    """For other machine code to call, by `calling.call_kernel`."""
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


# A fork waits for the thread that compiles. The copy would have its locks, but not the thread.
_LOCKS = global_compiler_lock._lock, llvmlite.binding.ffi.lib._lock._lock


def _before_fork() -> None:
    for lock in _LOCKS:
        lock.acquire()


def _after_fork() -> None:
    for lock in reversed(_LOCKS):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
