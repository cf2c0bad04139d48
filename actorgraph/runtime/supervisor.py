"""The supervisor: it takes one job through its stages, a window at a time."""

from __future__ import annotations

import asyncio
import itertools
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import attrs

from actorgraph.errors import Error, InputError, ProgramError
from actorgraph.program.global_state import GlobalState, Total, totals_of
from actorgraph.program.routine import EDGE_FILTER, Moment, Routine, name_of
from actorgraph.temporal.ids import Id
from actorgraph.temporal.selection import Selection

from . import narrowing, partition_step, reading, stages, stepping
from .barrier import Barrier
from .cleanup import finish
from .journal import Journal
from .mailbox import Tray
from .partition import Partition
from .quiescence import Quiescence
from .worker import Due, Named, Worker

P = ParamSpec("P")
T = TypeVar("T")


@attrs.frozen
class Limits:
    mode: str = "sync"
    max_supersteps: int | None = None
    parallelism: int | None = None


class Supervisor:
    """Making one fixes the snapshot. It must then be entered with `async with`, which frees it."""

    def __init__(self, journal: Journal, job: str, limits: Limits) -> None:
        self.crew, self.job, self.limits, self.schema = journal.crew, job, limits, journal.schema
        self._begun = journal.begin_job(job, limits.parallelism)
        self._rounds = itertools.count(1)
        self._numbers: dict[Routine, int] = {}
        self._told: dict[tuple[int, int], Routine] = {}  # by partition and number
        self.sent = self.received = 0
        self._reset(Selection())

    def _reset(self, selection: Selection) -> None:
        self.selection, self.superstep, self.vertex_count = selection, 0, 0
        self.totals: dict[str, Total] = {}
        self.converged = True
        self._barrier, self._round = Barrier(self.crew.count), 0

    async def __aenter__(self) -> Supervisor:
        self.crew.desk.trays[self.job] = Tray()
        try:
            await self._begun()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await finish(self._end())

    async def _end(self) -> None:
        try:
            await self._begun()
        finally:
            del self.crew.desk.trays[self.job]
            if self.crew.desk.running:
                await self.crew.ask_all(None, Partition.end_job, self.job)

    async def ask_all(
        self, function: Callable[Concatenate[Worker, P], Awaitable[T]], *args: P.args, **_: P.kwargs
    ) -> list[T]:
        return await self.ask_each(function, lambda _: args)

    async def ask_each(
        self,
        function: Callable[..., Awaitable[T]],
        arguments: Callable[[int], tuple[Any, ...]],
        partitions: Sequence[int] | None = None,
    ) -> list[T]:
        asked = range(self.crew.count) if partitions is None else partitions
        return await self.crew.desk.ask(self.job, [(k, function, arguments(k)) for k in asked])

    def named(self, routine: Routine, partition: int, number: int | None = None) -> Named:
        """Giving a `number` that another routine has lets the partition forget that one."""
        number = self._numbers.setdefault(routine, len(self._numbers)) if number is None else number
        known = self._told.get((partition, number)) is routine
        self._told[partition, number] = routine
        return Named(number, None if known else routine)

    def due(self, partition: int) -> Due:
        return Due(self._round, self._barrier.due[partition])

    def moment(self, barrier_free: bool = False) -> Moment:
        return Moment(self.superstep, self.vertex_count, self.totals, barrier_free)

    @property
    def exhausted(self) -> bool:
        limit = self.limits.max_supersteps
        return limit is not None and self.superstep >= limit

    async def require(self, ids: Sequence[Id]) -> None:
        kind = self.schema.ids
        if kind is None or not ids:
            return
        for vertex in ids:
            if not kind.holds(vertex):
                raise kind.mismatch(vertex)
        held = set().union(*await self.ask_all(reading.ever_held, list(ids)))
        for vertex in ids:
            if vertex not in held:
                raise InputError(f"the graph has never held the vertex {vertex!r}. Check its id.")

    async def run(self, selection: Selection, program: Sequence[stages.Stage], keep: bool) -> None:
        """Open a window, and run the stages on it."""
        await self._drop_messages()
        self._reset(selection)
        opened = await self.ask_all(narrowing.open_window, selection, keep)
        self.vertex_count = sum(part.vertices for part in opened)
        if any(map(stages.needs_refs, program)) and not all(part.has_refs for part in opened):
            await self.ask_all(narrowing.make_refs)
        for stage in program:
            await self._run_stage(stage)

    async def _run_stage(self, stage: stages.Stage) -> None:
        match stage:
            case stages.Step():
                await self._step(stage.routine, messaged_only=False)
            case stages.Iterate(barrier_free=True) if self.limits.mode == "async":
                await self._run_free(stage.routine)
            case stages.Iterate():
                self.converged &= await self._iterate(stage)
            case stages.PartitionStep():
                outcomes = await self._ask_with_mail(partition_step.run, stage.routine)
                self.converged &= all(converged for _, converged in outcomes)
                self.end_step([partials for partials, _ in outcomes])
            case stages.SetGlobalState():
                state = self.state(may_declare=True)
                await self.call(stage.function, state)
                self.totals = totals_of(state)
            case stages.Filter():
                of_edges = stage.routine.role == EDGE_FILTER
                function = narrowing.filter_edges if of_edges else narrowing.filter_vertices
                self.vertex_count = sum(await self._ask_with_mail(function, stage.routine))
            case stages.Reselect():
                self.selection = selection = stage.change(self.selection)
                counts = await self.ask_each(narrowing.reselect, lambda k: (selection, self.due(k)))
                self.vertex_count = sum(counts)
            case stages.ClearState():
                await self.ask_all(narrowing.clear_state, stage.keys)
            case stages.DropMessages():
                await self._drop_messages()
            case stages.Frontier():
                await self._drop_messages()
                await stage.run(self)

    async def _ask_with_mail(
        self, function: Callable[..., Awaitable[T]], routine: Routine
    ) -> list[T]:
        moment = self.moment()
        return await self.ask_each(
            function, lambda k: (self.named(routine, k), moment, self.due(k))
        )

    def state(self, may_declare: bool = False) -> GlobalState:
        return GlobalState(self.totals, self.vertex_count, may_declare=may_declare)

    async def call(self, function: Callable[[GlobalState], T], state: GlobalState) -> T:
        """A user's function of global state, off the loop."""
        try:
            return await self.crew.pool.run(function, state)
        except Exception as error:
            reason = error if isinstance(error, Error) else f"{type(error).__name__}: {error}"
            where = f"{name_of(function)} failed before step {self.superstep}"
            raise ProgramError(f"{where}: {reason}") from error

    def end_step(self, partials: Sequence[dict[str, Any]], steps: int = 1) -> None:
        """Publish the step's totals. No message is under way unless the step says so after this."""
        try:
            self.totals = {
                name: total.after_step(part[name] for part in partials if name in part)
                for name, total in self.totals.items()
            }
        except Exception as error:
            raise ProgramError(
                f"cannot join what was added to global state in step {self.superstep}: {error!r}"
            ) from error
        self.superstep += steps
        self._barrier.close([])

    async def _drop_messages(self) -> None:
        waiting = self._barrier.participants(messaged_only=True)
        await self.ask_each(stepping.discard_mail, lambda k: (self.due(k),), waiting)
        self._barrier.close([])

    async def _step(self, routine: Routine, messaged_only: bool) -> None:
        moment, tag = self.moment(), next(self._rounds)
        reports = await self.ask_each(
            stepping.step,
            lambda k: (self.named(routine, k), moment, self.due(k), tag, messaged_only),
            self._barrier.participants(messaged_only),
        )
        self.end_step([report.partials for report in reports])
        self._barrier.close(reports)
        self._round = tag
        self.sent += sum(report.sent for report in reports)
        self.received += sum(report.received for report in reports)

    async def _iterate(self, stage: stages.Iterate) -> bool:
        """Returns whether it came to its own end, rather than to a limit."""
        for _ in itertools.count() if stage.iterations is None else range(stage.iterations):
            if stage.barrier_free and self._barrier.silent:
                return True
            if self.exhausted:
                return False
            await self._step(stage.routine, stage.messaged_only)
            if self._barrier.halted and not stage.barrier_free:
                return True
            if stage.until is not None and await self.call(stage.until, self.state()):
                return True
        return False

    async def _run_free(self, routine: Routine) -> None:
        moment, tag, limit = self.moment(True), next(self._rounds), self.limits.max_supersteps
        watching = asyncio.create_task(self._watch(tag))
        try:
            outcomes = await self.ask_each(
                stepping.run_free,
                lambda k: (self.named(routine, k), moment, self.due(k), tag, limit),
            )
        finally:
            watching.cancel()
            await asyncio.wait([watching])
        self.converged &= not any(cut_short for _, cut_short in outcomes)
        self.end_step([partials for partials, _ in outcomes], steps=0)

    async def _watch(self, tag: int) -> None:
        """Follow the partitions' accounts until no message is left, then tell them to stop."""
        quiescence, desk = Quiescence(self.crew.count), self.crew.desk
        superstep, sent, received = self.superstep, self.sent, self.received
        while not quiescence.reached:
            for partition, counts in await desk.trays[self.job].take(tag, 1):
                quiescence.hear(partition, counts)
            accounts = quiescence.latest.values()
            self.superstep = superstep + max(counts.rounds for counts in accounts)
            self.sent = sent + sum(counts.sent for counts in accounts)
            self.received = received + sum(counts.received for counts in accounts)
        for partition in range(self.crew.count):
            await desk.post(partition, self.job, tag, None)
