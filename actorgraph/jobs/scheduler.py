"""Where each window of a job runs: on all partitions, or with other small windows on one worker."""

from __future__ import annotations

import asyncio
import functools
import time
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from actorgraph.errors import Error
from actorgraph.query import stages
from actorgraph.query.plan import Plan
from actorgraph.runtime.actors.actor import PartitionLost
from actorgraph.runtime.actors.tasks import finish, spawn
from actorgraph.runtime.control.progress import Progress
from actorgraph.runtime.coordinator.crew import Crew, Lone
from actorgraph.runtime.coordinator.interpreter import Interpreter
from actorgraph.runtime.coordinator.neighbourhoods import Neighbourhoods
from actorgraph.runtime.coordinator.supervisor import Limits, Supervisor
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.worker import narrowing, reading
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.kernels.arrays import Int64s
from actorgraph.temporal.values.clock import NEVER, TIMELESS

from .questions import Subgraph, reads_by_cursor, subgraph_of, table_of

T = TypeVar("T")

SMALL_VIEW = 2**16  # events; a view of no more is gathered by one worker
BATCH_EVENTS = 2**17  # in a batch of several windows
BATCH_WINDOWS = 256
BATCH_SECONDS = 0.5  # batches grow until their programs take this long, so that results keep coming
FIXED_SECONDS = 0.015  # a batch that takes no longer has cost little but its steps' fixed price
RECENT = 128  # writes; a job reads so many beside the shards' snapshots, rather than wait for new

_NO_BOUNDS = np.zeros(0, np.int64)


class Ending(NamedTuple, Generic[T]):
    """What follows the stages. `give` has the windows' bounds, and gives something for each."""

    give: Callable[[Interpreter, list[int], list[int]], Awaitable[list[T]]]
    needs_refs: bool = False
    calls_python: bool = False
    singly: bool = False


class _Survey(NamedTuple):
    """Some windows from `first` on, and about how many events lie before each one's bounds."""

    first: int
    starts: Int64s
    ends: Int64s
    before_start: Int64s
    before_end: Int64s


class _Batch(NamedTuple, Generic[T]):
    host: int
    size: int
    interpreter: Interpreter
    task: asyncio.Task[list[T] | None]


def supervisor_for(
    plan: Plan, journal: Journal, job: str, limits: Limits, as_of: Summary | None = None
) -> Supervisor:
    """Only a cursor can search among recent writes. For any other, the shards must have them."""
    plan.by_cursor = plan.is_subgraph and len(plan) == 1 and reads_by_cursor(journal)
    return Supervisor(
        journal, job, limits, as_of, RECENT if plan.by_cursor or not plan.is_subgraph else 0
    )


class Scheduler(Generic[T]):
    """It deals out batches of small windows, as many at once as there are partitions.

    They run ahead of the window that is asked for by two batches a partition at most.
    """

    def __init__(self, supervisor: Supervisor, plan: Plan, ending: Ending[T]) -> None:
        self._supervisor, self._plan, self._ending = supervisor, plan, ending
        limits, kinds = supervisor.limits, set(map(type, plan.stages))
        self._calls_python = ending.calls_python or any(map(stages.calls_python, plan.stages))
        # A frontier program's loop is the user's, and runs on the event loop.
        self._by_letters = supervisor.published is None or stages.Frontier in kinds
        saves = limits.checkpoint_every is not None  # a checkpoint holds one window
        self._hosts = range(
            1 if saves else min(supervisor.group.count, limits.parallelism or NEVER)
        )
        singly = saves or ending.singly or plan.persistent or plan.ids_vary
        self._most = 1 if singly or stages.Frontier in kinds else BATCH_WINDOWS
        self.near = Neighbourhoods(supervisor.summary.schema.ids)
        # A subgraph's excerpts leave out edges that a narrower view might need.
        self._reads_locally = plan.is_subgraph and stages.Reselect not in kinds
        self.unchecked = plan.required
        self._large = -1  # a window that has been found to be
        self._size = 0  # of the next batch, once a first window has shown what one costs
        self._last = 0  # no window from this one on is begun
        self._singly_until = 0  # the end of a batch that failed
        self._survey: _Survey | None = None
        self._shared_range: tuple[Selection, bool] | None = None  # and whether it can be used
        self._dealt: deque[_Batch[T]] = deque()
        self._shown: Interpreter | None = None
        self.last: Progress | None = None  # of the last window that has ended
        self._sent = self._received = 0  # up to that one's end

    def progress(self) -> tuple[Progress | None, int, int]:
        """The window in progress or else the last, and the messages sent and received so far."""
        running = self._shown
        windows = running.windows if running else []
        sent, received = sum(w.sent for w in windows), sum(w.received for w in windows)
        shown = windows[running.shown] if running and windows else self.last
        return shown, self._sent + sent, self._received + received

    async def from_window(self, window: int, on_demand: bool = False) -> list[T]:
        """What this window gives, and perhaps some after it. Ask for the windows in order.

        A reader who asks for one at a time could see Python functions run ahead, so they do not.
        """
        self._last = window + 1 if on_demand and self._calls_python else len(self._plan)
        return await self._supervisor.supervised(functools.partial(self._attempt, window))

    async def one_window(self, window: int) -> list[T]:
        """For a caller that supervises it, and asks for the windows in any order."""
        self._last = window + 1
        return await self._attempt(window)

    async def is_empty(self) -> bool:
        """Whether the last window had no vertex."""
        return self.last is None or not self.last.vertices_at_start

    async def check_required(self, crew: Crew | None = None) -> None:
        if self.unchecked:
            await self.near.require(crew or await self._supervisor.partitions(), *self.unchecked)
            self.unchecked = []

    async def close(self) -> None:
        tasks = [dealt.task for dealt in self._dealt]
        self._dealt.clear()
        for task in tasks:
            task.cancel()
        if tasks:
            await finish(_ended(tasks))

    async def _attempt(self, window: int) -> list[T]:
        while True:
            try:
                given = None if window == self._large else await self._next_small(window)
                given = await self._on_partitions(window) if given is None else given
            except BaseException as error:
                dealt = self._dealt and self._dealt[0].interpreter is self._shown
                failed = self._dealt[0].size if dealt else 0
                await self.close()
                if failed < 2 or not isinstance(error, Error) or isinstance(error, PartitionLost):
                    raise
            else:
                assert self._shown is not None
                _, self._sent, self._received = self.progress()
                self.last, self._shown = self._shown.windows[-1], None
                return given
            # The windows before the one at fault are still to be given.
            self._singly_until = window + failed
            await self._supervisor.restart()

    async def _on_partitions(self, window: int) -> list[T]:
        plan, crew = self._plan, await self._supervisor.partitions()
        await self.check_required(crew)
        selection = await self.near.resolved(crew, plan[window])
        shared = await self._shared_range_for(crew, selection, plan.shared_range(window))
        self._shown = running = Interpreter(self._supervisor, crew, plan.stages)
        await running.open(window, selection, not plan.is_sweep, shared, self._ending.needs_refs)
        await running.run()
        return await self._ending.give(running, [selection.start], [selection.end])

    async def _shared_range_for(
        self, crew: Crew, window: Selection, offer: Selection | None
    ) -> Selection | None:
        """A checkpoint holds one window alone, so a job that takes them shares nothing."""
        if self._shared_range is None or window.end > self._shared_range[0].end:
            self._shared_range = None
            if offer is not None and self._supervisor.limits.checkpoint_every is None:
                usable = all(await crew.ask_all(narrowing.can_share_range, offer))
                self._shared_range = offer, usable
        return self._shared_range[0] if self._shared_range and self._shared_range[1] else None

    async def _next_small(self, window: int) -> list[T] | None:
        """None if this window is a large one."""
        dealt = self._dealt
        if not dealt and (window + 1 == self._last or not self._size):  # nothing runs beside it
            if (work := await self._batch_from(window, 0)) is None:
                return None
            self._shown = work[1]
            return await work[2]()
        await self._deal(window)
        if not dealt:
            return None
        self._shown = dealt[0].interpreter
        while not dealt[0].task.done():
            running = [each.task for each in dealt if not each.task.done()]
            await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
            if not any(each.task.done() and each.task.exception() for each in dealt):
                await self._deal(window)
        given = dealt[0].task.result()
        dealt.popleft()
        if given is None:  # a host is about to be one of all the partitions
            await asyncio.gather(*(each.task for each in dealt), return_exceptions=True)
        return given

    async def _deal(self, window: int) -> None:
        """Give each idle host a batch, as far as the small windows go."""
        dealt = self._dealt
        window += sum(each.size for each in dealt)
        busy = {each.host for each in dealt if not each.task.done()}
        for host in (host for host in self._hosts if host not in busy):
            if window >= self._last or len(dealt) >= 2 * len(self._hosts) or window == self._large:
                return
            if (work := await self._batch_from(window, host)) is None:
                return
            dealt.append(_Batch(host, work[0], work[1], spawn(work[2]())))
            window += work[0]

    async def _batch_from(
        self, window: int, host: int
    ) -> tuple[int, Interpreter, Callable[[], Coroutine[Any, Any, list[T] | None]]] | None:
        """Its size, its interpreter, and the call that runs it. None if that window is large.

        A subgraph of a large window may be small all the same, which only the call finds out.
        """
        supervisor = self._supervisor
        near = await self._by_cursor()
        is_known = supervisor.splits or near is not None
        starts, ends = (_NO_BOUNDS,) * 2 if is_known else await self._small_from(window)
        if supervisor.splits or not (len(starts) or self._reads_locally):
            self._large = window
            return None
        crew = (await supervisor.partitions()).only(host) if self._by_letters else supervisor.lone()
        running = Interpreter(supervisor, crew, self._plan.stages)

        async def run() -> list[T] | None:
            work = self._gathered(running, window, starts, ends, near)
            return await (crew.worker.carry_out(work) if isinstance(crew, Lone) else work)

        return max(len(starts), 1), running, run

    async def _by_cursor(self) -> Subgraph | None:
        supervisor = self._supervisor
        if not (self._plan.by_cursor and supervisor.sighting and supervisor.published):
            return None
        table = await table_of(supervisor.journal, supervisor.sighting)
        usable = table is not None and self._reads_locally and not supervisor.splits
        asked = supervisor.summary, self._plan[0], SMALL_VIEW
        near = await subgraph_of(supervisor.group.pool, table, *asked) if table and usable else None
        self._by_letters |= near is None and bool(supervisor.published.recent)
        return near

    async def _gathered(
        self, running: Interpreter, window: int, starts: Int64s, ends: Int64s, near: Subgraph | None
    ) -> list[T] | None:
        crew, plan = running.crew, self._plan
        await self.check_required(crew)
        selection, local = near or (await self.near.resolved(crew, plan[window]), None)
        if self._reads_locally and (not len(starts) or self._most == 1 or len(plan) == 1):
            if local := local or await self.near.excerpts(crew, selection, SMALL_VIEW):
                starts, ends = np.array([selection.start]), np.array([selection.end])
            elif not len(starts):
                return None
        await running.gather(window, selection, starts, ends, local)  # bounded by its events
        began = time.perf_counter()
        await running.run()
        given = await self._ending.give(running, starts.tolist(), ends.tolist())
        took = time.perf_counter() - began
        growth = BATCH_SECONDS / took if took > FIXED_SECONDS else BATCH_WINDOWS
        self._size = min(max(int(len(starts) * growth), 1), self._most)
        return given

    async def _small_from(self, window: int) -> tuple[Int64s, Int64s]:
        """The bounds of some small windows from this one on; of none if it is large."""
        size = 1 if window < self._singly_until else self._size or 1
        size, survey = min(size, self._last - window), self._survey
        if survey is None or not 0 <= window - survey.first <= len(survey.starts) - size:
            survey = self._survey = await self._look_ahead(window)
        starts, ends, lows, highs = (a[window - survey.first :][:size] for a in survey[1:])
        if highs[0] - lows[0] > SMALL_VIEW:
            return starts[:0], ends[:0]
        if size == 1:
            return starts, ends
        # Equal shares for all hosts. The shards give what lies between the windows too.
        events = np.maximum(highs - lows, 0)
        total = int(np.maximum(survey.before_end - survey.before_start, 0).sum())
        hosts, most = len(self._hosts), BATCH_EVENTS // (8 if self._calls_python else 1)
        share = max(total // (hosts * (total // (hosts * most) + 1)), most // 8)
        before = np.maximum(events.cumsum(), highs - lows[0])
        fits = (before - events // 2 <= share) & (events <= SMALL_VIEW) & (ends != NEVER)
        count = max(int(np.logical_and.accumulate(fits).sum()), 1)
        return starts[:count], ends[:count]

    async def is_small(self, window: int) -> bool:
        self._last = max(self._last, window + 1)
        return not self._supervisor.splits and len((await self._small_from(window))[0]) > 0

    async def _look_ahead(self, window: int) -> _Survey:
        supervisor, plan, count = self._supervisor, self._plan, self._supervisor.group.count
        starts, ends = plan.bounds(range(window, min(window + 4 * BATCH_WINDOWS, len(plan))))
        times = np.concatenate(
            [np.full(len(starts), TIMELESS) if plan.persistent else starts, ends]
        )
        if supervisor.published is not None:
            held = supervisor.published.count_before(times)
        else:
            crew = await supervisor.partitions()
            held = np.sum(await crew.ask_all(reading.count_before, times), axis=0)
        events = held * count // (2 * count - 1)  # an edge between two shards is held by both
        return _Survey(window, starts, ends, events[: len(starts)], events[len(starts) :])


async def _ended(tasks: list[asyncio.Task[Any]]) -> None:
    await asyncio.gather(*tasks, return_exceptions=True)
