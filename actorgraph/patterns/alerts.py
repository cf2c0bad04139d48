"""The alerts that some writes raise, each judged on the graph as it stood just after its write."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actorgraph.index.event_index import EventIndex
from actorgraph.temporal.history.arrivals import Arrivals, Loads
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.kernels.sorting import is_in, unique

from . import words as at
from .groups import Groups, keys_of, numbered, order_by
from .matches import Matches, Search, table_of
from .nearby import EVERY_EDGE, IndexSource, beside, event_starts, gathered
from .plan import Plan


class Alerts(NamedTuple):
    """`births` has the number of the event that raised each, or for a group, that of its write."""

    rows: pa.Table
    births: list[int]
    times: list[int]
    ids: list[str]
    values: list[str]  # of a group: a digest of its value of `by`


def raised(
    plan: Plan, salt: bytes, new: Arrivals, loads: Loads, ceiling: int, index: EventIndex
) -> list[Alerts]:
    """`ceiling` is the end of the last of these events' writes."""
    source, ends = IndexSource(index, ceiling), (index.vertices(new.src), index.vertices(new.dst))
    assert index._selection is not None
    src, dst = ends[:: -1 if index._selection.reversed else 1]
    starts = event_starts(new.time, src, dst, new.number, new.number)
    found = gathered(
        plan, source, Search(plan, source, at.ARRIVED, EVERY_EDGE, len(starts)).starting_at(starts)
    )
    if not len(found):
        return []
    if plan.rule.by:
        return list(_of_groups(beside(found, ceiling), salt, loads, int(new.number.min())))
    ids = [_digest(salt, words) for words in _identities(found)]
    births, rows = found.arrivals.max(axis=0).tolist(), table_of(found.columns(), len(found))
    return [Alerts(rows, births, found.latest.tolist(), ids, [])]


def _digest(salt: bytes, value: Any) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=12, key=salt).hexdigest()


def _identities(matches: Matches) -> Iterator[Any]:
    """The first vertex tells apart the ways round of what can be taken either way."""
    own = matches.words[at.MATCH_VARIANT], *matches.arrivals, *matches.times
    firsts = matches.ids(matches.vertices[0]).to_pylist()
    return zip(firsts, *(column.tolist() for column in own), strict=True)


def _of_groups(matches: Matches, salt: bytes, loads: Loads, first: int) -> Iterator[Alerts]:
    """Where a value's matches came in the order of their ends, each group was whole at the write
    of its last one, and one pass judges all. Any other value is judged after each of its writes."""
    matches = matches.take(order_by(*keys_of(matches), matches.latest))
    births = np.maximum(loads.firsts_of(matches.arrivals.max(axis=0)), loads.first_of(first) - 1)
    keys, first = numbered(*keys_of(matches)), loads.first_of(first)
    step, is_tie = np.diff(births), np.diff(matches.latest) == 0
    is_late = (np.diff(keys) == 0) & ((step < 0) | (is_tie & (step != 0)))
    disordered = (np.bincount(keys[1:][is_late], minlength=len(keys)) > 0).take(keys)
    in_order = np.flatnonzero(~disordered)
    groups, own = Groups(matches.take(in_order)), births.take(in_order)
    yield from _judged(groups, own.take(groups.lasts) >= first, own.take(groups.lasts), salt)
    late = np.flatnonzero(disordered)
    for birth in unique(births.take(late)[births.take(late) >= first]).tolist():
        touched = is_in(keys.take(late), keys.take(late)[births.take(late) == birth])
        rows = late[touched & (births.take(late) <= birth)]
        groups = Groups(matches.take(rows))
        wanted = groups.holding(births.take(rows) == birth)
        yield from _judged(groups, wanted, np.full(len(wanted), birth), salt)


def _judged(groups: Groups, wanted: np.ndarray, births: Int64s, salt: bytes) -> Iterator[Alerts]:
    passed, measures = groups.passing(wanted)
    if len(passed) > groups.rule.limit:
        raise groups.rule.too_many("groups")
    if len(passed):
        lasts, times = (
            groups.matches.take(groups.lasts.take(passed)),
            groups.times.take(passed).tolist(),
        )
        names = (groups.rule.variables[text] for text in groups.rule.by or ())
        columns = [
            key.tolist() if name.edge else lasts.ids(key).to_pylist()
            for name, key in zip(names, keys_of(lasts), strict=True)
        ]
        values = [_digest(salt, value) for value in zip(*columns, strict=True)]
        ids = [_digest(salt, pair) for pair in zip(values, times, strict=True)]
        yield Alerts(
            groups.rows(passed, measures), births.take(passed).tolist(), times, ids, values
        )
