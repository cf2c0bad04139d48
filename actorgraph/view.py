"""Views and sweeps: what can be read of them."""

from __future__ import annotations

import asyncio
import functools
import os
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime, tzinfo
from inspect import CO_COROUTINE
from numbers import Integral
from pathlib import Path
from time import perf_counter
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from actorgraph.display.axes import check_count
from actorgraph.display.caller import for_caller
from actorgraph.display.edge_labels import edge_labels_of
from actorgraph.display.network import Network
from actorgraph.errors import InputError, import_extra
from actorgraph.index.event_index import EventIndex
from actorgraph.jobs import asking, extracting, neighbour_samples, point_read, reads
from actorgraph.jobs.questions import UNANSWERED
from actorgraph.program.edge import Edge
from actorgraph.program.vertex import Vertex
from actorgraph.query import plan
from actorgraph.query.query import Call, Mode, Query, has_call
from actorgraph.results import copying, gexf, other_libraries
from actorgraph.results.copying import Shuffle
from actorgraph.results.description import Description
from actorgraph.results.extract import Extract
from actorgraph.results.result import Result
from actorgraph.temporal.history.selection import Selection
from actorgraph.temporal.values.duration import Length
from actorgraph.temporal.values.ids import Id, read_id
from actorgraph.temporal.views.topology import DIRECTIONS, Direction
from actorgraph.view_calls import ViewCalls, checked_question
from actorgraph.watch import Watch

if TYPE_CHECKING:
    import igraph
    import networkx
    from matplotlib.axes import Axes
    from scipy.sparse import csr_array

T = TypeVar("T")


def _named(zone: str | tzinfo | None) -> dict[str, str | tzinfo]:
    """A daemon from before zones takes the call as long as it names none."""
    return {} if zone is None else {"zone": zone}


class View(ViewCalls["View"]):
    """Part of a graph's history, and the steps to be run on it.

    A view is a cheap, immutable value. Each call that narrows it or adds a step gives a new one,
    and nothing is read until you await a read or a table. It then sees the graph as it is at that
    moment.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(5, "b", "c")
        >>> early = graph.window(0, 3)
        >>> await early.count_edges(), await graph.count_edges()
        (1, 2)
    """

    _direct_for: object = None
    _selection: Selection | None = None

    def _with(self, calls: Query, mode: Mode | None) -> View:
        return View(self._journal, self._jobs, calls, mode)

    def _inside(self, calls: Query, mode: Mode) -> View:
        return View(self._journal, self._jobs, calls, mode)

    def rolling(
        self,
        window: Length,
        step: Length | None = None,
        persistent: bool = False,
        *,
        zone: str | tzinfo | None = None,
    ) -> Sweep:
        """Sweep the view with windows of one length.

        The first window begins at the view's start, or else at the graph's first event, and the
        last begins at or before the last event. For dates, that first event is rounded down to the
        step's largest whole unit: midnight for "7 days", Monday for "1 week". Empty windows count.

        Args:
            window: The length of each: an int for ticks, and a `timedelta` or text such as "7 days"
                for dates.
            step: The time from one start to the next. By default, the length.
            persistent: Whether a window also holds what was added earlier and is still alive.
            zone: On whose calendar days, weeks, months and years given as text are counted: a name
                such as "Europe/Berlin", an offset such as "+09:00", or a `tzinfo`. By default, the
                zone or offset that the view's start was given with, and else UTC.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "b", "c"), (6, "c", "d")]:
            ...     await graph.add_edge(time, src, dst)
            >>> await graph.rolling(2).count_events()
            [2, 0, 1]
        """
        given = window, window if step is None else step, persistent
        return self._sweep(Call(plan.Windows(*given, zone), "rolling", given, _named(zone)))

    def expanding(self, step: Length, *, zone: str | tzinfo | None = None) -> Sweep:
        """Sweep the view with windows that share its start, until they have passed the last event.

        Args:
            step: How much longer each window is than the one before.
            zone: As for `rolling`.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "b", "c"), (6, "c", "d")]:
            ...     await graph.add_edge(time, src, dst)
            >>> await graph.expanding(2).count_events()
            [2, 2, 3]
        """
        return self._sweep(
            Call(plan.Windows(None, step, None, zone), "expanding", (step,), _named(zone))
        )

    def live(
        self,
        window: Length,
        step: Length | None = None,
        lateness: Length = 0,
        revise_for: Length | None = None,
        *,
        zone: str | tzinfo | None = None,
    ) -> Sweep:
        """Make a rolling sweep that follows the writes. Iterate a table of it; do not await one.

        A window is given once an event at or after its end plus `lateness` has arrived, unless it
        is empty. The sweep ends only if its view has an end.

        Args:
            window: The length of each window.
            step: The time from one start to the next. By default, the length.
            lateness: How much event time a window waits for events that come out of order.
            revise_for: For so much more event time, an addition or deletion inside a window gives
                it again, with `result.revision` one higher. By default, one window.
            zone: As for `rolling`.

        Example:
            >>> await graph.add_edge(0, "a", "b")
            >>> await graph.add_edge(10, "b", "c")
            >>> async for result in graph.live(10).select("id"):
            ...     print(result.start, result.end, len(result))
            ...     break
            0 10 2
        """
        given = window, window if step is None else step, lateness, revise_for
        return self._sweep(Call(plan.Live(*given, zone), "live", given, _named(zone)))

    def _sweep(self, call: Call) -> Sweep:
        return Sweep(self._journal, self._jobs, (*self._calls, call), self._mode)

    async def _read(self, read: Callable[[reads.Reader], Awaitable[T]]) -> T:
        (value,) = await reads.on_each_window(self._journal, self._plan(), read)
        return value

    async def describe(self) -> Description:
        """Say what the view holds: its counts, times and types, and each property.

        It reads one snapshot, at the cost of the view's events. Every property of the graph is
        listed, even one that has no value in this view.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 9.5}, edge_type="pays")
            >>> await graph.add_edge(7, "a", "b", edge_type="calls")
            >>> await graph.describe()
            2 vertices, 1 edge, 2 events
            From 1 to 7
            Edge types: calls (1), pays (1)
            property  of    type   nulls
            amount    edge  float  50%
        """
        return await self._read(reads.Reader.describe)

    async def plot(
        self,
        color: str | None = None,
        size: str | None = None,
        *,
        limit: int = 300,
        ax: Axes | None = None,
        edge_labels: str | Iterable[str] = (),
    ) -> Axes:
        """Draw a small view as dots and arrows. It needs the extra `plot`.

        Vertices are labelled with their names: all of up to 60, or else the 15 with the most
        edges. A self-loop is a ring around its vertex. An undirected view has no arrowheads, nor
        has one with over 1,000 edges. An empty view is an `InputError`.

        Args:
            color: A property, "type", or state that `transform` left. Floats get a scale. Any other
                values are groups, of which the nine largest get a colour and the rest are grey.
            size: Likewise, of numbers.
            limit: The most vertices. A larger view is an `InputError`.
            ax: matplotlib axes to draw on. By default, those of a new figure.
            edge_labels: Properties of edges, "time" or "type". Each edge is labelled with a line of
                these for each of its last three additions.

        Returns:
            The axes. A notebook shows them; a script calls `ax.figure.savefig(path)`.

        Example:
            >>> for src, dst in ["ab", "bc", "xy"]:
            ...     await graph.add_edge(1, src, dst)
            >>> ax = await graph.transform(ConnectedComponents()).plot(color="component")
            >>> [text.get_text() for text in ax.get_legend().get_texts()]
            ['a', 'x']
        """
        check_count(limit, "limit")
        run = self._journal.group.pool.run
        if (count := await self.count_vertices()) > limit:
            raise InputError(
                f"this view has {count:,} vertices, and plot draws up to {limit:,}. Narrow it with "
                "window, where or around, or pass a higher limit."
            )
        columns = dict.fromkeys(["id", "name", *filter(None, [color, size])])
        vertices, edges = await self.select(*columns), await self.select_edges()
        if not len(vertices):
            raise InputError("this view has no vertices, so there is nothing to plot.")
        await run(import_extra, "matplotlib.pyplot", "plot")
        network = await run(Network.laid_out, vertices.to_arrow(), edges.to_arrow())
        names, labels = [edge_labels] if isinstance(edge_labels, str) else list(edge_labels), {}
        if names:
            columns = dict.fromkeys(["src", "dst", *names])
            events = (await self.select_edges(*columns, events=True)).to_arrow()
            labels = await run(edge_labels_of, events.select(range(1, 1 + len(columns))))
        how = color, size, labels, not has_call(self._calls, "undirected"), ax
        return await asyncio.wrap_future(for_caller(network.draw, *how))

    async def count_vertices(self) -> int:
        """Count the view's vertices. Both ends of an edge are vertices.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.count_vertices()
            2
        """
        return await self._read(reads.Reader.count_vertices)

    async def count_edges(self) -> int:
        """Count the distinct pairs, whatever their types and however often they were added.

        In an undirected view, a→b and b→a are one.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "a", "b"), (3, "b", "a")]:
            ...     await graph.add_edge(time, src, dst)
            >>> await graph.count_edges(), await graph.undirected().count_edges()
            (2, 1)
        """
        return await self._read(reads.Reader.count_edges)

    async def count_events(self) -> int:
        """Count the additions, inside the range, of the view's edges.

        An edge that the view ends with deleted is not among its edges, so its additions do not
        count.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "a", "b")
            >>> await graph.count_events()
            2
        """
        return await self._read(reads.Reader.count_events)

    async def earliest_time(self) -> int | datetime | None:
        """Give the time of the view's first addition or deletion, or None if none has a time.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(5, "b", "c")
            >>> await graph.window(2, None).earliest_time()
            5
        """
        return (await self._read(reads.Reader.time_range))[0]

    async def latest_time(self) -> int | datetime | None:
        """Give the time of the view's last addition or deletion, or None if none has a time.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(5, "b", "c")
            >>> await graph.at(4).latest_time()
            1
        """
        return (await self._read(reads.Reader.time_range))[1]

    def _direct(self) -> Selection | None:
        """Its selection, if a cursor can read that. It is worked out once for each schema."""
        if (schema := self._journal.schema) is not self._direct_for:
            plain = not has_call(self._calls, "transform")  # an algorithm may change its mind
            self._selection = asking.direct_selection(self._plan()) if plain else None
            self._direct_for = schema
        return self._selection

    async def ask(
        self, f: Callable[[EventIndex], Any], properties: Iterable[str] = (), *, large: bool = False
    ) -> Any:
        """Ask a question of the events near some vertices, at the cost of those that it visits.

        It sees every write that has returned. It is first tried on the loop, with no job and no
        thread. If its cursors visit over 20,000 events, or need events that have to be fetched, it
        is called again elsewhere, and what it gave or raised before is dropped.

        Args:
            f: A plain function of an `EventIndex`, which calls `@native` code that uses
                `actorgraph.cursor`. It must change nothing, and do little work in Python.
            properties: Those of edges that its cursors read, each by its place here.
            large: Whether to go to a thread at once.

        Returns:
            What `f` gives. An Arrow table becomes a `Result`.

        Example:
            >>> from actorgraph import cursor
            >>> @native
            ... def paid(table, vertex, start, end):
            ...     c, total = cursor.new(table), 0.0
            ...     cursor.seek(c, vertex, cursor.OUT, start, end)
            ...     while cursor.step(c):
            ...         total += cursor.value(table, cursor.event(c), 0)
            ...     return total
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(5, "a", "c", {"amount": 12})
            >>> await graph.ask(lambda it: paid(it.table, it.vertex("a"), 0, 9), ["amount"])
            42.0
        """
        journal = self._journal
        is_plain = type(f) is FunctionType and not f.__code__.co_flags & CO_COROUTINE
        if type(properties) is not tuple or not is_plain:
            properties = checked_question(f, properties)
        if perf_counter() > journal.next_pause:
            await journal.pause()
        answer, direct = UNANSWERED, self._direct()
        if direct is not None:
            answer = await asking.ask_directly(journal, direct, f, properties, large)
        if answer is UNANSWERED:
            answer = await asking.ask_shards(journal, self._plan(), f, properties)
        return Result(answer, journal) if type(answer) is pa.Table else answer

    async def sample_neighbours(
        self, ids: Iterable[Id], times: Any, k: int, direction: Direction = "both"
    ) -> Result:
        """Give the latest events of some vertices before some times, for a temporal graph network.

        The rows have `question`, a place in `ids`; `neighbour`; and `time`. They come by question,
        and then latest first, with the later write first among equal times. A self-loop counts
        once, a timeless event is passed over, and an id that the view lacks has no rows.

        Args:
            ids: The vertex of each question. For very many, a NumPy or Arrow array is cheapest.
            times: The time of each, or one time for all. Events at that time are left out.
            k: The most events for a question.
            direction: "out", "in" or "both".

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "c", "a"), (3, "a", "d")]:
            ...     await graph.add_edge(time, src, dst)
            >>> rows = await graph.sample_neighbours(["a", "a"], [3, 9], k=2)
            >>> [tuple(row.values()) for row in rows]
            [(0, 'c', 2), (0, 'b', 1), (1, 'd', 3), (1, 'c', 2)]
        """
        check_count(k, "k")
        if direction not in DIRECTIONS:
            raise InputError(f"direction is 'out', 'in' or 'both', not {direction!r}.")
        self._journal.check_open()
        asked = await self._journal.group.pool.run(neighbour_samples.questions_of, ids, times)
        how = asked, self._journal.schema.clock, int(k), direction
        question = functools.partial(neighbour_samples.sample, *how)
        return await self.ask(question, large=len(asked) * int(k) > neighbour_samples.FEW)

    def watch(
        self, pattern: Any = None, name: str | None = None, quiet_for: Length | None = None
    ) -> Watch:
        """Give an alert for each match that a write after this call completes.

        An alert is judged on the graph as it stood just after that write. A slow reader holds up
        no writer, and misses nothing that the graph still holds.

        Args:
            pattern: A `Pattern`. Leave it out to go on with the watch that is kept as `name`.
            name: Under which the graph keeps the watch. It goes on from the first alert that its
                reader had not finished with, and with a folder, it does so after a restart too.
            quiet_for: With groups, the event time after an alert for which its value has no other.

        Example:
            >>> await graph.add_edge(1, "ann", "mule")
            >>> watch = graph.watch(Pattern("(a)-[p]->(m)-[q]->(b)", within=5))
            >>> await graph.add_edge(3, "mule", "bob")
            >>> async for alert in watch:
            ...     print(alert["m"])
            ...     break
            mule
        """
        return Watch._of(self, pattern, name, quiet_for)

    def _question(self, method: Any, algorithm: Any, args: Any, keywords: Any) -> Any:
        return method(algorithm, self, *args, **keywords)

    async def vertex(self, id: Id, *, events: bool = True) -> Vertex | None:
        """Read one vertex, at the cost of its events in the view. It is None if it is not there.

        Args:
            id: The vertex's id.
            events: With False, a daemon sends only its properties, its state and its neighbours.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "c", "b")
            >>> (await graph.vertex("b")).neighbours()
            ['a', 'c']
            >>> await graph.vertex("z") is None
            True
        """
        if perf_counter() > self._journal.next_pause:
            await self._journal.pause()
        return await point_read.vertex_of(self._journal, self._direct(), self._plan, id)

    async def edge(self, src: Id, dst: Id) -> Edge | None:
        """Read one edge, with all its additions in the view. It is None if it is not in the view.

        Args:
            src: The id of its source.
            dst: The id of its target.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(2, "a", "b", {"amount": 12})
            >>> (await graph.edge("a", "b")).weight("amount")
            42.0
        """
        dst, vertex = read_id(dst)[1], await reads.vertex_of(self._journal, self._plan, src)
        return None if vertex is None else await self._journal.group.pool.run(vertex._edge_to, dst)

    async def to_networkx(self) -> networkx.Graph:
        """Copy the view into a `DiGraph`, or if it is undirected a `Graph`.

        The properties in force at the view's end become attributes, and so do a vertex's type and
        the state that steps or `transform` have left. It needs the extra `networkx`.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(2, "a", "b", {"amount": 12})
            >>> list((await graph.to_networkx()).edges(data=True))
            [('a', 'b', {'amount': 12})]
        """
        return await self._read(reads.Reader.to_networkx)

    async def _tables(self, names: Iterable[str], weight: str | None) -> dict[str, Any]:
        return await self._read(lambda reader: extracting.extract(reader, list(names), weight))

    async def _extract(self, *names: str, weight: str | None = None) -> Extract:
        return Extract.of(await self._tables(names, weight))

    async def to_scipy(self, weight: str | None = None) -> tuple[csr_array, list[Id]]:
        """Give the adjacency matrix, and the id of each row and column. It needs the extra `scipy`.

        The ids ascend, and a row holds the edges out of its vertex, as floats. An undirected view
        gives a symmetric matrix, with a self-loop's weight once on the diagonal.

        Args:
            weight: None for 1, `EVENTS` for the number of an edge's additions, or a property to sum
                over them.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(2, "a", "b", {"amount": 12})
            >>> matrix, ids = await graph.to_scipy("amount")
            >>> matrix.toarray().tolist(), ids
            ([[0.0, 42.0], [0.0, 0.0]], ['a', 'b'])
        """
        if not (weight is None or isinstance(weight, str)):
            raise InputError(f"weight is None, EVENTS or a property's name, not {weight!r}.")
        extract = await self._extract("ids", "weights", weight=weight)
        return await self._journal.group.pool.run(other_libraries.as_scipy, extract)

    async def to_igraph(self) -> igraph.Graph:
        """Copy the view into an `igraph.Graph`. No extra installs igraph, which is under the GPL.

        It has the attributes that `to_networkx` gives. The vertices are in the order of their ids,
        and also have `id`, and `name`: the property of that name, or else the id as text.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> copy = await graph.transform(Degree()).to_igraph()
            >>> copy.vs["name"], copy.vs["in_degree"], copy.es["amount"]
            (['a', 'b'], [0, 1], [30])
        """
        extract = await self._extract("vertices", "edges")
        return await self._journal.group.pool.run(other_libraries.as_igraph, extract)

    async def write_gexf(self, path: str | os.PathLike[str]) -> None:
        """Write the view as GEXF, with times for Gephi's timeline. It needs the extra `networkx`.

        It has the attributes that `to_networkx` gives, with dates as ISO text, and lists and dicts
        as JSON. An edge has a spell for each time of its additions, and a vertex one from its first
        time to its last.

        Args:
            path: The file, which is replaced whole or not at all.

        Example:
            >>> import networkx
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(4, "a", "b")
            >>> await graph.write_gexf("calls.gexf")
            >>> networkx.read_gexf("calls.gexf").edges["a", "b"]["spells"]
            [(1, 1), (4, 4)]
        """
        if not isinstance(path, str | os.PathLike) or not Path(path).name:
            raise InputError(f"write_gexf takes the path of a file, not {path!r}.")
        extract = await self._extract("vertices", "additions", "edges", "times")
        pool = self._journal.group.pool
        networkx = await pool.run(import_extra, "networkx", "networkx")
        network = await pool.run_sliced(gexf.timed_network(networkx, extract))
        await pool.run(gexf.write, networkx, network, Path(path))

    async def save_as(self, name: str, shuffle: Shuffle | None = None, seed: int = 0) -> Any:
        """Copy the view into a new graph of the same engine, as one write, and give that `Graph`.

        It gets the additions of the view's edges and vertices, with their times, types and values,
        and the steps' state as properties. It gets no deletions. The events of an undirected view
        keep the directions that they were written with.

        Args:
            name: The new graph's. That of a graph that has been written to is an `InputError`.
            shuffle: For a null model. "times" permutes the times among the edges' timed additions,
                and "targets" permutes their targets, which may make self-loops.
            seed: It fixes the permutation.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "b", "c"), (9, "c", "d")]:
            ...     await graph.add_edge(time, src, dst)
            >>> early = await graph.window(0, 5).save_as("early", shuffle="times")
            >>> await early.count_edges(), await early.latest_time()
            (2, 2)
        """
        if shuffle not in (None, "times", "targets"):
            raise InputError(f"shuffle is 'times', 'targets' or None, not {shuffle!r}.")
        if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
            raise InputError(f"seed is a whole number from 0, not {seed!r}.")
        extract = await self._extract(*copying.TABLES)
        batches = await self._journal.group.pool.run(copying.batches_of, extract, shuffle, seed)
        return await copying.fill_new(self._jobs.engine(), name, batches, extract)


class Sweep(ViewCalls["Sweep"]):
    """A sequence of windows, from `rolling`, `expanding` or `live`.

    It takes the calls of a view and applies them to each window. A read gives a list, with a value
    for each window. A live sweep never ends, so its reads are an `InputError`.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(2, "b", "c")
        >>> async for window in graph.rolling(1).execute(Degree()):
        ...     print(window.start, window.to_dict("in_degree"))
        1 {'a': 0, 'b': 1}
        2 {'b': 0, 'c': 1}
    """

    def _with(self, calls: Query, mode: Mode | None) -> Sweep:
        return Sweep(self._journal, self._jobs, calls, mode)

    def _inside(self, calls: Query, mode: Mode) -> View:
        return View(self._journal, self._jobs, calls, mode)

    async def _read(self, read: Callable[[reads.Reader], Awaitable[T]]) -> list[T]:
        return await reads.on_each_window(self._journal, self._plan(), read)

    async def describe(self) -> list[Description]:
        """Give `View.describe` for each window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(3, "b", "c")
            >>> [about.vertices for about in await graph.rolling(1).describe()]
            [2, 0, 2]
        """
        return await self._read(reads.Reader.describe)

    async def count_vertices(self) -> list[int]:
        """Count the vertices of each window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> await graph.expanding(1).count_vertices()
            [2, 3]
        """
        return await self._read(reads.Reader.count_vertices)

    async def count_edges(self) -> list[int]:
        """Count the distinct pairs of each window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "a", "b")
            >>> await graph.expanding(1).count_edges()
            [1, 1]
        """
        return await self._read(reads.Reader.count_edges)

    async def count_events(self) -> list[int]:
        """Count the additions of edges in each window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "a", "b")
            >>> await graph.expanding(1).count_events()
            [1, 2]
        """
        return await self._read(reads.Reader.count_events)

    async def earliest_time(self) -> list[int | datetime | None]:
        """Give the time of each window's first addition or deletion, or None if it has none.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(6, "b", "c")
            >>> await graph.rolling(2).earliest_time()
            [1, None, 6]
        """
        return [first for first, _ in await self._read(reads.Reader.time_range)]

    async def latest_time(self) -> list[int | datetime | None]:
        """Give the time of each window's last addition or deletion, or None if it has none.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> await graph.rolling(2).latest_time()
            [2]
        """
        return [last for _, last in await self._read(reads.Reader.time_range)]

    async def vertex(self, id: Id, *, events: bool = True) -> list[Vertex | None]:
        """Read a vertex in each window, with None where it is absent.

        Args:
            id: The vertex's id.
            events: As for `View.vertex`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> await graph.rolling(1).vertex("a")
            [Vertex('a'), None]
        """
        return await self._read(lambda reader: reader.vertex(id))

    async def edge(self, src: Id, dst: Id) -> list[Edge | None]:
        """Read an edge in each window, with None where it is absent.

        Args:
            src: The id of its source.
            dst: The id of its target.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> await graph.rolling(1).edge("b", "c")
            [None, Edge('b', 'c')]
        """
        return await self._read(lambda reader: reader.edge(src, dst))

    async def to_networkx(self) -> list[networkx.Graph]:
        """Give `View.to_networkx` for each window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> [list(network.edges) for network in await graph.rolling(1).to_networkx()]
            [[('a', 'b')], [('b', 'c')]]
        """
        return await self._read(reads.Reader.to_networkx)
