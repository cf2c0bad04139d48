"""Raw memory, for kernels and compiled programs. An address is an int; nothing is checked."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from actorgraph.temporal.kernels.arrays import Bytes, Int64s
from actorgraph.temporal.kernels.compiling.interpreting import python_forms
from actorgraph.temporal.kernels.internals.lowering import llvm
from actorgraph.temporal.kernels.jit import kernel

WORD = llvm.IntType(64)


def pointer(builder: Any, address: Any, index: Any, item: Any = WORD) -> Any:
    return builder.gep(builder.inttoptr(address, item.as_pointer()), [index])


def fixed(builder: Any, load: Any) -> Any:
    """Mark a load of what does not change during a kernel's call, so that it can leave the loop."""
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


def _loader(item: Any, result: Any, is_fixed: bool = False) -> Any:
    @intrinsic
    def load_item(typing: Any, address: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = builder.load(pointer(builder, args[0], args[1], context.get_data_type(item)))
            return context.cast(builder, fixed(builder, value) if is_fixed else value, item, result)

        return result(types.int64, types.int64), emit

    return load_item


def _storer(item: Any) -> Any:
    @intrinsic
    def store_item(typing: Any, address: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            builder.store(args[2], pointer(builder, args[0], args[1], context.get_data_type(item)))
            return context.get_dummy_value()

        return types.none(types.int64, types.int64, item), emit

    return store_item


@intrinsic
def load_flag(typing: Any, address: Any, index: Any) -> Any:
    """A word that another thread may set, so it is read again each time."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(pointer(builder, args[0], args[1]), "monotonic", 8)

    return types.int64(types.int64, types.int64), emit


load = _loader(types.int64, types.int64)
load_fixed = _loader(types.int64, types.int64, is_fixed=True)
load_float = _loader(types.float64, types.float64)
load_int32 = _loader(types.int32, types.int64)
load_byte = _loader(types.uint8, types.int64)
store = _storer(types.int64)
store_int32 = _storer(types.int32)


def _python_form(item: Any) -> Any:
    return lambda address, index: (
        item.from_address(int(address + index * ctypes.sizeof(item))).value
    )


python_forms[load] = _python_form(ctypes.c_int64)
python_forms[load_float] = _python_form(ctypes.c_double)
python_forms[load_int32] = _python_form(ctypes.c_int32)
python_forms[load_byte] = _python_form(ctypes.c_uint8)


def address_of(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def array_at(address: int, count: int, dtype: str) -> np.ndarray:
    """A writable view of memory that the caller keeps alive."""
    if not count:
        return np.zeros(0, dtype)
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer(memoryview((ctypes.c_char * size).from_address(address)), dtype)


@kernel
def gather_bytes(addresses: Int64s, sizes: Int64s) -> Bytes:
    data = np.empty(sizes.sum(), np.uint8)
    at = 0
    for i in range(len(addresses)):
        address, into = addresses[i], data[at : at + sizes[i]]  # so that the loop is vectorised
        for k in range(len(into)):
            into[k] = load_byte(address, k)
        at += sizes[i]
    return data
