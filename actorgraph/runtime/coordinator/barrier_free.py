"""The interpreter's part in an iterate that runs without barriers."""

from __future__ import annotations

import asyncio
from typing import Any

from actorgraph.program.routine import Routine
from actorgraph.runtime.actors.tasks import spawn
from actorgraph.runtime.control.progress import Progress
from actorgraph.runtime.control.quiescence import Quiescence
from actorgraph.runtime.worker import stepping
from actorgraph.runtime.worker.worker import Turn

from .crew import Partitions

LEAD = 64  # rounds that one may run while another stands still: unread parcels are bounded


async def run_until_pause(
    crew: Partitions, progress: Progress, routine: Routine, tag: int, limit: int | None, pause: int
) -> None:
    """Until no message is left, or a partition has run `pause` rounds. The parcels under way then
    become those due."""
    quiescence, moment = Quiescence(crew.count), progress.moment(barrier_free=True)
    before = progress.superstep, progress.sent, progress.received

    def arguments(k: int) -> tuple[Any, ...]:
        left = None if limit is None else limit - progress.own_rounds.get(k, 0)
        return Turn(0, moment, progress.barrier.due_at(k)), crew.named(routine, k), tag, left, pause

    def show(accounts: list[Any]) -> None:
        progress.superstep = before[0] + max(counts.rounds for counts in accounts)
        progress.sent = before[1] + sum(counts.sent for counts in accounts)
        progress.received = before[2] + sum(counts.received for counts in accounts)

    async def watch() -> None:
        coordinator = crew.group.coordinator
        while not (quiescence.reached or progress.superstep - before[0] >= pause):
            for partition, counts in await coordinator.trays[crew.job].take(tag, 1):
                quiescence.hear(partition, counts)
            show(list(quiescence.latest.values()))
        for partition in range(crew.count):
            await coordinator.post(partition, crew.job, tag, None)

    watching = spawn(watch())
    try:
        runs = await crew.ask_each(stepping.run_free, arguments)
    finally:
        watching.cancel()
        await asyncio.wait([watching])
    crew.group.coordinator.trays[crew.job].discard(tag)
    show([run.counts for run in runs])
    progress.partials += [run.partials for run in runs if run.partials]
    progress.converged &= not any(run.cut_short for run in runs)
    progress.barrier.tag = tag
    for k, run in enumerate(runs):
        progress.own_rounds[k] = progress.own_rounds.get(k, 0) + run.counts.rounds
        posted = sum(other.counts.posted[k] for other in runs)
        progress.barrier.due[k] = posted - sum(run.counts.taken)
