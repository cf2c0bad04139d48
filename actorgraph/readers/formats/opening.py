"""Opens a source by what it holds, whatever its name says."""

from __future__ import annotations

import functools
import io
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from actorgraph.errors import InputError

from ..folders import Found, files_at, keys_of
from ..limits import Expansion
from ..portions import begins_as_parquet, is_parquet
from ..source import Request, Source
from . import archives
from .decoding import DecodedText
from .decompression import DAMAGE, Decompressed, DiskFile
from .delimited.matrix_market import BANNER, MatrixMarket
from .delimited.networkx_list import NetworkxList, networkx_delimiter
from .delimited.source import DelimitedSource
from .frames import open_frame
from .json.source import JsonSource, looks_like_json
from .messages import Messages, MessageSource
from .networks import Network, network_format
from .parquet import Parquet
from .several import Member, Several, is_about_the_data
from .workbook import open_workbook

_APPLY_TO = {
    "delimiter": ["csv"],
    "header": ["csv", "xlsx"],
    "skip_rows": ["csv", "xlsx"],
    "encoding": ["csv", "json", "GraphML", "GEXF", "GML", "Pajek"],
    "sheet": ["xlsx"],
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or as CSV",
    b"ARROW1": "an Arrow file. Pass pyarrow.feather.read_table(path)",
    b"SQLite format 3": "a SQLite database. Pass a query's result as a data frame",
    b"%PDF-": "a PDF document. Export the table as CSV",
    **dict.fromkeys(
        [b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"],
        "a picture, not a table. Expected CSV, JSON, Parquet or xlsx",
    ),
    **dict.fromkeys(
        [b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07"],
        "a 7z or RAR archive. Unpack it, and load the result",
    ),
}
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|!--|html\b|[a-z][^@:>]*>.*?</[a-z]\w*>)", re.I | re.S)
_DECLARED_ENCODING = re.compile(
    rb"<\?xml[^>]*encoding=[\"'](iso-8859-(?:[1-9]|1[013-6])|windows-125[0-8])[\"']", re.I
)


def open_source(given: object, request: Request, stack: ExitStack) -> Source:
    """The source stays open until `stack` closes."""
    if isinstance(given, Messages):
        _check_applies("the messages", "dicts", request)
        return MessageSource(given)
    if isinstance(given, list | tuple) and all(isinstance(p, str | os.PathLike) for p in given):
        files = [file for path in given for file in files_at(os.fsdecode(path))]
        if len({file.path.resolve() for file in files}) < len(files):
            raise InputError("the list names a file twice, which would double its events.")
        return _open_files("the files" if given else "the list", files, request, stack)
    if not isinstance(given, str | os.PathLike):
        if not hasattr(given, "__arrow_c_stream__"):
            raise InputError(
                f"cannot load a value of type {type(given).__name__}: expected a path, a list of "
                "paths, or a table with __arrow_c_stream__ (pandas, Polars, DuckDB, Arrow)."
            )
        _check_applies("the table", "a table", request)
        return open_frame(given, stack)
    label = os.fsdecode(given)
    files = files_at(label, request.portion and request.portion.path)
    if [file.name for file in files] == [label]:
        opened = _open_file(files[0], request, Expansion(), stack)
        return opened if isinstance(opened, Source) else Several(label, opened, request, stack)
    return _open_files(label, files, request, stack)


def _open_files(label: str, files: list[Found], request: Request, stack: ExitStack) -> Source:
    """If any is Parquet, the others are taken for what a writer has left beside it."""
    tables = [file for file in files if is_parquet(file.path)]
    if tables or not files:
        _check_applies(label, "parquet" if files else "csv", request)
        source = Parquet(label, tables, request.portion)
        read = {file.path for file in tables}
        for file in files:
            if file.path not in read and not is_about_the_data(file.name):
                source.note(
                    0, file.path.name, "it is not Parquet like the others, so it was left out."
                )
        return source
    expansion = Expansion()
    members = (
        Member(f.name, f.keys, functools.partial(_open_file, f, request, expansion)) for f in files
    )
    return Several(label, members, request, stack, len(files))


def _open_file(
    found: Found, request: Request, expansion: Expansion, stack: ExitStack
) -> Source | Iterator[Member]:
    label = found.name
    try:
        disk = stack.enter_context(DiskFile(found.path if label else "", expansion))
        file: Any = stack.enter_context(io.BufferedReader(disk))
        magic = file.peek(16)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        way_out = "Download it first" if "://" in label else "Check the path"
        raise InputError(f"cannot open {label!r}: {cause}. {way_out}.") from None
    form = (request.get("format") or _binary_format(file, magic)) if magic else "csv"
    if form in ("parquet", "xlsx"):
        _check_applies(label, form, request)
        if form == "parquet":
            return Parquet(label, [found], request.portion)
        return open_workbook(label, file, request, stack)
    if magic.startswith(archives.ZIP):
        return _members(label, archives.in_zip(label, file), disk, request, stack)
    data = Decompressed(label, file, disk, stack)
    if archives.is_tar(data.head):
        return _members(label, archives.in_tar(data), disk, request, stack)
    return _open_text(data, request)


def _members(
    label: str, files: archives.Members, disk: DiskFile, request: Request, stack: ExitStack
) -> Iterator[Member]:
    def opened(name: str, file: object, stack: ExitStack) -> Source:
        return _open_text(Decompressed(f"{label}, {name}", file, disk, stack), request)

    stack.callback(files.close)
    return (
        Member(name, keys_of(name.split("/")[:-1]), functools.partial(opened, name, file))
        for name, file in files
    )


def _open_text(data: Decompressed, request: Request) -> Source:
    label, head, form = data.label, data.head, request.get("format")
    for start, what in _OTHER_FORMATS.items():
        if head.startswith(start) and not form:
            raise InputError(f"{label}: this is {what}.")
    if head.startswith(archives.ZIP) or archives.is_tar(head) or begins_as_parquet(head):
        raise InputError(
            f"{label}: Parquet, a workbook or an archive cannot be read while it is packed. "
            "Unpack it, and load the result."
        )
    declared = _DECLARED_ENCODING.match(head)
    text = DecodedText(data, request.get("encoding") or (declared and declared[1].decode()))
    if not form and not request.get("skip_rows"):
        if network := network_format(text.peek()):
            _check_applies(label, network, request)
            return Network(text, network, request)
        if _MARKUP.match(text.peek(), 0, 2**16):
            raise InputError(
                f"{label}: this is HTML or XML, not a table. If it was downloaded, it may be the "
                "page about the data. Export the table as CSV."
            )
    form = form or ("json" if looks_like_json(text.peek()) else "csv")
    if head:
        _check_applies(label, form, request)
    return JsonSource(text, request) if form == "json" else _open_delimited(text, request)


def _open_delimited(text: DecodedText, request: Request) -> Source:
    if request.get("skip_rows"):
        return DelimitedSource(text, request)
    head = text.peek()
    if BANNER.match(head):
        return MatrixMarket(text, request)
    delimiter = networkx_delimiter(head) if request.of_edges else None
    if delimiter and request.get("delimiter") in (None, delimiter) and not request.get("header"):
        return NetworkxList(text, delimiter)
    return DelimitedSource(text, request)


def _binary_format(file: io.BufferedReader, magic: bytes) -> str | None:
    if begins_as_parquet(magic):
        return "parquet"
    if not magic.startswith(archives.ZIP):
        return None
    try:
        with zipfile.ZipFile(file) as archive:
            return "xlsx" if "[Content_Types].xml" in archive.namelist() else None
    except (*DAMAGE, NotImplementedError, ValueError):
        return None
    finally:
        if file.seekable():
            file.seek(0)


def _check_applies(label: str, form: str, request: Request) -> None:
    for option, forms in (_APPLY_TO | {"format": [form]}).items():
        value = request.get(option)
        if value is not None and (form not in forms or (option == "format" and value != form)):
            raise InputError(f"{label}: {option}={value!r} does not apply to {form}. Leave it out.")
