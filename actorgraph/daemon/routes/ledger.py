"""The events of one vertex, added up by counterparty and over time. Everything here blocks."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOST_DECIMALS = 9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Ledger:
    """An event from the vertex to itself counts both out and in."""

    def __init__(self, events: pa.Table, vertex: int | str, amount: str | None) -> None:
        """`events` has `time`, `src`, `dst`, and the column that `amount` names."""
        self._events = events
        self._sides = {
            "out": pc.equal(events["src"], vertex),
            "in": pc.equal(events["dst"], vertex),
        }
        self._amounts = None if amount is None else _summable(events[amount])
        self._decimals = None if self._amounts is None else _decimals(self._amounts)
        self._others = pc.if_else(self._sides["out"], events["dst"], events["src"])

    def by_counterparty(self) -> pa.Table:
        columns = {"counterparty": self._others, "time": self._events["time"]}
        totals = {} if self._amounts is None else {f"total_{s}": self._of(s) for s in self._sides}
        counts = {f"events_{side}": on.cast(pa.int64()) for side, on in self._sides.items()}
        sums = [(name, "sum") for name in totals | counts]
        groups = pa.table(columns | totals | counts).group_by("counterparty", use_threads=False)
        found = groups.aggregate([*sums, ("time", "min"), ("time", "max")])
        return pa.table(
            {"counterparty": found["counterparty"]}
            | {name: self._rounded(found[f"{name}_sum"]) for name in totals}
            | {name: found[f"{name}_sum"] for name in counts}
            | {"first": found["time_min"], "last": found["time_max"]}
        )

    def summary(self, bins: int) -> dict[str, Any]:
        times, summary = self._events["time"], dict[str, Any]()
        for side, on in self._sides.items():
            summary[f"events_{side}"] = pc.sum(on).as_py() or 0
            total = None if self._amounts is None else self._rounded(pc.sum(self._of(side)))
            summary[f"total_{side}"] = None if total is None else total.as_py()
        return summary | {
            "counterparties": pc.count_distinct(self._others).as_py(),
            "first": pc.min(times).as_py(),
            "last": pc.max(times).as_py(),
            "activity": self._activity(bins),
        }

    def _activity(self, bins: int) -> dict[str, list[Any]]:
        times = self._events["time"]
        ticks = times.cast(pa.int64())
        first, last = pc.min(ticks).as_py(), pc.max(ticks).as_py()
        if first is None:
            return {"starts": [], "events_out": [], "events_in": []}
        starts = list(range(first, last + 1, (last - first) // bins + 1))
        is_date = pa.types.is_timestamp(times.type)
        activity = {
            "starts": [_EPOCH + timedelta(microseconds=t) if is_date else t for t in starts]
        }
        for side, on in self._sides.items():
            places = np.searchsorted(starts, ticks.filter(on).drop_null().to_numpy(), "right") - 1
            activity[f"events_{side}"] = np.bincount(places, minlength=len(starts)).tolist()
        return activity

    def _of(self, side: str) -> Any:
        return pc.if_else(self._sides[side], self._amounts, None)

    def _rounded(self, sums: Any) -> Any:
        """A sum of cents is a number of cents, whatever binary fractions make of it."""
        if self._decimals is None:
            return sums
        unit = 10.0**self._decimals  # Arrow's own `round` leaves a sum that is one bit off as it is
        return pc.divide(pc.round(pc.multiply(sums, unit)), unit)


def _summable(amounts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow's sum of ints wraps around in silence."""
    floats = amounts.cast(pa.float64(), safe=False)
    return amounts if (pc.sum(pc.abs(floats)).as_py() or 0) < 2**62 else floats


def _decimals(amounts: pa.ChunkedArray) -> int | None:
    """The fewest decimal places in which these floats can all be written, if those are few."""
    if not pa.types.is_floating(amounts.type):
        return None
    values = amounts.drop_null().to_numpy()
    if not np.abs(values).max(initial=0) < 2**53:
        return None
    fitting = (k for k in range(_MOST_DECIMALS + 1) if np.array_equal(values.round(k), values))
    return next(fitting, None)
