"""The blocking classes. Only what differs by more than an `await` is written out."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Awaitable, Callable, Iterator, Mapping
from typing import Any, Self, TypeVar

import pyarrow as pa

from actorgraph import client, engine, graph, table, view, watch
from actorgraph.client.graph import RemoteGraph
from actorgraph.errors import Error
from actorgraph.jobs import job
from actorgraph.query.query import has_call
from actorgraph.results import result
from actorgraph.results.row import Row

from .portal import Portal
from .twin import Twin, twin_of, twinned

T = TypeVar("T")


class _Open(Twin):
    def _open(self, inner: Any) -> None:
        self._inner, self._portal = inner, Portal(inner)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancel the jobs, save the last writes and end the threads. A second call does nothing.

        Example:
            >>> scratch = blocking.Engine()
            >>> scratch.close()
            >>> scratch.is_open
            False
        """
        self._portal.close()

    def run(self, function: Callable[..., Awaitable[T]], /, *arguments: Any, **keywords: Any) -> T:
        """Call an async function on the engine's loop, and wait for what it gives.

        Args:
            function: Your own code for the async API.
            *arguments: Its arguments. A blocking graph, view or table arrives as the async one.
            **keywords: Likewise.

        Example:
            >>> async def pay(graph, src, dst):
            ...     await graph.add_edge(1, src, dst)
            ...     return await graph.count_edges()
            >>> with blocking.Engine() as scratch:
            ...     scratch.run(pay, scratch.graph("payments"), "a", "b")
            1
        """

        async def call(*arguments: Any, **keywords: Any) -> T:
            return await function(*arguments, **keywords)

        return self._call(call, *arguments, **keywords)


@twin_of(engine.Engine, "path", "cluster")
class Engine(_Open):
    """An `actorgraph.Engine` that takes the same arguments, and whose calls need no `await`.

    It is open once it is made, so it can span a notebook's cells. It closes at the end of a `with`
    block, on `close()`, when nothing refers to it or its graphs any more, or as the program exits.
    Any thread may use it, and Ctrl-C cancels the call in progress.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.execute(Degree()).to_dict("out_degree")["a"]
        1
    """

    @functools.wraps(engine.Engine.__init__)  # type: ignore[misc]
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._open(engine.Engine(*arguments, **keywords))

    def __repr__(self) -> str:
        place = "in memory" if self._inner.path is None else f"in {self._inner.path}"
        return f"<Engine {place}{'' if self._portal.is_open else ', closed'}>"


@twin_of(client.RemoteEngine, "url")
class RemoteEngine(_Open):
    """What `blocking.connect` gives. It opens and closes as `blocking.Engine` does.

    It can wait for an answer where the async client cannot, so `graphs()` and a graph's `schema`,
    `version` and `present` are always up to date.

    Example:
        >>> with blocking.connect(url, token) as remote:
        ...     remote.graph("calls").count_edges()
        0
    """

    @functools.wraps(client.RemoteEngine.__init__)  # type: ignore[misc]
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._open(client.RemoteEngine(*arguments, **keywords))

    @functools.wraps(client.RemoteEngine.graphs)
    def graphs(self) -> list[str]:
        self._call(self._inner._list, again=True)
        return self._inner.graphs()


def connect(url: str, token: str | None = None, *, timeout: float = 600) -> RemoteEngine:
    """`actorgraph.connect` with no `await`. It is connected when it returns.

    Args:
        url: The daemon's, such as "http://127.0.0.1:8529".
        token: By default, the environment variable `ACTORGRAPH_TOKEN`.
        timeout: The seconds for which the daemon may be silent.

    Example:
        >>> with blocking.connect(url, token) as remote:
        ...     remote.graph("links").add_edge(1, "a", "b")
        ...     remote.graph("links").vertex("a").neighbours()
        ['b']
    """
    return RemoteEngine(url, token, timeout=timeout)


@twin_of(view.View)
class View(Twin):
    """An `actorgraph.View` whose reads block.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.window(0, 5).count_vertices()
        2
    """

    @property
    def _journal(self) -> Any:
        """For `WriteBatch(graph)`."""
        return self._inner._journal

    def _question(self, *asked: Any) -> Any:
        return self._call(self._inner._question, *asked)


@twin_of(graph.Graph, "name")
class Graph(View):
    """An `actorgraph.Graph` whose reads and writes block.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.count_edges()
        1
    """

    def _catch_up(self) -> None:
        if isinstance(self._inner, RemoteGraph) and not self._portal.is_inside:
            self._call(self._inner._journal.refresh)

    def __repr__(self) -> str:
        with contextlib.suppress(Error):
            self._catch_up()
        return repr(self._inner)


@twin_of(view.Sweep)
class Sweep(Twin):
    """An `actorgraph.Sweep` whose reads block.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.rolling(1).count_edges()
        [1]
    """


class Result(result.Result):
    """An `actorgraph.Result` whose `store` blocks. Its rows outlast the engine.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.execute(Degree()).result().store("degree")
        ...     calls.vertex("a").properties()
        {'degree': 1}
    """

    _portal: Portal

    @classmethod
    def _around(cls, inner: result.Result, portal: Portal) -> Result:
        twin = object.__new__(cls)
        vars(twin).update(vars(inner), _portal=portal)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_portal": None}

    def _with(self, table: pa.Table) -> Result:
        return self._around(super()._with(table), self._portal)

    @functools.wraps(result.Result.store)
    def store(self, *columns: str, rename: Mapping[str, str] | None = None) -> None:  # type: ignore[override]
        self._graph()  # a pickled one has no portal either
        self._portal.run(functools.partial(super().store, *columns, rename=rename))


Twin._classes[result.Result] = Result._around


async def _awaited(awaitable: Awaitable[T]) -> T:
    return await awaitable


def _windows(source: Any, portal: Portal) -> Iterator[Result]:
    """`async for` over a table or a job."""
    windows = aiter(source)
    try:
        while (window := portal.run(lambda: anext(windows, None))) is not None:
            yield twinned(window, portal)
    finally:
        portal.later(windows.aclose)  # the garbage collector may be the caller, on any thread


@twin_of(job.Job, "id")
class Job(Twin):
    """An `actorgraph.Job`. `result()` takes the place of `await job`, and `for` of `async for`.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     [len(window) for window in calls.rolling(1).select("id").start()]
        [2]
    """

    def result(self) -> Result:
        """Wait for the job's end, and give all its rows. Ctrl-C cancels the job.

        Example:
            >>> with blocking.Engine() as scratch:
            ...     len(scratch.graph("empty").execute(Degree()).start().result())
            0
        """
        with self._canceled_by_interrupt():
            return self._call(_awaited, self._inner)

    def __iter__(self) -> Iterator[Result]:
        with self._canceled_by_interrupt():
            yield from _windows(self._inner, self._portal)

    @contextlib.contextmanager
    def _canceled_by_interrupt(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self._call(self._inner.cancel)
            raise


@twin_of(watch.Watch, "name", "pattern")
class Watch(Twin):
    """An `actorgraph.Watch`, for `for` and `next`, which wait for an alert.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     loops = calls.watch(Pattern("(a)-[p]->(a)"))
        ...     calls.add_edge(1, "ann", "ann")
        ...     next(loops)["a"]
        'ann'
    """

    def __iter__(self) -> Iterator[Row]:
        return self

    def __next__(self) -> Row:
        return self._call(self._inner.__anext__)


@twin_of(table.Table)
class _AnyTable(Twin):
    _result: Result | None = None

    @classmethod
    def _around(cls, inner: Any, portal: Portal) -> Any:
        swept = has_call(inner._query, "rolling", "expanding", "live")
        kind: Any = SweepTable if swept else Table
        return super(_AnyTable, kind)._around(inner, portal)

    def result(self) -> Result:
        """Compute the rows now, unless that has been done, and give them. It is `await table`.

        Example:
            >>> with blocking.Engine() as scratch:
            ...     scratch.graph("calls").add_edge(1, "a", "b")
            ...     rows = scratch.graph("calls").select("id").result()
            >>> len(rows)
            2
        """
        if self._result is None:
            self._result = self._call(_awaited, self._inner)
        return self._result

    def __len__(self) -> int:
        return len(self.result())

    def __getitem__(self, index: int) -> Row:
        return self.result()[index]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.result().__arrow_c_stream__(requested_schema)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled as its rows."""
        return copy.copy, (self.result(),)

    def _can_be_shown(self) -> bool:
        can_run = self._portal.is_open and not has_call(self._inner._query, "live")
        return self._result is not None or can_run

    def __repr__(self) -> str:
        return repr(self.result()) if self._can_be_shown() else "<Table, not computed>"

    def _ipython_display_(self) -> None:
        """One call, where a `repr` for each format would run a failing job for each."""
        from IPython.display import display

        display(self.result() if self._can_be_shown() else repr(self))


def _of_result(name: str) -> Any:
    member = vars(Result).get(name) or vars(result.Result).get(name)
    if not callable(member):
        return property(lambda self: getattr(self.result(), name), doc=member and member.__doc__)

    @functools.wraps(member)
    def method(self: _AnyTable, /, *arguments: Any, **keywords: Any) -> Any:
        named = {k: v.result() if isinstance(v, _AnyTable) else v for k, v in keywords.items()}
        return getattr(self.result(), name)(*arguments, **named)

    return method


# `start` is the table's own call. The start of its range is `table.result().start`.
for _name in {*dir(result.Result), "end", "converged", "revision"} - {"start"}:
    if not _name.startswith("_"):
        setattr(_AnyTable, _name, _of_result(_name))


class Table(_AnyTable):
    """An `actorgraph.Table` that is also its own `Result`. Iterating it gives the rows.

    It is computed when its rows are first used or shown, on the graph as it is then, and keeps
    them. `start`, `write_to`, `filter` and `explode` do not compute it.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     scratch.graph("calls").add_edge(1, "a", "b")
        ...     sorted(row["id"] for row in scratch.graph("calls").select("id"))
        ['a', 'b']
    """

    def __iter__(self) -> Iterator[Row]:
        return iter(self.result())


class SweepTable(_AnyTable):
    """The `Table` of a sweep. Iterating it gives a `Result` for each window, as `async for` does.

    Example:
        >>> with blocking.Engine() as scratch:
        ...     calls = scratch.graph("calls")
        ...     calls.add_edge(1, "a", "b")
        ...     calls.add_edge(2, "c", "c")
        ...     [(window.start, len(window)) for window in calls.rolling(1).select("id")]
        [(1, 2), (2, 1)]
    """

    def __len__(self) -> int:
        raise TypeError("a sweep's table has windows and rows. For the rows, use len(it.result()).")

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Result]:
        return _windows(self._inner, self._portal)
