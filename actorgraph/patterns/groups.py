"""The groups of some matches: one for each value of `by`, and each time at which a match ends."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError
from actorgraph.temporal.kernels.arrays import Bools, Int64s
from actorgraph.temporal.kernels.sorting import spread, stable_order
from actorgraph.temporal.values.clock import TIMELESS
from actorgraph.temporal.values.numbers import without_nan
from actorgraph.temporal.values.properties import EMPTY, FLOAT, INT

from . import tallies
from .matches import Matches, table_of
from .rule import Rule

_SPARE = 8  # the matches that groups may be made of at one time, as a multiple of the limit
_NO_INTS, _NO_FLOATS = np.zeros(0, np.int64), np.zeros(0)


def check_room(rule: Rule, matches: int) -> None:
    if matches > (most := _SPARE * max(rule.limit, 1_000_000)):
        raise InputError(
            f"Pattern: the groups of one stretch of time hold more than {most:,} matches. Narrow "
            "within, where or the view, or raise limit."
        )


def order_by(*columns: Int64s) -> Int64s:
    order = stable_order(columns[-1])
    for column in columns[-2::-1]:
        order = order.take(stable_order(column.take(order)))
    return order


def keys_of(matches: Matches) -> list[Int64s]:
    """For each variable in `by`, its vertex or its event's arrival."""
    names = [matches.plan.rule.variables[text] for text in matches.plan.rule.by or ()]
    return [matches.arrivals[e.slots[0]] if e else matches.vertices[v or 0] for v, e, _ in names]


def numbered(*ordered: Int64s) -> Int64s:
    """Rows that are equal in these columns, and next to each other, get one number."""
    differs = np.zeros(len(ordered[0]), np.bool_)
    for column in ordered:
        differs[1:] |= column[1:] != column[:-1]
    return differs.cumsum()


def _codes(values: np.ndarray) -> np.ndarray:
    """Small numbers that are equal where these are."""
    if not values.size or np.ptp(values.astype(float)) < 8 * values.size:
        return values - (values.min() if values.size else 0)
    flat, codes = values.ravel(), np.empty(values.size, np.int64)
    order = stable_order(flat)
    codes[order] = numbered(flat.take(order))
    return codes.reshape(values.shape)


class Groups:
    """`matches` are all those of their values, as far back as the groups that are wanted reach."""

    def __init__(self, matches: Matches) -> None:
        self.plan, self.rule = matches.plan, matches.plan.rule
        self.matches = matches = matches.take(order_by(*keys_of(matches), matches.latest))
        self.keys, self._firsts = numbered(*keys_of(matches)), matches.times.min(axis=0)
        self._leaving = order_by(self.keys, self._firsts)
        given = self.keys, matches.latest, self._firsts, self._leaving, self.plan.within
        self._added, self._removed = tallies.slide(*given)
        self.lasts = self._added - 1  # a match of each that ends at its time
        self.times = matches.latest.take(self.lasts)

    def holding(self, marked: Bools) -> Bools:
        """Which groups hold one of the marked matches."""
        came, left = (np.append(0, it.cumsum()) for it in (marked, marked.take(self._leaving)))
        return came.take(self._added) > left.take(self._removed)

    def passing(self, wanted: Bools) -> tuple[Int64s, dict[str, pa.Array]]:
        """Those of the wanted groups that pass `having`, and their times and measures."""
        groups = np.flatnonzero(wanted)
        measures = {"time": self.plan.clock.to_arrow(self.times.take(groups))}
        measures |= {label: self._measure(label, groups) for label in self.rule.measures}
        if (having := self.plan.having) and len(groups):
            lasts = self.matches.take(self.lasts.take(groups))
            passed = having.passes(
                len(groups), lambda n: measures[n] if n in measures else lasts.column(n)
            )
            groups, measures = groups[passed], {k: v.filter(passed) for k, v in measures.items()}
        return groups, measures

    def rows(self, groups: Int64s, measures: dict[str, pa.Array]) -> pa.Table:
        columns = self.matches.take(self.lasts.take(groups)).columns() | measures
        return table_of(columns | {"events": self._events(groups)}, len(groups))

    def _measure(self, label: str, groups: Int64s) -> pa.Array:
        (function, text), matches = self.rule.measures[label], self.matches
        bounds = self._added.take(groups), self._removed.take(groups)
        if not len(groups):
            return pa.nulls(0, self.plan.measure_kinds[label])
        if function == "count":
            return pa.array(bounds[0] - bounds[1])
        vertex, edge, key = self.rule.name(text)
        slots = list(edge.slots) if edge else [vertex or 0]
        items = np.ascontiguousarray((matches.arrivals if edge else matches.vertices)[slots].T)
        known = np.ones(items.shape, np.bool_)
        if len(slots) > 1:
            known = np.column_stack([matches.filled(1 << slot) for slot in slots])

        def tally(
            how: int, ints: Int64s = _NO_INTS, floats: np.ndarray = _NO_FLOATS
        ) -> tuple[Int64s, np.ndarray]:
            codes = np.where(known, _codes(items), -1)
            return tallies.tally(how, *bounds, self._leaving, codes, ints, floats)

        if key is None and function == "distinct":
            return pa.array(tally(tallies.DISTINCT)[0])
        values = without_nan(pa.concat_arrays([matches.column(text, slot) for slot in slots]))
        if len(slots) > 1:
            values = values.take(np.arange(items.size).reshape(items.shape[::-1]).T.ravel())
        known &= values.is_valid().to_numpy(zero_copy_only=False).reshape(items.shape)
        if function == "sum":
            floats = values.cast(FLOAT, safe=False).fill_null(0).to_numpy()
            if values.type in (FLOAT, EMPTY):
                return without_nan(pa.array(tally(tallies.SUM_OF_FLOATS, floats=floats)[1]))
            sums, sizes = tally(
                tallies.SUM_OF_INTS, values.cast(INT).fill_null(0).to_numpy(), floats
            )
            if (abs(sums - sizes) > 2.0**62).any():
                raise InputError(f"Pattern: the sum of {text} does not fit into 64 bits.")
            return pa.array(sums)
        if values.type == EMPTY:
            return pa.array(bounds[0] * 0) if function == "distinct" else pa.nulls(len(groups))
        way = "descending" if function == "max" else "ascending"
        plain = pc.add(values, 0.0) if values.type == FLOAT else values  # -0.0 is 0.0
        ranks = pc.rank(plain, way, tiebreaker="dense").to_numpy().astype(np.int64)
        if function == "distinct":
            items = ranks.reshape(items.shape)
            return pa.array(tally(tallies.DISTINCT)[0])
        least, example = tally(tallies.LEAST, ranks)[0], np.zeros(len(ranks) + 2, np.int64)
        example[ranks] = np.arange(len(ranks))
        return plain.take(pa.array(example.take(least), mask=least < 0))

    def _events(self, groups: Int64s) -> pa.Array:
        """Ties are in the order of their ends' ids, so that no way of finding them can differ."""
        lasts, within = self.lasts.take(groups), self.plan.within
        since = np.maximum(self.times.take(groups), TIMELESS + within) - within
        begins = self.keys.searchsorted(self.keys.take(lasts))
        rows = spread(np.maximum(begins, np.append(0, lasts + 1)[:-1]), lasts + 1)[0]
        matches, begins, lasts = self.matches.take(rows), *map(rows.searchsorted, (begins, lasts))
        filled = np.array([matches.filled(1 << slot) for slot in range(self.plan.edge_slots)])
        arrivals = matches.arrivals.ravel()
        order = order_by(arrivals, ~filled.ravel() * 1)
        numbers = numbered(arrivals.take(order))
        distinct = order[np.diff(numbers, prepend=-1) != 0]
        src, dst = (matches.ids(ends.ravel().take(distinct)) for ends in matches.ends())
        if matches.source.undirected:
            src, dst = pc.min_element_wise(src, dst), pc.max_element_wise(src, dst)
        times, events = (it.ravel().take(distinct) for it in (matches.times, matches.events))
        table = pa.Table.from_arrays([pa.array(times), src, dst], ["time", "src", "dst"])
        by_time = pc.sort_indices(table, [(n, "ascending") for n in table.column_names])
        by_time = by_time.to_numpy().view(np.int64)
        rank_of, ranks = np.empty(len(distinct), np.int64), np.empty(len(order), np.int64)
        rank_of[by_time] = np.arange(len(distinct))
        ranks[order] = rank_of.take(numbers)
        by_match = np.ascontiguousarray(ranks.reshape(filled.shape).T)
        spans = self._firsts.take(rows), matches.latest, since, lasts, begins
        offsets, found = tallies.latest_events(*spans, by_match, times.take(by_time))
        chosen = by_time.take(found)
        own = events.take(chosen), times.take(chosen)
        fields = {
            "time": matches.of_events("time", *own),
            "src": src.take(chosen),
            "dst": dst.take(chosen),
        }
        fields |= {key: matches.of_events(key, *own) for key in self.rule.properties}
        items = pa.StructArray.from_arrays(list(fields.values()), list(fields))
        return pa.LargeListArray.from_arrays(offsets, items)
