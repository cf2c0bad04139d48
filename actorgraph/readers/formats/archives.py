"""The files in a zip or a tar archive, as streams. Nothing is written to the disk."""

from __future__ import annotations

import contextlib
import re
import tarfile
import zipfile
from collections.abc import Generator, Iterator
from typing import Any

from actorgraph.errors import InputError

from ..folders import is_hidden
from .decompression import DAMAGE, Decompressed, damaged

# Each file's name, and a stream that lasts until the next is taken.
Members = Generator[tuple[str, Any], None, None]

ZIP = b"PK\x03\x04"


def is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*DAMAGE, RuntimeError, ValueError) as error:  # zipfile's, for a password or a name
        raise damaged(label, error) from None


def in_zip(label: str, file: Any) -> Members:
    """In order of name."""
    with _reading(label), zipfile.ZipFile(file) as archive:
        files = [i for i in archive.infolist() if not re.search(r"/$|^__MACOSX/", i.filename)]
        shown = [info for info in files if not is_hidden(info.filename.split("/"))]
        for info in sorted(files if len(files) == 1 else shown, key=lambda info: info.filename):
            with archive.open(info) as member:
                yield info.filename, member


def in_tar(data: Decompressed) -> Members:
    """In the archive's own order, since a compressed one can only be read from its start."""
    stream: Any = data
    data.apart()
    with _reading(data.label), tarfile.open(fileobj=stream, mode="r|") as archive:
        for info in archive:
            if is_hidden(info.name.split("/")) or info.isdir():
                continue
            if not info.isfile():
                raise InputError(
                    f"{data.label}: {info.name!r} is a link or a device. Unpack the archive, and "
                    "load its folder."
                )
            yield info.name.removeprefix("./"), archive.extractfile(info)
        # tarfile takes a damaged or missing header for the end, where zeros should be.
        rest = iter(lambda: archive.fileobj.read(2**16), b"")  # type: ignore[attr-defined]
        zeros = [not block.strip(b"\0") for block in rest]
        if not zeros or not all(zeros):
            raise tarfile.ReadError("a file's header cannot be read")
