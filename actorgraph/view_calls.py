"""The lazy calls that views and sweeps share."""

from __future__ import annotations

import abc
import inspect
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeAlias, TypeVar

from actorgraph.errors import InputError
from actorgraph.index.event_index import EventIndex
from actorgraph.jobs.registry import JobRegistry
from actorgraph.program import routine as roles
from actorgraph.program.global_state import GlobalState
from actorgraph.program.routine import Routine
from actorgraph.program.typed.annotations import Time, kind_of
from actorgraph.program.typed.kinds import DURATION, TIME, length_of
from actorgraph.query import plan, stages
from actorgraph.query.program import prepared
from actorgraph.query.query import Call, Mode, Query, call_algorithm, checked_algorithm, has_call
from actorgraph.runtime.ingest.journal import Journal
from actorgraph.table import Table
from actorgraph.temporal.conditions.condition import Condition
from actorgraph.temporal.values.clock import Clock, Instant
from actorgraph.temporal.values.id_set import Ids, IdSet, checked_ids
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.properties import checked_key
from actorgraph.temporal.views.topology import DIRECTIONS, Direction

if TYPE_CHECKING:
    from pyarrow.compute import Expression

Q = TypeVar("Q", bound="ViewCalls[Any]")
Function: TypeAlias = Callable[..., Any]


class AnyAlgorithm(Protocol):
    """An `Algorithm`, as far as a view knows it."""

    def __call__(self, graph: Any, /) -> Any: ...
    def tabularise(self, graph: Any, /) -> Table: ...


def _as_set(ids: tuple[Id, ...] | IdSet) -> Ids:
    return ids if isinstance(ids, IdSet) else frozenset(ids)


def checked_question(question: Any, properties: Any) -> tuple[str, ...]:
    if not callable(question) or inspect.iscoroutinefunction(question):
        raise InputError(f"a question is a plain function of an EventIndex, not {question!r}.")
    keys = (properties,) if isinstance(properties, str) else tuple(properties)
    return tuple(map(checked_key, keys))


def _state_function(function: Any, call: str) -> Callable[[GlobalState], Any]:
    return Routine.of(function, roles.Role(call, ("state",), 1, roles.Access.READ)).function


class ViewCalls(Generic[Q], abc.ABC):
    """An immutable value. Nothing is read or run until something is awaited."""

    _table_type = Table

    def __init__(
        self, journal: Journal, jobs: JobRegistry, calls: Query, mode: Mode | None = None
    ) -> None:
        self._journal, self._jobs, self._calls, self._mode = journal, jobs, calls, mode

    def _then(self, meaning: Any, name: str, /, *args: Any, **keywords: Any) -> Q:
        """`name` and the arguments make the same call again."""
        return self._with((*self._calls, Call(meaning, name, args, keywords)), self._mode)

    def _table(self, shape: Any, name: str, /, *args: Any, **keywords: Any) -> Table:
        return self._table_type(self, (Call(shape, name, args, keywords),))

    @abc.abstractmethod
    def _with(self, calls: Query, mode: Mode | None) -> Q: ...

    @abc.abstractmethod
    def _inside(self, calls: Query, mode: Mode) -> ViewCalls[Any]:
        """A `View` of the same graph, which is what an algorithm always sees."""

    def _applied(self, mode: Mode) -> ViewCalls[Any]:
        """The same calls, with the steps of every algorithm in its place."""
        calls: Query = ()
        for call in self._calls:
            if call.name == "transform":
                calls = self._inside(calls, mode).transform(call.meaning)._calls
            else:
                calls += (call,)
        return self._inside(calls, mode)

    def _plan(self) -> plan.Plan:
        """For a read, on the graph as it is now."""
        calls = self._applied("sync")._calls if has_call(self._calls, "transform") else self._calls
        return plan.Plan(self._journal.summary(), [call.meaning for call in calls])

    @property
    def mode(self) -> Mode:
        """Inside an algorithm's `apply`, the mode of the job: "sync" or "async"."""
        return self._mode or "sync"

    def window(self, start: Instant | None, end: Instant | None, persistent: bool = False) -> Q:
        """Keep the events with `start <= t < end`. Windows within windows intersect.

        A vertex or edge is in the window if its last event there is an addition. A window cannot
        follow a step, and a graph whose events are all timeless has none.

        Args:
            start: An int for ticks, and a date, a `datetime` or ISO text for dates. None leaves
                that side open.
            end: Likewise. Events at this time are left out.
            persistent: Whether to hold whatever was alive at some instant of the range, however
                long ago it was added.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(5, "b", "c")
            >>> await graph.window(2, 9).count_edges()
            1
            >>> await graph.window(2, 9, persistent=True).count_edges()
            2
        """
        return self._then(plan.Between(start, end, persistent), "window", start, end, persistent)

    def at(self, t: Instant) -> Q:
        """See the graph as it stood at one time.

        Args:
            t: Everything up to and including this time counts.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.delete_edge(5, "a", "b")
            >>> await graph.at(4).count_edges(), await graph.at(5).count_edges()
            (1, 0)
        """
        return self._then(plan.At(t), "at", t)

    def edge_types(self, *names: str | None) -> Q:
        """Keep the edges of some types. Other edges do not bring their ends into the view.

        Args:
            *names: The types. None stands for edges without one, and an unknown name matches
                nothing.

        Example:
            >>> await graph.add_edge(1, "a", "b", edge_type="pays")
            >>> await graph.add_edge(1, "b", "c", edge_type="calls")
            >>> await graph.edge_types("pays").count_vertices()
            2
        """
        return self._of_types("edge_types", names)

    def vertex_types(self, *names: str | None) -> Q:
        """Keep the vertices that have some types at the view's end, and the edges between them.

        Args:
            *names: The types. None stands for vertices without one.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_vertex(1, "a", vertex_type="shop")
            >>> await graph.vertex_types("shop").count_vertices()
            1
        """
        return self._of_types("vertex_types", names)

    def _of_types(self, call: str, names: tuple[Any, ...]) -> Q:
        if not all(name is None or isinstance(name, str) for name in names):
            raise InputError(f"{call} takes each name as an argument, as in {call}('a', 'b').")
        return self._then(plan.Only(call, frozenset(names)), call, *names)

    def subgraph(self, ids: Iterable[Id]) -> Q:
        """Keep some vertices, and the edges between them.

        Args:
            ids: A collection of ids. One that is not in the view is passed over, and one of the
                wrong kind is an `InputError`. For very many, a NumPy or Arrow array is cheapest.

        Example:
            >>> for src, dst in ["ab", "bc", "ca"]:
            ...     await graph.add_edge(1, src, dst)
            >>> await graph.subgraph(["a", "b", "z"]).count_edges()
            1
        """
        taken = checked_ids(ids, "subgraph")
        return self._then(plan.Only("ids", _as_set(taken)), "subgraph", taken)

    def where(self, /, condition: str | Expression, **values: Any) -> Q:
        """See the view as if the additions of edges that fail a condition had never been written.

        Deletions and the events of vertices stay. Nulls are as in SQL, so an event without the
        property fails both `amount < 5` and `not amount < 5`. Bad syntax is an `InputError` at
        once, and an unknown name when the view is read.

        Args:
            condition: Text in Python's syntax, which is never evaluated, or an Arrow expression. It
                names the event's properties, `src`, `dst`, `type` and `time`.
            **values: What each `@name` in the text stands for. Pass users' text this way.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 5})
            >>> await graph.add_edge(2, "a", "b", {"amount": 900})
            >>> large = graph.where("amount >= @least", least=100)
            >>> (await large.edge("a", "b")).history()
            [2]
        """
        return self._passing("where", Condition.of(condition, values))

    def where_vertex(self, /, condition: str | Expression, **values: Any) -> Q:
        """Keep the vertices that pass a condition, and the edges between them.

        Args:
            condition: As for `where`. It names `id`, `type` and the properties in force at the
                view's end.
            **values: What each `@name` in the text stands for.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.set_vertex_properties(1, "a", {"age": 40})
            >>> [row["id"] for row in await graph.where_vertex("age > 18").select("id")]
            ['a']
        """
        return self._passing("where_vertex", Condition.of(condition, values))

    def _passing(self, call: Literal["where", "where_vertex"], condition: Condition) -> Q:
        return self._then(plan.Where(call, condition), call, condition.source, **condition.values)

    def around(self, ids: Iterable[Id], hops: int = 1, direction: Direction = "both") -> Q:
        """Keep the vertices near some others, and every edge between them.

        The search runs in the view that it is called on, so the order of calls matters.

        Args:
            ids: Where to start. An id that is not in the view is passed over.
            hops: The most edges to follow. 0 keeps only `ids`.
            direction: "out", "in" or "both".

        Example:
            >>> for src, dst in ["ab", "bc", "cd"]:
            ...     await graph.add_edge(1, src, dst)
            >>> sorted(row["id"] for row in await graph.around(["b"], 2, "out").select("id"))
            ['b', 'c', 'd']
        """
        if not isinstance(hops, Integral) or isinstance(hops, bool) or hops < 0:
            raise InputError(f"hops is a whole number from 0, not {hops!r}.")
        if direction not in DIRECTIONS:
            raise InputError(f"direction is 'out', 'in' or 'both', not {direction!r}.")
        taken, reach = checked_ids(ids, "around"), (int(hops), direction)
        return self._then(plan.Around(_as_set(taken), *reach), "around", taken, *reach)

    def reversed(self) -> Q:
        """Flip every edge. Time is not flipped: to trace back, use `TemporalPaths`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> (await graph.reversed().vertex("b")).out_neighbours()
            ['a']
        """
        return self._then(plan.Turn(undirected=False), "reversed")

    def undirected(self) -> Q:
        """Make every neighbour both in and out, so that a→b and b→a are one edge.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "a")
            >>> (await graph.undirected().edge("a", "b")).history()
            [1, 2]
        """
        return self._then(plan.Turn(undirected=True), "undirected")

    def step(self, f: Function) -> Q:
        """Call a function once on every vertex. What it sends arrives in the next step.

        Args:
            f: A function of `(v)` or `(v, state)`, plain or `@compiled`. What it raises fails the
                job with a `ProgramError`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> def count(v):
            ...     v["fans"] = v.in_degree
            >>> (await graph.step(count).select("id", "fans")).to_dict("fans")
            {'a': 0, 'b': 2, 'c': 0}
        """
        return self._then(stages.Step(Routine.of(f, roles.STEP)), "step", f)

    def iterate(
        self,
        f: Function,
        iterations: int | None,
        execute_messaged_only: bool = False,
        barrier_free: bool = False,
        *,
        until: Callable[[GlobalState], bool] | None = None,
    ) -> Q:
        """Repeat a step until every vertex that ran has voted to halt, or none ran.

        Args:
            f: A function of `(v)` or `(v, state)`, plain or `@compiled`.
            iterations: The most rounds, or None for no limit. If they run out, `result.converged`
                is false.
            execute_messaged_only: Whether to call `f` only on vertices that have messages.
            barrier_free: Declares that the result does not depend on when messages arrive, so that
                a job with `mode="async"` may run it without barriers. It then ends when no message
                is left. It needs `iterations=None` and `execute_messaged_only=True`.
            until: A function of the global state. The iteration also ends once it holds.

        Example:
            >>> for src, dst in ["ab", "bc", "xy"]:
            ...     await graph.add_edge(1, src, dst)
            >>> def begin(v):
            ...     if v.id == "a":
            ...         v.message_out_neighbours(1)
            >>> def spread(v):
            ...     v["hops"] = min(v.message_queue())
            ...     v.message_out_neighbours(v["hops"] + 1)
            >>> reached = graph.step(begin).iterate(spread, None, execute_messaged_only=True)
            >>> (await reached.select("id", "hops")).to_dict("hops")
            {'a': None, 'b': 1, 'c': 2, 'x': None, 'y': None}
        """
        if iterations is not None and (not isinstance(iterations, Integral) or iterations < 0):
            raise InputError(f"iterations is a whole number from 0, or None, not {iterations!r}.")
        if barrier_free and (iterations is not None or not execute_messaged_only or until):
            raise InputError(
                "barrier_free=True ends when no message is left, so it needs iterations=None "
                "and execute_messaged_only=True, and takes no until."
            )
        routine, done = Routine.of(f, roles.STEP), until and _state_function(until, "until")
        test = Routine.of(until, roles.UNTIL) if hasattr(until, roles.SPEC_ATTRIBUTE) else None
        how = iterations, execute_messaged_only, barrier_free
        return self._then(
            stages.Iterate(routine, *how, done, test), "iterate", f, *how, until=until
        )

    def partition_step(self, f: Function, *, repeat: bool = False, whole: bool = False) -> Q:
        """Run a function once in every partition, on its share of the view as arrays.

        Args:
            f: An `async def` of `(part)` or `(part, state)`: see `Part`. It runs off the loop.
            repeat: Whether to run it again while any partition sets `part.converged` to False. Each
                round is a step, so the job shows progress, takes checkpoints and obeys
                `max_supersteps`.
            whole: Whether to run it only once, on a part that is the whole view however large that
                is. The arrays that it asks for must then fit in one process.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> async def count(part):
            ...     offsets, targets = part.adjacency("out")
            ...     part.set_state("links", offsets[1:] - offsets[:-1])
            >>> (await graph.partition_step(count).select("id", "links")).to_dict("links")
            {'a': 2, 'b': 0, 'c': 0}
        """
        stage = stages.PartitionStep(Routine.of(f, roles.PARTITION_STEP), repeat, whole)
        return self._then(stage, "partition_step", f, repeat=repeat, whole=whole)

    def set_global_state(self, f: Callable[[GlobalState], Any]) -> Q:
        """Call a function once, between steps, to make accumulators and constants.

        Args:
            f: A function of the `GlobalState`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["most"] += v.degree
            >>> summed = graph.set_global_state(lambda state: state.new_max("most")).step(add)
            >>> (await summed.global_select(lambda state: {"most": state["most"].value}))[0]["most"]
            2
        """
        stage = stages.SetGlobalState(_state_function(f, "set_global_state"))
        return self._then(stage, "set_global_state", f)

    def vertex_filter(self, f: Function) -> Q:
        """Go on with the vertices that pass a test, and the edges between them.

        State and unread messages stay. A test of properties alone is faster with `where_vertex`.

        Args:
            f: A function of `(v)` or `(v, state)`. It sees the view from before the filter.

        Example:
            >>> for src, dst in ["ab", "bc", "cd"]:
            ...     await graph.add_edge(1, src, dst)
            >>> await graph.vertex_filter(lambda v: v.degree > 1).count_edges()
            1
        """
        return self._then(stages.Filter(Routine.of(f, roles.VERTEX_FILTER)), "vertex_filter", f)

    def edge_filter(self, f: Function) -> Q:
        """Go on with the edges that pass a test. Every vertex stays.

        It keeps or drops a whole pair. To choose among single events, use `where`.

        Args:
            f: A function of `(edge)` or `(edge, state)`.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "a", "b"), (3, "b", "c")]:
            ...     await graph.add_edge(time, src, dst)
            >>> await graph.edge_filter(lambda edge: len(edge.history()) > 1).count_edges()
            1
        """
        return self._then(stages.Filter(Routine.of(f, roles.EDGE_FILTER)), "edge_filter", f)

    def clear_state(self, *keys: str) -> Q:
        """Forget some vertex state, so that compiled steps start from their defaults again.

        Args:
            *keys: The keys. One that was never set is passed over.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> cleared = graph.transform(Degree()).clear_state("in_degree", "degree")
            >>> (await cleared.select()).columns
            ['timestamp', 'id', 'out_degree']
        """
        return self._then(stages.ClearState(keys), "clear_state", *keys)

    def clear_messages(self) -> Q:
        """Drop the messages that the last step sent, so that the next does not read them.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> sent = graph.step(lambda v: v.message_out_neighbours("hello")).clear_messages()
            >>> rows = await sent.select(lambda v: {"mail": len(v.message_queue())})
            >>> [row["mail"] for row in rows]
            [0, 0]
        """
        return self._then(stages.DropMessages(), "clear_messages")

    def recall(self, *keys: str, while_growing: bool = False) -> Q:
        """Clear some state, or in a sweep start from what `remember` saw in the window before.

        The engine decides which, so the result must not depend on it. It is a way to converge
        sooner on large windows that overlap.

        Args:
            *keys: The keys of vertex state.
            while_growing: Whether to recall only if all that window's events are in this one too.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "a", "c")
            >>> def most(v):
            ...     v["most"] = max(v.get_state_or_else("most", 0), v.degree)
            >>> sweep = graph.expanding(1).recall("most", while_growing=True)
            >>> sweep = sweep.step(most).remember("most")
            >>> [window.to_dict("most")["a"] async for window in sweep.select("id", "most")]
            [1, 2]
        """
        stage = stages.Recall(keys, while_growing)
        return self._then(stage, "recall", *keys, while_growing=while_growing)

    def remember(self, *keys: str) -> Q:
        """Keep some state for the last `recall` before this call, in the sweep's next window.

        Args:
            *keys: The keys of vertex state.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> sweep = graph.expanding(1).recall("degree").transform(Degree()).remember("degree")
            >>> (await sweep.select("id", "degree")).to_dict("degree")
            {'a': 1, 'b': 1}
        """
        return self._then(stages.Remember(keys), "remember", *keys)

    def require(self, ids: Iterable[Id]) -> Q:
        """Fail the job unless the graph has held each of some vertices, at any time.

        An algorithm uses it to tell a mistyped seed from one that is merely outside the window.

        Args:
            ids: A collection of ids.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.require(["z"]).count_edges()
            Traceback (most recent call last):
            InputError: ...'z'...
        """
        taken = checked_ids(ids, "require")
        return self._then(plan.Require(taken), "require", taken)

    def transform(self, algorithm: AnyAlgorithm) -> Q:
        """Run an algorithm's steps, and go on from the state that they leave.

        Args:
            algorithm: An instance of `Algorithm`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> (await graph.transform(Degree()).vertex("b"))["in_degree"]
            2
        """
        algorithm, mode = checked_algorithm(algorithm), self._mode
        if mode is None:  # the job's mode is not known yet
            return self._then(algorithm, "transform", algorithm)
        steps = prepared(algorithm, "apply", mode, lambda: algorithm(self._inside((), mode))._calls)
        if steps is None:
            return call_algorithm(algorithm, "apply", self, ViewCalls)
        return self._with(self._calls + steps, mode)

    def execute(self, algorithm: AnyAlgorithm) -> Table:
        """Run an algorithm's steps, and make its table. Await the table for the rows.

        Args:
            algorithm: An instance of `Algorithm`, or a chain such as `LPA() >> CBOD()`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> (await graph.execute(Degree())).to_dict("in_degree")
            {'a': 0, 'b': 2, 'c': 0}
        """
        return self._table(checked_algorithm(algorithm), "execute", algorithm)

    def select(self, *names: str | Function) -> Table:
        """Make a table with a row for each vertex.

        Args:
            *names: "id", "name", "type", and keys of state or else properties. With none, the id
                and all state whose key does not begin with an underscore. In place of names, one
                plain function of a vertex, which gives a dict, a `Row`, or None for no row.
                A property named "timestamp", "start" or "end" gets an underscore, as in "start_".

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.set_vertex_properties(1, "a", {"age": 40})
            >>> (await graph.select("id", "age")).to_dict("age")
            {'a': 40, 'b': None}
            >>> [row["label"] for row in await graph.select(lambda v: {"label": v.id.upper()})]
            ['A', 'B']
        """
        if len(names) == 1 and callable(names[0]):
            return self._table(
                stages.VertexRows(_row_routine(names[0]), many=False), "select", *names
            )
        columns = tuple(name for name in names if isinstance(name, str))
        if len(set(columns)) != len(names):
            raise InputError(f"select takes distinct names, or one function, not {names!r}.")
        return self._table(stages.Columns(columns), "select", *columns)

    def select_edges(self, *names: str, events: bool = False) -> Table:
        """Make a table with a row for each edge. An undirected one begins at its smaller id.

        Args:
            *names: "src", "dst", "type", `EVENTS` or properties, as they stand at the view's end.
                With none, the two ends. As in `select`, a property "start" becomes "start_".
            events: Whether to give a row for each addition in the range instead, with its own
                values. "time" is then a name too, and one of the defaults.

        Example:
            >>> await graph.add_edge(1, "a", "b", {"amount": 30})
            >>> await graph.add_edge(2, "a", "b", {"amount": 12})
            >>> [row["amount"] for row in await graph.select_edges("amount")]
            [12]
            >>> [row["amount"] for row in await graph.select_edges("amount", events=True)]
            [30, 12]
        """
        if not all(isinstance(name, str) for name in names) or len(set(names)) != len(names):
            raise InputError(f"select_edges takes distinct names, not {names!r}.")
        names = names or (("src", "dst", "time") if events else ("src", "dst"))
        return self._table(stages.EdgeColumns(names, events), "select_edges", *names, events=events)

    def explode_select(self, f: Function) -> Table:
        """Make a table with any number of rows for each vertex.

        Args:
            f: A plain function of a vertex that returns or yields dicts or `Row`s.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(4, "a", "b")
            >>> def times(v):
            ...     return [{"id": v.id, "t": t} for t in v.history()]
            >>> rows = await graph.explode_select(times)
            >>> sorted((row["id"], row["t"]) for row in rows)
            [('a', 1), ('a', 4), ('b', 1), ('b', 4)]
        """
        return self._table(stages.VertexRows(_row_routine(f), many=True), "explode_select", f)

    def partition_select(self, f: Function, *, repeat: bool = False) -> Table:
        """Make a table of the rows that a function of arrays gives in each partition.

        Args:
            f: An `async def` of `(part)` or `(part, state)`. It gives an Arrow table, a dict of
                columns, or None. For a few rows in each of many windows, a list of tuples and
                their Arrow schema are quicker.
            repeat: Whether to call it again, for more rows, while any partition sets
                `part.converged` to False.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> async def own(part):
            ...     return {"vertices": [len(part.own)]}
            >>> sum(row["vertices"] for row in await graph.partition_select(own))
            2
        """
        shape = stages.PartitionRows(Routine.of(f, roles.PARTITION_SELECT), repeat)
        return self._table(shape, "partition_select", f, repeat=repeat)

    def index_select(self, f: Callable[[EventIndex], Any], properties: Iterable[str] = ()) -> Table:
        """Make a table of the rows that a question gives, at the cost of the events it visits.

        Args:
            f: A question, as for `View.ask`. It gives an Arrow table, a dict of columns, or None.
            properties: Those of edges that it reads.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(2, "b", "c")
            >>> rows = await graph.rolling(1).index_select(lambda index: {"a": [index.holds("a")]})
            >>> [row["a"] for row in rows]
            [True, False]
        """
        keys = checked_question(f, properties)
        return self._table(stages.IndexRows(f, keys), "index_select", f, keys)

    def encode(self, value: Any, type: Any) -> int:
        """Give a time or a duration as an int on the graph's clock, as compiled code sees it.

        Args:
            value: The time or the duration.
            type: `Time` or `Duration`. Anything else is an `InputError`.

        Example:
            >>> await graph.add_edge("2024-03-01", "a", "b")
            >>> graph.encode("2 seconds", Duration)
            2000000
        """
        clock = self._journal.schema.clock
        if type is Time and clock is not None:
            return clock.encode(value)
        kind = kind_of(type)
        if kind not in (TIME, DURATION):
            raise InputError(f"a view encodes a Time or a Duration, not {kind}.")
        clock = clock or (Clock.TICKS if isinstance(value, Integral) else Clock.DATES)
        try:
            return clock.encode(value) if kind == TIME else length_of(value, clock)
        except TypeError as error:
            raise InputError(f"{error}.") from None

    def global_select(self, f: Callable[[GlobalState], Any]) -> Table:
        """Make a table with one row for the whole view, or in a sweep for each window.

        Args:
            f: A function of the `GlobalState` that gives a dict, a `Row`, or None for no row.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> (await graph.global_select(lambda state: {"size": state.vertex_count}))[0]["size"]
            2
        """
        return self._table(
            stages.GlobalRow(_state_function(f, "global_select")), "global_select", f
        )


def _row_routine(function: Any) -> Routine:
    routine = Routine.of(function, roles.SELECT)
    if routine.compiled:
        raise InputError("rows are made in Python. Compute in a compiled step, then select names.")
    return routine
