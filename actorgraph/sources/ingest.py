"""Reading a source's batches into events, and keeping count."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from actorgraph.errors import InputError
from actorgraph.readers import EdgeOptions, Loaded, LoadProblem, LoadReport, read_edges
from actorgraph.readers.bad_rows import BadRowError, shortened
from actorgraph.readers.formats.messages import Messages
from actorgraph.readers.limits import MAX_PROBLEMS
from actorgraph.readers.options import check_options
from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.values.clock import Clock
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.schema import Schema

_BAD_AT_FIRST = 64  # messages, none of them good, that are taken for a mistake in the options

_log = logging.getLogger("actorgraph")


class Events(NamedTuple):
    batches: list[Batch]
    clock: Clock | None


class Ingest:
    """The columns that a first batch was found to have are those of all later ones."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        check_options(options, EdgeOptions.__optional_keys__)
        self._options: Any = dict(options)
        self._skips = options.get("on_error") == "skip"
        self._has_columns = False
        self.report = LoadReport(0)

    def read(self, rows: Any, schema: Schema, horizon: int, check: Callable[[], None]) -> Events:
        """It blocks. `check` raises to stop it."""
        if isinstance(rows, list):
            rows = Messages(rows[:], lambda row: f"row {row + 1} of a batch")
        elif not isinstance(rows, Messages) and not hasattr(rows, "__arrow_c_stream__"):
            raise InputError(f"a source gives a table or a list of dicts, not {rows!r:.80}.")
        batches, self._schema, self._check, self._alone = list[Batch](), schema, check, 0
        skipped = self.report.skipped
        for loaded in self._parts(rows):
            batches += loaded.batches
            self._note(loaded.report, rows)
        if isinstance(rows, Messages):
            rows.let_go()
        if self._skips:
            batches = [self._remembered(batch, horizon) for batch in batches]
        if count := self.report.skipped - skipped:
            _log.warning(
                "an ingest has passed over %d bad rows, %d in all.", count, skipped + count
            )
        return Events(batches, self._schema.clock)

    def _parts(self, rows: Any) -> Iterator[Loaded]:
        """One message can spoil a column for all. It is then found by halving."""
        try:
            loaded = read_edges(rows, self._schema, self._options, lambda _: self._check())
        except InputError as error:
            if isinstance(error, BadRowError) or not isinstance(rows, Messages):
                raise
            if len(rows) > 1:
                for half in rows.halves():
                    yield from self._parts(half)
                return
            place, self._alone = rows.place(rows.first), self._alone + 1
            reason = str(error).removeprefix(f"{place}: ").removeprefix("the messages: ")
            if not self._skips or (not self._has_columns and self._alone >= _BAD_AT_FIRST):
                raise InputError(f"{place}: {reason}") from None
            problem = LoadProblem(rows.first + 1, None, shortened(repr(rows.rows[0])), reason)
            loaded = Loaded([], None, LoadReport(0, 1, (problem,)))
        for batch in loaded.batches[-1:]:  # the types of vertices come first
            self._learn(batch, loaded)
        yield loaded

    def _learn(self, batch: Batch, loaded: Loaded) -> None:
        schema = self._schema.with_ids(IdKind.of(batch.src), batch.src[0].as_py())
        schema = schema if loaded.clock is None else schema.with_clock(loaded.clock, "its time")
        for key, column in batch.properties.items():
            schema = schema.with_property(key, column.type, of_edges=True)
        found = {role: getattr(loaded.report, role) for role in ("src", "dst", "time")}
        self._options |= {role: column for role, column in found.items() if column is not None}
        self._schema, self._has_columns = schema, True
        self.report = attrs.evolve(self.report, **found)

    def _remembered(self, batch: Batch, horizon: int) -> Batch:
        """Without the rows from before what the graph has forgotten."""
        kept = np.flatnonzero(batch.time >= horizon)
        if not (late := len(batch) - len(kept)):
            return batch
        if batch.dst is not None:
            self._count(rows=-late, skipped=late)
        return batch.take(kept)

    def _note(self, new: LoadReport, rows: Any) -> None:
        def listed(name: str) -> tuple[LoadProblem, ...]:
            old = getattr(self.report, name)
            found = getattr(new, name)[: MAX_PROBLEMS - len(old)]
            if isinstance(rows, Messages):
                found = (attrs.evolve(it, file=rows.place(max(it.line - 1, 0))) for it in found)
            return (*old, *found)

        self.report = attrs.evolve(
            self.report,
            problems=listed("problems"),
            notes=listed("notes"),
            properties={**self.report.properties, **new.properties},
        )
        self._count(rows=new.rows, skipped=new.skipped)

    def wrote(self, duplicates: int) -> None:
        self._count(rows=-duplicates, duplicates=duplicates)

    def _count(self, **more: int) -> None:
        sums: Any = {name: getattr(self.report, name) + count for name, count in more.items()}
        self.report = attrs.evolve(self.report, **sums)
