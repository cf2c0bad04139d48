"""The engine: the owner of every graph, task and thread."""

from __future__ import annotations

import asyncio
import itertools
import logging
import os
from collections.abc import Callable, Coroutine, Generator
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import pyarrow as pa

from actorgraph.algorithm import Algorithm
from actorgraph.errors import Error, InputError, StorageError, import_extra
from actorgraph.graph import Graph
from actorgraph.jobs.erasure import EraseGuard
from actorgraph.jobs.job import Job, Options
from actorgraph.jobs.job_record import JobRecord
from actorgraph.jobs.kept_results import KeptResults
from actorgraph.jobs.memory_budget import MemoryBudget
from actorgraph.jobs.registry import JobRegistry, UnfinishedJob
from actorgraph.query.pending import Pending
from actorgraph.runtime.actors.pool import CLOSING_PATIENCE, Pool
from actorgraph.runtime.actors.tasks import finish, spawn
from actorgraph.runtime.ingest.durable import DurableJournal
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.runtime.partition.partition_group import PartitionGroup
from actorgraph.sinks import Sink
from actorgraph.table import Table
from actorgraph.temporal.kernels.compiling.waiting import Waiter, is_waiting
from actorgraph.temporal.kernels.jit import warm_all
from actorgraph.temporal.storage.backup import back_up
from actorgraph.temporal.storage.records import Records
from actorgraph.temporal.storage.store import Store
from actorgraph.temporal.values.ids import checked_text

if TYPE_CHECKING:
    from distributed import Client

PathName: TypeAlias = str | os.PathLike[str]

T = TypeVar("T")

MAX_PARTITIONS = 1024

_log = logging.getLogger("actorgraph")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Engine:
    """The owner of graphs, jobs and threads. Use it with `async with`.

    It runs on the caller's loop, and leaves no task or thread behind.

    Args:
        path: The folder for graphs, jobs and checkpoints, which one engine has open at a time.
            Without it, everything lives in memory.
        partitions: From 1 to 1,024. By default, the cores that this process may use, or on a
            cluster one for each of the workers' threads.
        cluster: A Dask scheduler's address or an asynchronous `distributed.Client`, on whose
            workers the partitions then live.
        memory_limit: The bytes that this process may hold. A job that takes it beyond them fails.
            By default, four fifths of the machine's or the container's memory. It needs Linux.

    Example:
        >>> async with Engine("data") as first:
        ...     await (await first.graph("payments")).add_edge(1, "a", "b")
        >>> async with Engine("data") as second:
        ...     print(await (await second.graph("payments")).count_edges())
        1
    """

    def __init__(
        self,
        path: PathName | None = None,
        *,
        partitions: int | None = None,
        cluster: str | Client | None = None,
        memory_limit: int | None = None,
    ) -> None:
        if partitions is not None and not (
            type(partitions) is int and 0 < partitions <= MAX_PARTITIONS
        ):
            raise InputError(f"partitions is from 1 to {MAX_PARTITIONS}, not {partitions!r}.")
        if memory_limit is not None and not (type(memory_limit) is int and memory_limit > 0):
            raise InputError(f"memory_limit is a whole number of bytes, not {memory_limit!r}.")
        self._memory_limit = memory_limit
        self.path = None if path is None else _folder(path)
        self._partitions = partitions or (usable_cores() if cluster is None else None)
        self.cluster = cluster
        self._entered = False
        self._group: PartitionGroup | None = None
        self._store: Store | None = None
        self._graphs: dict[str, Graph] = {}
        self._keys = itertools.count()
        self._jobs = JobRegistry(self)
        self._guards: list[EraseGuard] = []

    @property
    def partitions(self) -> int:
        """How many there are. On a cluster, the default is known once the engine is open.

        Example:
            >>> Engine(partitions=3).partitions
            3
        """
        return self._partitions or self._open_group().count

    @property
    def is_open(self) -> bool:
        """Whether it is inside its `async with` block.

        Example:
            >>> engine.is_open, Engine().is_open
            (True, False)
        """
        return self._group is not None

    @property
    def trouble(self) -> str | None:
        """Why it can do no work now, as when its cluster has no worker; or else None.

        Example:
            >>> engine.trouble is None
            True
        """
        return None if self._group is None else self._group.trouble

    async def __aenter__(self) -> Self:
        if self._entered:
            raise Error("this engine is already open. Share it rather than entering it again.")
        self._entered, self._changing = True, asyncio.Lock()
        try:
            await finish(self._open())
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def _open(self) -> None:
        pool = Pool.for_partitions(self._partitions or usable_cores())
        if self.cluster is None:
            self._group = group = PartitionGroup(self.partitions, pool)
        else:
            self._group = group = await self._join_cluster(pool)
        # Arrow's first array imports pandas where that is installed: not on the loop.
        await pool.run(pa.array, [0])
        self._jobs.budget = await pool.run(MemoryBudget.of, self._memory_limit)
        await group.whole()
        if self.path is not None:
            try:
                self._store = await pool.run(Store, self.path)
            except StorageError as error:
                _log.info("refused the folder %s: %s", self.path, error)
                raise
            await group.share(self.path)
            await self._jobs.open(self.path / "jobs", pool)

    async def _join_cluster(self, pool: Pool) -> PartitionGroup:
        try:
            await pool.run(import_extra, "distributed", "cluster")
            from actorgraph.cluster.cluster_group import ClusterGroup

            return await ClusterGroup.join(self.cluster, self._partitions, MAX_PARTITIONS, pool)
        except BaseException:
            await pool.close()
            raise

    async def __aexit__(self, *_: object) -> None:
        group, self._group, self._entered = self._group, None, False
        if group is not None:
            await finish(self._close(group))

    async def _close(self, group: PartitionGroup) -> None:
        group.pool.begin_closing()
        async with self._changing:
            graphs = [self._graphs.pop(name) for name in list(self._graphs)]
            jobs = spawn(self._jobs.close())
            closing = [spawn(graph._close("the engine has been closed.")) for graph in graphs]
            try:
                outcomes = await asyncio.gather(*closing, return_exceptions=True)
                if await group.pool.unless_stuck(jobs, CLOSING_PATIENCE):
                    jobs.result()
            finally:
                store, self._store = self._store, None
                try:
                    if store is not None:
                        await group.pool.run(store.close)
                finally:
                    await group.close()
        for outcome in outcomes:
            if outcome is not None:
                raise outcome

    def _open_group(self) -> PartitionGroup:
        if self._group is None:
            raise Error("the engine is not open. Use it inside `async with Engine() as engine:`.")
        return self._group

    def graph(self, name: str, *, create: bool = True) -> Coroutine[Any, Any, Graph]:
        """Await it for the graph of this name. After a failed write, it is read from the folder.

        Args:
            name: Any text that is not empty.
            create: Whether to make the graph if there is none. If not, that is an `InputError`.

        Example:
            >>> payments = await engine.graph("payments")
            >>> payments is await engine.graph("payments", create=False)
            True
        """
        return Pending(self._graph(name, create), f"engine.graph({name!r})")

    async def _graph(self, name: str, create: bool) -> Graph:
        group = self._open_group()
        if not isinstance(name, str) or not name:
            raise InputError(f"cannot use {name!r} as a graph's name: expected text.")
        name = checked_text(name)
        if self._store is None and name not in self._graphs:
            if not create:
                self._check_exists(name)
            journal = Journal(group, str(next(self._keys)))
            self._graphs[name] = Graph(name, journal, self._jobs, self._guards)
        elif self._store is not None and not self._is_open(name):
            async with self._changing:
                self._open_group()
                if not create:  # only now: a drop may have had the lock first
                    self._check_exists(name)
                await finish(self._open_stored(group, self._store, name))
        return self._graphs[name]

    def _check_exists(self, name: str) -> None:
        if name not in self.graphs():
            raise InputError(f"there is no graph {name!r}. There are: {self.graphs()}.")

    def _is_open(self, name: str) -> bool:
        return name in self._graphs and self._graphs[name]._journal.fault is None

    async def _open_stored(self, group: PartitionGroup, store: Store, name: str) -> None:
        """A graph that could not write is read from the folder again."""
        if self._is_open(name):
            return
        if name in self._graphs:
            await self._graphs.pop(name)._close("it has been opened again.", keep=False)
        if name not in store.keys:
            await group.pool.run(store.create, name)
        journal = DurableJournal(group, store, name)
        await journal.open()
        self._graphs[name] = Graph(name, journal, self._jobs, self._guards)

    def graphs(self) -> list[str]:
        """List the graphs' names in order, with those in the folder that are not open yet.

        Example:
            >>> _ = await engine.graph("payments")
            >>> "payments" in engine.graphs()
            True
        """
        return sorted(self._graphs if self._store is None else self._store.keys.copy())

    async def drop(self, name: str) -> None:
        """Remove a graph and its files. Jobs that have started on it finish on their snapshots.

        Args:
            name: The graph's name. If there is no such graph, that is an `InputError`.

        Example:
            >>> _ = await engine.graph("scratch")
            >>> await engine.drop("scratch")
            >>> "scratch" in engine.graphs()
            False
        """
        self._open_group()
        async with self._changing:
            self._check_exists(name)
            await finish(self._drop(self._open_group(), name))

    async def _drop(self, group: PartitionGroup, name: str) -> None:
        if name in self._graphs:
            await self._graphs.pop(name)._close(f"the graph {name!r} has been dropped.", keep=False)
        if self._store is not None:
            await group.pool.run(self._store.drop, name)

    async def backup(self, folder: PathName) -> None:
        """Copy every graph, with all earlier writes, while writes go on.

        The copy appears whole or not at all, and an engine can open it. It holds no jobs. An engine
        in memory cannot be backed up.

        Args:
            folder: One that is missing or empty, outside the engine's own.

        Example:
            >>> async with Engine("original") as original:
            ...     await (await original.graph("payments")).add_edge(1, "a", "b")
            ...     await original.backup("copy")
            >>> async with Engine("copy") as copy:
            ...     print(copy.graphs())
            ['payments']
        """
        group, store = self._open_group(), self._store
        if store is None:
            raise InputError("an engine in memory has no folder to back up. Use Engine(path).")
        await asyncio.gather(*(graph.flush() for graph in self._graphs.values()))
        await group.pool.run(back_up, store, _folder(folder))

    async def off_loop(
        self,
        work: Callable[..., T] | Generator[None, None, T],
        *arguments: Any,
        on_cancel: Callable[[], None] | None = None,
    ) -> T:
        """Call a function on the engine's threads, and give what it returns.

        Args:
            work: A function. Long Python code is better passed as a generator that yields often: it
                then runs in slices, and the loop never waits long for the GIL.
            *arguments: The function's arguments.
            on_cancel: Called if the caller is canceled, to make the function return. The
                cancellation waits for that.

        Example:
            >>> await engine.off_loop(sorted, [3, 1, 2])
            [1, 2, 3]
        """
        pool = self._open_group().pool
        if isinstance(work, Generator):
            return await pool.run_sliced(work)
        return await pool.run(work, *arguments, on_cancel=on_cancel)

    spawn = staticmethod(spawn)
    finish = staticmethod(finish)

    async def warm(self) -> None:
        """Compile the engine's own kernels now, rather than when a job first needs each.

        Example:
            >>> await engine.warm()
        """
        waiter = Waiter()
        await self._open_group().pool.run(warm_all, on_cancel=waiter.stop, waiter=waiter)

    @property
    def compiling(self) -> bool:
        """Whether a load or a job in this process is waiting for machine code.

        Example:
            >>> engine.compiling
            False
        """
        return is_waiting()

    def backlog(self) -> list[int]:
        """Count the letters that wait for each partition in this process. A cluster gives none.

        Example:
            >>> sum(engine.backlog())
            0
        """
        group = self._open_group()
        return [] if group.remote else [len(group.mailboxes[k]) for k in range(group.count)]

    def records(self, name: str) -> Records:
        """Give a place for an app's own small JSON values, kept durably. Its calls block.

        Erasing does not look into them, and an engine in memory has none.

        Args:
            name: A subfolder of the engine's.

        Example:
            >>> offsets = Engine("app").records("offsets")
            >>> offsets.open()
            []
            >>> offsets.add("topic", {"next": 42})
            >>> offsets.read("topic")
            {'next': 42}
        """
        if self.path is None:
            raise InputError("an engine in memory has no folder for records. Use Engine(path).")
        return Records(self.path / name)

    def kept_results(self) -> KeptResults:
        """Give the place where the daemon keeps results across restarts. Its calls block.

        `erase_vertices` removes those of its graph. An engine in memory has none.

        Example:
            >>> kept = Engine("app").kept_results()
            >>> kept.add("payments", "job-1", {"state": "done"}, None)
            >>> kept.open()
            ({'job-1': ({'state': 'done'}, None)}, [])
        """
        if self.path is None:
            raise InputError("an engine in memory has no folder for results. Use Engine(path).")
        return KeptResults(self.path)

    def on_erase(self, guard: EraseGuard) -> None:
        """Let an app drop what it has derived from a graph, whenever vertices of it are erased.

        Args:
            guard: Takes the graph's name and the ids as an Arrow array, and gives an async context
                manager. The vertices leave the graph inside its block.

        Example:
            >>> import contextlib
            >>> @contextlib.asynccontextmanager
            ... async def tell(name, ids):
            ...     yield
            ...     print("erased", ids.to_pylist())
            >>> engine.on_erase(tell)
            >>> await graph.add_edge(1, "ann", "bob")
            >>> await graph.erase_vertices(["ann"])
            erased ['ann']
            1
        """
        self._guards.append(guard)

    async def checkpoint(self, timeout: float = 10.0) -> None:
        """Have running jobs take a checkpoint at their next step, as before closing the engine.

        It concerns those that have `checkpoint_every` and can be resumed from the engine's folder.

        Args:
            timeout: Seconds to wait. A job that takes longer keeps its last checkpoint.

        Example:
            >>> await engine.checkpoint(timeout=5)
        """
        self._open_group()
        if not (isinstance(timeout, Real) and timeout > 0):
            raise InputError(f"timeout is a number of seconds above 0, not {timeout!r}.")
        await self._jobs.checkpoint(timeout)

    def can_resume(self, id: str) -> bool:
        """Say whether a job was left unfinished, and waits for `resume` or `cancel`.

        Args:
            id: The job's id. An unknown one gives False.

        Example:
            >>> engine.can_resume("nightly")
            False
        """
        return id in self._jobs.unfinished

    def jobs(self) -> list[Job]:
        """List the jobs that are running or can be resumed, and those that someone still holds.

        Example:
            >>> job = graph.select("id").start()
            >>> job in engine.jobs()
            True
        """
        return list((dict(self._jobs.started) | self._jobs.unfinished).values())

    def job(self, id: str) -> Job:
        """Find one of `jobs()`.

        Args:
            id: The job's id. If there is no such job, that is an `InputError`.

        Example:
            >>> job = graph.select("id").start(id="nightly")
            >>> engine.job("nightly") is job
            True
        """
        job = self._jobs.unfinished.get(id) or self._jobs.started.get(id)
        if job is None:
            raise InputError(f"there is no job {id!r}. One that has ended lasts while it is held.")
        return job

    async def resume(
        self, id: str, algorithm: Algorithm | Table | None = None, *, sink: Sink | None = None
    ) -> Job:
        """Continue a job that an earlier process left, on the snapshot that it began with.

        Args:
            id: The job's id.
            algorithm: Its algorithm or whole table, if that cannot be rebuilt by import.
            sink: Its sink, likewise.

        Raises:
            InputError: The job is not unfinished, or its graph has been dropped, or has since lost
                events to `forget`, an erasure or retention.

        Example:
            >>> async with Engine("left") as earlier:
            ...     payments = await earlier.graph("payments")
            ...     await payments.add_edge(1, "a", "b")
            ...     job = payments.execute(Degree()).start(resumable=True)
            >>> async with Engine("left") as later:
            ...     for job in later.jobs():
            ...         result = await (await later.resume(job.id))
        """
        group, store, job = self._open_group(), self._store, self.job(id)
        if store is None or not isinstance(job, UnfinishedJob):
            raise InputError(f"the job {id!r} is this engine's own: use engine.job(id).")
        record = await group.pool.run(JobRecord.read, job.folder)
        names = [name for name, key in store.keys.copy().items() if key == record.graph]
        if not names:
            raise InputError(f"the graph of job {id!r} has been dropped. Cancel the job.")
        graph = await self.graph(names[0], create=False)
        self._jobs.check_resumable(id, graph._journal, record)
        sink = record.sink() if sink is None else sink
        given: dict[str, Any] = record.options | {"sink": sink}
        options = Options(**given)
        table = algorithm if isinstance(algorithm, Table) else record.table(graph, algorithm)
        if table._view._journal is not graph._journal:
            raise InputError(f"this job ran on the graph {graph.name!r}. Pass a table of that one.")
        return self._jobs.resume(id, graph._journal, table._program(options.mode), options, record)


def _folder(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"cannot use {path!r} as a folder: expected a path.")
    return Path(path).expanduser().resolve()
