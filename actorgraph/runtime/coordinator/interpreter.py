"""The interpreter: it says what comes next as windows go through a program's stages."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar, assert_never

from actorgraph.program.global_state import GlobalState, failure_between_steps, totals_of
from actorgraph.program.routine import EDGE_FILTER, Routine, Sliced, name_of
from actorgraph.query import stages
from actorgraph.runtime.control.barrier import Barrier
from actorgraph.runtime.control.progress import Progress
from actorgraph.runtime.worker import (
    gathering,
    narrowing,
    partition_step,
    round_loop,
    rounds,
    saving,
    stepping,
)
from actorgraph.runtime.worker.tabulating import RowFinish
from actorgraph.runtime.worker.worker import Turn
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.values.clock import NEVER

from . import barrier_free
from .crew import Crew, Partitions
from .supervisor import Supervisor

T = TypeVar("T")

CHEAP_TO_REDO = 0.05  # seconds of machine code on a small window, for which it takes no checkpoint


class Interpreter:
    """It has one window on all the partitions, or some small ones gathered by a single worker.

    Those go through each stage together, and each keeps its own steps and totals. It does no work
    itself, so it runs on the loop or on a thread, as its crew needs.
    """

    def __init__(self, job: Supervisor, crew: Crew, program: Sequence[stages.Stage]) -> None:
        self.job, self.crew, self.program = job, crew, program
        self.windows: list[Progress] = []
        self.shown = 0  # the window that the job's status shows
        self.calls: list[Any] = []  # a frontier program's answers, while checkpoints are taken
        self.is_gathered = self._shares_range = False
        self._saved_at = time.perf_counter()

    async def open(
        self, window: int, selection: Selection, keep: bool, shared: Selection | None, refs: bool
    ) -> None:
        """On all partitions. Later windows lie in `shared`. With `refs`, the rows need those."""
        opened = await self.crew.ask_all(narrowing.open_window, selection, keep, shared)
        counts, has_refs = zip(*opened, strict=True)
        if not all(has_refs) and (refs or any(map(stages.needs_refs, self.program))):
            await self.crew.ask_all(narrowing.make_refs)
        self._shares_range = shared is not None
        await self._begin(window, selection, [sum(counts)])

    async def gather(
        self,
        first: int,
        selection: Selection,
        starts: Int64s,
        ends: Int64s,
        local: list[Excerpt] | None,
    ) -> None:
        given = self.job.summary.schema, selection, starts, ends, local
        ((covering, counts),) = await self.crew.ask_all(gathering.open_windows, *given)
        self.is_gathered = True
        await self._begin(first, covering, counts)

    async def _begin(self, first: int, selection: Selection, counts: list[int]) -> None:
        job, crew = self.job, self.crew
        self.windows = [
            Progress(window, selection, Barrier(crew.count), 0, 0, count, count)
            for window, count in enumerate(counts, first)
        ]
        if job.recovering and (folder := job.checkpoints) is not None and len(counts) == 1:
            layout, tag = await crew.ask_all(saving.layout), next(job.tags)
            if (found := await crew.run(folder.latest, first, layout)) is not None:
                await crew.ask_each(saving.restore, lambda k: (folder.part(found.number, k), tag))
                self.windows, self.calls = [found.progress], found.calls
                found.progress.barrier.tag = tag
        job.recovering = False

    async def run(self) -> None:
        for stage in self.program[self.windows[0].stage :]:
            await self._run_stage(stage)
            for window in self.windows:
                window.next_stage()
            self.calls = []
            await self.checkpoint_if_due()

    async def _run_stage(self, stage: stages.Stage) -> None:
        windows, lead, crew = self.windows, self.windows[0], self.crew
        match stage:
            case stages.Step():
                await self._iterate(stages.Iterate(stage.routine, 1, False, False, None), NEVER)
            case stages.Iterate(barrier_free=True) if self.job.limits.mode == "async":
                await self._without_barriers(stage.routine)
            case stages.Iterate():
                await self._iterate(stage, self.job.limits.max_supersteps or NEVER)
                for window in windows:
                    window.converged &= window.ended
            case stages.PartitionStep():
                await self.partition_step(stage)
            case stages.SetGlobalState():
                await self.call(stage.function, windows, may_declare=True)
            case stages.Filter():
                of_edges = stage.routine.role == EDGE_FILTER
                function = narrowing.filter_edges if of_edges else narrowing.filter_vertices
                self._count(await self.take_turns(function, windows, stage.routine))
            case stages.Reselect():
                lead.selection = stage.change(lead.selection)
                self._count(await self.take_turns(narrowing.reselect, windows, lead.selection))
            case stages.ClearState():
                await crew.ask_all(narrowing.clear_state, stage.keys)
            case stages.Recall():
                lead.last_recall = lead.stage
                await crew.ask_all(narrowing.recall, stage.keys, lead.stage, stage.while_growing)
            case stages.Remember():
                if self._shares_range:
                    await crew.ask_all(narrowing.remember, stage.keys, lead.last_recall)
            case stages.DropMessages():
                for window in windows:
                    window.barrier.drop()
            case stages.Frontier():
                lead.barrier.drop()
                await stage.run(self)
            case _:
                assert_never(stage)

    async def take_turns(
        self,
        function: Callable[..., Awaitable[list[T]]],
        windows: list[Progress],
        *args: Any,
        asked: Sequence[int] | None = None,
    ) -> list[tuple[T, ...]]:
        """The workers answer for each of these windows. Gives each window's answers."""
        first, crew = self.windows[0].window, self.crew
        self.shown = windows[0].window - first

        def arguments(k: int) -> tuple[Any, ...]:
            turns = [Turn(w.window - first, w.moment(), w.barrier.due_at(k)) for w in windows]
            return turns, *(crew.named(it, k) if type(it) is Routine else it for it in args)

        answers = await crew.ask_each(function, arguments, asked)
        return list(zip(*answers, strict=True)) if answers else [()] * len(windows)

    def _count(self, vertices: list[tuple[int, ...]]) -> None:
        for window, counts in zip(self.windows, vertices, strict=True):
            window.vertex_count = sum(counts)

    async def call(
        self,
        function: Callable[[GlobalState], T],
        windows: list[Progress],
        may_declare: bool = False,
    ) -> list[T]:
        """A user's function of global state, for each of these windows."""

        def each() -> Sliced[list[T]]:
            results = []
            for window in windows:
                try:
                    results.append(function(state := window.state(may_declare)))
                except Exception as error:
                    name = name_of(function)
                    raise failure_between_steps(name, window.superstep, error) from error
                if may_declare:
                    window.totals = totals_of(state)
                yield
            return results

        return await self.crew.run_sliced(each())

    def is_exhausted(self, window: Progress) -> bool:
        return window.superstep >= (self.job.limits.max_supersteps or NEVER)

    async def checkpoint_if_due(self) -> None:
        job, crew, progress = self.job, self.crew, self.windows[0]
        every, folder = job.limits.checkpoint_every, job.checkpoints
        if folder is None or every is None or progress.superstep - progress.saved_at < every:
            return
        is_quick = self.is_gathered and time.perf_counter() - self._saved_at < CHEAP_TO_REDO
        if is_quick and not any(map(stages.calls_python, self.program)):
            return
        progress.saved_at, due = progress.superstep, progress.barrier.due_at
        number, layout = await crew.run(folder.begin), await crew.ask_all(saving.layout)
        parts = await crew.ask_each(saving.save, lambda k: (folder.part(number, k), due(k)))
        await crew.run(folder.commit, number, progress, layout, parts, self.calls)
        job.failures, self._saved_at = 0, time.perf_counter()

    async def _iterate(self, stage: stages.Iterate, most_steps: int) -> None:
        most, running = NEVER if stage.iterations is None else stage.iterations, self.windows
        for window in running if stage.barrier_free else ():
            window.ended = window.barrier.silent and window.rounds < most
        while running := [
            w for w in running if not w.ended and w.rounds < most and w.superstep < most_steps
        ]:
            await self.checkpoint_if_due()
            untested = None
            if self.is_gathered and stage.routine.compiled and not self.job.terms.interpret:
                allowed = [min(most - w.rounds, most_steps - w.superstep) for w in running]
                untested = await self._native_rounds(stage, running, allowed)
            if untested is None:
                untested = await self._one_round(stage, running)
            if stage.until is not None and untested:
                for window, holds in zip(
                    untested, await self.call(stage.until, untested), strict=True
                ):
                    window.ended = bool(holds)

    async def _one_round(self, stage: stages.Iterate, windows: list[Progress]) -> list[Progress]:
        """Gives the windows that only `until` could end."""
        only, tag = stage.messaged_only, next(self.job.tags)
        asked = windows[0].barrier.participants(only) if len(windows) == 1 else None
        answers = await self.take_turns(
            stepping.step, windows, stage.routine, tag, only, asked=asked
        )
        for window, reports in zip(windows, answers, strict=True):
            barrier = window.barrier
            window.end_step([report.partials for report in reports])
            barrier.close(reports)
            barrier.tag, window.rounds = tag, window.rounds + 1
            window.sent += sum(report.sent for report in reports)
            window.received += sum(report.received for report in reports)
            window.ended = barrier.silent if stage.barrier_free else barrier.halted
        return [window for window in windows if not window.ended]

    async def _native_rounds(
        self, stage: stages.Iterate, windows: list[Progress], allowed: list[int]
    ) -> list[Progress] | None:
        """The same for as many rounds as one call of machine code takes. None if it cannot."""
        first, named = self.windows[0].window, self.crew.named
        self.shown = windows[0].window - first
        order = rounds.Order(
            named(stage.routine, 0),
            None if stage.compiled_until is None else named(stage.compiled_until, 0),
            stage.until is not None,
            stage.messaged_only,
            stage.barrier_free,
            [
                (w.window - first, w.superstep, most, w.barrier.due[0])
                for w, most in zip(windows, allowed, strict=True)
            ],
            [window.totals for window in windows],
        )
        (answers,), untested = await self.crew.ask_all(rounds.run_rounds, order), []
        for window, done in zip(windows, answers or (), strict=False):
            if done.rounds:
                window.rounds += done.rounds
                window.superstep += done.rounds
                window.sent += done.sent
                window.received += done.received
                window.totals, window.barrier.due[0] = done.totals, done.parcels
                window.ended = done.outcome == round_loop.ENDED
                if done.outcome == round_loop.UNTESTED:
                    untested.append(window)
        return None if answers is None else untested

    async def _without_barriers(self, routine: Routine) -> None:
        (progress,), limits, crew = self.windows, self.job.limits, self.crew
        pause = min(limits.checkpoint_every or barrier_free.LEAD, barrier_free.LEAD)
        assert isinstance(crew, Partitions)
        while not progress.barrier.silent:
            await self.checkpoint_if_due()
            bounds = next(self.job.tags), limits.max_supersteps, pause
            await barrier_free.run_until_pause(crew, progress, routine, *bounds)
        progress.end_step(progress.partials, steps=0)

    async def partition_step(
        self, stage: stages.PartitionStep | stages.PartitionRows, finish: RowFinish | None = None
    ) -> list[list[tuple[Any, ...]]]:
        """The first round always runs, so that its columns exist.

        With `finish` it makes rows, which no limit ends and no checkpoint parts. It then gives,
        for each window and round, every worker's table.
        """
        running, whole = self.windows, isinstance(stage, stages.PartitionStep) and stage.whole
        given: dict[int, list[tuple[Any, ...]]] = {window.window: [] for window in running}
        while True:
            order = stage.routine, running[0].stage, running[0].rounds, whole, finish
            answers, unsettled = await self.take_turns(partition_step.run, running, *order), []
            for window, outcomes in zip(running, answers, strict=True):
                tables, partials, converged = zip(*outcomes, strict=True)
                window.end_step(partials)
                window.rounds += 1
                if finish:
                    given[window.window].append(tables)
                if all(converged):
                    continue
                if stage.repeat and (finish or not self.is_exhausted(window)):
                    unsettled.append(window)
                elif not finish:
                    window.converged = False
            if not (running := unsettled):
                return list(given.values())
            if not finish:
                await self.checkpoint_if_due()
