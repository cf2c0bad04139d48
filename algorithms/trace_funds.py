from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph import (
    Algorithm,
    GlobalState,
    InputError,
    Part,
    Table,
    Time,
    TimeSlice,
    VertexRef,
    View,
    native,
)

from . import _validators
from ._events import FOREVER
from ._timelines import frozen, numbers

_BALANCE, _TRACED, _RECEIVED = range(3)
_FEW = 16


def _are_sums(seeds: Any) -> bool:
    return isinstance(seeds, dict) and all(
        _validators.is_id(id) and isinstance(held, Real) and 0 <= float(held) < math.inf
        for id, held in seeds.items()
    )


@attrs.frozen
class TraceFunds(Algorithm):
    """Follow sums of money from `seeds`, where each payment carries its payer's share of them.

    Other accounts begin with nothing. A payment of `x` from an account that has `balance`, of
    which `traced`, carries `x * traced / max(balance, x)`, and leaves `max(balance - x, 0)`. The
    events are replayed in order of time, source, target and amount, without self-loops and those
    with no positive amount. The partitions each replay a slice of time, in turn.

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
        converter=_validators.copied,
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
        if not self.seeds:
            return None
        events, start = await TimeSlice.of(part, [self.amount]), int(part.encode(self.start, Time))
        own = slice(max(events.first, int(events.time.searchsorted(start))), events.end)
        amounts, ids = (
            numbers(events.values[0][own], self.amount),
            part.decode(events.refs, VertexRef),
        )
        part.slots_of([*self.seeds, *self.stop])  # which refuses an id of the wrong kind
        seeds = pa.array(list(self.seeds), ids.type if len(ids) else None)
        ids = pa.concat_arrays(
            [ids.cast(seeds.type), seeds.filter(pc.invert(pc.is_in(seeds, ids.cast(seeds.type))))]
        )
        stops = pc.is_in(ids, pa.array(self.stop, ids.type)).to_numpy(zero_copy_only=False)
        accounts, first_at = np.zeros((len(ids), 3)), np.full(len(ids), FOREVER)
        places, sums = pc.index_in(seeds, ids).to_numpy(), np.array([*self.seeds.values()], float)
        accounts[places, _BALANCE], accounts[places, _TRACED], first_at[places] = sums, sums, start
        src, dst, time = frozen(events.src[own], events.dst[own], events.time[own])
        for turn in range(part.count):
            if turn == part.index:
                accounts, first_at = accounts.copy(), first_at.copy()
                _replay(src, dst, time, amounts, stops, accounts, first_at)
            accounts, first_at = (await part.gather(turn == part.index and (accounts, first_at)))[
                turn
            ]
        most = np.maximum(accounts[:, _TRACED], accounts[:, _RECEIVED])
        rows = np.flatnonzero((most >= self.min_amount) & (first_at != FOREVER))[
            part.index :: part.count
        ]
        return pa.table(
            {
                "id": ids.take(rows),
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
    """Vertices are in the order of their ids."""
    first, tied = 0, [(0, 0.0) for _ in range(0)]
    while first < len(time):
        now = time[first]
        tied.clear()
        while first < len(time) and time[first] == now:
            if amounts[first] > 0 and src[first] != dst[first]:
                tied.append((np.int64(src[first]) << 32 | dst[first], amounts[first]))
            first += 1
        if len(tied) > _FEW:
            tied.sort()
        for end in range(1, len(tied)):  # by insertion, which spares a few the cost of `sort`
            while end and tied[end] < tied[end - 1]:
                tied[end - 1], tied[end], end = tied[end], tied[end - 1], end - 1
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
