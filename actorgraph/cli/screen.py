"""What a run says on stderr. All of it but the warnings is for a terminal alone."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator
from datetime import datetime, time
from typing import Any

from rich.console import Console
from rich.text import Text

from actorgraph import JobStatus, LoadProgress, LoadReport

from .wording import counted, in_flags, printable

_PROBLEMS_SHOWN = 5


class Screen:
    """Text reaches rich as `Text`, with control characters escaped, so none of it is obeyed."""

    def __init__(self) -> None:
        self.is_compiling: Callable[[], bool] = lambda: False
        self.watched = sys.stderr.isatty()
        self._console = Console(file=sys.stderr, force_terminal=self.watched, soft_wrap=True)

    def say(self, message: str) -> None:
        if self.watched:
            self._console.print(Text(printable(message)))

    def warn(self, message: str) -> None:
        self._console.print(Text.assemble(("warning: ", "yellow"), printable(message)))

    @contextlib.contextmanager
    def loading(self, file: str) -> Iterator[Callable[[LoadProgress], None]]:
        with self._bar(f"Reading {file}") as move:
            yield lambda progress: move(progress.fraction, counted(progress.rows, "row"))

    @contextlib.contextmanager
    def running(self, name: str) -> Iterator[Callable[[JobStatus], None]]:
        def show(status: JobStatus) -> None:
            detail = f"step {status.superstep:,}" if status.superstep else "preparing"
            done, windows = status.windows_done, status.windows or 0
            if windows > 1:
                detail = f"window {min(done + 1, windows):,} of {windows:,}"
            move(done / windows if windows > 1 else None, detail)

        with self._bar(f"Running {name}") as move:
            yield show

    @contextlib.contextmanager
    def _bar(self, title: str) -> Iterator[Callable[[float | None, str], None]]:
        if not self.watched:
            yield lambda fraction, detail: None
            return
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        is_compiling = self.is_compiling

        class Detail(TextColumn):
            def render(self, task: Any) -> Text:
                return Text(
                    "compiling for a first run" if is_compiling() else task.fields["detail"]
                )

        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            Detail(""),
            TimeElapsedColumn(),
        )
        with Progress(*columns, console=self._console, transient=True) as bar:
            task = bar.add_task(printable(title), total=None, detail="")
            yield lambda fraction, detail: bar.update(
                task, total=None if fraction is None else 1, completed=fraction, detail=detail
            )

    def loaded(self, file: str, report: LoadReport, extent: tuple[Any, Any] | None) -> None:
        self.say(f"Read {counted(report.rows, 'row')} from {file}")
        taken = {"id": report.id, "source": report.src, "target": report.dst}
        lines = {role: _column(column) for role, column in taken.items() if column is not None}
        if report.src is not None:
            lines["time"] = "none" if report.time is None else _column(report.time)
        if extent is not None:
            unit = "UTC" if isinstance(extent[0], datetime) else "in ticks"
            lines["time"] += f" ({shown_time(extent[0])} to {shown_time(extent[1])}, {unit})"
        if report.properties:
            lines["properties"] = ", ".join(f"{k} ({v})" for k, v in report.properties.items())
        if report.encoding not in (None, "utf-8", "utf-8-sig"):
            lines["encoding"] = report.encoding
        for label, text in lines.items():
            self.say(f"  {label:<11}{text}")
        for note in report.notes[:_PROBLEMS_SHOWN]:
            place = "" if note.column is None else f", column {note.column!r}"
            line = f", line {note.line}" if note.line else ""
            self.warn(f"{note.file or file}{line}{place}: {note.value!r}: {note.reason}")
        if len(report.notes) > _PROBLEMS_SHOWN:
            self.warn(f"{file} has more such lines.")
        if report.skipped:
            self._skipped(file, report)
        elif not report.rows:
            self.warn(f"{file} has no rows.")

    def _skipped(self, file: str, report: LoadReport) -> None:
        self.warn(f"skipped {counted(report.skipped, 'bad row')} of {file}")
        problems = report.problems[:_PROBLEMS_SHOWN]
        for problem in problems:
            place = "" if problem.column is None else f", column {problem.column!r}"
            value = "empty" if problem.value is None else repr(problem.value)
            within = "" if problem.file is None else f"{problem.file}, "
            line = f"  {within}line {problem.line}{place}: {value}: {in_flags(problem.reason)}"
            self._console.print(Text(printable(line)))
        if report.skipped > len(problems):
            self._console.print(Text(f"  and {report.skipped - len(problems):,} more"))


def shown_time(moment: Any) -> str:
    if not isinstance(moment, datetime):
        return "" if moment is None else str(moment)
    return str(moment.date() if moment.time() == time.min else moment.replace(tzinfo=None))


def _column(column: str | int | tuple[str | int, str | int]) -> str:
    if isinstance(column, tuple):
        return " and ".join(map(_column, column))
    return f"column {column}" if isinstance(column, int) else column
