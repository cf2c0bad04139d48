"""A letter's body as frames of bytes. Large arrays are not copied."""

from __future__ import annotations

import io
import marshal
import pickle
import sys
import traceback
import types
from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np
import pyarrow as pa

from actorgraph.errors import Error, ProgramError

_OWN_FRAME = 2**15  # bytes; a smaller buffer is copied into the pickle
_ALIGNMENT = 16


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType) and _is_installed(value):
            return NotImplemented  # cloudpickle would take longer to tell than to pickle the rest
        # Arrow pickles a slice with all of the memory that it was cut from.
        if isinstance(value, pa.Array) and value.get_total_buffer_size() > (
            2 * value.nbytes + _OWN_FRAME
        ):
            return pa.concat_arrays([value]).__reduce__()
        if isinstance(value, types.CodeType):  # cloudpickle drops its file, which errors name
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _is_installed(named: Any) -> bool:
    module = named.__module__ or ""
    return module.startswith(("actorgraph.", "numpy")) and (
        getattr(sys.modules.get(module), named.__qualname__, None) is named
    )


def seal(body: Any) -> list[Any]:
    file, frames = io.BytesIO(), []

    def in_band(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < _OWN_FRAME:
            return True
        frames.append(buffer.raw())
        return False

    try:
        _Pickler(file, protocol=5, buffer_callback=in_band).dump(body)
    except Exception as error:
        raise ProgramError(
            f"cannot send this to another process of the cluster: {error}. Functions, what they "
            "refer to, messages and global state must be picklable."
        ) from error
    return [file.getvalue(), *frames]


def unseal(frames: Sequence[Any], where: str) -> Any:
    try:
        return pickle.loads(frames[0], buffers=map(_aligned, frames[1:]))
    except Exception as error:
        raise ProgramError(
            f"{where} cannot load what it was sent: {type(error).__name__}: {error}. Install the "
            "modules that your program imports on every worker, or use Client.upload_file."
        ) from error


def _aligned(frame: Any) -> np.ndarray:
    data = np.frombuffer(frame, np.uint8)
    return data if data.flags.writeable and not data.ctypes.data % _ALIGNMENT else data.copy()


def portable(error: BaseException | None, where: str) -> BaseException | None:
    """The exception, or a stand-in if it would not survive pickling, with its traceback noted."""
    if error is None:
        return None
    try:
        copy: BaseException = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        copy = Error(f"{type(error).__name__}: {error}")
    if not isinstance(error, Error):
        copy.add_note(f"Raised on {where}:\n{''.join(traceback.format_tb(error.__traceback__))}")
    return copy
