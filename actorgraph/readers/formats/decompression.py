"""A file's bytes, unpacked as they are read if it is compressed."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from contextlib import ExitStack
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError

from ..limits import Expansion, check_expansion

DAMAGE = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError),
    *(zipfile.BadZipFile, tarfile.TarError, pa.ArrowException),
)

_HEAD_BYTES = 512


class DiskFile(io.FileIO):
    """It tells `expansion` how much of it has been read."""

    def __init__(self, place: str | os.PathLike[str], expansion: Expansion) -> None:
        super().__init__(place)
        self.expansion = expansion
        self._size = os.fstat(self.fileno()).st_size if self.seekable() else 0
        self._count = 0

    @property
    def fraction(self) -> float | None:
        return self._count / self._size if self._size else None

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        new = min(count or 0, self._size - self._count) if self._size else count or 0
        self._count += new
        self.expansion.packed += new
        return count


class Decompressed:
    """`file` is `disk` with a buffer, or a member of the archive that `disk` is."""

    def __init__(self, label: str, file: Any, disk: DiskFile, stack: ExitStack) -> None:
        self.label, self.disk = label, disk
        self._apart: int | None = None
        try:
            self._stream = stack.enter_context(_unpacking(file))
            self.head = self._unread = self._stream.read(_HEAD_BYTES)
        except DAMAGE as error:
            raise damaged(label, error) from None

    @property
    def fraction(self) -> float | None:
        return self.disk.fraction

    def apart(self) -> None:
        """Hold its bytes to the limit by themselves, as those of its members are counted too."""
        self._apart = 0

    def read(self, size: int) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        try:
            data += self._stream.read(size - len(data))
        except DAMAGE as error:
            raise damaged(self.label, error) from None

        if self._apart is None:
            self.disk.expansion.add(self.label, len(data))
        else:
            self._apart += len(data)
            check_expansion(self.label, self.disk.expansion.packed, self._apart)
        return data


def _unpacking(file: Any) -> Any:
    magic = file.peek(16)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file, mode="rb")
    if re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P)", magic):
        return bz2.BZ2File(file)
    if magic.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(file)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return pa.CompressedInputStream(pa.PythonFile(file, mode="r"), "zstd")
    return file


def damaged(label: str, error: Exception) -> InputError:
    cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return InputError(
        f"{label}: the file is damaged or cut short ({cause}). Copy or export it again."
    )
