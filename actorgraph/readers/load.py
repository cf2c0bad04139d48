"""A source, read whole into batches of events.

Reading keeps the wanted columns of every chunk. Only then are their types settled, since the last
row may show that a column is text, or that its dates put the day first.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.properties import TEXT, type_name
from actorgraph.temporal.values.schema import Schema

from .bad_rows import BadRows
from .chunk import CELL, Chunk, Column
from .column_roles import ColumnRoles
from .formats.opening import open_source
from .limits import BATCH_ROWS
from .lookahead import Lookahead
from .options import EdgeOptions, VertexOptions, check_options
from .portions import Portion
from .report import Loaded, LoadProgress, LoadReport
from .source import Request, Source
from .totals import without_totals
from .two_mode import typed_ends
from .values.arrow_types import plain
from .values.cells import as_text
from .values.ids import reject_missing, settle_ids
from .values.properties import settle_properties, settle_types
from .values.rows import Rows
from .values.time_columns import with_time_of_day
from .values.times import settle_times

Watch: TypeAlias = Callable[[LoadProgress], None]

_READING_SHARE = 0.9  # of the progress; settling the types is the rest


def read_edges(
    source: object,
    schema: Schema,
    options: EdgeOptions,
    watch: Watch,
    portion: Portion | None = None,
) -> Loaded:
    check_options(options, EdgeOptions.__optional_keys__)
    return _load(source, schema, Request(options, ("src", "dst"), portion), watch)


def read_vertices(
    source: object,
    schema: Schema,
    options: VertexOptions,
    watch: Watch,
    portion: Portion | None = None,
) -> Loaded:
    check_options(options, VertexOptions.__optional_keys__)
    return _load(source, schema, Request(options, ("id",), portion), watch)


def _load(given: object, schema: Schema, request: Request, watch: Watch) -> Loaded:
    watch(LoadProgress(0, None))
    with contextlib.ExitStack() as stack:
        source = open_source(given, request, stack)
        bad_rows = BadRows(source.place, skip=request.get("on_error") == "skip")
        ahead = Lookahead(source, bad_rows)
        columns = _find_columns(source, request, ahead)
        chunks = []
        if columns is not None:
            source.needed = [column for role, column in columns.roles.items() if role != "type"]
            raw = without_totals(ahead.chunks(columns.wanted), source, columns.roles)
            chunks = list(_read(raw, source, columns, bad_rows, watch))
    count = sum(map(len, chunks))
    share = _READING_SHARE if chunks and chunks[-1].fraction is not None else None
    rows = Rows(
        chunks, source, request, schema, bad_rows, lambda: watch(LoadProgress(count, share))
    )
    roles = {} if columns is None else columns.roles
    clock, properties = None, {}
    if columns is not None and count:
        if source.all_quoted:
            for chunk in rows:
                chunk.columns = {key: as_text(v, CELL) for key, v in chunk.columns.items()}
        try:
            # Times first: a row of totals or units, once skipped, must not make the ids text.
            clock = settle_times(rows, roles["time"]) if "time" in roles else None
            settle_ids(rows, [roles[end] for end in request.ends])
            if "type" in roles:
                settle_types(rows, roles["type"])
            properties = settle_properties(rows, columns.properties())
        except InputError:
            bad_rows.raise_first()  # reading stopped at it, so the columns were not seen whole
            raise
    bad_rows.raise_first()
    batches = [_batch(group, roles, properties, request) for group in _groups(rows)]
    report = LoadReport(
        sum(map(len, batches)),
        bad_rows.count,
        tuple(map(source.located, bad_rows.problems())),
        properties={k: type_name(v.type) for b in batches[:1] for k, v in b.properties.items()},
        encoding=source.encoding,
        notes=tuple(map(source.located, sorted(source.notes, key=lambda note: note.line))),
        **({} if columns is None else columns.labels()),
    )
    watch(LoadProgress(report.rows, 1.0))
    for batch in batches[:1]:
        rows.choices.update(ids=batch.src.type, clock=clock, roles=roles)
        rows.choices.update({("type", key): v.type for key, v in batch.properties.items()})
    batches = typed_ends(batches, request.get("src_type"), request.get("dst_type")) + batches
    return Loaded(batches, clock if batches else None, report, rows.choices)


def _find_columns(source: Source, request: Request, ahead: Lookahead) -> ColumnRoles | None:
    """None for a source with no rows whose columns are not those of a graph."""
    try:
        return ColumnRoles(source, request, ahead.first_values)
    except InputError:
        if any(map(len, ahead.chunks(lambda position: True))):
            raise
        return None


def _read(
    chunks: Iterator[Chunk], source: Source, columns: ColumnRoles, bad_rows: BadRows, watch: Watch
) -> Iterator[Chunk]:
    count = 0
    for raw in chunks:
        kept = [source.column("property", p) for p in raw.columns if columns.is_property(p)]
        chunk = Chunk({}, raw.lines, raw.fraction)
        for column in (*columns.roles.values(), *kept):
            chunk[column] = plain(raw[column.position], column, source)
        for role, column in columns.roles.items():
            if role != "type":
                reject_missing(chunk, column, bad_rows)
        if "time_of_day" in columns.roles:
            day, time = columns.roles["time"], columns.roles["time_of_day"]
            chunk[day] = with_time_of_day(chunk[day], chunk.columns.pop(time))
        count += len(chunk)
        watch(LoadProgress(count, raw.fraction and min(raw.fraction, 1) * _READING_SHARE))
        yield chunk
        if bad_rows.fatal:
            return


def _groups(rows: Rows) -> Iterator[list[Chunk]]:
    """Neighbouring chunks that make one batch. Each is let go as its batch is made."""
    group: list[Chunk] = []
    size = 0
    for chunk in rows:
        if size + len(chunk) > BATCH_ROWS and group:
            yield group
            for used in group:
                used.columns.clear()
            group, size = [], 0
        group.append(chunk)
        size += len(chunk)
    if group:
        yield group


def _batch(
    group: list[Chunk], roles: dict[str, Column], properties: dict[str, Column], request: Request
) -> Batch:
    def joined(column: Column) -> pa.Array:
        pieces = [chunk[column] for chunk in group]
        return pieces[0] if len(pieces) == 1 else pa.concat_arrays(pieces)

    src = joined(roles[request.ends[0]])
    types = joined(roles["type"]) if "type" in roles else None
    if (name := request.get(request.type_option)) is not None:
        types = pa.repeat(pa.scalar(name, TEXT), len(src))
    return Batch(
        joined(roles["time"]).to_numpy() if "time" in roles else np.full(len(src), TIMELESS),
        src,
        joined(roles["dst"]) if request.of_edges else None,
        types,
        {key: joined(column) for key, column in properties.items()},
    )
