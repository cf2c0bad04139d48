"""The workers that an interpreter gives its orders to."""

from __future__ import annotations

import abc
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

from actorgraph.program.routine import Routine, Sliced
from actorgraph.runtime.partition.partition_group import PartitionGroup
from actorgraph.runtime.worker.lone_worker import LoneWorker
from actorgraph.runtime.worker.partition_worker import on_shard
from actorgraph.runtime.worker.worker import RoutineHandle

P = ParamSpec("P")
T = TypeVar("T")


class Crew(abc.ABC):
    count: int

    @abc.abstractmethod
    async def ask_each(
        self,
        function: Callable[..., Awaitable[T]],
        arguments: Callable[[int], tuple[Any, ...]],
        asked: Sequence[int] | None = None,
    ) -> list[T]:
        """Call a function of a worker on each, or on those `asked`."""

    async def ask_all(
        self, function: Callable[Concatenate[Any, P], Awaitable[T]], *args: P.args, **_: P.kwargs
    ) -> list[T]:
        return await self.ask_each(function, lambda _: args)

    @abc.abstractmethod
    async def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        """Call a function of a snapshot and its shard on every one of the graph's."""

    @abc.abstractmethod
    async def run(self, function: Callable[..., T], *args: Any) -> T:
        """Off the loop, in the interpreter's own process."""

    @abc.abstractmethod
    async def run_sliced(self, work: Sliced[T]) -> T: ...

    @abc.abstractmethod
    def named(self, routine: Routine, worker: int, number: int | None = None) -> Any:
        """Giving a `number` that another routine has lets the worker forget that one."""


class Partitions(Crew):
    """A job's workers on some partitions, which get their orders in letters."""

    def __init__(self, group: PartitionGroup, job: str, addresses: Sequence[int]) -> None:
        self.group, self.job, self._addresses, self.count = group, job, addresses, len(addresses)
        self._numbers: dict[Routine, int] = {}
        self._told: dict[tuple[int, int], Routine] = {}  # by address and number

    def only(self, host: int) -> Partitions:
        alone = Partitions(self.group, self.job, [host])
        alone._numbers, alone._told = self._numbers, self._told
        return alone

    async def ask_each(
        self,
        function: Callable[..., Awaitable[T]],
        arguments: Callable[[int], tuple[Any, ...]],
        asked: Sequence[int] | None = None,
    ) -> list[T]:
        asked = range(self.count) if asked is None else asked
        calls = [(self._addresses[k], function, arguments(k)) for k in asked]
        return await self.group.coordinator.ask(self.job, calls)

    async def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        return await self.group.ask_all(self.job, on_shard, function, *args)

    async def run(self, function: Callable[..., T], *args: Any) -> T:
        return await self.group.pool.run(function, *args)

    async def run_sliced(self, work: Sliced[T]) -> T:
        return await self.group.pool.run_sliced(work)

    def named(self, routine: Routine, worker: int, number: int | None = None) -> Any:
        number = self._numbers.setdefault(routine, len(self._numbers)) if number is None else number
        known = self._told.get((self._addresses[worker], number)) is routine
        self._told[self._addresses[worker], number] = routine
        return RoutineHandle(number, None if known else routine)


class Lone(Crew):
    """One worker, which the interpreter calls on the thread that they share."""

    count = 1

    def __init__(self, worker: LoneWorker) -> None:
        self.worker = worker

    async def ask_each(
        self,
        function: Callable[..., Awaitable[T]],
        arguments: Callable[[int], tuple[Any, ...]],
        asked: Sequence[int] | None = None,
    ) -> list[T]:
        return [await function(self.worker, *arguments(0))] if asked is None or asked else []

    async def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        return self.worker.ask_shards(function, *args)

    async def run(self, function: Callable[..., T], *args: Any) -> T:
        return function(*args)

    async def run_sliced(self, work: Sliced[T]) -> T:
        return await self.worker.drive(work, plain=True)

    def named(self, routine: Routine, worker: int, number: int | None = None) -> Any:
        return routine
