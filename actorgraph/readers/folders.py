"""The files that a folder or a pattern stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from actorgraph.errors import InputError

from .pacing import paced

_WILDCARD = re.compile(r"[*?[]")
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# A table of these kinds is more than its files, and has this in its folder.
_TABLES = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/*.metadata.json*"}


class Found(NamedTuple):
    """`name` is how the caller would write its path. `keys` come from folders named `key=value`."""

    path: Path
    name: str
    keys: dict[str, str | None]


def is_hidden(parts: Iterable[str]) -> bool:
    """As a writer's bookkeeping is, such as _SUCCESS and __MACOSX."""
    return any(part[:1] in "._" and "=" not in part and part not in (".", "..") for part in parts)


def keys_of(folders: Iterable[str]) -> dict[str, str | None]:
    pairs = (part.partition("=") for part in folders)
    return {
        unquote(k): None if v == _NO_PARTITION else unquote(v) for k, found, v in pairs if found
    }


def files_at(label: str, path: Path | None = None) -> list[Found]:
    """`path` is where this process finds `label`. A name that exists is no pattern."""
    place = os.path.expanduser(label) if path is None else str(path)
    if label and os.path.isdir(place):
        return files_in(label, Path(place))
    if "://" in label or "\0" in label or not _WILDCARD.search(place) or os.path.lexists(place):
        return [Found(Path(place), label, {})]
    if files := _files_like(label, place):
        return files
    raise InputError(f"cannot open {label!r}: no file matches it. Check the pattern.")


def files_in(label: str, folder: Path) -> list[Found]:
    """With those of its subfolders, in order of path."""
    _check_no_table(label, _and_above(folder))
    inner = [file.relative_to(folder) for file in _once(_walk(label, folder, ()))]
    return [Found(folder / i, os.path.join(label, i), keys_of(i.parts[:-1])) for i in inner]


def _files_like(label: str, pattern: str) -> list[Found]:
    """A folder that matches stands for its files."""
    files: set[Path] = set()
    matches = [Path(name) for name in paced(glob.iglob(pattern, recursive=True))]
    fixed = next(k for k, part in enumerate(Path(pattern).parts) if _WILDCARD.search(part))
    for match in paced(matches):
        if not is_hidden(match.parts[fixed:]) or is_hidden(Path(pattern).parts[fixed:]):
            files.update(_walk(label, match, ()) if match.is_dir() else [match])
    _check_no_table(label, {above for f in {f.parent for f in files} for above in _and_above(f)})
    return [Found(file, str(file), keys_of(file.parts[fixed:-1])) for file in _once(files)]


def _and_above(folder: Path) -> list[Path]:
    return [folder := folder.resolve(), *folder.parents]


def _walk(label: str, folder: Path, within: tuple[Path, ...]) -> Iterator[Path]:
    """It follows links, but for one that leads back to where it has come from."""
    if (real := folder.resolve()) in within:
        return
    _check_no_table(label, [folder])
    try:
        entries = [entry for entry in folder.iterdir() if not is_hidden([entry.name])]
    except OSError as error:
        raise InputError(f"cannot open {str(folder)!r}: {error.strerror}.") from None
    for entry in paced(entries):
        if entry.is_dir():
            yield from _walk(label, entry, (*within, real))
        elif entry.is_file():
            yield entry
        elif not entry.exists():
            raise InputError(f"{label}: the link {str(entry)!r} leads nowhere. Mend or remove it.")


def _once(files: Iterable[Path]) -> list[Path]:
    """A file that links such as `latest` lead to as well is read under the name with fewest."""

    def links(file: Path) -> int:
        return sum(map(Path.is_symlink, (file, *file.parents)))

    names: dict[Path, list[Path]] = {}
    for file in paced(sorted(files)):
        names.setdefault(file.resolve(), []).append(file)
    return sorted(same[0] if len(same) == 1 else min(same, key=links) for same in names.values())


def _check_no_table(label: str, folders: Iterable[Path]) -> None:
    for folder in folders:
        for kind, mark in _TABLES.items():
            if glob.glob(mark, root_dir=folder):
                raise InputError(
                    f"{label}: {str(folder)!r} is a table in {kind}'s format, whose files include "
                    f"deleted rows. Read it with a reader for {kind}, and pass the result."
                )
