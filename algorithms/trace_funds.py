from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pyarrow as pa

from actorgraph import (
    Algorithm,
    GlobalState,
    InputError,
    Part,
    Table,
    Time,
    VertexRef,
    View,
    native,
)

from . import _seeds, _validators
from ._events import FOREVER
from ._timelines import frozen, numbers

_BALANCE, _TRACED, _RECEIVED = range(3)


def _are_sums(seeds: Any) -> bool:
    return isinstance(seeds, dict) and all(
        _validators.is_id(id) and isinstance(held, Real) and 0 <= float(held) < math.inf
        for id, held in seeds.items()
    )


def _copied(seeds: Any) -> Any:
    return dict(seeds) if isinstance(seeds, Mapping) else seeds


@attrs.frozen
class TraceFunds(Algorithm):
    """Follow sums of money from `seeds`, where each payment carries its payer's share of them.

    Other accounts begin with nothing. A payment of `x` from an account that has `balance`, of
    which `traced`, carries `x * traced / max(balance, x)`, and leaves `max(balance - x, 0)`. The
    events are replayed in order of time, source, target and amount, without self-loops and those
    with no positive amount. That is one pass, so one partition makes it.

    The rows have `id`, `held` at the end, `received`, and `first_at`, when traced money first came.

    Args:
        seeds: A dict from ids to the sums that they hold at `start`, all of it traced.
        amount: The property that holds a payment's amount.
        start: The time from which events count.
        stop: Accounts whose payments carry no traced money.
        min_amount: An account that holds less, and has received less, has no row. This stops no
            flow.

    Example:
        >>> paid = [(1, "other", "mule", 100), (2, "thief", "mule", 100), (3, "mule", "shop", 50)]
        >>> for time, src, dst, amount in paid:
        ...     await graph.add_edge(time, src, dst, {"amount": amount})
        >>> (await graph.execute(TraceFunds({"thief": 100}, "amount", 1))).to_dict("held")
        {'mule': 75.0, 'shop': 25.0}
    """

    seeds: Mapping[VertexRef, float] = attrs.field(
        converter=_copied,
        validator=_validators.expecting("a dict of ids and finite sums from 0", _are_sums),
        hash=False,
    )
    amount: str = attrs.field(validator=_validators.label_name)
    start: Time = attrs.field(validator=_validators.instant())
    stop: tuple[VertexRef, ...] = attrs.field(
        default=(), converter=_validators.as_tuple, validator=_validators.vertex_ids
    )
    min_amount: float = attrs.field(default=0.01, validator=_validators.finite(0))

    def tabularise(self, graph: View) -> Table:
        return graph.require(list(self.seeds)).partition_select(self.replay)

    async def replay(self, part: Part, state: GlobalState) -> pa.Table | None:
        """A seed that the view lacks has no event in it, and so still holds its sum."""
        if part.undirected:
            raise InputError("TraceFunds follows payments, so it needs a view with directions.")
        if part.index or not self.seeds:
            return None
        whole, start = part.whole(), int(part.encode(self.start, Time))
        src, dst, time, values = whole.events(self.amount)
        first = time.searchsorted(start)
        src, dst, time = src[first:], dst[first:], time[first:]
        amounts = numbers(values[first:], self.amount)
        slots, sums = whole.slots_of(list(self.seeds)), np.array([*self.seeds.values()], float)
        absent = np.flatnonzero(slots < 0)
        slots = slots.astype(np.int64)
        slots[absent] = whole.size + np.arange(len(absent))
        accounts = np.zeros((whole.size + len(absent), 3))
        first_at = np.full(len(accounts), FOREVER)
        accounts[slots, _BALANCE], accounts[slots, _TRACED], first_at[slots] = sums, sums, start
        stops = _seeds.marked(whole, self.stop)
        src, dst, time = frozen(src, dst, time)
        _replay(src, dst, time, amounts, stops, accounts, first_at)
        most = accounts[:, _TRACED:].max(axis=1)
        rows = np.flatnonzero((most >= self.min_amount) & (first_at != FOREVER))
        ids = whole.decode(whole.refs[rows[rows < whole.size]], VertexRef)
        others = [list(self.seeds)[k] for k in absent[rows[len(ids) :] - whole.size]]
        return pa.table(
            {
                "id": pa.concat_arrays([ids, pa.array(others, ids.type)]),
                "held": accounts[rows, _TRACED],
                "received": accounts[rows, _RECEIVED],
                "first_at": part.decode(first_at[rows], Time),
            }
        )


@native
def _replay(
    src: np.ndarray,
    dst: np.ndarray,
    time: np.ndarray,
    amounts: np.ndarray,
    stops: np.ndarray,
    accounts: np.ndarray,
    first_at: np.ndarray,
) -> None:
    """Slots are in the order of their ids."""
    first, tied = 0, [(0, 0.0) for _ in range(0)]
    while first < len(time):
        now = time[first]
        tied.clear()
        while first < len(time) and time[first] == now:
            if amounts[first] > 0 and src[first] != dst[first]:
                tied.append((np.int64(src[first]) << 32 | dst[first], amounts[first]))
            first += 1
        if len(tied) > 1:
            tied.sort()
        for pair, paid in tied:
            payer, payee = pair >> 32, pair & 0xFFFFFFFF
            balance, traced = accounts[payer, _BALANCE], accounts[payer, _TRACED]
            accounts[payer, _BALANCE] = balance - paid if paid < balance else 0.0
            accounts[payee, _BALANCE] += paid
            if traced > 0 and not stops[payer]:
                carried = min(paid * traced / balance, traced) if paid < balance else traced
                accounts[payer, _TRACED] -= carried
                accounts[payee, _TRACED] += carried
                accounts[payee, _RECEIVED] += carried
                if carried > 0:
                    first_at[payee] = min(first_at[payee], now)
