"""A worker: the frame, the state and the messages of the windows that a job has open."""

from __future__ import annotations

import abc
import asyncio
import contextlib
import functools
import inspect
import itertools
import time
from collections import deque
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from actorgraph.compiler.arguments import Arguments
from actorgraph.compiler.interpreted import InterpretedRunner
from actorgraph.compiler.runner import CompiledRunner
from actorgraph.errors import ProgramError
from actorgraph.program.collective import Exchange, InSlices, Pause
from actorgraph.program.plain import PlainRunner
from actorgraph.program.routine import Moment, Routine, Runner, Sliced
from actorgraph.program.scope import Scope
from actorgraph.program.typed.kinds import Names
from actorgraph.program.vertex_state import VertexState
from actorgraph.query.program import lasting
from actorgraph.runtime.actors.pool import SLICE, Pool, advance, to_end
from actorgraph.runtime.control.barrier import ParcelsDue
from actorgraph.runtime.messages.delivery import Delivery
from actorgraph.runtime.messages.routing import Mail, Parcel, Window
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.kernels.arrays import Int32s, Int64s
from actorgraph.temporal.kernels.compiling.waiting import Waiter
from actorgraph.temporal.views.frame import Frame

from .frame_cache import CachedFrame
from .sweep_state import SweepState

T = TypeVar("T")

PAUSE_AFTER = 0.02  # seconds that a collective goes on in one call of a thread

_lasting_arguments = functools.lru_cache(512)(Arguments)


class RoutineHandle(NamedTuple):
    """A routine by number. The routine itself travels only the first time."""

    number: int
    routine: Routine | None


class Turn(NamedTuple):
    """One window's part in a call. `window` is its place among those that the worker has open."""

    window: int
    moment: Moment
    due: ParcelsDue


class JobTerms(NamedTuple):
    """How a job wants its functions run."""

    parallelism: int | None
    interpret: bool


class Worker(abc.ABC):
    """The interpreter's calls are the functions of the other modules that take a worker first.

    Its frame is one partition's share of a window, or is `gathered`: some small windows, whole and
    side by side. Window w has the slots from `bounds[w]` up to `bounds[w + 1]`.
    """

    scope: Scope
    state: VertexState
    names: Names
    delivery: Delivery
    bounds: Int64s
    gathered: bool

    def __init__(
        self, job: str, pool: Pool, interpret: bool, arguments: dict[Routine, Arguments]
    ) -> None:
        self.job, self.pool, self._interpret = job, pool, interpret
        self.cached: CachedFrame | None = None
        self.sweep_state = SweepState()
        self.uncompilable: set[Routine] = set()
        self.alarm = np.zeros(1, np.int64)  # set when machine code is to come back for a moment
        self._routines: dict[int, Routine] = {}
        self._runners: dict[Routine, Runner] = {}
        self._arguments = arguments  # read once for all windows
        self._limit: asyncio.Semaphore | None = None
        self._flags: deque[Int64s] = deque(maxlen=16)  # those of its latest cursors' tables
        self._waiter, self._stopped = Waiter(job), False

    @abc.abstractmethod
    def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        """Call a function of a snapshot and its shard on every one. It blocks."""

    def excerpts(self, start: int, end: int) -> list[Excerpt]:
        return self.ask_shards(Excerpt.between, start, end)

    def begin(self, cached: CachedFrame, names: Names, firsts: Int64s | None = None) -> None:
        """`firsts` are the codes with which the windows of a gathered frame begin."""
        slots, self.gathered = cached.frame.slots, firsts is not None
        self.bounds = (
            np.array([0, len(slots)]) if firsts is None else slots.codes.searchsorted(firsts)
        )
        self.cached, self.names, self.unread = cached, names, dict[int, Mail]()
        self.state = VertexState(len(slots), slots.own, names)
        self.enter(cached.frame)

    def cuts(self, slots: Int32s | None = None) -> Int64s:
        """Where each window begins among ascending slots: by default, the view's members."""
        slots = self.scope.frame.members if slots is None else slots
        return slots.searchsorted(self.bounds.astype(np.int32))

    def vertex_counts(self) -> list[int]:
        return [end - first for first, end in itertools.pairwise(self.cuts().tolist())]

    def window(self, window: int) -> Window:
        members, (first, end) = self.scope.frame.members, self.bounds[window : window + 2].tolist()
        if len(self.bounds) > 2:
            members = members[slice(*members.searchsorted(np.array([first, end], np.int32)))]
        return Window(first, end, members)

    @property
    def has_grown(self) -> bool:
        """Whether it has all that the window before had. A filter may have changed its mind."""
        return (
            self.sweep_state.grown
            and self.cached is not None
            and self.scope.frame is self.cached.frame
        )

    def enter(self, frame: Frame) -> None:
        """Go on in a frame that has the same slots."""
        assert self.cached is not None
        self.scope = Scope(frame, self.cached.text_refs)
        self.delivery = Delivery(self.scope, self.names)
        self.arrays: Any = None  # what partition steps have made of it
        self.forget_runners()

    def routine(self, named: RoutineHandle | Routine) -> Routine:
        if isinstance(named, Routine):
            return named
        if named.routine is not None:
            if replaced := self._routines.get(named.number):
                self._runners.pop(replaced, None)
                self._arguments.pop(replaced, None)
            self._routines[named.number] = named.routine
        return self._routines[named.number]

    def is_plain(self, routine: Routine) -> bool:
        return routine.compiled is None or self._interpret

    def runner(self, routine: Routine) -> Runner:
        """Off the loop: it reads the function's code."""
        if routine not in self._runners:
            self._runners[routine] = self._new_runner(routine)
            if self._stopped:
                self._runners[routine].stop()
        return self._runners[routine]

    def _new_runner(self, routine: Routine) -> Runner:
        where = self.scope, self.state, self.names
        if self.is_plain(routine):
            return (InterpretedRunner if routine.compiled else PlainRunner)(routine, *where)
        if routine not in self._arguments:
            self._arguments[routine] = (_lasting_arguments if routine in lasting else Arguments)(
                routine
            )
        return CompiledRunner(self._arguments[routine], *where)

    def forget_runners(self) -> None:
        """They hold on to what they have read of the scope."""
        self._runners = {}

    async def mail(self, window: int, due: ParcelsDue) -> Mail:
        """Take the parcels that the window's last step sent here."""
        unread = self.unread.pop(window, [])
        return unread if due.parcels else []

    async def post(self, window: int, tag: int, parcels: dict[int, Parcel]) -> None:
        self.unread[window] = list(parcels.items())

    def put_back(self, window: int, due: ParcelsDue, mail: Mail) -> None:
        self.unread[window] = mail

    async def run(self, function: Callable[..., T], *args: Any, **how: Any) -> T:
        """Off the loop."""
        async with self._limit or contextlib.nullcontext():
            return await self.pool.run(function, *args, waiter=self._waiter, **how)

    async def drive(self, work: Sliced[T], plain: bool) -> T:
        if not plain:
            return await self.run(to_end, work)
        async with self._limit or contextlib.nullcontext():
            return await self.pool.run_sliced(work)

    async def together(self, collective: Coroutine[Any, Any, T]) -> T:
        """Run code from `collective.py`'s world, which every other partition is running too."""
        try:
            return await self._take_turns(collective)
        except BaseException:
            if inspect.getcoroutinestate(collective) != inspect.CORO_CLOSED:
                with contextlib.suppress(Exception):  # its `finally` blocks run now, off the loop
                    await self.pool.run(collective.close, interruptible=True)
            raise

    async def _take_turns(self, collective: Coroutine[Any, Any, T]) -> T:
        reply: Any = None
        loop, how = asyncio.get_running_loop(), {"interruptible": True, "on_cancel": self.stop}
        while True:
            self.alarm[0] = 0
            timer = loop.call_later(PAUSE_AFTER, self.alarm.fill, 1)
            try:
                request, value = await Worker.run(self, _resume, collective, reply, **how)
            finally:
                timer.cancel()
            if request is None:
                return value
            if isinstance(request, InSlices):
                reply = await Worker.drive(self, request.work, plain=True)
            elif isinstance(request, Exchange):
                reply = await self._exchange(request.outgoing, leaving=False)
            elif isinstance(request, Pause):
                reply = None
            else:
                raise ProgramError("a partition step may await only the calls of its `part`.")

    async def leave_together(self) -> None:
        """End a user's collective, so that one that is out of step fails instead of hanging."""
        if (count := self.scope.frame.slots.count) > 1:
            await self._exchange([None] * count, leaving=True)

    async def _exchange(self, outgoing: Sequence[Any], leaving: bool) -> list[Any]:
        return list(outgoing)

    def when_stopped(self, flag: Int64s) -> None:
        self._flags.append(flag)
        flag.fill(self._stopped)

    def stop(self) -> None:
        """Make the threads that work for this job return."""
        self._stopped = True
        self._waiter.stop()
        for flag in list(self._flags):
            flag.fill(1)
        for runner in list(self._runners.values()):
            runner.stop()


def _resume(collective: Coroutine[Any, Any, Any], reply: Any) -> tuple[Any, Any]:
    """Run it up to a request that needs the loop. A pause is only a look at the clock, and Python
    code that ends within the call's first slice needs no turn of its own."""
    began = time.perf_counter()
    try:
        while True:
            request = collective.send(reply)
            spent, reply = time.perf_counter() - began, None
            if type(request) is InSlices and spent < 2 * SLICE:
                ended, reply = advance(request.work)
                if ended:
                    continue
            if type(request) is not Pause or spent > PAUSE_AFTER:
                return request or "a bare yield", None
    except StopIteration as end:
        return None, end.value
