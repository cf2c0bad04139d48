"""A worker's part in supersteps, with barriers and without."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from actorgraph.program.global_state import NOTHING, Total
from actorgraph.program.refs import is_text_ref
from actorgraph.program.routine import Routine, Sliced, Work
from actorgraph.runtime.control.barrier import Report
from actorgraph.runtime.control.quiescence import Counts
from actorgraph.runtime.messages.routing import Mail, Parcel, parcels_of

from .partition_worker import PartitionWorker
from .worker import RoutineHandle, Turn, Worker


class _Round(NamedTuple):
    ran: int
    votes: int
    parcels: dict[int, Parcel]
    partials: dict[str, Any]


def _round(
    worker: Worker, routine: Routine, turn: Turn, mail: Mail, messaged_only: bool
) -> Sliced[_Round]:
    inbox = worker.delivery.inbox(mail, routine, worker.window(turn.window), not messaged_only)
    outcome = yield from worker.runner(routine).run(Work(turn.moment, inbox.slots, inbox))
    parcels = parcels_of(outcome.sent, worker.scope, worker.gathered)
    partials = with_ids(worker, routine, turn.moment.totals, outcome.partials)
    return _Round(len(inbox.slots), outcome.votes, parcels, partials)


def with_ids(
    worker: Worker, routine: Routine, totals: dict[str, Total], partials: dict[str, Any]
) -> dict[str, Any]:
    """The least or greatest of some text ids is an id again once it leaves compiled code."""
    if routine.compiled and worker.scope.frame.slots.text:
        for name, value in partials.items():
            if totals[name].rule in ("min", "max"):
                partials[name] = id_of(worker, value)
    return partials


def id_of(worker: Worker, value: Any) -> Any:
    return (is_text_ref(value) and worker.names.ids(np.array([value]))[0].as_py()) or value


async def step(
    worker: Worker, turns: list[Turn], named: RoutineHandle, tag: int, messaged_only: bool
) -> list[Report]:
    routine, reports = worker.routine(named), []
    mails = [await worker.mail(turn.window, turn.due) for turn in turns]

    def each() -> Sliced[list[_Round]]:
        rounds = []
        for turn, mail in zip(turns, mails, strict=True):
            rounds.append((yield from _round(worker, routine, turn, mail, messaged_only)))
            yield
        return rounds

    rounds = await worker.drive(each(), worker.is_plain(routine))
    for turn, mail, (ran, votes, parcels, partials) in zip(turns, mails, rounds, strict=True):
        await worker.post(turn.window, tag, parcels)
        counts = _count(parcels.values()), _count(parcel for _, parcel in mail)
        reports.append(Report(ran, votes, tuple(parcels), *counts, partials))
    return reports


def _count(parcels: Iterable[Parcel]) -> int:
    return sum(parcel.messages for parcel in parcels)


class FreeRun(NamedTuple):
    counts: Counts
    partials: dict[str, Any]
    cut_short: bool  # the limit left messages unread


async def run_free(
    worker: PartitionWorker,
    turn: Turn,
    named: RoutineHandle,
    tag: int,
    limit: int | None,
    pause: int,
) -> FreeRun:
    """Handle parcels as they come, until the supervisor sends None in the place of one.

    It reports when it is idle, and after `pause` rounds, when it only waits for that None.
    """
    routine, mail = worker.routine(named), await worker.mail(0, turn.due)
    supervisor = count = worker.snapshot.count
    counts, cut_short = Counts.zero(count), False
    partials: dict[str, Any] = {}
    while True:
        counts = attrs.evolve(counts, received=counts.received + _count(p for _, p in mail))
        if mail and limit is not None and counts.rounds >= limit:
            cut_short = True
        elif mail:
            work = _round(worker, routine, turn, mail, messaged_only=True)
            done = await worker.drive(work, worker.is_plain(routine))
            for name, partial in done.partials.items():
                partials[name] = turn.moment.totals[name].join(partials.get(name, NOTHING), partial)
            counts = counts.after_round(done.parcels, _count(done.parcels.values()))
            await worker.post(0, tag, done.parcels)
        idle = not worker.tray.has(tag)
        if idle or counts.rounds == pause:
            await worker.actor.post(supervisor, worker.job, tag, attrs.evolve(counts, idle=idle))
        mail = await worker.tray.take(tag, 1)
        while counts.rounds == pause and all(sender != supervisor for sender, _ in mail):
            mail += await worker.tray.take(tag, 1)
        if mail[-1][0] == supervisor:
            for sender, parcel in mail[:-1]:
                worker.tray.put(tag, sender, parcel)
            return FreeRun(counts, partials, cut_short)
        counts = counts.after_taking(sender for sender, _ in mail)
