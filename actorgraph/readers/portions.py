"""Reading one source in several processes, a portion in each."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from actorgraph.errors import InputError

from .folders import files_in
from .limits import MAX_PROBLEMS
from .report import LoadReport


class Portion(NamedTuple):
    """Of Parquet, the `number`th of `of` ranges of row groups. The source is opened at `path`."""

    path: Path
    number: int
    of: int


class Fingerprint(NamedTuple):
    """Two processes that have equal ones see the same data."""

    digest: str
    divisible: bool


def begins_as_parquet(head: bytes) -> bool:
    """Text may begin with PAR1 too, but goes on with a printable character."""
    return head.startswith(b"PAR1") and not head[4:5].decode("latin-1").isprintable()


def is_parquet(file: Path) -> bool:
    if file.suffix.lower() in (".parquet", ".parq", ".pq"):
        return True
    try:
        with file.open("rb") as stream:
            return begins_as_parquet(stream.read(5))
    except OSError as error:
        raise InputError(f"cannot open {str(file)!r}: {error.strerror}.") from None


def fingerprint(path: Path) -> Fingerprint | None:
    """None unless it is a folder or a regular file that can be read."""
    try:
        if path.is_dir():
            files = [found.path for found in files_in(str(path), path)]
            divisible = any(map(is_parquet, files))
        elif path.is_file():
            with path.open("rb") as file:
                files, divisible = [path], begins_as_parquet(file.read(5))
        else:
            return None
        facts = [(os.fsencode(f), (stat := f.stat()).st_size, stat.st_mtime_ns) for f in files]
    except (OSError, ValueError):
        return None
    return Fingerprint(hashlib.sha256(repr(facts).encode()).hexdigest(), divisible)


def agree(choices: Sequence[Mapping[Any, Any]]) -> bool:
    """Whether no two portions settled the same question differently."""
    merged = {question: answer for made in choices for question, answer in made.items()}
    return all(made.items() <= merged.items() for made in choices)


def joined_reports(reports: Sequence[LoadReport]) -> LoadReport:
    """They number their rows as the whole source does."""
    return attrs.evolve(
        reports[0],
        rows=sum(report.rows for report in reports),
        skipped=sum(report.skipped for report in reports),
        problems=tuple(p for report in reports for p in report.problems)[:MAX_PROBLEMS],
        notes=tuple(dict.fromkeys(note for report in reports for note in report.notes))[
            :MAX_PROBLEMS
        ],
        properties={key: kind for report in reports for key, kind in report.properties.items()},
    )
