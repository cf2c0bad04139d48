"""From the parcels that reached a partition to each vertex's queue."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from actorgraph.errors import Error, ProgramError
from actorgraph.program.mail import HEADER, NO_MAIL, TO_SLOT, Inbox, Sent
from actorgraph.program.routine import Routine, name_of
from actorgraph.program.scope import Scope
from actorgraph.program.typed.frozen import thaw
from actorgraph.program.typed.kinds import FLOAT, Kind, Names, Product
from actorgraph.program.typed.packed import Packed
from actorgraph.temporal.kernels.arrays import Bools, Int32s, Int64s, Words
from actorgraph.temporal.kernels.memo import lazy

from . import combining, pushing, traversal
from .broadcast import Broadcast
from .pull_buffer import PullBuffer
from .pushing import Scratch
from .routing import Mail, Parcel, Window, arrived
from .traversal import Queues

_UNREAD = Product(())


class Delivery:
    """It keeps its scratch arrays clear between steps, so a step costs what its messages do."""

    def __init__(self, scope: Scope, names: Names) -> None:
        self._scope, self._frame, self._names = scope, scope.frame, names

    @lazy
    def scratch(self) -> Scratch:
        return Scratch.of(self._frame)

    @lazy
    def _heard(self) -> tuple[Int64s, Bools]:
        size = len(self._frame.slots)
        return np.empty(size, np.int64), np.zeros(size, np.bool_)

    def inbox(self, mail: Mail, reader: Routine, window: Window, for_all: bool) -> Inbox:
        """For all the window's vertices, or only for those that have a message."""
        members = window.members
        if not mail:
            return (
                Inbox(members, np.zeros(len(members) + 1, np.int64), *NO_MAIL[2:])
                if for_all
                else NO_MAIL
            )
        if (pulled := self._broadcasts(mail, reader, for_all)) is not None:
            return pulled
        parts = [arrived(*letter, window, self._scope, self._names) for letter in mail]
        spec = reader.compiled
        combine = spec.combine if spec else parts[0].combine
        if spec is not None:
            parts = [self.typed(part, spec.reads, reader) for part in parts]
        sent = parts[0] if len(parts) == 1 else _joined(parts)
        if combine and sent.kind is not None and sent.kind.width == 1:
            return self._combined(sent.rows, sent.kind, combine, members, for_all)
        slots, offsets, picks = self.queues(sent.rows, members, for_all)
        if sent.kind is None:
            return Inbox(slots, offsets, picks, sent.objects)
        words = np.ascontiguousarray(sent.rows[:, HEADER:])
        if combine:
            floating = np.array([leaf == FLOAT for _, leaf in sent.kind.leaves()])
            words = combining.fold(offsets, picks, words, floating, combining.RULES[combine])
        return Inbox(slots, offsets, picks, Packed(sent.kind, words, sent.heap))

    def queues(self, rows: Words, members: Int32s, for_all: bool = False) -> Queues:
        if self._pulls(rows, members) and (pulled := traversal.pull(self._frame, rows, members)):
            inbox = Inbox(*pulled, [])
            return (
                Queues(*inbox.for_all(members, len(self._frame.slots))[:3]) if for_all else pulled
            )
        return Queues(*self._pushed(rows, pushing.NO_RULE, members, for_all)[:3])

    def _pulls(self, rows: Words, members: Int32s) -> bool:
        """One window among several never does, as it would read the edges of all."""
        dense = (traversal.is_dense(self._frame, rows, r) for r in traversal.routes_of(rows))
        return members is self._frame.members and len(rows) > 0 and all(dense)

    def _pushed(self, rows: Words, rule: int, members: Int32s, for_all: bool) -> tuple[Any, ...]:
        edges = pushing.edge_addresses(self._frame, traversal.routes_of(rows))
        return pushing.push(rows, edges, rule, members, for_all, self.scratch)

    def addressed(self, sender: int, parcel: Parcel, window: Window) -> Parcel:
        """The parcel with a row for each receiver, so that it outlives this frame's edges."""
        sent = arrived(sender, parcel, window, self._scope, self._names)
        slots, offsets, picks = self.queues(sent.rows, window.members)
        rows = sent.rows[picks]
        rows[:, 0], rows[:, 1] = TO_SLOT, np.repeat(slots, np.diff(offsets))
        objects = [sent.objects[pick] for pick in picks.tolist()] if sent.objects else []
        return Parcel(attrs.evolve(sent, rows=rows, objects=objects), parcel.messages, local=True)

    def typed(self, sent: Sent, kind: Kind | None, reader: Routine) -> Sent:
        """The messages in the type that the reader declares."""
        if kind is None:
            return sent.with_values(Packed(_UNREAD, sent.rows[:, :0], []))
        if sent.kind == kind:
            return sent
        values: list[Any] = sent.packed().values(self._names) if sent.kind else sent.objects
        try:
            return sent.with_values(Packed.of(kind, list(map(thaw, values)), self._names))
        except (TypeError, Error) as error:
            raise ProgramError(
                f"{name_of(reader.function)} reads messages of type {kind}, but "
                f"{str(error).rstrip('.')}. Change its `message`, or what the step before sends."
            ) from None

    def _broadcasts(self, parcels: Mail, reader: Routine, for_all: bool) -> Inbox | None:
        """None unless all are broadcasts, alike, one from a sender, and as the reader wants."""
        parts = {k: parcel.sent for k, parcel in parcels if isinstance(parcel.sent, Broadcast)}
        if len(parts) < len(parcels) or len({part[:3] for part in parts.values()}) > 1:
            return None
        route, kind, combine, _, _ = next(iter(parts.values()))
        if reader.compiled and (reader.compiled.reads, reader.compiled.combine) != (kind, combine):
            return None
        buffer = PullBuffer(self._frame, route, _rule(combine, kind))
        for sender, part in parts.items():
            buffer.hear_broadcast(self._frame.slots.owned_by[sender], part.values, part.spoke)
        buffer.pull(*self._heard)
        return self._collected(kind, for_all)

    def _combined(
        self, rows: Words, kind: Kind, combine: str, members: Int32s, for_all: bool
    ) -> Inbox:
        rule = _rule(combine, kind)
        if not self._pulls(rows, members):
            slots, offsets, _, values = self._pushed(rows, rule, members, for_all)
            picks = np.arange(len(values), dtype=np.int32)
            return Inbox(slots, offsets, picks, Packed(kind, values.reshape(-1, 1), []))
        for route in traversal.routes_of(rows):
            buffer = PullBuffer(self._frame, route, rule)
            buffer.hear_rows(rows)
            buffer.pull(*self._heard)
        return self._collected(kind, for_all)

    def _collected(self, kind: Kind, for_all: bool) -> Inbox:
        slots, offsets, picks, words = combining.collect(self._frame.members, *self._heard, for_all)
        return Inbox(slots, offsets, picks, Packed(kind, words, []))


def _rule(combine: str, kind: Kind) -> int:
    return combining.RULES[combine] + combining.FLOATING * (kind == FLOAT)


def _joined(parts: list[Sent]) -> Sent:
    heap = [block for part in parts for block in part.heap]
    objects = [value for part in parts for value in part.objects]
    return Sent(np.concatenate([part.rows for part in parts]), parts[0].kind, None, heap, objects)
