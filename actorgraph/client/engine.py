"""The engine of a daemon, as another process holds it."""

from __future__ import annotations

import os
from collections.abc import Coroutine
from typing import Any, Self

from actorgraph.errors import DaemonError, Error, InputError
from actorgraph.graph import Graph
from actorgraph.jobs.job import Job
from actorgraph.jobs.registry import JobRegistry
from actorgraph.query.pending import Pending
from actorgraph.runtime.actors.tasks import finish
from actorgraph.temporal.values.ids import checked_text

from .connection import Connection
from .graph import RemoteGraph
from .journal import RemoteJournal, in_path

_LONGEST_NAME = 200
_GREETING = 10  # seconds


def connect(url: str, token: str | None = None, *, timeout: float = 600) -> RemoteEngine:
    """Use the graphs of a running `actorgraph serve`. It needs the extra `client`.

    Enter it with `async with`, which checks the URL and the token. Its graphs take the calls of an
    `Engine`'s and raise the same errors. A daemon that cannot be reached, or that refuses the
    token, is a `DaemonError`. The daemon runs only algorithms that are installed beside it, so a
    Python function in a view or a table is an `InputError`.

    Args:
        url: Such as "http://127.0.0.1:8529", with the prefix if the daemon is mounted under one.
        token: The daemon's token. By default, the environment variable `ACTORGRAPH_TOKEN`.
        timeout: The seconds for which the daemon may be silent. A job reports as it goes, so
            this bounds only reads and writes.

    Example:
        >>> async with connect(url, token) as remote:
        ...     payments = await remote.graph("payments")
        ...     await payments.add_edge(1, "a", "b")
        ...     print((await payments.execute(Degree())).to_dict("in_degree")["b"])
        1
    """
    return RemoteEngine(url, token, timeout=timeout)


class RemoteEngine:
    """What `connect` gives. Leaving it cancels its jobs, and the daemon keeps the graphs.

    What a local engine answers without `await`, this one answers from what it last heard. That
    includes its own writes, and after `refresh` those of other clients too.

    Attributes:
        url: The daemon's.

    Example:
        >>> async with connect(url, token) as remote:
        ...     print(remote.is_open)
        True
    """

    def __init__(self, url: str, token: str | None = None, *, timeout: float = 600) -> None:
        token = os.environ.get("ACTORGRAPH_TOKEN") or None if token is None else token
        self._connection, self._greeting = Connection(url, token, timeout), min(timeout, _GREETING)
        self.url: str = self._connection.url
        self._entered = False
        self._names: set[str] = set()
        self._graphs: dict[str, RemoteGraph] = {}
        self._jobs = JobRegistry(self)

    def __repr__(self) -> str:
        return f"<RemoteEngine {self.url}{'' if self.is_open else ', not open'}>"

    @property
    def is_open(self) -> bool:
        """Whether it has been entered, and not left."""
        return self._connection.is_open

    async def __aenter__(self) -> Self:
        if self._entered:
            raise Error("this connection is already open. Share it rather than entering it again.")
        self._entered = True
        try:
            await self._connection.open()
            await self._list(again=False, timeout=self._greeting)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await finish(self._close())

    async def _close(self) -> None:
        try:
            await self._jobs.close()
        finally:
            self._entered, self._graphs = False, {}
            await self._connection.close()

    async def _list(self, **how: Any) -> None:
        answer = await self._connection.ask("GET", "/v1/graphs", **how)
        if not (isinstance(answer, dict) and isinstance(answer.get("graphs"), list)):
            raise DaemonError(f"{self.url} did not answer as an actorgraph daemon does.")
        self._names = set(answer["graphs"])

    async def refresh(self) -> None:
        """Hear what other clients have changed, for `graphs()` and each open graph's `schema`,
        `version`, `present` and `repr`. Reads and jobs need no refresh.

        Example:
            >>> async with connect(url, token) as one, connect(url, token) as other:
            ...     await other.graph("new")
            ...     await one.refresh()
            ...     print("new" in one.graphs())
            <Graph 'new': empty>
            True
        """
        await self._list(again=True)
        for name in self._names & self._graphs.keys():
            await self._graphs[name]._journal.refresh()

    def graph(self, name: str, *, create: bool = True) -> Coroutine[Any, Any, Graph]:
        """Await it for the daemon's graph of this name.

        Args:
            name: Up to 200 characters, with no "/".
            create: Whether to make the graph if there is none. If not, that is an `InputError`.

        Example:
            >>> async with connect(url, token) as remote:
            ...     print(await remote.graph("calls"))
            <Graph 'calls': empty>
        """
        return Pending(self._graph(name, create), f"engine.graph({name!r})")

    async def _graph(self, name: str, create: bool) -> Graph:
        journal = RemoteJournal(self._connection, name := _checked_name(name))
        graph = self._graphs.get(name) or RemoteGraph(journal, self._jobs)
        await graph._journal.refresh(create)
        self._names.add(name)
        return self._graphs.setdefault(name, graph)

    def graphs(self) -> list[str]:
        """The names of the daemon's graphs, sorted, as it last told them.

        Example:
            >>> async with connect(url, token) as remote:
            ...     calls = await remote.graph("calls")
            ...     print("calls" in remote.graphs())
            True
        """
        return sorted(self._names)

    async def drop(self, name: str) -> None:
        """Remove a graph from the daemon. Jobs that have started on it finish.

        Args:
            name: That of a graph. Any other is an `InputError`.

        Example:
            >>> async with connect(url, token) as remote:
            ...     scratch = await remote.graph("scratch")
            ...     await remote.drop("scratch")
            ...     print("scratch" in remote.graphs())
            False
        """
        path = f"/v1/graphs/{in_path(_checked_name(name))}"
        await self._connection.ask("DELETE", path, again=False, changes=True)
        self._names.discard(name)
        if name in self._graphs:
            self._graphs.pop(name)._journal.dropped = True

    def jobs(self) -> list[Job]:
        """The jobs of this connection that are running, or that someone still holds.

        Example:
            >>> async with connect(url, token) as remote:
            ...     job = (await remote.graph("calls")).select("id").start()
            ...     print(remote.jobs() == [job])
            True
        """
        return list(self._jobs.started.values())

    def job(self, id: str) -> Job:
        """One of `jobs()`.

        Args:
            id: Its `job.id`. Any other is an `InputError`.

        Example:
            >>> async with connect(url, token) as remote:
            ...     job = (await remote.graph("calls")).select("id").start(id="nightly")
            ...     print(remote.job("nightly") is job)
            True
        """
        if (job := self._jobs.started.get(id)) is None:
            raise InputError(f"there is no job {id!r}. One that has ended lasts while it is held.")
        return job


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"cannot use {name!r} as a graph's name: expected text.")
    if len(name) > _LONGEST_NAME or "/" in name:
        raise InputError(
            f"cannot use {name[:40]!r} as a graph's name: in a daemon, that is up to "
            f"{_LONGEST_NAME} characters with no '/'."
        )
    return checked_text(name)
